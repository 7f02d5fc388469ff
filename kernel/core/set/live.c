// SPDX-License-Identifier: GPL-2.0
/* Renewing live contents: taking in the spares that were used, and keeping room ahead. */
#include "age.h"
#include "job.h"
#include "live.h"
#include "promises.h"
#include "tables.h"

/* Makes the layer of @spare an ordinary one of @store, which has a place for it. */
static void take_layer(struct bs_store *store, const struct bs_spare *spare)
{
	store->layers[store->nr_layers++] = bs_layer_get(spare->store.layers[0]);
}

static void take_next_layer(struct bs_contents *draft)
{
	struct bs_overflow *overflow = &draft->live.overflow;

	if (!overflow->next_layer)
		return;
	take_layer(&draft->present, overflow->next_layer);
	bs_spare_put(overflow->next_layer);
	overflow->next_layer = NULL;
	draft->present.keeps_place = false;
}

/*
 * Closes the present generation of @draft, and makes the spare one present. Even a blank
 * next layer stays in the closed one, since a packet may be about to use it.
 */
static int take_next_generation(struct bs_contents *draft, s64 now, bool step)
{
	struct bs_spare *next = draft->live.next_generation;
	int err;

	take_next_layer(draft);
	err = bs_draft_age_at(draft, now, step);
	if (err || !next)
		return err;

	take_layer(&draft->present, next);
	draft->present.keeps_place = next->store.keeps_place;
	draft->live.overflow.next_layer = bs_spare_get(next->overflow.next_layer);
	draft->live.next_generation = NULL;
	bs_spare_put(next);
	return 0;
}

/* Brings @draft up to the clock, and takes in the spares that packets have begun to use. */
static int take_used_spares(struct bs_contents *draft)
{
	s64 now = ktime_get_real_seconds();
	int err;

	/* A packet has seen the period end, even if the clock was set back since. */
	if (bs_spare_is_used(draft->live.next_generation))
		now = max(now, draft->generations.closes);
	if (bs_params_of(draft)->expire && now >= draft->generations.closes)
		err = take_next_generation(draft, now, false);
	else
		err = bs_draft_age_at(draft, now, false);
	if (err)
		return err;

	if (bs_spare_is_used(draft->live.overflow.next_layer))
		take_next_layer(draft);
	return 0;
}

/* Counts the new keys of an add, and makes room for all but those that go into a live table. */
static int make_room_for(struct bs_store *store, struct bs_change *change, const char **why)
{
	const struct bs_type *type = store->params.ops;
	struct bs_need need = change->need;
	int err;

	err = bs_change_count_new(store, change);
	if (err)
		return err;
	need.census = change->fresh;
	if (type->exact)
		need.census.keys[BLOOMSET_CLASS_SINGLE] = 0;
	/* The change itself will refuse these, and say why. */
	if (type->counts)
		need.census.keys[BLOOMSET_CLASS_WILDCARD] = 0;

	if (bs_store_fits(store, &need.census))
		return 0;
	return bs_store_grow(store, &need, why);
}

/*
 * Sees to it that the table of @store has the @needed room. If an empty, larger one has to
 * take its place, @outgrown gets a reference to the old one, whose keys are yet to move.
 */
static int widen_table(struct bs_store *store, struct bs_room needed, struct bs_layer **outgrown,
		       const char **why)
{
	struct bs_layer **slot = bs_store_table(store, BLOOMSET_CLASS_SINGLE);
	struct bs_layer *table;
	int err;

	if (bs_store_has_room(store, needed))
		return 0;
	err = bs_live_larger_table(&table, store, needed, why);
	if (err)
		return err;
	if (slot)
		*outgrown = bs_layer_get(*slot);
	return bs_store_put_table(store, table, why);
}

/*
 * Makes room for the packets, and in a table also for @own, which are a command's keys.
 * Unless the renewal is strict, only a lack of room for those is a failure.
 */
static int keep_ahead(struct bs_contents *draft, struct bs_room own, struct bs_renewal *renewal,
		      struct bs_layer **outgrown)
{
	struct bs_store *present = &draft->present;
	int err;

	renewal->shortage = bs_live_stock(draft, own.keys, &renewal->why);
	/* A set that has all its layers can still be used, and may expire. */
	if (renewal->shortage && renewal->shortage != -ENOSPC && renewal->strict)
		return renewal->shortage;
	if (!bs_type_of(draft)->exact)
		return 0;

	err = widen_table(present, bs_room_plus(own, bs_live_headroom(present)), outgrown,
			  &renewal->why);
	draft->live.overflow.low_water = bs_live_headroom(present);
	if (err && (renewal->strict || !bs_store_has_room(present, own)))
		return err;
	if (!renewal->shortage)
		renewal->shortage = err;
	return 0;
}

static int renew(struct bs_contents *draft, struct bs_renewal *renewal, struct bs_layer **outgrown)
{
	struct bs_room own = {};
	int err;

	draft->live.on = true;
	err = take_used_spares(draft);
	if (err)
		return err;
	if (renewal->step) {
		/* With a time before the period's end, only the step counts. */
		s64 now = min(ktime_get_real_seconds(), draft->generations.closes - 1);

		err = take_next_generation(draft, now, true);
		if (err)
			return err;
	}
	if (renewal->before_merge)
		take_next_layer(draft);
	if (renewal->change) {
		err = make_room_for(&draft->present, renewal->change, &renewal->why);
		if (err)
			return err;
		own = bs_room_for(&renewal->change->fresh);
	}
	return keep_ahead(draft, own, renewal, outgrown);
}

/*
 * Makes contents live, or keeps them so: ages them, takes in the spares that packets have
 * used, and makes new ones. Packets may go on adding meanwhile. @result has the same keys
 * as @contents, and must replace them unless bs_contents_same() says that it need not.
 */
int bs_live_renew(struct bs_contents **result, const struct bs_contents *contents,
		  struct bs_renewal *renewal)
{
	struct bs_layer *outgrown = NULL;
	struct bs_contents *draft;
	int err;

	if (renewal->step) {
		err = bs_contents_can_step(contents, &renewal->why);
		if (err)
			return err;
	}
	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	err = renew(draft, renewal, &outgrown);
	err = bs_draft_finish(result, draft, err, &renewal->why);

	/* This comes last, since nothing may fail once packets write to the new table. */
	if (!err && outgrown)
		bs_table_hand_over(outgrown,
				   *bs_store_table(&(*result)->present, BLOOMSET_CLASS_SINGLE),
				   NULL);
	bs_layer_put(outgrown);
	return err;
}

/*
 * Gives ordinary contents with all keys of the live @contents, those in spares too. They
 * are for reading, and may replace @contents once no packet adds to those any more.
 */
int bs_live_settle(struct bs_contents **result, const struct bs_contents *contents)
{
	struct bs_contents *draft;
	const char *why;
	int err;

	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	err = take_used_spares(draft);
	bs_live_release(&draft->live);
	draft->present.keeps_place = false;
	return bs_draft_finish(result, draft, err, &why);
}

/* Whether a closed generation has a layer that no key came to. In a replica, those stay. */
bool bs_live_has_blanks(const struct bs_contents *contents)
{
	const struct bs_store *closed;
	struct bs_layer *const *slot;
	u32 age;

	if (bs_contents_is_replica(contents))
		return false;
	bs_for_each_closed_generation(closed, age, &contents->generations)
		bs_for_each_layer(slot, closed)
			if (!bs_layer_entries(*slot))
				return true;
	return false;
}

static bool has_no_key(const struct bs_layer *layer)
{
	return bs_layer_is_filter(layer) ? bs_layer_is_blank(layer) : !bs_layer_entries(layer);
}

/*
 * Gives contents without the blank layers of closed generations, which would only slow
 * lookups. No packet that saw those generations open may still be running.
 */
int bs_live_drop_blanks(struct bs_contents **result, const struct bs_contents *contents)
{
	struct bs_contents *draft;
	struct bs_store *closed;
	const char *why;
	u32 age;
	int err;

	err = bs_contents_draft(&draft, contents);
	if (err)
		return err;
	bs_for_each_closed_generation(closed, age, &draft->generations) {
		bs_store_drop_layers(closed, has_no_key);
		if (!bs_store_layer(closed, 0))
			bs_generations_drop(&draft->generations, age);
	}
	return bs_draft_finish(result, draft, 0, &why);
}
