// SPDX-License-Identifier: GPL-2.0
/*
 * Adding keys from the packet path, which may neither sleep nor allocate.
 *
 * Nearly always the key goes straight into a layer. If the set is full, or
 * frozen for a change, it waits in a backlog for a worker, who can do both.
 * Keys that find the backlog full are counted as lost.
 */
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>
#include <linux/workqueue.h>

#include "set.h"

#define BACKLOG_BYTES (60 << 10)

struct bs_backlog {
	struct work_struct work;
	struct bs_set *set;
	struct mem_cgroup *memcg;	/* the first writer's; pays for growth */

	spinlock_t lock;		/* guards the next three */
	u8 kind;
	u8 filling;
	size_t size;
	u8 keys[2][BACKLOG_BYTES];	/* the worker has the other one */
};

static void drain(struct work_struct *work)
{
	struct bs_backlog *backlog = container_of(work, struct bs_backlog, work);
	struct bs_change change = { .op = BS_ADD, .from_packets = true };
	struct mem_cgroup *before;

	spin_lock_bh(&backlog->lock);
	change.batch = bs_batch_of(backlog->kind, backlog->keys[backlog->filling], backlog->size);
	backlog->filling ^= 1;
	backlog->size = 0;
	spin_unlock_bh(&backlog->lock);

	before = set_active_memcg(backlog->memcg);
	if (bs_set_change(backlog->set, &change))
		bs_set_count(backlog->set, BS_COUNT_LOST, bs_census_total(&change.need.census));
	set_active_memcg(before);
}

static void defer(struct bs_set *set, u8 kind, const struct bs_key *key)
{
	struct bs_backlog *backlog = set->backlog;

	spin_lock_bh(&backlog->lock);
	if (backlog->size + BS_KEY_HEAD + key->len < BACKLOG_BYTES) {
		backlog->kind = kind;
		backlog->size += bs_key_put(backlog->keys[backlog->filling] + backlog->size, key);
	} else {
		bs_set_count(set, BS_COUNT_LOST, 1);
	}
	spin_unlock_bh(&backlog->lock);
	queue_work(system_unbound_wq, &backlog->work);
}

/* Whether adding the key would change anything. */
static bool matters(const struct bs_data *data, const struct bs_key *key)
{
	return bs_type_of(data->params.type)->add || bs_data_is_closed(data) ||
	       bs_lookup_stored(data, key) != BS_MATCHED;
}

/* For writers, under rcu_read_lock(). @key is valid, and a single key. */
void bs_feed(struct bs_set *set, const struct bs_key *key)
{
	/* Pairs with bs_set_thaw(). */
	bool frozen = smp_load_acquire(&set->frozen);
	const struct bs_data *data = rcu_dereference(set->data);

	if (frozen ? matters(data, key) : bs_data_add_shared(data, key))
		defer(set, data->params.key, key);
}

int bs_feed_prepare(struct bs_set *set)
{
	struct bs_backlog *backlog;

	lockdep_assert_held(&bs_lock);
	if (set->backlog)
		return 0;
	backlog = kvzalloc(sizeof(*backlog), BS_GFP);
	if (!backlog)
		return -ENOMEM;
	INIT_WORK(&backlog->work, drain);
	spin_lock_init(&backlog->lock);
	backlog->set = set;
	backlog->memcg = get_mem_cgroup_from_mm(current->mm);
	set->backlog = backlog;
	return 0;
}

/* Each writer does this as it leaves, so a set without writers has no work pending. */
void bs_feed_flush(struct bs_set *set)
{
	lockdep_assert_not_held(&bs_lock);
	flush_work(&set->backlog->work);
}

void bs_feed_free(struct bs_set *set)
{
	if (set->backlog)
		mem_cgroup_put(set->backlog->memcg);
	kvfree(set->backlog);
}
