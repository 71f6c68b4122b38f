/*
 * uses.c
 *		The database objects that expressions use, by identity.
 *
 * The server's own walk can only write to pg_depend, and is for trees.  Stored text needs more: a
 * tree holds a cast's function, where the text finds that function through the cast.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/catalog.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_class.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "definition/uses.h"

#define FEW_DEPENDENTS 24

/* A constant of one of these types is an object's OID, and is written as its name. */
static const struct
{
	Oid type;
	Oid class;
} names[] = {
	{REGCLASSOID, RelationRelationId},		{REGCOLLATIONOID, CollationRelationId},
	{REGCONFIGOID, TSConfigRelationId},		{REGDICTIONARYOID, TSDictionaryRelationId},
	{REGNAMESPACEOID, NamespaceRelationId}, {REGOPERATOROID, OperatorRelationId},
	{REGOPEROID, OperatorRelationId},		{REGPROCEDUREOID, ProcedureRelationId},
	{REGPROCOID, ProcedureRelationId},		{REGTYPEOID, TypeRelationId},
};

static void
add_part(List **uses, Oid class, Oid object, int part)
{
	ObjectAddress *address;
	ListCell *cell;

	if (!OidIsValid(object) || IsPinnedObject(class, object))
		return;
	foreach(cell, *uses)
	{
		address = lfirst(cell);
		if (address->classId == class && address->objectId == object &&
			address->objectSubId == part)
			return;
	}
	address = palloc(sizeof(ObjectAddress));
	ObjectAddressSubSet(*address, class, object, part);
	*uses = lappend(*uses, address);
}

static void
add(List **uses, Oid class, Oid object)
{
	add_part(uses, class, object, 0);
}

static void
add_named(List **uses, Oid type, Datum value)
{
	for (size_t i = 0; i < lengthof(names); i++)
	{
		if (type == names[i].type &&
			SearchSysCacheExists1(get_object_catcache_oid(names[i].class), value))
			add(uses, names[i].class, DatumGetObjectId(value));
	}
}

static void
add_constant(List **uses, const Const *constant)
{
	Oid element = get_element_type(constant->consttype);
	ArrayIterator iterator;
	Datum value;
	bool isnull;

	if (constant->constisnull)
		return;
	if (!OidIsValid(element) || constant->constlen != -1)
	{
		add_named(uses, constant->consttype, constant->constvalue);
		return;
	}
	iterator = array_create_iterator(DatumGetArrayTypeP(constant->constvalue), 0, NULL);
	while (array_iterate(iterator, &value, &isnull))
	{
		if (!isnull)
			add_named(uses, element, value);
	}
}

static void
add_cast(List **uses, const void *from, const Node *to)
{
	add(uses, CastRelationId,
		GetSysCacheOid2(CASTSOURCETARGET, Anum_pg_cast_oid,
						ObjectIdGetDatum(getBaseType(exprType(from))),
						ObjectIdGetDatum(getBaseType(exprType(to)))));
}

static void
add_call(List **uses, const FuncExpr *call)
{
	add(uses, ProcedureRelationId, call->funcid);
	if (call->funcformat == COERCE_EXPLICIT_CAST || call->funcformat == COERCE_IMPLICIT_CAST)
		add_cast(uses, linitial(call->args), (const Node *) call);
}

static void
add_field(List **uses, const FieldSelect *field)
{
	add_part(uses, RelationRelationId, get_typ_typrelid(getBaseType(exprType((Node *) field->arg))),
			 field->fieldnum);
}

List *
surge_uses_operators_of(const Node *node)
{
	if (IsA(node, OpExpr) || IsA(node, DistinctExpr) || IsA(node, NullIfExpr))
		return list_make1_oid(((const OpExpr *) node)->opno);
	if (IsA(node, ScalarArrayOpExpr))
		return list_make1_oid(((const ScalarArrayOpExpr *) node)->opno);
	return IsA(node, RowCompareExpr) ? ((const RowCompareExpr *) node)->opnos : NIL;
}

static bool
holds_rows(Oid type)
{
	type = getBaseType(type);
	if (type_is_multirange(type))
		return holds_rows(get_multirange_range(type));
	if (type_is_range(type))
		return holds_rows(get_range_subtype(type));
	return type_is_array(type) ? holds_rows(get_element_type(type)) : type_is_rowtype(type);
}

static bool
visit(Node *node, void *argument)
{
	List **uses = argument;
	ListCell *cell;

	/* A column goes with its type anyway.  But a composite type can change under the column. */
	if (node == NULL || (IsA(node, Var) && !holds_rows(exprType(node))))
		return false;
	if (!IsA(node, List))
		add(uses, TypeRelationId, exprType(node));
	foreach(cell, surge_uses_operators_of(node))
		add(uses, OperatorRelationId, lfirst_oid(cell));

	if (IsA(node, FuncExpr))
		add_call(uses, (FuncExpr *) node);
	else if (IsA(node, Const))
		add_constant(uses, (Const *) node);
	else if (IsA(node, FieldSelect))
		add_field(uses, (FieldSelect *) node);
	else if (IsA(node, CollateExpr))
		add(uses, CollationRelationId, ((CollateExpr *) node)->collOid);
	else if (IsA(node, RelabelType))
		add_cast(uses, ((RelabelType *) node)->arg, node);
	else if (IsA(node, CoerceViaIO))
		add_cast(uses, ((CoerceViaIO *) node)->arg, node);
	return expression_tree_walker(node, visit, argument);
}

List *
surge_uses_find(Node *const *trees, int count)
{
	List *uses = NIL;

	for (int i = 0; i < count; i++)
		(void) visit(trees[i], &uses);
	return uses;
}

/* Both indexes of pg_depend begin with a class and an object, which are adjacent columns. */
static List *
depend_rows(Oid index, AttrNumber class_column, Oid class, Oid object)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	List *rows = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], class_column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(class));
	ScanKeyInit(&keys[1], (AttrNumber) (class_column + 1), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object));
	scan = systable_beginscan(depend, index, true, NULL, 2, keys);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_depend row = palloc(sizeof(FormData_pg_depend));

		memcpy(row, GETSTRUCT(tuple), offsetof(FormData_pg_depend, deptype) + 1);
		rows = lappend(rows, row);
	}
	systable_endscan(scan);
	table_close(depend, AccessShareLock);
	return rows;
}

List *
surge_dependencies_of(Oid class, Oid object)
{
	return depend_rows(DependDependerIndexId, Anum_pg_depend_classid, class, object);
}

List *
surge_dependencies_on(Oid class, Oid object)
{
	return depend_rows(DependReferenceIndexId, Anum_pg_depend_refclassid, class, object);
}

void
surge_uses_add(List **uses, const FormData_pg_depend *row)
{
	add_part(uses, row->refclassid, row->refobjid, row->refobjsubid);
}

List *
surge_uses_close(const List *uses)
{
	List *all = list_copy(uses);

	for (int i = 0; i < list_length(all); i++)
	{
		const ObjectAddress *object = list_nth(all, i);
		ListCell *cell;

		foreach(cell, surge_dependencies_of(object->classId, object->objectId))
			surge_uses_add(&all, lfirst(cell));

		/* The attributes of a composite type belong to a relation, which depends on the type. */
		if (object->classId == TypeRelationId)
			add(&all, RelationRelationId, get_typ_typrelid(object->objectId));
	}
	return all;
}

bool
surge_uses_rule_out(Oid class, Oid object)
{
	List *all = NIL;

	add(&all, class, object);
	for (int i = 0; i < list_length(all); i++)
	{
		const ObjectAddress *next = list_nth(all, i);
		ListCell *cell;

		foreach(cell, surge_dependencies_on(next->classId, next->objectId))
		{
			Form_pg_depend row = lfirst(cell);

			if (row->classid == TriggerRelationId || list_length(all) > FEW_DEPENDENTS)
				return false;
			add(&all, row->classid, row->objid);
		}
		if (next->classId == RelationRelationId)
			add(&all, TypeRelationId, get_rel_type_id(next->objectId));
	}
	return true;
}

bool
surge_uses_include(const List *uses, Oid class, Oid object)
{
	ListCell *cell;

	foreach(cell, uses)
	{
		const ObjectAddress *address = lfirst(cell);

		if (address->classId == class && address->objectId == object)
			return true;
	}
	return false;
}
