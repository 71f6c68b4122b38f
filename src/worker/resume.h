/*
 * resume.h
 *		Starting every database's worker as the server starts.
 */
#ifndef SURGE_RESUME_H
#define SURGE_RESUME_H

/* Only while the library is being preloaded. */
extern void surge_resume_register(void);

#endif /* SURGE_RESUME_H */
