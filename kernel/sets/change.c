// SPDX-License-Identifier: GPL-2.0
/* Changing one set's contents, under that set's lock. */
#include "change.h"
#include "events.h"

/* Any change gives a store of entries other layers, so that is no news. */
static bool has_grown(const struct bs_contents *old, const struct bs_contents *contents)
{
	return !bs_type_of(contents)->has_entries &&
	       memcmp(old->present.layers, contents->present.layers, sizeof(old->present.layers));
}

/*
 * Publishes @contents, which were made from the set's present ones, unless the two are the same.
 * Announces it if they have aged or grown. Takes over the caller's reference. Needs the set's
 * lock.
 */
void bs_set_update(struct bs_set *set, struct bs_contents *contents)
{
	const struct bs_contents *old = bs_set_contents(set);
	const bool aged = contents->generations.closes != old->generations.closes;
	const bool grown = has_grown(old, contents);

	if (bs_contents_same(old, contents))
		bs_contents_put(contents);
	else
		bs_set_publish(set, contents);

	if (aged)
		bs_announce(set, BLOOMSET_EVENT_ROTATE, 0);
	else if (grown)
		bs_announce(set, BLOOMSET_EVENT_GROW, 0);
}

/*
 * Gives the set live contents that have room for packets, and for whatever else @renewal asks.
 * Returns 0, or an error with @renewal->why. Needs the set's lock.
 */
int bs_set_renew(struct bs_set *set, struct bs_renewal *renewal)
{
	struct bs_contents *renewed;
	int err;

	err = bs_live_renew(&renewed, bs_set_contents(set), renewal);
	if (err)
		return err;
	/* A step is announced by bs_set_rotate(), which asks for it. */
	if (renewal->step)
		bs_set_publish(set, renewed);
	else
		bs_set_update(set, renewed);
	return 0;
}

/*
 * Readies the set's contents for a writer that is about to come. If none comes, the worker undoes
 * that. Returns 0 or an error. Needs the set's lock.
 */
int bs_set_make_live(struct bs_set *set, const char **why)
{
	struct bs_renewal renewal = { .strict = true };
	int err = bs_set_renew(set, &renewal);

	bs_worker_wake(&set->worker);
	if (err)
		return bs_refuse(why, err, renewal.why);
	return 0;
}

/*
 * Ages the set by the clock. With @step, it also makes all keys a period older. Returns 0 or an
 * error. Needs the set's lock.
 */
int bs_set_rotate(struct bs_set *set, bool step, const char **why)
{
	struct bs_renewal renewal = { .step = step };
	struct bs_contents *aged;
	int err;

	if (bs_set_contents(set)->live.on) {
		err = bs_set_renew(set, &renewal);
		*why = renewal.why;
		if (err)
			return err;
	} else {
		err = bs_contents_rotate(&aged, bs_set_contents(set), step, why);
		if (err)
			return err;
		bs_set_publish(set, aged);
	}
	bs_announce(set, BLOOMSET_EVENT_ROTATE, 0);
	return 0;
}

/*
 * Applies @change to contents that packets add to, and stores the next contents in @result. The
 * room for an add is published first, so that the command and the packets share it. If packets
 * have used that room up meanwhile, the core says -EAGAIN, and more is made.
 */
static int change_live(struct bs_set *set, struct bs_contents **result, struct bs_change *change)
{
	struct bs_renewal renewal = { .change = change->op == BS_ADD ? change : NULL };
	int err;

	do {
		err = bs_set_renew(set, &renewal);
		if (err)
			change->why = renewal.why;
		else
			err = bs_contents_change(result, bs_set_contents(set), change);
	} while (err == -EAGAIN && !fatal_signal_pending(current));
	bs_worker_wake(&set->worker);
	return err;
}

static int change_locked(struct bs_set *set, struct bs_change *change)
{
	static const u8 events[] = {
		[BS_ADD] = BLOOMSET_EVENT_ADD,
		[BS_DEL] = BLOOMSET_EVENT_DEL,
		[BS_REVOKE] = BLOOMSET_EVENT_REVOKE,
	};
	struct bs_contents *old = bs_set_contents(set);
	struct bs_contents *changed;
	int err;

	if (!old)
		return bs_refuse_destroyed_set(&change->why);
	if (!bs_contents_take(old, change->batch.kind))
		return bs_refuse_other_kind(&change->why);
	if (old->live.on)
		err = change_live(set, &changed, change);
	else
		err = bs_contents_change(&changed, old, change);
	if (err)
		return err;

	bs_announce(set, events[change->op], change->changed);
	bs_set_update(set, changed);
	if (bs_contents_look_overfull(bs_set_contents(set)) != set->overfull)
		bs_worker_wake(&set->worker);
	return 0;
}

/*
 * Checks and counts the keys in @change->batch, and then adds, deletes or revokes them. Returns 0,
 * or an error with @change->why. Takes the set's lock.
 */
int bs_set_change(struct bs_set *set, struct bs_change *change)
{
	int err;

	err = bs_batch_check(change->batch, &change->need.census, &change->why);
	if (err)
		return err;
	if (mutex_lock_killable(&set->lock))
		return -EINTR;
	err = change_locked(set, change);
	mutex_unlock(&set->lock);
	return err;
}

/*
 * Returns true if @contents have to be made live before @set gets them. A type that takes no keys
 * from packets cannot be, and bs_users_check() refuses it later.
 */
static bool must_be_live(const struct bs_set *set, const struct bs_contents *contents)
{
	return bs_set_has_writers(set) && bs_type_of(contents)->takes_packets;
}

/* Replaces the reference at @contents with one to contents that the set's writers can add to. */
static int ready_for_writers(const struct bs_set *set, struct bs_contents **contents,
			     const char **why)
{
	struct bs_renewal renewal = { .strict = true };
	struct bs_contents *live;
	int err;

	if (!must_be_live(set, *contents))
		return 0;
	err = bs_live_renew(&live, *contents, &renewal);
	if (err)
		return bs_refuse(why, err, renewal.why);
	bs_contents_put(*contents);
	*contents = live;
	return 0;
}

/* Checks and publishes under one hold of bs_lock, so that no new user can come in between. */
static int publish_if_fit(struct bs_set *set, struct bs_contents *contents,
			  enum bloomset_event event, const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = bs_users_check(&set->users, contents, why);
	if (!err) {
		bs_set_publish(set, contents);
		bs_announce_locked(set, event, NULL);
	}
	mutex_unlock(&bs_lock);
	return err;
}

/*
 * Gives the set @contents of any type and kind, if they can serve its users, and announces
 * @event. Takes over the caller's reference, even on failure. Returns 0 or an error. Needs the
 * set's lock.
 */
int bs_set_replace(struct bs_set *set, struct bs_contents *contents, enum bloomset_event event,
		   const char **why)
{
	int err;

	err = ready_for_writers(set, &contents, why);
	if (err)
		goto put_contents;
	err = publish_if_fit(set, contents, event, why);
	if (err)
		goto put_contents;
	/* Only a merge keeps the keys that have made the set overfull. */
	if (event != BLOOMSET_EVENT_MERGE)
		set->overfull = false;
	bs_worker_wake(&set->worker);
	return 0;

put_contents:
	bs_contents_put(contents);
	return err;
}

/* Readies the contents of @from for the writers of @to, if it has any. */
static int ready_to_move(struct bs_set *from, const struct bs_set *to, const char **why)
{
	if (!must_be_live(to, bs_set_contents(from)))
		return 0;
	return bs_set_make_live(from, why);
}

static int swap_if_fit(struct bs_set *a, struct bs_set *b, const char **why)
{
	int err;

	lockdep_assert_held(&bs_lock);
	err = bs_users_check(&a->users, bs_set_contents(b), why);
	if (err)
		return err;
	err = bs_users_check(&b->users, bs_set_contents(a), why);
	if (err)
		return err;
	bs_set_exchange_contents(a, b);
	bs_announce_locked(a, BLOOMSET_EVENT_SWAP, b->name);
	return 0;
}

/*
 * Exchanges the contents of two sets, if each can serve the other's users. @a and @b may be the
 * same set. Returns 0 or an error. Needs the locks of both.
 */
int bs_set_swap(struct bs_set *a, struct bs_set *b, const char **why)
{
	int err;

	err = ready_to_move(a, b, why);
	if (err)
		return err;
	err = ready_to_move(b, a, why);
	if (err)
		return err;

	mutex_lock(&bs_lock);
	err = swap_if_fit(a, b, why);
	mutex_unlock(&bs_lock);
	bs_worker_wake(&a->worker);
	bs_worker_wake(&b->worker);
	return err;
}
