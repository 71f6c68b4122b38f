/*
 * guc.h
 *		The server settings that surge adds.
 */
#ifndef SURGE_GUC_H
#define SURGE_GUC_H

extern int surge_max_memory; /* in kB */
extern int surge_max_transaction_rows;

extern void surge_guc_init(void);

#endif /* SURGE_GUC_H */
