// SPDX-License-Identifier: GPL-2.0
/* A set's life, the pointer to its contents, and its counters. */
#include "set.h"

DEFINE_MUTEX(bs_lock);

/*
 * Makes a set of @contents, as yet without a name. Its worker is to run @upkeep. Takes over the
 * caller's reference to @contents, even on failure. Returns the set with one reference, or NULL
 * if memory is short.
 */
struct bs_set *bs_set_new(struct bs_contents *contents, work_func_t upkeep)
{
	struct bs_set *set = kzalloc(sizeof(*set), BS_GFP);

	if (set)
		set->counters = alloc_percpu_gfp(struct bs_tally, BS_GFP);
	if (!set || !set->counters) {
		kfree(set);
		bs_contents_put(contents);
		return NULL;
	}
	WARN_ON_ONCE(!contents->checked);
	RCU_INIT_POINTER(set->contents, contents);
	mutex_init(&set->lock);
	set->published = get_state_synchronize_rcu();
	refcount_set(&set->refs, 1);
	bs_worker_prepare(&set->worker, upkeep);
	return set;
}

/*
 * Drops a reference to @set, which may be NULL, and frees the set with the last one. Every reader
 * has a reference, so only the worker has to be waited for. For that reason the caller must hold
 * neither bs_lock nor the set's lock.
 */
void bs_set_put(struct bs_set *set)
{
	if (!set || !refcount_dec_and_test(&set->refs))
		return;
	bs_worker_stop(&set->worker);

	/* The contents need a grace period: after a swap, the other set's readers may see them. */
	mutex_lock(&set->lock);
	if (bs_set_contents(set))
		bs_set_publish(set, NULL);
	mutex_unlock(&set->lock);
	free_percpu(set->counters);
	kfree(set);
}

/*
 * Stores in @contents a reference to contents that have all the set's keys, for reading them in
 * work that may sleep. The caller drops it with bs_contents_put(). Needs no lock. Returns 0,
 * -ENOENT if the set has been destroyed, or another error if memory is short.
 */
int bs_set_pin(struct bs_set *set, struct bs_contents **contents, const char **why)
{
	struct bs_contents *present;
	int err;

	rcu_read_lock();
	present = rcu_dereference(set->contents);
	if (present)
		bs_contents_get(present);
	rcu_read_unlock();
	if (!present)
		return bs_refuse_destroyed_set(why);

	if (!bs_live_uses_spares(&present->live)) {
		*contents = present;
		return 0;
	}
	/* Packets have put keys into a spare, where only lookups of a single key would look. */
	err = bs_live_settle(contents, present);
	bs_contents_put(present);
	return err;
}

static void put_after_readers(struct rcu_head *rcu)
{
	bs_contents_put(container_of(rcu, struct bs_contents, rcu));
}

/* Points the set at @contents. Returns the contents that it had, which readers may still see. */
static struct bs_contents *replace_pointer(struct bs_set *set, struct bs_contents *contents)
{
	struct bs_contents *old;

	old = rcu_replace_pointer(set->contents, contents, lockdep_is_held(&set->lock));
	set->published = get_state_synchronize_rcu();
	return old;
}

/*
 * Makes @contents the set's, and releases the old ones after a grace period. Takes over the
 * caller's reference. @contents must never have been published before; NULL marks the set as
 * destroyed. Does not check them against the users, and announces nothing. Needs the set's lock.
 */
void bs_set_publish(struct bs_set *set, struct bs_contents *contents)
{
	struct bs_contents *old;

	/* Packets must never see a draft; see core/set/promises.h. */
	WARN_ON_ONCE(contents && !contents->checked);
	old = replace_pointer(set, contents);
	call_rcu(&old->rcu, put_after_readers);
}

/* Gives each of two sets the other's contents. Checks nothing. Needs both locks, and bs_lock. */
void bs_set_exchange_contents(struct bs_set *a, struct bs_set *b)
{
	struct bs_contents *from_a = replace_pointer(a, bs_set_contents(b));

	replace_pointer(b, from_a);
}

/* Waits until no packet sees earlier contents than the set has now. Needs the set's lock. */
void bs_set_wait_for_packets(struct bs_set *set)
{
	lockdep_assert_held(&set->lock);
	cond_synchronize_rcu(set->published);
}

/* Stores the sum of all CPUs' counters in @counters. Needs no lock. */
void bs_set_counters(const struct bs_set *set, struct bloomset_counters *counters)
{
	struct bs_tally sum = {};
	int cpu, i;

	static_assert(sizeof(sum) == sizeof(*counters));
	for_each_possible_cpu(cpu)
		for (i = 0; i < BS_COUNTERS; i++)
			sum.of[i] += READ_ONCE(per_cpu_ptr(set->counters, cpu)->of[i]);
	memcpy(counters, &sum, sizeof(sum));
}

/*
 * Wakes the worker because a packet's key has used up spare room, or, if it was @lost, has found
 * none. Needs no lock, and never sleeps.
 */
void bs_set_call_for_room(struct bs_set *set, bool lost)
{
	if (lost)
		bs_set_count(set, BS_COUNT_LOST, 1);
	if (!READ_ONCE(set->worker_called)) {
		WRITE_ONCE(set->worker_called, true);
		bs_worker_wake(&set->worker);
	}
}
