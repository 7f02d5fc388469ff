/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set is the named object that rules hold. Its contents come and go.
 *
 * Lookups need only RCU. Every change of contents, and of the list of sets,
 * holds bs_lock. Packets that add keys cannot take that, so a change also
 * freezes the set: meanwhile they leave their keys in a backlog (feed.c).
 *
 * Lock order: RTNL, bs_lock.
 */
#ifndef BS_SET_H
#define BS_SET_H

#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/rcupdate.h>

#include "core/age.h"
#include "core/array.h"
#include "core/change.h"
#include "core/lookup.h"

/* Guards the lists of sets, and what struct bs_set says. */
extern struct mutex bs_lock;

/* With the verdicts, in the order of struct bloomset_counters. */
enum {
	BS_COUNT_UNKNOWN = BS_VERDICTS,
	BS_COUNT_LOST,
	BS_COUNTERS
};

struct bs_tally {
	u64 of[BS_COUNTERS];
};

/**
 * struct bs_set - all but @counters and @refs are written under bs_lock
 * @data: the contents; NULL once destroyed, which only descriptors can see
 * @counters: what became of its lookups
 * @frozen: packets must not write to the contents
 * @backlog: there from the first writer on
 * @users: rules, hooks and modules; they pin the name and the key kind
 * @writers: the users that add keys
 * @refs: the registry, the users and bound descriptors
 * @net: not counted; NULL once the set has left its namespace's list
 * @list: in that list, by rising @id
 * @all: in the list of all namespaces' sets, which expiry.c walks
 * @id: never used again; lets a dump go on where it stopped
 * @name: unique in the namespace
 */
struct bs_set {
	struct bs_data __rcu *data;
	struct bs_tally __percpu *counters;
	bool frozen;
	struct bs_backlog *backlog;
	u32 users, writers;
	refcount_t refs;
	struct net *net;
	struct list_head list, all;
	unsigned long id;
	char name[BLOOMSET_NAME_SIZE];
};

static inline struct bs_data *bs_set_data(const struct bs_set *set)
{
	return rcu_dereference_protected(set->data, lockdep_is_held(&bs_lock));
}

/* Where this is no single instruction, a rare lost count is cheaper than masking interrupts. */
static inline void bs_set_count(struct bs_set *set, u32 counter, u64 n)
{
	raw_cpu_add(set->counters->of[counter], n);
}

/* A key's answer, or 0. For users, under rcu_read_lock(). */
static __always_inline u64 bs_set_test(struct bs_set *set, const struct bs_key *key)
{
	u64 value;
	enum bs_verdict verdict = bs_lookup_fast(rcu_dereference(set->data), key, &value);

	bs_set_count(set, verdict, 1);
	return verdict == BS_MATCHED ? value : 0;
}

static inline struct bs_set *bs_set_get(struct bs_set *set)
{
	refcount_inc(&set->refs);
	return set;
}

void bs_memory_init(void);

struct bs_set *bs_set_new(void);
void bs_set_put(struct bs_set *set);
int bs_set_pin(struct bs_set *set, struct bs_data **data, const char **why);
void bs_set_counters(const struct bs_set *set, struct bloomset_counters *counters);
void bs_set_freeze(struct bs_set *set);
void bs_set_thaw(struct bs_set *set);
void bs_set_publish(struct bs_set *set, struct bs_data *data);
int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why);
int bs_set_search(struct bs_set *set, struct bs_search *search);
int bs_set_change(struct bs_set *set, struct bs_change *change);

void bs_expiry_watch(struct bs_set *set);
void bs_expiry_kick(void);
int bs_expiry_rotate(struct bs_set *set, bool step, const char **why);
void bs_expiry_exit(void);

int bs_feed_prepare(struct bs_set *set);
void bs_feed(struct bs_set *set, const struct bs_key *key);
void bs_feed_flush(struct bs_set *set);
void bs_feed_free(struct bs_set *set);

#endif /* BS_SET_H */
