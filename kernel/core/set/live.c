// SPDX-License-Identifier: GPL-2.0
/* Keeping room ahead of packets: making the spares of live.h, and taking them in. */
#include "generations.h"
#include "live.h"

/* What a name or a string is taken to need in a table, beside its slot. */
#define TYPICAL_KEY_BYTES	40
#define IPV6_KEY_BYTES		(BS_KEY_HEAD + 16)
/* More room takes longer to make in a large set, so its headroom is a share of its size. */
#define HEADROOM_SHARE		16

static bool has_table(const struct bs_contents *data)
{
	return bs_params_layout(&data->params) == BLOOMSET_LAYOUT_TABLE;
}

/* Packets never make a counting set grow, so that a flood cannot fill the memory. */
static bool has_counters(const struct bs_contents *data)
{
	return bs_params_layout(&data->params) == BLOOMSET_LAYOUT_COUNTERS;
}

/* Makes the layer of @spare an ordinary one of the clone @data, which has a place for it. */
static void take_layer(struct bs_contents *data, const struct bs_contents *spare)
{
	struct bs_layer *layer = spare->layers[0];

	bs_contents_allow_for(data, layer);
	data->layers[data->nr_layers++] = bs_layer_get(layer);
}

static void take_next_layer(struct bs_contents *data)
{
	if (!data->next_layer)
		return;
	take_layer(data, data->next_layer);
	bs_contents_put(data->next_layer);
	data->next_layer = NULL;
}

/*
 * Closes the present generation of a clone, and makes the spare one present. Even
 * a blank next layer stays in the closed one, since a packet may be about to use it.
 */
static int take_next_generation(struct bs_contents *data, s64 now, bool step)
{
	struct bs_contents *next = data->next_generation;
	int err;

	take_next_layer(data);
	err = bs_contents_age_at(data, now, step);
	if (err || !next)
		return err;
	take_layer(data, next);
	data->next_layer = next->next_layer ? bs_contents_get(next->next_layer) : NULL;
	data->next_generation = NULL;
	bs_contents_put(next);
	return 0;
}

/* Brings a clone up to now, and takes in the spares that packets have begun to use. */
static int take_used_spares(struct bs_contents *data)
{
	s64 now = ktime_get_real_seconds();
	int err;

	/* A packet has seen the period end, even if the clock was set back since. */
	if (bs_spare_is_used(data->next_generation))
		now = max(now, data->closes);
	if (data->params.expire && now >= data->closes)
		err = take_next_generation(data, now, false);
	else
		err = bs_contents_age_at(data, now, false);
	if (!err && bs_spare_is_used(data->next_layer))
		take_next_layer(data);
	return err;
}

/* The room below which more has to be made. */
static struct bs_room headroom_of(const struct bs_contents *data)
{
	u64 key_bytes = data->params.key == BLOOMSET_KEY_IP ? IPV6_KEY_BYTES : TYPICAL_KEY_BYTES;
	struct bs_layer *const *slot;
	u64 keys = 0, bytes = 0;

	bs_for_each_layer(slot, data)
		if (bs_contents_fills(data, *slot, BLOOMSET_CLASS_SINGLE)) {
			keys += (*slot)->capacity;
			bytes += (*slot)->key_bytes;
		}
	keys = max_t(u64, keys / HEADROOM_SHARE, BS_HEADROOM);
	bytes = max_t(u64, bytes / HEADROOM_SHARE, BS_HEADROOM * key_bytes);
	return (struct bs_room){ .keys = keys, .bytes = bytes };
}

static struct bs_room room_plus(struct bs_room a, struct bs_room b)
{
	return (struct bs_room){ .keys = a.keys + b.keys, .bytes = a.bytes + b.bytes };
}

/*
 * Sees to it that the table of a clone has @needed room. If it has not, a larger one
 * takes its place and becomes its heir; the clone then has to be published.
 */
static int widen_table(struct bs_contents *data, struct bs_room needed, const char **why)
{
	struct bs_layer **slot = bs_contents_table(data, BLOOMSET_CLASS_SINGLE), *table;
	struct bs_room size = room_plus(needed, headroom_of(data));
	int err;

	if (bs_contents_has_room(data, needed))
		return 0;
	if (slot) {
		struct bs_room load = bs_table_load(*slot);

		size.keys = max(size.keys + load.keys + load.keys / 2, (*slot)->capacity);
		size.bytes = max(size.bytes + load.bytes + load.bytes / 2, (*slot)->key_bytes);
	} else {
		size.keys = max(size.keys, data->params.capacity);
	}
	err = bs_table_of_size(&table, &data->params, size, why);
	if (err)
		return err;
	if (!slot)
		return bs_contents_append(data, table, why);

	bs_table_hand_over(*slot, table, NULL);
	bs_layer_put(*slot);
	*slot = table;
	return 0;
}

/* Gives a bloom set a next layer, if its headroom will be gone after @expected more keys. */
static int stock_next_layer(struct bs_contents *data, u64 expected, const char **why)
{
	const struct bs_room headroom = { .keys = headroom_of(data).keys };
	const struct bs_room wanted = { .keys = headroom.keys + expected };
	struct bs_contents *spare;
	int err;

	data->low_water = (struct bs_room){};
	if (data->next_layer)
		return 0;
	data->low_water = headroom;
	if (bs_contents_has_room(data, wanted))
		return 0;
	if (data->nr_layers == BLOOMSET_MAX_LAYERS)
		return bs_refuse(why, -ENOSPC, BS_SET_IS_FULL);

	err = bs_contents_new(&spare, &data->params);
	if (err)
		return err;
	err = bs_contents_add_next_filter(spare, data, headroom.keys, why);
	if (err) {
		bs_contents_put(spare);
		return err;
	}
	data->next_layer = spare;
	data->low_water = (struct bs_room){};
	return 0;
}

/* Gives one generation a first layer and a next one, as far as it lacks them. */
static int stock_layers(struct bs_contents *data, u64 expected, const char **why)
{
	const struct bs_need one_key = { .census.keys[BLOOMSET_CLASS_SINGLE] = 1 };
	int err;

	if (has_table(data)) {
		if (bs_contents_table(data, BLOOMSET_CLASS_SINGLE))
			return 0;
		return widen_table(data, headroom_of(data), why);
	}
	if (!data->nr_layers) {
		err = bs_contents_grow(data, &one_key, why);
		if (err)
			return err;
	}
	return has_counters(data) ? 0 : stock_next_layer(data, expected, why);
}

static int stock_next_generation(struct bs_contents *data, const char **why)
{
	struct bs_contents *next;
	int err;

	if (!data->params.expire || data->next_generation)
		return 0;
	err = bs_contents_new(&next, &data->params);
	if (err)
		return err;
	err = stock_layers(next, 0, why);
	if (err) {
		bs_contents_put(next);
		return err;
	}
	data->next_generation = next;
	return 0;
}

/*
 * Gives a clone the first layer and the spares that it lacks, or as many of them as
 * it can. @expected keys are about to be added. No table is replaced.
 */
int bs_live_stock(struct bs_contents *data, u64 expected, const char **why)
{
	const char *other_reason;
	int err = stock_layers(data, expected, why);
	int other_err = stock_next_generation(data, err ? &other_reason : why);

	return err ?: other_err;
}

/* Counts the new keys of an add, and makes room for all but those of the packets' table. */
static int make_room_for(struct bs_contents *data, struct bs_change *change, const char **why)
{
	struct bs_need need = change->need;
	int err = bs_change_count_new(data, change);

	if (err)
		return err;
	need.census = change->fresh;
	if (has_table(data))
		need.census.keys[BLOOMSET_CLASS_SINGLE] = 0;
	/* The change itself will refuse these, and say why. */
	if (has_counters(data))
		need.census.keys[BLOOMSET_CLASS_WILDCARD] = 0;
	return bs_contents_fits(data, &need.census) ? 0 : bs_contents_grow(data, &need, why);
}

/* Makes room for the packets, and in a table also for @own, which are a command's keys. */
static int keep_ahead(struct bs_contents *data, struct bs_room own, struct bs_renewal *renewal)
{
	const char **why = &renewal->why;
	int err;

	renewal->shortage = bs_live_stock(data, own.keys, why);
	/* A set that has all its layers can still be used, and may expire. */
	if (renewal->shortage && renewal->shortage != -ENOSPC && renewal->strict)
		return renewal->shortage;
	if (!has_table(data))
		return 0;

	/* This comes last, since nothing may fail once a table has an heir. */
	err = widen_table(data, room_plus(own, headroom_of(data)), why);
	data->low_water = headroom_of(data);
	if (err && (renewal->strict || !bs_contents_has_room(data, own)))
		return err;
	renewal->shortage = renewal->shortage ?: err;
	return 0;
}

static int renew(struct bs_contents *data, struct bs_renewal *renewal)
{
	struct bs_room own = {};
	int err;

	data->live = true;
	err = take_used_spares(data);
	if (err)
		return err;
	if (renewal->step) {
		/* With a time before the period's end, only the step counts. */
		err = take_next_generation(data, min(ktime_get_real_seconds(), data->closes - 1),
					   true);
		if (err)
			return err;
	}
	if (renewal->before_merge)
		take_next_layer(data);
	if (renewal->change) {
		err = make_room_for(data, renewal->change, &renewal->why);
		if (err)
			return err;
		own = bs_room_for(&renewal->change->fresh);
	}
	return keep_ahead(data, own, renewal);
}

/*
 * Makes contents live, or keeps them so: ages them, takes in the spares that packets
 * have used, and makes new ones. @result has the same keys as @data, and must replace
 * it unless bs_contents_same() says that it need not. Packets may go on adding meanwhile.
 */
int bs_live_renew(struct bs_contents **result, const struct bs_contents *data, struct bs_renewal *renewal)
{
	struct bs_contents *clone;
	int err;

	err = renewal->step ? bs_contents_can_step(data, &renewal->why) : 0;
	if (err)
		return err;
	err = bs_contents_clone(&clone, data);
	if (err)
		return err;
	err = renew(clone, renewal);
	if (err) {
		bs_contents_put(clone);
		return err;
	}
	*result = clone;
	return 0;
}

/*
 * Gives ordinary contents with all keys of the live @data. They are for reading, and
 * may replace @data once no packet adds to it any more.
 */
int bs_live_settle(struct bs_contents **result, const struct bs_contents *data)
{
	struct bs_contents *clone;
	int err;

	err = bs_contents_clone(&clone, data);
	if (err)
		return err;
	err = take_used_spares(clone);
	if (err) {
		bs_contents_put(clone);
		return err;
	}
	bs_contents_put(clone->next_layer);
	bs_contents_put(clone->next_generation);
	clone->next_layer = NULL;
	clone->next_generation = NULL;
	clone->low_water = (struct bs_room){};
	clone->live = false;
	*result = clone;
	return 0;
}

/* Whether a closed generation has a layer that no key came to. In a shared set, those stay. */
bool bs_live_has_blanks(const struct bs_contents *data)
{
	const struct bs_contents *closed;
	struct bs_layer *const *slot;

	if (bs_contents_is_replica(data))
		return false;
	for (closed = data->older; closed; closed = closed->older)
		bs_for_each_layer(slot, closed)
			if (!bs_layer_entries(*slot))
				return true;
	return false;
}

static bool is_blank(const struct bs_layer *layer)
{
	return bs_layer_is_filter(layer) ? bs_layer_is_blank(layer) : !bs_layer_entries(layer);
}

/*
 * Gives contents without the blank layers of closed generations, which would only
 * slow lookups. No packet that saw those generations open may still be running.
 */
int bs_live_drop_blanks(struct bs_contents **result, const struct bs_contents *data)
{
	struct bs_contents **link, *closed;
	int err;
	u32 i;

	err = bs_contents_clone(result, data);
	if (err)
		return err;
	link = &(*result)->older;
	while ((closed = *link)) {
		for (i = closed->nr_layers; i--;)
			if (is_blank(closed->layers[i])) {
				bs_layer_put(closed->layers[i]);
				bs_contents_remove(closed, closed->layers + i);
			}
		if (bs_contents_layer(closed, 0)) {
			link = &closed->older;
			continue;
		}
		*link = closed->older;
		closed->older = NULL;
		bs_contents_put(closed);
	}
	return 0;
}

static u64 bytes_of_spare(const struct bs_contents *spare)
{
	return spare ? spare->layers[0]->bytes + bs_live_spare_bytes(spare) : 0;
}

/* The memory that the spares hold. */
u64 bs_live_spare_bytes(const struct bs_contents *data)
{
	return bytes_of_spare(data->next_layer) + bytes_of_spare(data->next_generation);
}
