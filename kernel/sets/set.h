/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set is the named object that rules hold. Its keys are in its contents, a struct bs_contents
 * of the core. A load or a swap gives the set other contents, and its rules follow at once:
 *
 *   rule, hook, descriptor ----> struct bs_set --(RCU)--> struct bs_contents
 *
 * To publish contents is to make that RCU pointer lead to them. Lookups need only RCU, and so
 * do packets that add keys; core/set/live.h tells how. Every other change holds the set's lock
 * for as long as it takes. Nothing waits for that lock under RTNL, or under any other lock that
 * all sets share. A set's lock or RTNL is taken before bs_lock, and never after it.
 *
 * Each file of this folder uses only those that are listed below it:
 *
 *   registry*.c	sets by name, and the commands that take a name
 *   upkeep.c		what a set's worker does
 *   change.c, query.c	changing and asking one set
 *   events.c		announcing a change
 *   set.c		a set's life, its pointer and its counters
 *   users.c, worker.c	two parts of a set: who holds it, and when its worker runs
 *
 * A function with a parameter @why may point it at a sentence for the user when it fails.
 */
#ifndef BS_SET_H
#define BS_SET_H

#include <linux/mutex.h>
#include <linux/percpu.h>
#include <linux/rcupdate.h>

#include "kernel/core/set/age.h"
#include "kernel/core/set/live.h"
#include "kernel/core/set/live_add.h"
#include "kernel/core/set/lookup.h"
#include "kernel/core/set/stats.h"
#include "users.h"
#include "worker.h"

/* Guards the lists of sets, each set's name and users, and events. It is never held for long. */
extern struct mutex bs_lock;

/* A set has a counter for each enum bs_verdict, and then these, as struct bloomset_counters has. */
enum {
	BS_COUNT_UNKNOWN = BS_VERDICTS,	/* packets whose name or port could not be read */
	BS_COUNT_LOST,			/* keys of packets that found no room */
	BS_COUNTERS
};

/**
 * struct bs_tally - one CPU's share of a set's counters
 * @of: the counts, indexed by an enum bs_verdict or a BS_COUNT_*
 */
struct bs_tally {
	u64 of[BS_COUNTERS];
};

/**
 * struct bs_set - a named set
 * @contents: the keys. It is NULL once the set is destroyed, which its users never see. It is
 *	written under @lock, and also under bs_lock if the type or the key kind may change. An
 *	array whose kind is open needs no bs_lock for that, since it can have no users.
 * @counters: what became of the set's lookups, for each CPU
 * @worker_called: true while packets need not wake the worker again
 * @lock: held for every change of the contents that may sleep; guards @published
 * @published: the state of RCU when @contents was last written
 * @worker: ages the set, and makes room ahead of the packets that add to it
 * @overfull: the worker has announced that the set is overfull; guarded by @lock
 * @next_measuring: the worker reads no filter before this ktime_get_ns(); guarded by @lock
 * @refs: one for the registry, and one for each user, bound descriptor and running command
 * @users: the rules, hooks and modules that hold the set; guarded by bs_lock
 * @net: the set's namespace, to which it holds no reference; NULL once the set has left that
 *	namespace's list; guarded by bs_lock
 * @list: the set's place in that list, which is sorted by @id; guarded by bs_lock
 * @id: a number that no other set ever gets, so that a dump can go on where it stopped
 * @name: unique in the namespace; changed under both @lock and bs_lock, read under either
 */
struct bs_set {
	struct bs_contents __rcu *contents;
	struct bs_tally __percpu *counters;
	bool worker_called;

	struct mutex lock;
	unsigned long published;
	struct bs_worker worker;
	bool overfull;
	u64 next_measuring;
	refcount_t refs;

	struct bs_users users;
	struct net *net;
	struct list_head list;
	unsigned long id;
	char name[BLOOMSET_NAME_SIZE];
};

struct bs_set *bs_set_new(struct bs_contents *contents, work_func_t upkeep);
void bs_set_put(struct bs_set *set);
int bs_set_pin(struct bs_set *set, struct bs_contents **contents, const char **why);
void bs_set_publish(struct bs_set *set, struct bs_contents *contents);
void bs_set_exchange_contents(struct bs_set *a, struct bs_set *b);
void bs_set_wait_for_packets(struct bs_set *set);
void bs_set_counters(const struct bs_set *set, struct bloomset_counters *counters);
void bs_set_call_for_room(struct bs_set *set, bool lost);

/* Takes another reference to @set, and returns @set. bs_set_put() drops it. */
static inline struct bs_set *bs_set_get(struct bs_set *set)
{
	refcount_inc(&set->refs);
	return set;
}

/* Returns the set's contents, or NULL if it has been destroyed. Needs the set's lock. */
static inline struct bs_contents *bs_set_contents(const struct bs_set *set)
{
	return rcu_dereference_protected(set->contents, lockdep_is_held(&set->lock));
}

/*
 * Returns true if a user adds keys to the set, whose contents are then live. Needs no lock, but
 * only under the set's lock does a false stay false.
 */
static inline bool bs_set_has_writers(const struct bs_set *set)
{
	return READ_ONCE(set->users.writers);
}

/*
 * Adds @n to one of the set's counters. Needs no lock. On a CPU where this takes more than one
 * instruction, an interrupt may lose a count; that is rare, and cheaper than masking interrupts.
 */
static inline void bs_set_count(struct bs_set *set, u32 counter, u64 n)
{
	raw_cpu_add(set->counters->of[counter], n);
}

/*
 * Looks a single key up, and counts the verdict. Returns 0 if the set does not have the key, and
 * else its answer: 1, its count, or a bit for each source that has it. The caller is a user of
 * the set, and holds rcu_read_lock().
 */
static __always_inline u64 bs_set_test(struct bs_set *set, const struct bs_key *key)
{
	u64 value;
	enum bs_verdict verdict = bs_lookup_fast(rcu_dereference(set->contents), key, &value);

	bs_set_count(set, verdict, 1);
	return verdict == BS_MATCHED ? value : 0;
}

/*
 * Adds a valid single key, or counts it as lost if there is no room. Never sleeps. The caller is
 * a writer of the set, and holds rcu_read_lock().
 */
static __always_inline void bs_set_add(struct bs_set *set, const struct bs_key *key)
{
	int result = bs_live_add(rcu_dereference(set->contents), key);

	if (unlikely(result))
		bs_set_call_for_room(set, result < 0);
}

/* Returns the error, and sets @why, for a command that finds its set destroyed. */
static inline int bs_refuse_destroyed_set(const char **why)
{
	return bs_refuse(why, -ENOENT, "the set has been destroyed");
}

/* Returns the error, and sets @why, for a command whose keys are not of its set's kind. */
static inline int bs_refuse_other_kind(const char **why)
{
	return bs_refuse(why, -EINVAL, "the set holds another kind of keys");
}

#endif /* BS_SET_H */
