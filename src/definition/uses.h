/*
 * uses.h
 *		The database objects that expressions use, by identity.
 *
 * The lists here hold ObjectAddress pointers, each once.  Built-in objects are left out.
 */
#ifndef SURGE_USES_H
#define SURGE_USES_H

#include "catalog/objectaddress.h"

/* What these trees, some of which may be NULL, use besides their table's columns. */
extern List *surge_uses_find(Node *const *trees, int count);

/* What pg_depend says that an object depends on. */
extern List *surge_uses_of_object(Oid class, Oid object);

/* Add all that these depend on in turn: schemas, extensions, the types within types, and so on. */
extern List *surge_uses_close(const List *uses);

/* Whether the list has this object, or a column of it. */
extern bool surge_uses_include(const List *uses, Oid class, Oid object);

/* The OIDs of the operators in this very node, built-in ones too. */
extern List *surge_uses_operators_of(const Node *node);

#endif /* SURGE_USES_H */
