// SPDX-License-Identifier: GPL-2.0
/* How near the core comes to what the machine can do at all, and how it scales. */
#include <pthread.h>

#include "bench.h"

#define KEYS	10000000
#define PROBES	500000

struct work {
	const struct bs_contents *data, *other;
	struct bs_batch batch;
	const __le64 **lines;
};

static u64 query(const void *context)
{
	const struct work *work = context;
	u64 *results = malloc(PROBES * sizeof(*results)), verdicts[BS_VERDICTS] = {};
	const char *why;
	int i;

	for (i = 0; i < 8; i++)
		must(bs_query(work->data, work->batch, results, verdicts, &why));
	free(results);
	return verdicts[BS_MATCHED];
}

/* Reads cache lines whose places are known beforehand, and prefetches one group ahead. */
static u64 read_lines(const void *context)
{
	const struct work *work = context;
	u64 sum = 0;
	int i, round;

	for (round = 0; round < 8; round++)
		for (i = 0; i < PROBES; i++) {
			prefetch(work->lines[i + BS_GROUP]);
			sum += *work->lines[i];
		}
	return sum;
}

static void *query_in_thread(void *work)
{
	query(work);
	return NULL;
}

static u64 query_at_once(const void *context)
{
	pthread_t thread;

	must(-pthread_create(&thread, NULL, query_in_thread, (void *)context));
	return query(context) + pthread_join(thread, NULL);
}

static u64 query_twice(const void *context)
{
	return query(context) + query(context);
}

static u64 merge(const void *context)
{
	const struct work *work = context;
	struct bs_merge merge = { .result = bs_contents_get((struct bs_contents *)work->data) };

	must(bs_merge_add(&merge, work->other, NULL));
	must(merge.ored == 1 ? 0 : -EDOM);
	bs_contents_put(merge.result);
	return 1;
}

#define TABLES 100

/**
 * struct tables - exact sets that are merged
 * @sets: the sets
 * @at_once: how many of them go into one merge
 */
struct tables {
	struct bs_contents **sets;
	int at_once;
};

static u64 merge_tables(const void *context)
{
	const struct tables *tables = context;
	int first, i;

	for (first = 0; first < TABLES; first += tables->at_once) {
		struct bs_merge all = { .gathers = true };

		for (i = first; i < first + tables->at_once; i++)
			must(bs_merge_add(&all, tables->sets[i], NULL));
		must(bs_merge_finish(&all));
		bs_contents_put(all.result);
	}
	return 1;
}

static void many_tables(void)
{
	const struct bs_params params = { .type = BLOOMSET_TYPE_EXACT, .capacity = 10000 };
	struct bs_contents *sets[TABLES];
	const struct tables all = { sets, TABLES }, tens = { sets, 10 };
	int i;

	for (i = 0; i < TABLES; i++)
		sets[i] = filled(params, i, &sequential_v4, i * params.capacity, params.capacity);
	compare("merge of 100 exact sets, for each key", TABLES * params.capacity,
		(struct contender){ "at once", merge_tables, &all },
		(struct contender){ "by tens", merge_tables, &tens }, 0.5);
	for (i = 0; i < TABLES; i++)
		bs_contents_put(sets[i]);
}

/* Copies the filter into newly allocated memory, which is the least that a merge does. */
static u64 copy(const void *context)
{
	const struct bs_bits *bits = &((const struct work *)context)->data->present.layers[0]->bits;
	u64 *to, first;

	must(bs_mem_alloc((void **)&to, bs_bits_bytes(bits)));
	memcpy(to, bits->words, bs_bits_bytes(bits));
	first = READ_ONCE(*to);
	bs_mem_free(to, bs_bits_bytes(bits));
	return first;
}

static struct bloomset_keys *misses(struct work *work)
{
	struct bloomset_keys *keys = keys_of(&sequential_v4, 200000000, PROBES);
	u64 at = 0;

	must(bs_keys_next(keys, &at, &work->batch) == PROBES ? 0 : -EDOM);
	return keys;
}

static void against_the_machine(void)
{
	const struct bs_params params = { .capacity = KEYS };
	struct bs_contents *a = filled(params, 1, &sequential_v4, 0, KEYS / 2);
	struct bs_contents *b = filled(params, 1, &sequential_v4, KEYS / 2, KEYS / 2 - KEYS / 100);
	struct work work = { a, b, .lines = calloc(PROBES + BS_GROUP, sizeof(*work.lines)) };
	struct bloomset_keys *keys = misses(&work);
	struct bs_batch batch = work.batch;
	struct bs_key key;
	int i;

	compare("merge by OR, 10 M keys, for each line",
		a->present.layers[0]->bits.count / BS_LINE_BITS,
		(struct contender){ "merge", merge, &work },
		(struct contender){ "memcpy", copy, &work }, 0.5);
	must(apply(&a, BS_ADD, keys_of(&sequential_v4, KEYS / 2, KEYS / 2)));
	work.data = a;
	for (i = 0; bs_batch_next(&batch, &key); i++)
		work.lines[i] = bs_blocked_line(&a->present.layers[0]->bits,
						bs_hash(&a->present.layers[0]->hasher, &key));
	compare("batched misses, 10 M keys", 8 * PROBES,
		(struct contender){ "query", query, &work },
		(struct contender){ "read", read_lines, &work }, 1 / 1.5);
	compare("batched misses in two threads", 16 * PROBES,
		(struct contender){ "two", query_at_once, &work },
		(struct contender){ "one", query_twice, &work }, 1.8);
	free(work.lines);
	bloomset_keys_free(keys);
	bs_contents_put(a);
	bs_contents_put(b);
}

static void scale(u64 count)
{
	struct bs_contents *data = created((struct bs_params){ .capacity = count }, 1);
	struct work work = {};
	struct bloomset_keys *keys = misses(&work);
	double start, adding = 0;
	u64 n;

	for (n = 0; n < count; n += PROBES) {
		struct bloomset_keys *more = keys_of(&sequential_v4, n, PROBES);

		start = nanoseconds();
		must(apply(&data, BS_ADD, more));
		adding += nanoseconds() - start;
	}
	work.data = data;
	start = nanoseconds();
	query(&work);
	printf("%3llu M keys, for each: %.3f bytes, add %.1f ns, batched miss %.1f ns\n",
	       count / 1000000, (double)data->present.layers[0]->bytes / count, adding / count,
	       (nanoseconds() - start) / (8 * PROBES));
	bloomset_keys_free(keys);
	bs_contents_put(data);
}

int main(void)
{
	against_the_machine();
	many_tables();
	scale(1000000);
	scale(10000000);
	scale(100000000);
	return 0;
}
