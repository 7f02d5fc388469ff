// SPDX-License-Identifier: GPL-2.0
/* One set: its life, its queries and its changes. */
#include <linux/netdevice.h>

#include "events.h"
#include "set.h"

DEFINE_MUTEX(bs_lock);

struct bs_set *bs_set_new(void)
{
	struct bs_set *set = kzalloc(sizeof(*set), BS_GFP);

	if (!set)
		return NULL;
	set->counters = alloc_percpu_gfp(struct bs_tally, BS_GFP);
	if (!set->counters) {
		kfree(set);
		return NULL;
	}
	refcount_set(&set->refs, 1);
	return set;
}

/* Every reader has a reference, so the last one need not wait for any. */
void bs_set_put(struct bs_set *set)
{
	if (!set || !refcount_dec_and_test(&set->refs))
		return;
	bs_feed_free(set);
	bs_set_publish(set, NULL);
	free_percpu(set->counters);
	kfree(set);
}

static int set_is_gone(const char **why)
{
	return bs_refuse(why, -ENOENT, "the set has been destroyed");
}

static int other_kind(const char **why)
{
	return bs_refuse(why, -EINVAL, "the set holds another kind of keys");
}

/* Gives a reference to the present contents, for work that may sleep. */
int bs_set_pin(struct bs_set *set, struct bs_data **data, const char **why)
{
	rcu_read_lock();
	*data = rcu_dereference(set->data);
	if (*data)
		bs_data_get(*data);
	rcu_read_unlock();
	return *data ? 0 : set_is_gone(why);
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

/* Returns when no packet writes to the contents any more. */
void bs_set_freeze(struct bs_set *set)
{
	lockdep_assert_held(&bs_lock);
	if (!set->writers || set->frozen)
		return;
	WRITE_ONCE(set->frozen, true);
	synchronize_net();
}

void bs_set_thaw(struct bs_set *set)
{
	lockdep_assert_held(&bs_lock);
	/* Pairs with bs_feed(): whoever sees this sees the new contents. */
	smp_store_release(&set->frozen, false);
}

static void put_after_readers(struct rcu_head *rcu)
{
	bs_data_put(container_of(rcu, struct bs_data, rcu));
}

/* Takes over the reference to @data, which has never been published before. */
void bs_set_publish(struct bs_set *set, struct bs_data *data)
{
	struct bs_data *old;

	if (data)
		bs_data_find_shortcut(data);
	old = rcu_replace_pointer(set->data, data,
				  lockdep_is_held(&bs_lock) || !refcount_read(&set->refs));
	if (old)
		call_rcu(&old->rcu, put_after_readers);
}

/* @batch has passed bs_batch_check(). */
int bs_set_query(struct bs_set *set, struct bs_batch batch, u64 *results, const char **why)
{
	u64 verdicts[BS_VERDICTS] = {};
	struct bs_data *data;
	int i, err;

	err = bs_set_pin(set, &data, why);
	if (err)
		return err;
	err = data->params.key == batch.kind ? bs_query(data, batch, results, verdicts, why) :
					       other_kind(why);
	bs_data_put(data);
	for (i = 0; i < BS_VERDICTS; i++)
		bs_set_count(set, i, verdicts[i]);
	return err;
}

int bs_set_search(struct bs_set *set, struct bs_search *search)
{
	struct bs_census census = {};
	struct bs_data *data;
	int err;

	err = bs_batch_check(search->elements, &census, &search->why) ?:
	      bs_set_pin(set, &data, &search->why);
	if (err)
		return err;
	err = data->params.key == search->elements.kind ? bs_array_search(data, search) :
							  other_kind(&search->why);
	bs_data_put(data);
	if (!err)
		bs_set_count(set, search->size ? BS_MATCHED : BS_REJECTED, 1);
	return err;
}

static int change_locked(struct bs_set *set, struct bs_change *change)
{
	static const u8 events[] = {
		[BS_ADD] = BLOOMSET_EVENT_ADD,
		[BS_DEL] = BLOOMSET_EVENT_DEL,
		[BS_REVOKE] = BLOOMSET_EVENT_REVOKE,
	};
	struct bs_data *old = bs_set_data(set), *data;
	int err;

	if (!old)
		return set_is_gone(&change->why);
	if (old->params.key != change->batch.kind)
		return other_kind(&change->why);
	err = bs_data_change(&data, old, change);
	if (err)
		return err;

	if (!change->from_packets)
		bs_event(set, events[change->op], NULL, change->changed);
	if (data->closes != old->closes)
		bs_event(set, BLOOMSET_EVENT_ROTATE, NULL, 0);
	else if (data->params.type != BLOOMSET_TYPE_ARRAY &&
		 memcmp(old->layers, data->layers, sizeof(old->layers)))
		bs_event(set, BLOOMSET_EVENT_GROW, NULL, 0);
	if (bs_data_same(old, data))
		bs_data_put(data);
	else
		bs_set_publish(set, data);
	return 0;
}

/* Checks and counts the keys in @change->batch itself. */
int bs_set_change(struct bs_set *set, struct bs_change *change)
{
	int err = bs_batch_check(change->batch, &change->need.census, &change->why);

	if (err)
		return err;
	if (mutex_lock_killable(&bs_lock))
		return -EINTR;
	bs_set_freeze(set);
	err = change_locked(set, change);
	bs_set_thaw(set);
	mutex_unlock(&bs_lock);
	return err;
}
