// SPDX-License-Identifier: GPL-2.0
/*
 * Contents that packets add to, while they age, grow and are merged into. The model
 * is how often each key has come.
 */
#include <pthread.h>

#include "kernel/core/image/delta.h"
#include "kernel/core/image/rebase.h"
#include "kernel/core/set/handover.h"
#include "kernel/core/set/outbox.h"
#include "unit.h"

#define KEYS	2000
#define START	1800000000
#define PERIOD	10

static const struct bs_params kinds[] = {
	{ .type = BLOOMSET_TYPE_BLOOM, .error = RATE(1e-9), .capacity = 4 },
	{ .type = BLOOMSET_TYPE_BLOOM, .error = RATE(1e-9), .capacity = 20 * KEYS },
	{ .type = BLOOMSET_TYPE_BLOOM, .bits = 1 << 19, .hashes = 12 },
	{ .type = BLOOMSET_TYPE_EXACT, .capacity = 4 },
	{ .type = BLOOMSET_TYPE_COUNTING, .capacity = 2 * KEYS },
	{ .type = BLOOMSET_TYPE_COUNTING, .capacity = 2 * KEYS,
	  .cells = { 20, 3, 255, BLOOMSET_UPDATE_ALL } },
	{ .type = BLOOMSET_TYPE_COUNTING, .capacity = 2 * KEYS, .sparse = true },
};

static u64 model[KEYS];

static int send_packet(const struct bs_contents *data, u64 n)
{
	u8 bytes[4];

	return bs_live_add(data, &(struct bs_key){ bytes, sequential_v4.make(bytes, n) });
}

/* Looks up key @n as the packet path does, and returns its answer. */
static u64 seen(struct bs_contents *data, u64 n)
{
	u8 bytes[4];
	const struct bs_key key = { bytes, sequential_v4.make(bytes, n) };
	u64 value;

	return bs_lookup_fast(data, &key, &value) == BS_MATCHED ? value : 0;
}

static void publish(struct bs_contents **data, struct bs_contents *next)
{
	must(next->checked ? 0 : -EUCLEAN);
	bs_contents_put(*data);
	*data = next;
}

static void renew(struct bs_contents **data, struct bs_renewal renewal)
{
	struct bs_contents *next;

	must(bs_live_renew(&next, *data, &renewal));
	must(renewal.shortage);
	publish(data, next);
}

static struct bs_contents *live(struct bs_params params, u32 expire)
{
	struct bs_contents *data;

	memset(model, 0, sizeof(model));
	bs_test_time = START;
	params.expire = expire;
	data = created(params, 1);
	renew(&data, (struct bs_renewal){ .strict = true });
	return data;
}

static u64 count_wrong(struct bs_contents *data)
{
	bool counts = bs_params_of(data)->type == BLOOMSET_TYPE_COUNTING;
	u64 n, wrong = 0;

	for (n = 0; n < KEYS; n++)
		wrong += seen(data, n) != (counts ? model[n] : !!model[n]);
	return wrong;
}

static void send_some(const struct bs_contents *data)
{
	int i;

	for (i = 0; i < 20; i++) {
		u64 n = random_below(KEYS);

		must(send_packet(data, n));
		model[n]++;
	}
}

TEST(a_key_after_the_periods_end_is_seen_at_once_and_has_its_whole_life)
{
	size_t kind;
	u64 n;

	for (kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		struct bs_contents *data = live(kinds[kind], 4 * PERIOD), *saved;

		must(send_packet(data, 0));
		bs_test_time += PERIOD;
		for (n = 1; n < 100; n++) {
			ASSERT_EQ(BS_WANTS_RENEWAL, send_packet(data, n));
			ASSERT_EQ(1, seen(data, n));
		}
		must(bs_live_settle(&saved, data));
		save_and_load(&saved);
		EXPECT_EQ(100, count_matches(saved, keys_of(&sequential_v4, 0, 200)));
		bs_contents_put(saved);

		/* Setting the clock back does not undo what the packets have seen. */
		bs_test_time -= PERIOD;
		renew(&data, (struct bs_renewal){});
		bs_test_time = START + 6 * PERIOD - 1;
		renew(&data, (struct bs_renewal){});
		EXPECT_EQ(0, seen(data, 0));
		EXPECT_EQ(1, seen(data, 1) && seen(data, 99));
		bs_test_time++;
		renew(&data, (struct bs_renewal){});
		EXPECT_EQ(0, seen(data, 1) || seen(data, 99));
		bs_contents_put(data);
	}
}

TEST(generations_that_no_key_came_to_are_dropped)
{
	struct bs_contents *data = live(kinds[0], 4 * PERIOD), *pruned;
	int i;

	must(send_packet(data, 7));
	for (i = 0; i < 3; i++)
		renew(&data, (struct bs_renewal){ .step = true });
	ASSERT_TRUE(bs_live_has_blanks(data));
	must(bs_live_drop_blanks(&pruned, data));
	publish(&data, pruned);
	EXPECT_FALSE(bs_live_has_blanks(data));
	EXPECT_EQ(2, stats_of(data).nr_layers);
	EXPECT_EQ(3, data->generations.oldest);
	EXPECT_EQ(1, seen(data, 7));
	bs_contents_put(data);
}

/* The host's work of growing the set is done as late as the core allows. */
TEST(a_set_grows_ahead_of_its_packets_and_keeps_its_rate)
{
	const u64 keys = 10 * BS_HEADROOM;
	u8 type;

	for (type = BLOOMSET_TYPE_BLOOM; type <= BLOOMSET_TYPE_EXACT; type++) {
		struct bs_contents *data = live((struct bs_params){ .type = type, .capacity = 4,
								.error = RATE(1e-3) }, 0);
		u64 n, waited = 0;

		for (n = 0; n < keys; n++) {
			int result = send_packet(data, n);

			ASSERT_LE(0, result);
			ASSERT_EQ(1, seen(data, n));
			waited += waited || result == BS_WANTS_RENEWAL;
			if (waited < BS_HEADROOM - 1)
				continue;
			renew(&data, (struct bs_renewal){});
			waited = 0;
		}
		renew(&data, (struct bs_renewal){});
		EXPECT_EQ(keys, count_matches(data, keys_of(&sequential_v4, 0, keys)));
		EXPECT_LE(stats_of(data).error, RATE(1e-3));
		EXPECT_LE(count_matches(data, keys_of(&sequential_v4, keys, keys)),
			  type == BLOOMSET_TYPE_EXACT ? 0 : at_most(1e-3, keys));
		bs_contents_put(data);
	}
}

/* Between the making of room for a command and its adds, packets take all that they can. */
TEST(packets_cannot_make_an_add_stop_halfway)
{
	u8 type;

	for (type = BLOOMSET_TYPE_BLOOM; type <= BLOOMSET_TYPE_EXACT; type++) {
		struct bs_contents *data =
			live((struct bs_params){ .type = type, .capacity = 4 }, 0);
		struct bloomset_keys *keys = keys_of(&sequential_v4, 0, KEYS);
		struct bs_list_change list = bs_keys_change(keys, BS_ADD);
		struct bs_contents *result;
		u64 n = KEYS;

		renew(&data, (struct bs_renewal){ .change = &list.change });
		while (send_packet(data, n) >= 0)
			n++;
		if (type == BLOOMSET_TYPE_EXACT) {
			ASSERT_EQ(-EAGAIN, bs_contents_change(&result, data, &list.change));
			EXPECT_EQ(0, count_matches(data, keys_of(&sequential_v4, 0, KEYS)));
			renew(&data, (struct bs_renewal){ .change = &list.change });
		}
		ASSERT_EQ(0, bs_contents_change(&result, data, &list.change));
		publish(&data, result);
		renew(&data, (struct bs_renewal){});
		EXPECT_EQ(n, count_matches(data, keys_of(&sequential_v4, 0, n)));
		bloomset_keys_free(keys);
		bs_contents_put(data);
	}
}

TEST(room_that_is_held_is_kept_from_packets)
{
	struct bs_contents *data = live(kinds[3], 0);
	struct bs_layer *table = data->present.layers[0];
	u8 bytes[4];
	u64 n = 2;

	ASSERT_TRUE(bs_table_hold(table, (struct bs_room){ .keys = 1 }));
	while (send_packet(data, n) >= 0)
		n++;
	EXPECT_EQ(0, bs_table_insert_held(table,
					  &(struct bs_key){ bytes, sequential_v4.make(bytes, 0) }));
	EXPECT_EQ(-ENOSPC, send_packet(data, 1));
	EXPECT_EQ(table->capacity, bs_layer_entries(table));
	bs_contents_put(data);
}

/* Returns a set of three keys under @seed, and counts those keys in the model. */
static struct bs_contents *some_source(struct bs_params params, u64 seed)
{
	u64 first = random_below(KEYS - 3), n;

	for (n = first; n < first + 3; n++)
		__atomic_fetch_add(model + n, 1, __ATOMIC_RELAXED);
	return filled(params, seed, &sequential_v4, first, 3);
}

/* Returns the first delta of a stream whose set is @source. */
static struct bs_contents *joining(struct bs_contents *source)
{
	struct bs_contents *none, *delta;
	const char *why;

	must(bs_contents_new(&none, bs_params_of(source)));
	must(bs_contents_diff(&delta, source, none, &why));
	delta->exchange.stamp.stream = cpu_to_le64(1);
	bs_contents_put(none);
	bs_contents_put(source);
	return delta;
}

/*
 * Merges @source into @data as the module does, and calls @meanwhile between the steps. Drops
 * the reference to @source, and returns the result.
 */
static struct bs_contents *merged(struct bs_contents *data, struct bs_contents *source,
			      void (*meanwhile)(const struct bs_contents *data))
{
	struct bs_handover handover = {};
	struct bs_merge merge = {};

	meanwhile(data);
	must(bs_handover_begin(&handover, data, &merge.why));
	meanwhile(data);
	merge.result = bs_contents_get(handover.still);
	must(bs_merge_add(&merge, source, NULL));
	must(bs_handover_plan(&handover, &merge.result, &merge.why));
	meanwhile(data);
	bs_handover_start(&handover);
	meanwhile(data);
	bs_handover_catch_up(&handover);
	meanwhile(data);
	bs_handover_end(&handover);
	bs_contents_put(source);
	return merge.result;
}

/* The first merge finds the set blank; some sources are unlike it, and one makes it shared. */
TEST(a_merge_loses_no_packet_and_counts_none_twice)
{
	size_t kind, round;

	for (kind = 0; kind < 2 * ARRAY_SIZE(kinds); kind++) {
		struct bs_params params = kinds[kind / 2];
		struct bs_contents *data;

		params.expire = 100 * PERIOD;
		data = live(params, params.expire);
		for (round = 0; round < 10; round++) {
			struct bs_contents *source =
				some_source(params, 1 + (kind + round / 2) % 2);
			struct bs_contents *result;

			renew(&data, (struct bs_renewal){ .before_merge = true });
			/* Packets then write to the next generation throughout. */
			if (round % 4 == 3)
				bs_test_time += bs_period(&params);
			result = merged(data, round == 6 ? joining(source) : source, send_some);

			/* Packets that began before the result was published are still running. */
			send_some(result);
			send_some(data);
			publish(&data, result);
			ASSERT_EQ(0, count_wrong(data))
			TH_LOG("kind %zu, round %zu", kind, round);
		}
		EXPECT_TRUE(bs_contents_is_replica(data));
		bs_contents_put(data);
	}
}

/* Takes the live set at @data a step from the common set @base to @next, while packets come. */
static void take_step(struct bs_contents **data, const struct bs_contents *base,
		      const struct bs_contents *next, u8 steps)
{
	const struct bs_advance advance = {
		.base = base,
		.tables = base,
		.filters = next,
		.whole = steps & BLOOMSET_NOTE_REPLACE,
	};
	struct bs_contents *delta, *result;
	const char *why;

	must(bs_advance_delta(&delta, &advance, &why));
	delta->exchange.follows = (*data)->exchange.stamp;
	delta->exchange.stamp.stream = cpu_to_le64(1);
	delta->exchange.stamp.ticket = cpu_to_le64(random_below(U64_MAX));
	delta->exchange.time = BLOOMSET_TIME_START;
	delta->exchange.steps = steps;
	save_and_load(&delta);

	renew(data, (struct bs_renewal){ .before_merge = true });
	result = merged(*data, delta, send_some);
	send_some(result);
	send_some(*data);
	publish(data, result);
}

/* Sends the outbox of the live set at @data to the @common set, as bloomsync does. */
static void send_outbox(struct bs_contents **data, struct bs_contents **common)
{
	struct bs_rebase rebase = { .base = *common, .common = *common };
	struct bs_merge merge = { .result = bs_contents_get(*common) };
	struct bs_contents *local, *delta;

	take_step(data, *common, *common, BLOOMSET_NOTE_SEAL);
	must(bs_live_settle(&local, *data));
	save_and_load(&local);
	rebase.local = local;
	must(bs_rebase_delta(&delta, &rebase));
	must(bs_merge_add(&merge, delta, NULL));
	take_step(data, *common, merge.result,
		  BLOOMSET_NOTE_SENT | (rebase.has_strays ? BLOOMSET_NOTE_REPLACE : 0));
	publish(common, merge.result);
	bs_contents_put(local);
	bs_contents_put(delta);
}

/* The set has keys when it joins. In some rounds its period ends, and packets use a spare. */
TEST(an_outbox_loses_no_packet_and_counts_none_twice)
{
	size_t kind, round, n;

	for (kind = 0; kind < ARRAY_SIZE(kinds); kind++) {
		struct bs_contents *data, *common;
		bool counts = kinds[kind].type == BLOOMSET_TYPE_COUNTING;
		u64 sent[KEYS];

		if (kinds[kind].type == BLOOMSET_TYPE_EXACT)
			continue;
		data = live(kinds[kind], 100 * PERIOD);
		must(bs_contents_new(&common, bs_params_of(data)));
		common->exchange.stamp.stream = cpu_to_le64(1);
		send_some(data);
		take_step(&data, common, common, BLOOMSET_NOTE_JOIN);
		for (round = 0; round < 8; round++) {
			if (round % 3 == 1) {
				bs_test_time += bs_period(bs_params_of(data));
				send_some(data);
			}
			memcpy(sent, model, sizeof(sent));
			send_outbox(&data, &common);
			ASSERT_EQ(0, count_wrong(data)) TH_LOG("kind %zu, round %zu", kind, round);
			for (n = 0; n < KEYS; n++)
				ASSERT_GE(value_of(common, n), counts ? sent[n] : !!sent[n]);
		}
		EXPECT_TRUE(bs_outbox_has_keys(data));
		bs_contents_put(common);
		bs_contents_put(data);
	}
}

static void send_key_1(const struct bs_contents *data)
{
	must(send_packet(data, 1));
}

TEST(a_delta_takes_keys_away_beside_packets)
{
	struct bs_contents *data = live(kinds[3], 0), *old, *fresh, *delta;
	const char *why;

	must(send_packet(data, 0));
	old = filled(kinds[3], 1, &sequential_v4, 0, 1);
	fresh = created(kinds[3], 1);
	must(bs_contents_diff(&delta, fresh, old, &why));
	publish(&data, merged(data, delta, send_key_1));
	EXPECT_EQ(0, seen(data, 0));
	EXPECT_EQ(1, seen(data, 1));
	EXPECT_TRUE(bs_store_has_room(&data->present, (struct bs_room){ .keys = BS_HEADROOM }));
	bs_contents_put(old);
	bs_contents_put(fresh);
	bs_contents_put(data);
}

/* A stand-in for RCU: each sender holds its lock for as long as a packet takes. */
#define SENDERS 2

static struct sender {
	pthread_t thread;
	pthread_mutex_t lock;
	u64 unseen;
} senders[SENDERS];

static struct bs_contents *present;
static bool over, waiting;

static void wait_for_packets(const struct bs_contents *unused)
{
	int i;

	WRITE_ONCE(waiting, true);
	for (i = 0; i < SENDERS; i++) {
		pthread_mutex_lock(&senders[i].lock);
		pthread_mutex_unlock(&senders[i].lock);
	}
	WRITE_ONCE(waiting, false);
}

static void *send_packets(void *context)
{
	struct sender *sender = context;
	u64 i;

	/* The limit keeps the cells from their maximum. */
	for (i = 0; !READ_ONCE(over) && i < 10000 * KEYS; i++) {
		u64 n = i * 7 % KEYS;

		while (READ_ONCE(waiting))
			sched_yield();
		pthread_mutex_lock(&sender->lock);
		/* Pairs with the release that publishes a merge's result. */
		must(send_packet(smp_load_acquire(&present), n));
		/* Acquires the set anew, since a merge may have replaced it since the add. */
		sender->unseen += !seen(smp_load_acquire(&present), n);
		pthread_mutex_unlock(&sender->lock);
		__atomic_fetch_add(model + n, 1, __ATOMIC_RELAXED);
	}
	return NULL;
}

TEST(counts_from_two_threads_stay_exact_through_merges)
{
	size_t kind, i;

	for (kind = 4; kind < ARRAY_SIZE(kinds); kind++) {
		present = live(kinds[kind], 0);
		over = false;
		for (i = 0; i < SENDERS; i++) {
			pthread_mutex_init(&senders[i].lock, NULL);
			must(-pthread_create(&senders[i].thread, NULL, send_packets, senders + i));
		}
		for (i = 0; i < 8; i++) {
			struct bs_contents *old = present;

			/* Pairs with send_packets(). */
			smp_store_release(&present, merged(old, some_source(kinds[kind], 1),
							   wait_for_packets));
			wait_for_packets(NULL);
			bs_contents_put(old);
		}
		WRITE_ONCE(over, true);
		for (i = 0; i < SENDERS; i++) {
			pthread_join(senders[i].thread, NULL);
			EXPECT_EQ(0, senders[i].unseen);
		}
		EXPECT_EQ(0, count_wrong(present));
		bs_contents_put(present);
	}
}

TEST_HARNESS_MAIN
