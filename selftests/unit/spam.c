// SPDX-License-Identifier: GPL-2.0
#define UNIT_HELPERS
#include "spam.h"

#define MOST_COUNT 62

static u32 poisson(double mean)
{
	double product = 1;
	u32 count = 0;

	while ((product *= random_below(1ULL << 53) * 0x1p-53) > exp(-mean))
		count++;
	return min_t(u32, count, MOST_COUNT);
}

static u32 count_for(int experiment)
{
	if (experiment <= 3)
		return 20;
	if (experiment == 6 || experiment == 7)
		return poisson(experiment == 6 ? 10 : 20);
	return random_below(experiment == 8 ? 41 : 21);
}

/* Experiment 1 goes through all keys in turns, 2 and 5 key by key, and the others at random. */
static u32 make_sequence(int experiment, u32 *counts, u32 *sequence)
{
	u32 key, i, length = 0;

	for (key = 0; key < SPAM_KEYS; key++)
		for (i = 0, counts[key] = count_for(experiment); i < counts[key]; i++, length++)
			sequence[length] = experiment == 1 ? length % SPAM_KEYS : key;
	for (i = length; experiment > 2 && experiment != 5 && i > 1; i--) {
		key = random_below(i);
		swap(sequence[key], sequence[i - 1]);
	}
	return length;
}

double spam_round(int experiment, u64 cells, u8 hashes, u8 update, u64 seed)
{
	struct bs_params params = { .type = BLOOMSET_TYPE_COUNTING, .bits = cells, .hashes = hashes,
				    .cells = { .bits = 6, .update = update } };
	struct bloomset_keys *keys = keys_from(BLOOMSET_KEY_IP, "");
	static u32 counts[SPAM_KEYS], sequence[SPAM_KEYS * MOST_COUNT];
	u32 i, wrong = 0, length = make_sequence(experiment, counts, sequence);
	struct bs_contents *data = created(params, seed);

	for (i = 0; i < length; i++)
		must(bloomset_keys_add(keys, sequence + i, sizeof(*sequence)));
	must(apply(&data, BS_ADD, keys));
	for (i = 0; i < SPAM_KEYS; i++) {
		u64 count = value_for(data, &(struct bs_key){ (u8 *)&i, sizeof(i) });

		must(count < counts[i] ? -EDOM : 0);
		wrong += count == counts[i] ? 0 : counts[i];
	}
	bs_contents_put(data);
	return (double)wrong / length;
}
