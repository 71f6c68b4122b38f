/*
 * compat.h
 *		Every difference between the supported server versions, 15 to 18.
 *
 * The rest of the source is written for the newest, and the names it lacks are supplied here.
 *
 * It keeps clear of heap_getattr() and DatumGetHeapTupleHeader().  From 15.20 on they call new
 * functions, and a library built with those headers would not load in a server not yet updated.
 */
#ifndef SURGE_COMPAT_H
#define SURGE_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "surge needs PostgreSQL 15 or later"
#endif

#include "catalog/pg_class.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "storage/lock.h"
#include "utils/acl.h"

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define surge_owns_table(table, role) object_ownercheck(RelationRelationId, table, role)
#define surge_may_execute(function, role)                                                          \
	(object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define surge_may_use_schema(schema, role)                                                         \
	(object_aclcheck(NamespaceRelationId, schema, role, ACL_USAGE) == ACLCHECK_OK)
#else
#define rd_firstRelfilelocatorSubid rd_firstRelfilenodeSubid
#define surge_owns_table(table, role) pg_class_ownercheck(table, role)
#define surge_may_execute(function, role)                                                          \
	(pg_proc_aclcheck(function, role, ACL_EXECUTE) == ACLCHECK_OK)
#define surge_may_use_schema(schema, role)                                                         \
	(pg_namespace_aclcheck(schema, role, ACL_USAGE) == ACLCHECK_OK)
#endif

#if PG_VERSION_NUM >= 170000
#define SURGE_HAS_TRANSACTION_TIMEOUT true
#define surge_same_lock_holder(a, b) VirtualTransactionIdEquals((a)->vxid, (b)->vxid)
#else
#define SURGE_HAS_TRANSACTION_TIMEOUT false
#define LockHeldByMe(tag, mode, or_stronger) LockHeldByMe(tag, mode)
#define INVALID_PROC_NUMBER InvalidBackendId
#define surge_same_lock_holder(a, b) ((a)->backend == (b)->backend && (a)->lxid == (b)->lxid)
#endif

/* Before 18 every generated column is stored. */
#if PG_VERSION_NUM < 180000
#define ATTRIBUTE_GENERATED_VIRTUAL 'v'
#endif

#endif /* SURGE_COMPAT_H */
