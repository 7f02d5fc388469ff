// SPDX-License-Identifier: GPL-2.0
/*
 * Upkeep is what a set needs without a command. The set's worker does it:
 *
 *  - While the set has writers, it makes room ahead of their packets.
 *  - When the last writer has gone, it turns the live contents into ordinary ones.
 *  - If the set's keys expire, it ages the set at the end of each period.
 *  - It announces that the set has become overfull.
 *
 * The worker looks at the set to see what is needed, so it does no harm to wake it in vain.
 */
#include <linux/sched/mm.h>

#include "change.h"
#include "events.h"
#include "upkeep.h"

/* Sleeps are short, because the clock may be set or the machine suspended during one. */
#define LONGEST_SLEEP_MS	(10 * MSEC_PER_SEC)
#define SHORTEST_SLEEP_MS	10
#define RETRY_MS		MSEC_PER_SEC
/* A set that may be about to become overfull is looked at so often. */
#define WATCH_MS		MSEC_PER_SEC
/* After reading a set's filters, the worker leaves them alone for so many times as long. */
#define MEASURING_REST		100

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

/*
 * Announces it if the set has become overfull. That is said again only after the keys that made it
 * so have gone. Returns true if it is too early to read the filters again, and the answer is open.
 */
static bool announce_if_overfull(struct bs_set *set)
{
	const struct bs_contents *contents = bs_set_contents(set);
	const u64 start = ktime_get_ns();

	if (!bs_contents_look_overfull(contents)) {
		set->overfull = false;
		return false;
	}
	if (set->overfull)
		return false;
	if (start < set->next_measuring)
		return true;

	set->overfull = bs_contents_are_overfull(contents) > 0;
	set->next_measuring = start + MEASURING_REST * (ktime_get_ns() - start);
	if (set->overfull)
		bs_announce(set, BLOOMSET_EVENT_OVERFULL, 0);
	return false;
}

/* Whether packets can make the set overfull. They do not tell the worker, which has to look. */
static bool packets_may_overfill(const struct bs_set *set)
{
	const struct bs_params *params = bs_params_of(bs_set_contents(set));

	if (!bs_set_has_writers(set) || set->overfull)
		return false;
	return params->bits || !params->ops->grows_for_packets;
}

/*
 * Makes the worker run again when the set is next due to age, and at the latest after @limit_ms
 * unless that is 0.
 */
static void schedule_next_run(struct bs_set *set, unsigned int limit_ms)
{
	const s64 due = bs_contents_due(bs_set_contents(set));
	const s64 longest_ms = limit_ms ?: LONGEST_SLEEP_MS;
	s64 sleep_ms = longest_ms;

	if (due == S64_MAX && !limit_ms)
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
	unsigned int limit_ms = 0;
	int err;

	mutex_lock(&set->lock);
	if (bs_set_contents(set)) {
		WRITE_ONCE(set->worker_called, false);
		old_memcg = set_active_memcg(set->worker.memcg);
		err = do_what_is_due(set);
		set_active_memcg(old_memcg);

		if (announce_if_overfull(set) || packets_may_overfill(set))
			limit_ms = WATCH_MS;
		if (err) {
			/* While memory is short, it is of no use that each packet calls again. */
			WRITE_ONCE(set->worker_called, true);
			limit_ms = RETRY_MS;
		}
		schedule_next_run(set, limit_ms);
	}
	mutex_unlock(&set->lock);
}
