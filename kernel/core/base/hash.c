// SPDX-License-Identifier: GPL-2.0
/* Between a seed, as images and users have it, and a hasher; see hash.h. */
#include "hash.h"

/* Sets up @hasher for keys of @kind, from the BLOOMSET_SEED_SIZE bytes at @seed. */
void bs_hasher_init(struct bs_hasher *hasher, u8 kind, const u8 *seed)
{
	u8 i;

	hasher->addresses = kind == BLOOMSET_KEY_IP;
	hasher->seed.key[0] = get_unaligned_le64(seed);
	hasher->seed.key[1] = get_unaligned_le64(seed + 8);

	/* Derived, so that a seed such as 1 is as good as a random one. */
	for (i = 0; i < 3; i++)
		hasher->secret[i] = siphash(&i, 1, &hasher->seed) | 1;
}

/* Writes to @seed the BLOOMSET_SEED_SIZE bytes that @hasher was set up from. */
void bs_hasher_seed(const struct bs_hasher *hasher, u8 *seed)
{
	put_unaligned_le64(hasher->seed.key[0], seed);
	put_unaligned_le64(hasher->seed.key[1], seed + 8);
}
