/*
 * uses.h
 *		The database objects that expressions use, by identity.
 *
 * The lists here hold ObjectAddress pointers, each once.  Built-in objects are left out.
 */
#ifndef SURGE_USES_H
#define SURGE_USES_H

#include "catalog/objectaddress.h"
#include "catalog/pg_depend.h"

/* What these trees, some of which may be NULL, use besides their table's columns. */
extern List *surge_uses_find(Node *const *trees, int count);

/* Copies of the rows of pg_depend, as Form_pg_depend, for what an object needs and what needs it.
 */
extern List *surge_dependencies_of(Oid class, Oid object);
extern List *surge_dependencies_on(Oid class, Oid object);

/* Add the object that such a row refers to. */
extern void surge_uses_add(List **uses, const FormData_pg_depend *row);

/* Add all that these depend on in turn: schemas, extensions, the types within types, and so on. */
extern List *surge_uses_close(const List *uses);

/* Whether a short search shows that the object is in no trigger's closed list. */
extern bool surge_uses_rule_out(Oid class, Oid object);

/* Whether the list has this object, or a column of it. */
extern bool surge_uses_include(const List *uses, Oid class, Oid object);

/* The OIDs of the operators in this very node, built-in ones too. */
extern List *surge_uses_operators_of(const Node *node);

#endif /* SURGE_USES_H */
