/*
 * guc.h
 *		The server settings that surge adds.
 */
#ifndef SURGE_GUC_H
#define SURGE_GUC_H

#define SURGE_MAX_WORKERS 128 /* databases with a worker, or waiting for one */

extern int surge_max_memory; /* in kB */
extern int surge_max_transaction_rows;
extern int surge_max_workers;		  /* -1 to follow max_worker_processes */
extern int surge_worker_idle_timeout; /* in ms; 0 for none */

extern void surge_guc_init(void);

#endif /* SURGE_GUC_H */
