/*
 * simd.c
 *		The choice among the forms of the loops.
 */
#include "engine/simd/simd.h"

const SurgeLoops *surge_loops = &surge_portable_loops;

void
surge_loops_choose(int most_lanes)
{
	surge_loops = &surge_portable_loops;
#ifdef __x86_64__
	__builtin_cpu_init();
	if (most_lanes >= 4 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
		surge_loops = &surge_avx2_loops;

	/* Processors from before VBMI2 slow their clocks for wide vectors, and with them all else. */
	if (most_lanes >= 8 && __builtin_cpu_supports("avx512dq") &&
		__builtin_cpu_supports("avx512vbmi2"))
		surge_loops = &surge_avx512_loops;
#endif
}

static __attribute__((constructor)) void
choose_widest(void)
{
	surge_loops_choose(SURGE_MOST_LANES);
}
