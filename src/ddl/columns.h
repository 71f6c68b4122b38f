/*
 * columns.h
 *		Keeping monitors in step with the columns that they read.
 */
#ifndef SURGE_COLUMNS_H
#define SURGE_COLUMNS_H

#include "storage/lockdefs.h"

#include "definition/catalog.h"

/* The relations whose columns change with this one's: itself, tables made of it, and children. */
extern List *surge_columns_shared_with(Oid relation, LOCKMODE mode);

/* Fit a monitor to its table's columns as they are now.  Returns NULL, or why it does not fit. */
extern const ErrorData *surge_columns_refit(const char *monitor);
extern void surge_columns_refuse(const SurgeDefinition *definition, const ErrorData *error);

/* After a change of this column's type, refit the monitors that read it, or refuse the change. */
extern void surge_columns_follow_type(Oid relation, const char *column);

#endif /* SURGE_COLUMNS_H */
