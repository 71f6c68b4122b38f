/*
 * arguments.h
 *		Text arguments of SQL functions that are not strict.
 */
#ifndef SURGE_ARGUMENTS_H
#define SURGE_ARGUMENTS_H

#include "fmgr.h"
#include "utils/builtins.h"

#include "common/settings.h"

/* NULL for an SQL NULL. */
static inline const char *
surge_optional_text(FunctionCallInfo fcinfo, int argument)
{
	return PG_ARGISNULL(argument) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(argument));
}

/* An SQL NULL gets an error that names the parameter. */
static inline const char *
surge_required_text(FunctionCallInfo fcinfo, int argument, const char *parameter)
{
	surge_settings_require(!PG_ARGISNULL(argument), parameter);
	return text_to_cstring(PG_GETARG_TEXT_PP(argument));
}

#endif /* SURGE_ARGUMENTS_H */
