/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set is the named object that rules hold. Its contents come and go.
 *
 * Lookups need only RCU, and so do packets that add keys; core/set/live.h tells how.
 * Every other change of a set's contents holds that set's lock, for as long as it
 * takes. Nothing waits for that lock under RTNL, or under any lock of all sets.
 *
 * Lock order: a set's lock or RTNL, then bs_lock.
 */
#ifndef BS_SET_H
#define BS_SET_H

#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/rcupdate.h>
#include <linux/workqueue.h>

#include "kernel/core/types/array/array.h"
#include "kernel/core/set/generations.h"
#include "kernel/core/set/live.h"
#include "kernel/core/set/lookup.h"
#include "users.h"

/* Guards the lists of sets, and each one's name and users. It is never held for long. */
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
 * struct bs_set - a named set
 * @data: the contents; NULL once destroyed, which only descriptors can see. It is
 *	written under @lock, and also under bs_lock if the type or key kind may change.
 * @counters: what became of its lookups
 * @worker_called: packets need not call the worker again
 * @lock: guards changes of the contents, and the next two
 * @published: RCU's state when @data was last written
 * @memcg: pays for the worker's memory; that of the first user that adds keys, or NULL
 * @upkeep: the worker
 * @refs: the registry, the users and bound descriptors
 * @users: the rules, hooks and modules. This and all below are under bs_lock.
 * @net: not counted; NULL once the set has left its namespace's list
 * @list: in that list, by rising @id
 * @id: never used again; lets a dump go on where it stopped
 * @name: unique in the namespace; written under @lock too
 */
struct bs_set {
	struct bs_contents __rcu *data;
	struct bs_tally __percpu *counters;
	bool worker_called;

	struct mutex lock;
	unsigned long published;
	struct mem_cgroup *memcg;
	struct delayed_work upkeep;
	refcount_t refs;

	struct bs_users users;
	struct net *net;
	struct list_head list;
	unsigned long id;
	char name[BLOOMSET_NAME_SIZE];
};

static inline struct bs_contents *bs_set_contents(const struct bs_set *set)
{
	return rcu_dereference_protected(set->data, lockdep_is_held(&set->lock));
}

/* If so, the contents are live. Under the set's lock, a no stays a no. */
static inline bool bs_set_has_writers(const struct bs_set *set)
{
	return READ_ONCE(set->users.writers);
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

/* set.c: these take no lock, or the set's own. */
struct bs_set *bs_set_new(struct bs_contents *data);
void bs_set_put(struct bs_set *set);
int bs_set_pin(struct bs_set *set, struct bs_contents **data, const char **why);
void bs_set_counters(const struct bs_set *set, struct bloomset_counters *counters);
void bs_set_call_for_room(struct bs_set *set, bool lost);
int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why);
int bs_set_search(struct bs_set *set, struct bs_search *search);

/* set_change.c: all but the first need the set's lock. */
int bs_set_change(struct bs_set *set, struct bs_change *change);
void bs_set_publish(struct bs_set *set, struct bs_contents *data);
void bs_set_update(struct bs_set *set, struct bs_contents *data);
void bs_set_wait_for_packets(struct bs_set *set);
int bs_set_renew(struct bs_set *set, struct bs_renewal *renewal);
int bs_set_make_live(struct bs_set *set, const char **why);
int bs_set_rotate(struct bs_set *set, bool step, const char **why);
int bs_set_replace(struct bs_set *set, struct bs_contents *data, enum bloomset_event event,
		   const char **why);
int bs_set_swap(struct bs_set *a, struct bs_set *b, const char **why);

/* upkeep.c */
int bs_upkeep_init(void);
void bs_upkeep_exit(void);
void bs_upkeep_start(struct bs_set *set);
void bs_upkeep_charge_caller(struct bs_set *set);
void bs_upkeep_call(struct bs_set *set);
void bs_upkeep_stop(struct bs_set *set);

/* Adds a valid single key. For users that add, under rcu_read_lock(). */
static __always_inline void bs_set_add(struct bs_set *set, const struct bs_key *key)
{
	int result = bs_live_add(rcu_dereference(set->data), key);

	if (unlikely(result))
		bs_set_call_for_room(set, result < 0);
}

static inline int bs_set_is_gone(const char **why)
{
	return bs_refuse(why, -ENOENT, "the set has been destroyed");
}

static inline int bs_set_has_other_kind(const char **why)
{
	return bs_refuse(why, -EINVAL, "the set holds another kind of keys");
}

#endif /* BS_SET_H */
