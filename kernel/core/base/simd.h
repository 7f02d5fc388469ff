/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Vector code is chosen at run time, and each function of it has a scalar twin:
 *
 *   result = bs_simd(twin, arguments...);	calls twin_avx2() or twin()
 *
 * The call holds off preemption, so it must be short.
 */
#ifndef BS_SIMD_H
#define BS_SIMD_H

#include "host.h"

/*
 * The most bits that plain code can AND at once. A program always has the 128-bit vectors of its
 * architecture. The kernel is compiled without them, and turning them on costs more than a packet.
 */
#if (defined(__SSE2__) || defined(__ARM_NEON)) && !defined(__KERNEL__) && !defined(__CHECKER__)
#define bs_lane		u64 __attribute__((__vector_size__(16), __may_alias__))
#else
#define bs_lane		u64
#endif

/* sparse does not know the compiler's vectors. */
#if defined(__x86_64__) && !defined(CONFIG_UML) && !defined(__CHECKER__)
#include <asm/fpu/api.h>

#define BS_AVX2		__attribute__((__target__("avx2")))
#define bs_vector	long long __attribute__((__vector_size__(32), __may_alias__))

/* Whether any of the 256 @bits is set. */
static __always_inline BS_AVX2 bool bs_vector_any(bs_vector bits)
{
	return !__builtin_ia32_ptestz256(bits, bits);
}

#define bs_simd(twin, ...) ({						\
	typeof(twin(__VA_ARGS__)) simd_result;				\
									\
	if (boot_cpu_has(X86_FEATURE_AVX2) && irq_fpu_usable()) {	\
		kernel_fpu_begin();					\
		simd_result = twin##_avx2(__VA_ARGS__);			\
		kernel_fpu_end();					\
	} else {							\
		simd_result = twin(__VA_ARGS__);			\
	}								\
	simd_result;							\
})
#else
#define bs_simd(twin, ...) twin(__VA_ARGS__)
#endif

#endif /* BS_SIMD_H */
