/*
 * legacy.h
 *		Living in one server with processes that have loaded surge 0.1.0.
 *
 * None of these raises an error but the first, and each does nothing unless 0.1.0 is in use.
 */
#ifndef SURGE_LEGACY_H
#define SURGE_LEGACY_H

#define SURGE_LEGACY_REASON                                                                        \
	"surge 0.1.0 has been in use since the server started; restart the server to finish the "      \
	"upgrade"

/* Find or make 0.1.0's root.  The caller holds AddinShmemInitLock. */
extern void surge_legacy_attach(void);

/* Whether 0.1.0 has read or written a monitor since the server started. */
extern bool surge_legacy_is_in_use(void);

/* Stop its workers, and close its stores. */
extern void surge_legacy_retire(void);
extern void surge_legacy_count_loss(void);

/* For a worker: stand in for 0.1.0's.  False while that one has yet to leave this database. */
extern bool surge_legacy_stand_in(void);
extern void surge_legacy_stand_down(void);

/* Whether an old session has called the worker since the last time that it asked. */
extern bool surge_legacy_has_called(void);

/* Show old sessions why a monitor is not live.  A NULL reason takes that back, for NULL all. */
extern void surge_legacy_tell(const char *monitor, const char *reason);

#endif /* SURGE_LEGACY_H */
