/*
 * read_keys.h
 *		The key that a caller names, or leaves out.
 */
#ifndef SURGE_READ_KEYS_H
#define SURGE_READ_KEYS_H

#include "definition/monitor.h"

/* Refuse a monitor that has keys, or one that has none.  "instead" is the call to use for it. */
extern void surge_read_refuse_keys(const SurgeMonitor *monitor, const char *instead);
extern void surge_read_require_keys(const SurgeMonitor *monitor, const char *instead);

/*
 * A key from its text, where NULL is the NULL key.  For a monitor that has no keys the text must be
 * NULL, and so is the result.
 */
extern const SurgeLabel *surge_read_key(SurgeMonitor *monitor, const char *text);

#endif /* SURGE_READ_KEYS_H */
