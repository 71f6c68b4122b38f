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
#include "catalog/pg_depend.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_ts_config.h"
#include "catalog/pg_ts_dict.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "definition/uses.h"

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

static bool
exists(Oid class, Oid object)
{
	return SearchSysCacheExists1(get_object_catcache_oid(class), ObjectIdGetDatum(object));
}

static void
add_named(List **uses, const Const *constant)
{
	for (size_t i = 0; i < lengthof(names) && !constant->constisnull; i++)
	{
		if (constant->consttype == names[i].type &&
			exists(names[i].class, DatumGetObjectId(constant->constvalue)))
			add(uses, names[i].class, DatumGetObjectId(constant->constvalue));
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
visit(Node *node, void *argument)
{
	List **uses = argument;
	ListCell *cell;

	/* A column goes with its type anyway.  But a composite type can change under the column. */
	if (node == NULL || (IsA(node, Var) && !type_is_rowtype(exprType(node))))
		return false;
	if (!IsA(node, List))
		add(uses, TypeRelationId, exprType(node));
	foreach(cell, surge_uses_operators_of(node))
		add(uses, OperatorRelationId, lfirst_oid(cell));

	if (IsA(node, FuncExpr))
		add_call(uses, (FuncExpr *) node);
	else if (IsA(node, Const))
		add_named(uses, (Const *) node);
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

static void
add_dependencies(List **uses, Oid class, Oid object)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_classid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(class));
	ScanKeyInit(&keys[1], Anum_pg_depend_objid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object));
	scan = systable_beginscan(depend, DependDependerIndexId, true, NULL, 2, keys);
	while ((tuple = systable_getnext(scan)) != NULL)
	{
		Form_pg_depend row = (Form_pg_depend) GETSTRUCT(tuple);

		add_part(uses, row->refclassid, row->refobjid, row->refobjsubid);
	}
	systable_endscan(scan);
	table_close(depend, AccessShareLock);
}

List *
surge_uses_of_object(Oid class, Oid object)
{
	List *uses = NIL;

	add_dependencies(&uses, class, object);
	return uses;
}

List *
surge_uses_close(const List *uses)
{
	List *all = list_copy(uses);

	for (int i = 0; i < list_length(all); i++)
	{
		const ObjectAddress *object = list_nth(all, i);

		add_dependencies(&all, object->classId, object->objectId);

		/* The attributes of a composite type belong to a relation, which depends on the type. */
		if (object->classId == TypeRelationId)
			add(&all, RelationRelationId, get_typ_typrelid(object->objectId));
	}
	return all;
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
