/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What rules, hooks and modules need of a set. A set takes only users that its
 * contents can serve, and from then on only contents that can serve its users.
 */
#ifndef BS_USERS_H
#define BS_USERS_H

#include "kernel/core/set/contents.h"

#define BS_COUNT_BITS 32

/**
 * struct bs_use - what one user needs
 * @kind: of the keys
 * @adds: it adds keys
 * @min_count: it asks whether a key's count reaches this; 0 and 1 ask for no count
 */
struct bs_use {
	u8 kind;
	bool adds;
	u32 min_count;
};

/**
 * struct bs_users - what all users of a set need
 * @count: how many they are
 * @kind: of the keys, if there is any user
 * @writers: how many add keys
 * @counting: how many need counts, by the number of bits that a cell must have
 */
struct bs_users {
	u32 count;
	u8 kind;
	u32 writers;
	u32 counting[BS_COUNT_BITS + 1];
};

int bs_use_check(const struct bs_use *use, const struct bs_contents *data, const char **why);
int bs_users_check(const struct bs_users *users, const struct bs_contents *data, const char **why);
void bs_users_add(struct bs_users *users, const struct bs_use *use);
void bs_users_remove(struct bs_users *users, const struct bs_use *use);

#endif /* BS_USERS_H */
