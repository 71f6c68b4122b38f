/*
 * resume.h
 *		Starting every database's worker as the server starts, and after it has forgotten some.
 */
#ifndef SURGE_RESUME_H
#define SURGE_RESUME_H

/* Start the process that does it. */
extern void surge_resume_register(void);

#endif /* SURGE_RESUME_H */
