// SPDX-License-Identifier: GPL-2.0
/*
 * Upkeep is what a set needs without a command. The set's worker does it:
 *
 *  - While the set has writers, it makes room ahead of their packets.
 *  - When the last writer has gone, it turns the live contents into ordinary ones.
 *  - If the set's keys expire, it ages the set at the end of each period.
 *
 * The worker looks at the set to see what is needed, so it does no harm to wake it in vain.
 */
#include <linux/sched/mm.h>

#include "change.h"
#include "upkeep.h"

/* Sleeps are short, because the clock may be set or the machine suspended during one. */
#define LONGEST_SLEEP_MS	(10 * MSEC_PER_SEC)
#define SHORTEST_SLEEP_MS	10
#define RETRY_MS		MSEC_PER_SEC

/* Frees the blanks: the layers of closed generations that no key came to. */
static int drop_blanks(struct bs_set *set)
{
	struct bs_contents *contents;
	int err;

	if (!bs_live_has_blanks(bs_set_contents(set)))
		return 0;
	bs_set_wait_for_packets(set);
	err = bs_live_drop_blanks(&contents, bs_set_contents(set));
	if (err)
		return err;
	bs_set_update(set, contents);
	return 0;
}

/* Ages a set that has writers, and makes room in it. Too little memory for room is an error. */
static int keep_live(struct bs_set *set)
{
	struct bs_renewal renewal = {};
	int err;

	err = bs_set_renew(set, &renewal);
	if (err)
		return err;
	err = drop_blanks(set);
	if (err)
		return err;
	return renewal.shortage;
}

/* Replaces live contents, whose last writer has gone, with ordinary ones. */
static int end_live(struct bs_set *set)
{
	struct bs_contents *contents;
	int err;

	bs_set_wait_for_packets(set);
	err = bs_live_settle(&contents, bs_set_contents(set));
	if (err)
		return err;
	bs_set_update(set, contents);
	return 0;
}

static int do_what_is_due(struct bs_set *set)
{
	const char *why;
	int err;

	if (bs_set_has_writers(set))
		return keep_live(set);
	if (bs_set_contents(set)->live.on) {
		err = end_live(set);
		if (err)
			return err;
	}
	if (bs_contents_due(bs_set_contents(set)) > ktime_get_real_seconds())
		return 0;
	return bs_set_rotate(set, false, &why);
}

/* Makes the worker run again when the set is next due to age, or soon if this run has @failed. */
static void schedule_next_run(struct bs_set *set, bool failed)
{
	const s64 due = bs_contents_due(bs_set_contents(set));
	const s64 longest_ms = failed ? RETRY_MS : LONGEST_SLEEP_MS;
	s64 sleep_ms = longest_ms;

	if (due == S64_MAX && !failed)
		return;
	/* A timer may be an eighth late, so ask for seven eighths of the time. */
	if (due != S64_MAX)
		sleep_ms = div_s64((due * MSEC_PER_SEC - ktime_to_ms(ktime_get_real())) * 7, 8);
	bs_worker_wake_later(&set->worker, clamp_t(s64, sleep_ms, SHORTEST_SLEEP_MS, longest_ms));
}

/* Does the upkeep of the set whose worker has @work. Takes the set's lock. */
void bs_upkeep(struct work_struct *work)
{
	struct bs_set *set = container_of(to_delayed_work(work), struct bs_set, worker.work);
	struct mem_cgroup *old_memcg;
	int err;

	mutex_lock(&set->lock);
	if (bs_set_contents(set)) {
		WRITE_ONCE(set->worker_called, false);
		old_memcg = set_active_memcg(set->worker.memcg);
		err = do_what_is_due(set);
		set_active_memcg(old_memcg);

		/* While memory is short, it is of no use that each packet calls again. */
		if (err)
			WRITE_ONCE(set->worker_called, true);
		schedule_next_run(set, err);
	}
	mutex_unlock(&set->lock);
}
