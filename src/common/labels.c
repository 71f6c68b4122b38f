/*
 * labels.c
 *		Packing SQL values as labels, and judging those by their type's default operator class.
 *
 * Only a superuser can make an operator class or a type's output function, so these need not run
 * as the table's owner.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/htup_details.h"
#include "access/nbtree.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "common/guard.h"
#include "common/labels.h"
#include "compat.h"

/* The engine cannot be interrupted while it adds rows. */
#define BATCH_ROWS 4096

static TypeCacheEntry *
describe(const SurgeLabelType *type)
{
	return lookup_type_cache(type->id, TYPECACHE_EQ_OPR_FINFO | TYPECACHE_HASH_PROC_FINFO |
										   TYPECACHE_BTREE_OPFAMILY);
}

/* An anonymous record's shape is known only to the process that made it. */
static SurgeLabelType
label_type(const char *parameter, Oid type, Oid collation)
{
	if (!OidIsValid(type))
		return (SurgeLabelType){0};
	type = getBaseType(type);
	if (get_typtype(type) == TYPTYPE_PSEUDO)
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("%s cannot have type %s", parameter, format_type_be(type)),
			errhint(
				"Cast it to a named type.  Join several columns as text, as in %s => $$city || '/' || kind$$.",
				parameter));
	if (!OidIsValid(collation) && type_is_collatable(type))
		collation = DEFAULT_COLLATION_OID;
	return (SurgeLabelType){type, collation};
}

SurgeLabelling
surge_labelling_make(Oid entity_type, Oid entity_collation, Oid per_type, Oid per_collation)
{
	Oid element = OidIsValid(per_type) ? get_base_element_type(per_type) : InvalidOid;

	return (SurgeLabelling){
		label_type("entity", entity_type, entity_collation),
		label_type("per", OidIsValid(element) ? element : per_type, per_collation)};
}

static bool
can_fail(const SurgeLabelType *type)
{
	const TypeCacheEntry *entry = OidIsValid(type->id) ? describe(type) : NULL;
	HeapTuple tuple;
	Oid language;

	if (entry == NULL)
		return false;
	if (entry->typtype == TYPTYPE_COMPOSITE || IsTrueArrayType(entry))
		return true;
	tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(entry->hash_proc));
	if (!HeapTupleIsValid(tuple))
		return false;
	language = ((Form_pg_proc) GETSTRUCT(tuple))->prolang;
	ReleaseSysCache(tuple);
	return language != INTERNALlanguageId && language != ClanguageId;
}

bool
surge_labelling_can_fail(const SurgeLabelling *labelling)
{
	return can_fail(&labelling->entity) || can_fail(&labelling->key);
}

/* Whether values of a type that cannot be hashed are equal only if their bytes are. */
static bool
is_equal_by_bytes(const TypeCacheEntry *entry)
{
	return !OidIsValid(entry->eq_opr) ||
		   get_opfamily_proc(entry->btree_opf, entry->btree_opintype, entry->btree_opintype,
							 BTEQUALIMAGE_PROC) == F_BTEQUALIMAGE;
}

/* A type with equality and no hash puts all its values in one bucket: slow, but right. */
static SurgeLabel
make_label(const SurgeLabelType *type, TypeCacheEntry *entry, Datum value)
{
	SurgeLabel label = {DatumGetPointer(value), entry->typlen};

	if (entry->typbyval)
	{
		char *bytes = palloc(sizeof(Datum));

		store_att_byval(bytes, value, entry->typlen);
		label.bytes = bytes;
	}
	else if (entry->typlen == -1)
	{
		struct varlena *plain = PG_DETOAST_DATUM_PACKED(value);

		value = PointerGetDatum(plain);
		label = (SurgeLabel){VARDATA_ANY(plain), VARSIZE_ANY_EXHDR(plain)};
	}
	if (OidIsValid(entry->hash_proc))
		label.hash =
			DatumGetUInt32(FunctionCall1Coll(&entry->hash_proc_finfo, type->collation, value));
	else if (is_equal_by_bytes(entry))
		label.hash = hash_bytes((const unsigned char *) label.bytes, (int) label.length);
	return label;
}

/* An aligned copy, which a value that is not passed by value points to. */
static char *
restore_value(const TypeCacheEntry *entry, const SurgeLabel *label, Datum *value)
{
	size_t header = entry->typlen == -1 ? VARHDRSZ : 0;
	char *copy = palloc(header + label->length);

	memcpy(copy + header, label->bytes, label->length);
	if (header > 0)
		SET_VARSIZE(copy, header + label->length);
	*value = fetch_att(copy, entry->typbyval, entry->typlen);
	return copy;
}

bool
surge_labels_equal(const SurgeLabelType *type, const SurgeLabel *a, const SurgeLabel *b)
{
	TypeCacheEntry *entry;
	Datum values[2];
	char *copies[2];
	bool equal;

	if (a->bytes == NULL || b->bytes == NULL)
		return a->bytes == b->bytes;
	if (a->hash != b->hash)
		return false;
	if (a->length == b->length && memcmp(a->bytes, b->bytes, a->length) == 0)
		return true;
	entry = describe(type);
	if (!OidIsValid(entry->eq_opr))
		return false;
	copies[0] = restore_value(entry, a, &values[0]);
	copies[1] = restore_value(entry, b, &values[1]);
	equal = DatumGetBool(
		FunctionCall2Coll(&entry->eq_opr_finfo, type->collation, values[0], values[1]));
	pfree(copies[0]);
	pfree(copies[1]);
	return equal;
}

/* False if the value is too long, which is seen without fetching it. */
static bool
try_label(const SurgeLabelType *type, Datum value, bool isnull, SurgeLabel *label)
{
	TypeCacheEntry *entry;

	*label = (SurgeLabel){0};
	if (isnull)
		return true;
	entry = describe(type);
	if (entry->typlen == -1 ? toast_raw_datum_size(value) - VARHDRSZ > SURGE_MAX_LABEL_BYTES
							: entry->typlen > SURGE_MAX_LABEL_BYTES)
		return false;
	*label = make_label(type, entry, value);
	return true;
}

/* Append a label for each distinct element.  False past a limit. */
static bool
try_elements(const SurgeLabelType *type, Datum value, SurgeLabel *keys, int *count)
{
	ArrayType *array = DatumGetArrayTypeP(value);
	ArrayIterator iterator;
	bool isnull;

	if (ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > SURGE_MAX_ROW_KEYS)
		return false;
	iterator = array_create_iterator(array, 0, NULL);
	while (array_iterate(iterator, &value, &isnull))
	{
		int twin = 0;

		if (!try_label(type, value, isnull, &keys[*count]))
			return false;
		while (twin < *count && !surge_labels_equal(type, &keys[twin], &keys[*count]))
			twin++;
		*count += twin == *count;
	}
	return true;
}

static char *
join_labels(const SurgeLabel *labels, int count)
{
	SurgeLabelsHeader header = {sizeof(header), count};
	char *joined;
	char *next;

	for (int i = 0; i < count; i++)
		header.size += sizeof(SurgeLabelHeader) + labels[i].length;
	joined = palloc(header.size);
	memcpy(joined, &header, sizeof(header));
	next = joined + sizeof(header);
	for (int i = 0; i < count; i++)
		next = surge_label_write(next, &labels[i]);
	return joined;
}

SurgeSkip
surge_labels_pack(const SurgeLabelling *labelling, NullableDatum entity, NullableDatum per,
				  Oid per_type, char **labels)
{
	SurgeLabel all[1 + SURGE_MAX_ROW_KEYS];
	int nentities = OidIsValid(labelling->entity.id);
	int nkeys = 0;

	*labels = NULL;
	if (OidIsValid(labelling->key.id))
	{
		bool is_array = !per.isnull && per_type != labelling->key.id &&
						getBaseType(per_type) != labelling->key.id;

		if (is_array
				? !try_elements(&labelling->key, per.value, all + nentities, &nkeys)
				: !try_label(&labelling->key, per.value, per.isnull, &all[nentities + nkeys++]))
			return SURGE_SKIP_PAST_LIMIT;
		if (nkeys == 0)
			return SURGE_USABLE;
	}
	if (nentities > 0 && !try_label(&labelling->entity, entity.value, entity.isnull, &all[0]))
		return SURGE_SKIP_PAST_LIMIT;
	*labels = join_labels(all, nentities + nkeys);
	return SURGE_USABLE;
}

char *
surge_label_to_text(const SurgeLabelType *type, const SurgeLabel *label)
{
	SurgeIdentity saved;
	Oid output;
	bool varies;
	Datum value;
	char *text;

	if (label->bytes == NULL)
		return NULL;
	if (type->id == TEXTOID || type->id == VARCHAROID)
		return pnstrdup(label->bytes, label->length);
	(void) restore_value(describe(type), label, &value);
	getTypeOutputInfo(type->id, &output, &varies);
	if (type->id == INT4OID || type->id == INT8OID || type->id == UUIDOID)
		return OidOutputFunctionCall(output, value);

	saved = surge_identity_assume(GetUserId());
	surge_identity_set("datestyle", "ISO");
	surge_identity_set("intervalstyle", "postgres");
	surge_identity_set("timezone", "UTC");
	surge_identity_set("extra_float_digits", "3");
	surge_identity_set("bytea_output", "hex");
	text = OidOutputFunctionCall(output, value);
	surge_identity_restore(&saved);
	return text;
}

SurgeLabel
surge_label_from_text(const SurgeLabelType *type, const char *text)
{
	Oid input;
	Oid parameter;

	if (text == NULL)
		return (SurgeLabel){0};
	getTypeInputInfo(type->id, &input, &parameter);
	return make_label(type, describe(type),
					  OidInputFunctionCall(input, pstrdup(text), parameter, -1));
}

SurgeLabel
surge_label_copy(const SurgeLabel *label)
{
	SurgeLabel copy = *label;

	if (label->bytes != NULL)
		copy.bytes = memcpy(palloc(label->length), label->bytes, label->length);
	return copy;
}

SurgeKeyed *
surge_labels_load(const SurgeSpec *spec, const SurgeLabelling *labelling, const SurgeRows *rows,
				  int64 now)
{
	SurgeHost host = surge_local_host(CurrentMemoryContext);
	const char *labels = rows != NULL ? rows->labels : NULL;
	SurgeKeyed *keyed;

	surge_local_check(surge_keyed_create(&host, surge_labels_equal, spec, labelling, now, &keyed));
	for (size_t done = 0; rows != NULL && done < rows->count; done += BATCH_ROWS)
	{
		CHECK_FOR_INTERRUPTS();
		surge_local_check(surge_keyed_add(keyed, rows->rows + done,
										  Min(rows->count - done, BATCH_ROWS), &labels));
	}
	return keyed;
}
