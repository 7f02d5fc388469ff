// SPDX-License-Identifier: GPL-2.0
/* Changing one set's contents, under that set's lock. */
#include "events.h"
#include "set.h"

static void put_after_readers(struct rcu_head *rcu)
{
	bs_contents_put(container_of(rcu, struct bs_contents, rcu));
}

/* Returns the contents that the set had, which readers may still see. */
static struct bs_contents *exchange(struct bs_set *set, struct bs_contents *data)
{
	struct bs_contents *old = rcu_replace_pointer(set->data, data, lockdep_is_held(&set->lock));

	set->published = get_state_synchronize_rcu();
	return old;
}

/* Takes over the reference to @data, which has never been published before. It may be NULL. */
void bs_set_publish(struct bs_set *set, struct bs_contents *data)
{
	if (data)
		bs_contents_find_shortcut(data);
	call_rcu(&exchange(set, data)->rcu, put_after_readers);
}

/* Returns when every packet that is running has seen the present contents, and no earlier ones. */
void bs_set_wait_for_packets(struct bs_set *set)
{
	lockdep_assert_held(&set->lock);
	cond_synchronize_rcu(set->published);
}

static bool has_grown(const struct bs_contents *old, const struct bs_contents *data)
{
	return data->params.type != BLOOMSET_TYPE_ARRAY &&
	       memcmp(old->layers, data->layers, sizeof(old->layers));
}

static void publish_if_changed(struct bs_set *set, struct bs_contents *data)
{
	if (bs_contents_same(bs_set_contents(set), data))
		bs_contents_put(data);
	else
		bs_set_publish(set, data);
}

/* Takes over @data, which was made of the present contents, and says if they aged or grew. */
void bs_set_update(struct bs_set *set, struct bs_contents *data)
{
	const struct bs_contents *old = bs_set_contents(set);
	bool aged = data->closes != old->closes, grown = has_grown(old, data);

	publish_if_changed(set, data);
	if (aged)
		bs_announce(set, BLOOMSET_EVENT_ROTATE, 0);
	else if (grown)
		bs_announce(set, BLOOMSET_EVENT_GROW, 0);
}

/* Applies bs_live_renew() to the set. */
int bs_set_renew(struct bs_set *set, struct bs_renewal *renewal)
{
	struct bs_contents *data;
	int err;

	err = bs_live_renew(&data, bs_set_contents(set), renewal);
	if (err)
		return err;
	if (renewal->step)
		bs_set_publish(set, data);
	else
		bs_set_update(set, data);
	return 0;
}

/* Readies the contents for packets that add. If none come, the worker undoes that. */
int bs_set_make_live(struct bs_set *set, const char **why)
{
	struct bs_renewal renewal = { .strict = true };
	int err = bs_set_renew(set, &renewal);

	bs_upkeep_call(set);
	return err ? bs_refuse(why, err, renewal.why) : 0;
}

/* Ages the set by the clock; with @step, also makes all its keys a period older. */
int bs_set_rotate(struct bs_set *set, bool step, const char **why)
{
	struct bs_renewal renewal = { .step = step };
	struct bs_contents *data;
	int err;

	if (bs_set_contents(set)->live) {
		err = bs_set_renew(set, &renewal);
		*why = renewal.why;
	} else {
		err = bs_contents_rotate(&data, bs_set_contents(set), step, why);
		if (!err)
			bs_set_publish(set, data);
	}
	if (!err)
		bs_announce(set, BLOOMSET_EVENT_ROTATE, 0);
	return err;
}

/* The room for an add is published first, so that the command and the packets share it. */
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
	bs_upkeep_call(set);
	return err;
}

static int change_locked(struct bs_set *set, struct bs_change *change)
{
	static const u8 events[] = {
		[BS_ADD] = BLOOMSET_EVENT_ADD,
		[BS_DEL] = BLOOMSET_EVENT_DEL,
		[BS_REVOKE] = BLOOMSET_EVENT_REVOKE,
	};
	struct bs_contents *old = bs_set_contents(set), *data;
	int err;

	if (!old)
		return bs_set_is_gone(&change->why);
	if (old->params.key != change->batch.kind)
		return bs_set_has_other_kind(&change->why);
	err = old->live ? change_live(set, &data, change) : bs_contents_change(&data, old, change);
	if (err)
		return err;

	bs_announce(set, events[change->op], change->changed);
	bs_set_update(set, data);
	return 0;
}

/* Checks and counts the keys in @change->batch itself, and takes the set's lock. */
int bs_set_change(struct bs_set *set, struct bs_change *change)
{
	int err = bs_batch_check(change->batch, &change->need.census, &change->why);

	if (err)
		return err;
	if (mutex_lock_killable(&set->lock))
		return -EINTR;
	err = change_locked(set, change);
	mutex_unlock(&set->lock);
	return err;
}

/* Replaces the reference at @data with one to contents that the set's writers can add to. */
static int ready_for_writers(const struct bs_set *set, struct bs_contents **data, const char **why)
{
	struct bs_renewal renewal = { .strict = true };
	struct bs_contents *live;
	int err;

	/* A type that takes no keys from packets is refused later, with the other misfits. */
	if (!bs_set_has_writers(set) || !bs_type_of((*data)->params.type)->fed)
		return 0;
	err = bs_live_renew(&live, *data, &renewal);
	if (err)
		return bs_refuse(why, err, renewal.why);
	bs_contents_put(*data);
	*data = live;
	return 0;
}

static int publish_if_fit(struct bs_set *set, struct bs_contents *data, enum bloomset_event event,
			  const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = bs_users_check(&set->users, data, why);
	if (!err) {
		bs_set_publish(set, data);
		bs_event(set, event, NULL, 0);
	}
	mutex_unlock(&bs_lock);
	return err;
}

/* Gives the set new contents, if they can serve its users. Takes the reference even on failure. */
int bs_set_replace(struct bs_set *set, struct bs_contents *data, enum bloomset_event event,
		   const char **why)
{
	int err = ready_for_writers(set, &data, why);

	if (!err)
		err = publish_if_fit(set, data, event, why);
	if (err)
		bs_contents_put(data);
	else
		bs_upkeep_call(set);
	return err;
}

/* Readies the contents of @from for the writers of @to, if they can have any. */
static int ready_to_move(struct bs_set *from, const struct bs_set *to, const char **why)
{
	if (!bs_set_has_writers(to) || !bs_type_of(bs_set_contents(from)->params.type)->fed)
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
	exchange(b, exchange(a, bs_set_contents(b)));
	bs_event(a, BLOOMSET_EVENT_SWAP, b->name, 0);
	return 0;
}

/* Exchanges the contents of two sets, whose locks are both held, or of one with itself. */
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
	bs_upkeep_call(a);
	bs_upkeep_call(b);
	return err;
}
