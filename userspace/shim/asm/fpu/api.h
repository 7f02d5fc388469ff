/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_FPU_API_H
#define SHIM_FPU_API_H

#include <linux/types.h>

/* Tests and benchmarks set this to run the plain code in place of the vector code. */
bool bs_scalar_only __attribute__((__weak__));

#define X86_FEATURE_AVX2	"avx2"
#define boot_cpu_has(feature)	__builtin_cpu_supports(feature)
#define irq_fpu_usable()	(!bs_scalar_only)
#define kernel_fpu_begin()	do { } while (0)
#define kernel_fpu_end()	do { } while (0)

#endif /* SHIM_FPU_API_H */
