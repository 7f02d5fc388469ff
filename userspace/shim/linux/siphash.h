/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SIPHASH_H
#define SHIM_SIPHASH_H

#include <linux/types.h>

typedef struct {
	u64 key[2];
} siphash_key_t;

/* The symbol has a prefix, so that it clashes with none in a program that links the library. */
#define siphash bs_siphash
u64 siphash(const void *data, size_t len, const siphash_key_t *key);

#endif /* SHIM_SIPHASH_H */
