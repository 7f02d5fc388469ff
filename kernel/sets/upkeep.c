// SPDX-License-Identifier: GPL-2.0
/*
 * What a set needs without being told: ageing by the clock, and room ahead of the
 * packets that add to it. Each set has a worker of its own, so that none waits for
 * another's change.
 */
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>

#include "events.h"
#include "set.h"

/* The clock may be set, or the machine suspended, while the worker sleeps. */
#define LONGEST_SLEEP_MS	(10 * MSEC_PER_SEC)
#define SHORTEST_SLEEP_MS	10
#define RETRY_MS		MSEC_PER_SEC

static struct workqueue_struct *workers;

/* For when the set may need its worker sooner than that knows. Never sleeps. */
void bs_upkeep_call(struct bs_set *set)
{
	mod_delayed_work(workers, &set->upkeep, 0);
}

static int drop_blanks(struct bs_set *set)
{
	struct bs_contents *data;
	int err;

	if (!bs_live_has_blanks(bs_set_contents(set)))
		return 0;
	bs_set_wait_for_packets(set);
	err = bs_live_drop_blanks(&data, bs_set_contents(set));
	if (!err)
		bs_set_update(set, data);
	return err;
}

static int keep_live(struct bs_set *set)
{
	struct bs_renewal renewal = {};
	int err;

	err = bs_set_renew(set, &renewal);
	if (err)
		return err;
	err = drop_blanks(set);
	return err ?: renewal.shortage;
}

/* For contents that no rule adds to any more. */
static int settle(struct bs_set *set)
{
	struct bs_contents *data;
	int err;

	bs_set_wait_for_packets(set);
	err = bs_live_settle(&data, bs_set_contents(set));
	if (!err)
		bs_set_update(set, data);
	return err;
}

static int look_after(struct bs_set *set)
{
	const char *why;
	int err;

	if (bs_set_has_writers(set))
		return keep_live(set);
	if (bs_set_contents(set)->live) {
		err = settle(set);
		if (err)
			return err;
	}
	if (bs_contents_due(bs_set_contents(set)) > ktime_get_real_seconds())
		return 0;
	return bs_set_rotate(set, false, &why);
}

static void come_back(struct bs_set *set, bool failed)
{
	s64 due = bs_contents_due(bs_set_contents(set)), sleep = LONGEST_SLEEP_MS;

	if (due == S64_MAX && !failed)
		return;
	/* A timer may be an eighth late. */
	if (due != S64_MAX)
		sleep = div_s64((due * MSEC_PER_SEC - ktime_to_ms(ktime_get_real())) * 7, 8);
	sleep = clamp_t(s64, sleep, SHORTEST_SLEEP_MS, failed ? RETRY_MS : LONGEST_SLEEP_MS);
	queue_delayed_work(workers, &set->upkeep, msecs_to_jiffies(sleep));
}

static void work(struct work_struct *upkeep)
{
	struct bs_set *set = container_of(to_delayed_work(upkeep), struct bs_set, upkeep);
	struct mem_cgroup *before;
	int err;

	mutex_lock(&set->lock);
	if (bs_set_contents(set)) {
		WRITE_ONCE(set->worker_called, false);
		before = set_active_memcg(set->memcg);
		err = look_after(set);
		set_active_memcg(before);

		/* While memory is short, it is of no use that each packet calls again. */
		if (err)
			WRITE_ONCE(set->worker_called, true);
		come_back(set, err);
	}
	mutex_unlock(&set->lock);
}

void bs_upkeep_start(struct bs_set *set)
{
	INIT_DELAYED_WORK(&set->upkeep, work);
}

/* The caller's cgroup pays for what the worker allocates, unless another does already. */
void bs_upkeep_charge_caller(struct bs_set *set)
{
	lockdep_assert_held(&set->lock);
	if (!set->memcg)
		set->memcg = get_mem_cgroup_from_mm(current->mm);
}

void bs_upkeep_stop(struct bs_set *set)
{
	cancel_delayed_work_sync(&set->upkeep);
	mem_cgroup_put(set->memcg);
}

int bs_upkeep_init(void)
{
	/* Under a flood, the headroom lasts for some milliseconds. */
	workers = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND | WQ_HIGHPRI, 0);
	return workers ? 0 : -ENOMEM;
}

void bs_upkeep_exit(void)
{
	destroy_workqueue(workers);
}
