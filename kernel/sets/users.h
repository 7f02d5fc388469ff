/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A user of a set is an iptables rule, a hook or another module that holds it. A writer is a
 * user that adds keys.
 *
 * Users work in the packet path, where nothing can be refused. So what they need is checked
 * beforehand, in both directions: a set takes only users that its contents can serve, and from
 * then on only contents that can serve its users.
 */
#ifndef BS_USERS_H
#define BS_USERS_H

#include "kernel/core/set/contents.h"

/* The width of the largest count that a user can ask for. */
#define BS_COUNT_BITS 32

/**
 * struct bs_use - what one user needs
 * @kind: the kind of its keys, an enum bloomset_key
 * @adds: true if it adds keys
 * @min_count: it asks whether a key's count reaches this; 0 and 1 ask for no count
 */
struct bs_use {
	u8 kind;
	bool adds;
	u32 min_count;
};

/**
 * struct bs_users - what all users of a set need; written under bs_lock
 * @count: the number of users
 * @kind: the kind of their keys; means nothing while @count is 0
 * @writers: the number of users that add keys; may be read with READ_ONCE() and no lock
 * @counting: element n is the number of users that need cells of n bits for their counts
 */
struct bs_users {
	u32 count;
	u8 kind;
	u32 writers;
	u32 counting[BS_COUNT_BITS + 1];
};

int bs_use_check(const struct bs_use *use, const struct bs_contents *contents, const char **why);
int bs_users_check(const struct bs_users *users, const struct bs_contents *contents,
		   const char **why);
void bs_users_add(struct bs_users *users, const struct bs_use *use);
void bs_users_remove(struct bs_users *users, const struct bs_use *use);

#endif /* BS_USERS_H */
