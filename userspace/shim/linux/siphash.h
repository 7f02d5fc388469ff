/* SPDX-License-Identifier: GPL-2.0 */
#ifndef SHIM_SIPHASH_H
#define SHIM_SIPHASH_H

#include <linux/types.h>

typedef struct {
	u64 key[2];
} siphash_key_t;

/* Prefixed, since the static library brings it into other people's programs. */
#define siphash bs_siphash
u64 siphash(const void *data, size_t len, const siphash_key_t *key);

#endif /* SHIM_SIPHASH_H */
