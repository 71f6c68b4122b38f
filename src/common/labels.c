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
#include "nodes/pg_list.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "common/guard.h"
#include "common/labels.h"
#include "compat.h"

/* The engine cannot be interrupted while it adds rows, and each may have hundreds of keys. */
#define BATCH_ROWS 1024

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

/* Whether values of a type that cannot be hashed are equal only if their bytes are. */
static bool
is_equal_by_bytes(const TypeCacheEntry *entry)
{
	return !OidIsValid(entry->eq_opr) ||
		   get_opfamily_proc(entry->btree_opf, entry->btree_opintype, entry->btree_opintype,
							 BTEQUALIMAGE_PROC) == F_BTEQUALIMAGE;
}

/* A type with equality and no hash puts all its values in one bucket: slow, but right. */
static void
prepare_maker(SurgeLabelMaker *maker, SurgeLabelType type)
{
	const TypeCacheEntry *entry;

	*maker = (SurgeLabelMaker){type};
	if (!OidIsValid(type.id))
		return;
	entry = describe(&type);
	maker->length = entry->typlen;
	maker->by_value = entry->typbyval;
	maker->alignment = entry->typalign;
	if (OidIsValid(entry->hash_proc))
		fmgr_info(entry->hash_proc, &maker->hash);
	else
		maker->hashes_bytes = is_equal_by_bytes(entry);
}

SurgePacker *
surge_packer_create(Oid entity_type, Oid entity_collation, Oid per_type, Oid per_collation)
{
	SurgePacker *packer = palloc(sizeof(SurgePacker));
	Oid element = OidIsValid(per_type) ? get_element_type(per_type) : InvalidOid;

	packer->per_is_array = OidIsValid(element);
	prepare_maker(&packer->entity, label_type("entity", entity_type, entity_collation));
	prepare_maker(&packer->key,
				  label_type("per", packer->per_is_array ? element : per_type, per_collation));
	packer->can_fail = can_fail(&packer->entity.type) || can_fail(&packer->key.type);
	initStringInfo(&packer->packed);
	return packer;
}

/* The bytes of a value that is passed by value are put in *room. */
static SurgeLabel
make_label(SurgeLabelMaker *maker, Datum value, Datum *room)
{
	SurgeLabel label = {DatumGetPointer(value), maker->length};

	if (maker->by_value)
	{
		store_att_byval(room, value, maker->length);
		label.bytes = (const char *) room;
	}
	else if (maker->length == -1)
	{
		struct varlena *plain = (struct varlena *) DatumGetPointer(value);

		if (VARATT_IS_COMPRESSED(plain) || VARATT_IS_EXTERNAL(plain))
			plain = detoast_attr(plain);
		value = PointerGetDatum(plain);
		label = (SurgeLabel){VARDATA_ANY(plain), VARSIZE_ANY_EXHDR(plain)};
	}
	if (OidIsValid(maker->hash.fn_oid))
		label.hash = DatumGetUInt32(FunctionCall1Coll(&maker->hash, maker->type.collation, value));
	else if (maker->hashes_bytes)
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

/* This is seen without fetching the value. */
static bool
is_too_long(const SurgeLabelMaker *maker, NullableDatum value)
{
	return !value.isnull && (maker->length == -1 ? toast_raw_datum_size(value.value) - VARHDRSZ
												 : (size_t) maker->length) > SURGE_MAX_LABEL_BYTES;
}

/* Append a label, unless an equal one stands at or after "since".  False if it is too long. */
static bool
pack_value(StringInfo packed, SurgeLabelMaker *maker, NullableDatum value, int since)
{
	SurgeLabel label = {0};
	Datum room;

	if (is_too_long(maker, value))
		return false;
	if (!value.isnull)
		label = make_label(maker, value.value, &room);
	for (const char *next = packed->data + since; next < packed->data + packed->len;)
	{
		SurgeLabel earlier = surge_label_read(&next);

		if (surge_labels_equal(&maker->type, &earlier, &label))
			return true;
	}
	enlargeStringInfo(packed, (int) (sizeof(SurgeLabelHeader) + label.length));
	packed->len = (int) (surge_label_write(packed->data + packed->len, &label) - packed->data);
	return true;
}

/* False past a limit. */
static bool
pack_elements(StringInfo packed, SurgeLabelMaker *maker, const ArrayType *array)
{
	ArrayMetaState storage = {
		.typlen = maker->length, .typbyval = maker->by_value, .typalign = maker->alignment};
	int since = packed->len;
	ArrayIterator iterator;
	NullableDatum element;

	if (ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > SURGE_MAX_ROW_KEYS)
		return false;
	storage.element_type = ARR_ELEMTYPE(array);
	iterator = array_create_iterator(unconstify(ArrayType *, array), 0, &storage);
	while (array_iterate(iterator, &element.value, &element.isnull))
	{
		if (!pack_value(packed, maker, element, since))
			return false;
	}
	return true;
}

SurgeSkip
surge_labels_pack(SurgePacker *packer, NullableDatum entity, NullableDatum per, const char **labels)
{
	StringInfo packed = &packer->packed;
	const ArrayType *array =
		packer->per_is_array && !per.isnull ? DatumGetArrayTypeP(per.value) : NULL;
	SurgeLabelsHeader header;

	*labels = NULL;
	if (array != NULL && ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) == 0)
		return SURGE_USABLE;
	packed->len = sizeof(header);
	if (OidIsValid(packer->entity.type.id) &&
		!pack_value(packed, &packer->entity, entity, packed->len))
		return SURGE_SKIP_PAST_LIMIT;
	if (OidIsValid(packer->key.type.id) &&
		!(array != NULL ? pack_elements(packed, &packer->key, array)
						: pack_value(packed, &packer->key, per, packed->len)))
		return SURGE_SKIP_PAST_LIMIT;
	header = packed->len;
	*labels = memcpy(packed->data, &header, sizeof(header));
	return SURGE_USABLE;
}

/* The usual types of keys, whose text heeds no setting and whose input runs no user's code. */
static bool
is_plain(const SurgeLabelType *type)
{
	return type->id == TEXTOID || type->id == VARCHAROID || type->id == BPCHAROID ||
		   type->id == INT2OID || type->id == INT4OID || type->id == INT8OID ||
		   type->id == UUIDOID || type_is_enum(type->id);
}

/* Text that surge has written reads back the same under any values of the other settings. */
static SurgeIdentity
assume_for_input(Oid role)
{
	SurgeIdentity saved = surge_identity_assume(role);

	surge_identity_set("lc_monetary", "C");
	surge_identity_set("array_nulls", "on");
	surge_identity_set("xmloption", "content");
	return saved;
}

static SurgeIdentity
assume_for_output(void)
{
	SurgeIdentity saved = assume_for_input(GetUserId());

	surge_identity_set("datestyle", "ISO");
	surge_identity_set("intervalstyle", "postgres");
	surge_identity_set("timezone", "UTC");
	surge_identity_set("extra_float_digits", "3");
	surge_identity_set("bytea_output", "hex");
	surge_identity_set("quote_all_identifiers", "off");
	return saved;
}

char **
surge_labels_to_text(const SurgeLabelType *type, const SurgeLabel *labels, int count)
{
	char **texts = palloc0(count * sizeof(char *));
	const TypeCacheEntry *entry = describe(type);
	bool plain = is_plain(type);
	SurgeIdentity saved;
	FmgrInfo output;
	Oid function;
	bool unused;

	getTypeOutputInfo(type->id, &function, &unused);
	fmgr_info(function, &output);
	if (!plain)
		saved = assume_for_output();
	for (int i = 0; i < count; i++)
	{
		Datum value;

		CHECK_FOR_INTERRUPTS();
		if (labels[i].bytes == NULL)
			continue;
		(void) restore_value(entry, &labels[i], &value);
		texts[i] = OutputFunctionCall(&output, value);
	}
	if (!plain)
		surge_identity_restore(&saved);
	return texts;
}

char *
surge_label_to_text(const SurgeLabelType *type, const SurgeLabel *label)
{
	return label->bytes != NULL ? surge_labels_to_text(type, label, 1)[0] : NULL;
}

SurgeLabel
surge_label_from_text(const SurgeLabelType *type, const char *text, Oid owner)
{
	SurgeLabelMaker maker;
	SurgeIdentity saved;
	SurgeLabel label;
	Oid input;
	Oid parameter;
	bool plain;

	if (text == NULL)
		return (SurgeLabel){0};
	prepare_maker(&maker, *type);
	getTypeInputInfo(type->id, &input, &parameter);
	if (!(plain = is_plain(type)))
		saved = assume_for_input(owner);
	label = make_label(&maker, OidInputFunctionCall(input, pstrdup(text), parameter, -1),
					   palloc(sizeof(Datum)));
	if (!plain)
		surge_identity_restore(&saved);
	return label;
}

SurgeLabel
surge_label_copy(const SurgeLabel *label)
{
	SurgeLabel copy = *label;

	if (label->bytes != NULL)
		copy.bytes = memcpy(palloc(label->length), label->bytes, label->length);
	return copy;
}

void
surge_label_collect(void *keys, const SurgeLabel *key)
{
	SurgeLabel *copy = key != NULL ? palloc(sizeof(SurgeLabel) + key->length) : NULL;

	if (key != NULL)
	{
		*copy = *key;
		if (key->bytes != NULL)
			copy->bytes = memcpy(copy + 1, key->bytes, key->length);
	}
	*(List **) keys = lappend(*(List **) keys, copy);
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
