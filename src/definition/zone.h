/*
 * zone.h
 *		Times that carry no zone: timestamp and date.
 */
#ifndef SURGE_ZONE_H
#define SURGE_ZONE_H

#include "datatype/timestamp.h"
#include "pgtime.h"
#include "utils/relcache.h"

#include "definition/catalog.h"

/* If the definition's time has no zone and none is stored, store the session's and say so. */
extern bool surge_zone_choose(SurgeDefinition *definition, Relation table);

/* The instant that a timestamp or date names in the zone.  Raises no error, whatever the value. */
extern int64 surge_zone_instant(Datum value, Oid type, pg_tz *zone);

/* How far the zone's clocks are ahead of UTC at that instant. */
extern int64 surge_zone_offset(int64 instant, pg_tz *zone);

/* Local times between which lie all that name this instant, even where the clocks are changed. */
extern Timestamp surge_zone_earliest_local(int64 instant, pg_tz *zone);
extern Timestamp surge_zone_latest_local(int64 instant, pg_tz *zone);

#endif /* SURGE_ZONE_H */
