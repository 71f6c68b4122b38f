/*
 * arguments.h
 *		What SQL functions share in reading a call.
 */
#ifndef SURGE_ARGUMENTS_H
#define SURGE_ARGUMENTS_H

#include "fmgr.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "common/settings.h"

/*
 * For an overload that adds parameters to an older function, its twin: require EXECUTE on that, so
 * that one set of grants governs both.  Does nothing in the twin itself.
 */
extern void surge_require_twin(FunctionCallInfo fcinfo);

/* False for an SQL NULL, and for a parameter that the function called does not have. */
static inline bool
surge_is_given(FunctionCallInfo fcinfo, int argument)
{
	return argument < PG_NARGS() && !PG_ARGISNULL(argument);
}

/* Each of these gives the argument, or "usual" if that is not given. */
static inline const char *
surge_text_or(FunctionCallInfo fcinfo, int argument, const char *usual)
{
	return surge_is_given(fcinfo, argument) ? text_to_cstring(PG_GETARG_TEXT_PP(argument)) : usual;
}

static inline double
surge_number_or(FunctionCallInfo fcinfo, int argument, double usual)
{
	return surge_is_given(fcinfo, argument) ? PG_GETARG_FLOAT8(argument) : usual;
}

static inline const Interval *
surge_interval_or(FunctionCallInfo fcinfo, int argument, const Interval *usual)
{
	return surge_is_given(fcinfo, argument) ? PG_GETARG_INTERVAL_P(argument) : usual;
}

/* NULL unless it is given. */
static inline const char *
surge_optional_text(FunctionCallInfo fcinfo, int argument)
{
	return surge_text_or(fcinfo, argument, NULL);
}

/* An SQL NULL gets an error that names the parameter. */
static inline const char *
surge_required_text(FunctionCallInfo fcinfo, int argument, const char *parameter)
{
	surge_settings_require(!PG_ARGISNULL(argument), parameter);
	return text_to_cstring(PG_GETARG_TEXT_PP(argument));
}

#endif /* SURGE_ARGUMENTS_H */
