// SPDX-License-Identifier: GPL-2.0
/* The one worker that ages all sets. Lookups so need not look at the clock. */
#include <linux/workqueue.h>

#include "events.h"
#include "set.h"

/* The clock may be set, or the machine suspended, while the worker sleeps. */
#define LONGEST_SLEEP_MS	(10 * MSEC_PER_SEC)
#define SHORTEST_SLEEP_MS	10

static LIST_HEAD(all_sets);	/* under bs_lock */

static void age_all(struct work_struct *unused);
static DECLARE_DELAYED_WORK(ager, age_all);

int bs_expiry_rotate(struct bs_set *set, bool step, const char **why)
{
	struct bs_data *data;
	int err;

	bs_set_freeze(set);
	err = bs_data_rotate(&data, bs_set_data(set), step, why);
	if (!err) {
		bs_set_publish(set, data);
		bs_event(set, BLOOMSET_EVENT_ROTATE, NULL, 0);
	}
	bs_set_thaw(set);
	return err;
}

/* A set that cannot be aged for lack of memory is still due, and is tried again. */
static void age_all(struct work_struct *unused)
{
	s64 next = S64_MAX, sleep;
	struct bs_set *set;
	const char *why;

	mutex_lock(&bs_lock);
	list_for_each_entry(set, &all_sets, all) {
		if (bs_data_due(bs_set_data(set)) <= ktime_get_real_seconds())
			bs_expiry_rotate(set, false, &why);
		next = min(next, bs_data_due(bs_set_data(set)));
	}
	if (next != S64_MAX) {
		/* A timer may be an eighth late. */
		sleep = (next * MSEC_PER_SEC - ktime_to_ms(ktime_get_real())) * 7 / 8;
		sleep = clamp_t(s64, sleep, SHORTEST_SLEEP_MS, LONGEST_SLEEP_MS);
		queue_delayed_work(system_unbound_wq, &ager, msecs_to_jiffies(sleep));
	}
	mutex_unlock(&bs_lock);
}

/* The set has contents from when bs_lock is dropped until it leaves the list. */
void bs_expiry_watch(struct bs_set *set)
{
	lockdep_assert_held(&bs_lock);
	list_add(&set->all, &all_sets);
}

/* For when some set may be due sooner than the worker knows. */
void bs_expiry_kick(void)
{
	mod_delayed_work(system_unbound_wq, &ager, 0);
}

void bs_expiry_exit(void)
{
	cancel_delayed_work_sync(&ager);
}
