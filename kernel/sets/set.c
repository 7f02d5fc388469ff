// SPDX-License-Identifier: GPL-2.0
/* One set: its life, and all that needs no lock. */
#include "set.h"

DEFINE_MUTEX(bs_lock);

/* Takes over the reference to @data, even on failure. */
struct bs_set *bs_set_new(struct bs_contents *data)
{
	struct bs_set *set = kzalloc(sizeof(*set), BS_GFP);

	if (set)
		set->counters = alloc_percpu_gfp(struct bs_tally, BS_GFP);
	if (!set || !set->counters) {
		kfree(set);
		bs_contents_put(data);
		return NULL;
	}
	bs_contents_find_shortcut(data);
	RCU_INIT_POINTER(set->data, data);
	mutex_init(&set->lock);
	set->published = get_state_synchronize_rcu();
	refcount_set(&set->refs, 1);
	bs_upkeep_start(set);
	return set;
}

/* Every reader has a reference, so the last one need only wait for the set's worker. */
void bs_set_put(struct bs_set *set)
{
	if (!set || !refcount_dec_and_test(&set->refs))
		return;
	bs_upkeep_stop(set);

	/* After a swap, readers of the other set may still see the contents. */
	mutex_lock(&set->lock);
	if (bs_set_contents(set))
		bs_set_publish(set, NULL);
	mutex_unlock(&set->lock);
	free_percpu(set->counters);
	kfree(set);
}

/* Gives a reference to contents with all the set's keys, for work that may sleep. */
int bs_set_pin(struct bs_set *set, struct bs_contents **data, const char **why)
{
	struct bs_contents *present;
	int err;

	rcu_read_lock();
	present = rcu_dereference(set->data);
	if (present)
		bs_contents_get(present);
	rcu_read_unlock();
	if (!present)
		return bs_set_is_gone(why);

	/* Only lookups of one key know of spares. */
	if (!bs_contents_uses_spares(present)) {
		*data = present;
		return 0;
	}
	err = bs_live_settle(data, present);
	bs_contents_put(present);
	return err;
}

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

/* For a key that has found no room, or has taken some that has to be made anew. */
void bs_set_call_for_room(struct bs_set *set, bool lost)
{
	if (lost)
		bs_set_count(set, BS_COUNT_LOST, 1);
	if (!READ_ONCE(set->worker_called)) {
		WRITE_ONCE(set->worker_called, true);
		bs_upkeep_call(set);
	}
}

/* @batch has passed bs_batch_check(). */
int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why)
{
	u64 verdicts[BS_VERDICTS] = {};
	struct bs_contents *data;
	int i, err;

	err = bs_set_pin(set, &data, why);
	if (err)
		return err;
	if (data->params.key == batch.kind)
		err = bs_query(data, batch, results, verdicts, why);
	else
		err = bs_set_has_other_kind(why);
	bs_contents_put(data);
	for (i = 0; i < BS_VERDICTS; i++)
		bs_set_count(set, i, verdicts[i]);
	return err;
}

int bs_set_search(struct bs_set *set, struct bs_search *search)
{
	struct bs_census census = {};
	struct bs_contents *data;
	int err;

	err = bs_batch_check(search->elements, &census, &search->why) ?:
	      bs_set_pin(set, &data, &search->why);
	if (err)
		return err;
	if (data->params.key == search->elements.kind)
		err = bs_array_search(data, search);
	else
		err = bs_set_has_other_kind(&search->why);
	bs_contents_put(data);
	if (!err)
		bs_set_count(set, search->size ? BS_MATCHED : BS_REJECTED, 1);
	return err;
}
