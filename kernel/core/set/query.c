// SPDX-License-Identifier: GPL-2.0
/* Cutting a batch, or an array of addresses, into runs of keys. query.h has a picture. */
#include "lookup.h"
#include "query.h"

/* Fewer keys are looked up one by one, which needs no memory. */
#define SHORTEST_RUN	12
#define RUN_ALIGNMENT	__alignof__(struct bs_run)

/**
 * struct query - one call
 * @contents: the set
 * @results: where the answer for the next key goes
 * @verdicts: a counter for each enum bs_verdict
 * @memory: what has been allocated for @run; NULL until a run is needed
 * @run: the keys that are being looked up together
 */
struct query {
	const struct bs_contents *contents;
	u64 *results, *verdicts;
	void *memory;
	struct bs_run *run;
};

static int check_can_be_asked(const struct bs_contents *contents, const char **why)
{
	if (contents->exchange.is_delta)
		return bs_refuse(why, -EINVAL, BS_IS_A_DELTA);
	if (bs_type_of(contents)->has_entries)
		return bs_refuse(why, -EINVAL, "an array is asked for subsets or supersets");
	return 0;
}

/* Gives @query its run, unless it has one. Returns 0 or -ENOMEM. */
static int make_run(struct query *query)
{
	if (query->memory)
		return 0;
	query->memory = kvmalloc(sizeof(*query->run) + RUN_ALIGNMENT - 1, BS_GFP);
	if (!query->memory)
		return -ENOMEM;
	query->run = (void *)((u8 *)query->memory + -(unsigned long)query->memory % RUN_ALIGNMENT);
	return 0;
}

/* Answers @key, which may be of any class, by itself. Returns 0 or -EINTR. */
static int answer_one(struct query *query, const struct bs_key *key)
{
	u64 value = 0;
	int verdict;

	if (key->class == BLOOMSET_CLASS_SINGLE)
		verdict = bs_lookup_fast(query->contents, key, &value);
	else
		verdict = bs_lookup_any(query->contents, key, &value);
	if (verdict < 0)
		return verdict;
	*query->results++ = verdict == BS_MATCHED ? value : 0;
	query->verdicts[verdict]++;
	return 0;
}

/* Answers a run of @query, with the keys that bs_run_start() is given. Returns 0 or -EINTR. */
static int answer_run(struct query *query, const u8 *addresses, u32 count, u32 width)
{
	struct bs_run *run = query->run;
	int err = 0;
	u32 i;

	bs_run_start(run, addresses, count, width);
	if (count >= SHORTEST_RUN && bs_plan_holds(query->contents)) {
		bs_query_run(query->contents, run, query->results, query->verdicts);
		query->results += count;
		return bs_yield();
	}
	for (i = 0; !err && i < count; i++) {
		const struct bs_key key = bs_run_key(run, i);

		err = answer_one(query, &key);
	}
	return err ? err : bs_yield();
}

/*
 * Copies to @run the addresses at the start of @batch, eight at a time, as long as they have
 * @width. Returns their number. Each length says where the next key is, and guessing it spares
 * waiting for each in turn.
 */
static __always_inline u32 copy_addresses(struct bs_run *run, struct bs_batch batch, u32 width)
{
	const size_t stride = BS_KEY_HEAD + width;
	const size_t most = min_t(size_t, (size_t)(batch.end - batch.at) / stride, BS_RUN_KEYS);
	const u8 *from = batch.at;
	u8 *to = run->copies;
	size_t count;

	for (count = 0; count + 8 <= most; count += 8, from += 8 * stride, to += 8 * width) {
		u32 wrong = 0;

#define COPY(i) (wrong |= get_unaligned_le16(from + (i) * stride) ^ width, \
		 memcpy(to + (i) * width, from + (i) * stride + BS_KEY_HEAD, width))
		BS_EACH_WORD(COPY);
#undef COPY
		if (wrong)
			break;
	}
	return count;
}

/* Takes the single keys at the start of @batch into the keys of @run. Returns their number. */
static u32 take_single_keys(struct bs_run *run, struct bs_batch *batch)
{
	struct bs_batch rest = *batch;
	u32 count = 0;

	while (count < BS_RUN_KEYS && bs_batch_next(&rest, run->keys + count) &&
	       run->keys[count].class == BLOOMSET_CLASS_SINGLE) {
		*batch = rest;
		count++;
	}
	return count;
}

/* Takes a run off @batch, which starts with a single key of @len bytes, and answers it. */
static int answer_next_run(struct query *query, struct bs_batch *batch, u32 len)
{
	u32 count = 0;
	int err;

	err = make_run(query);
	if (err)
		return err;
	if (batch->kind == BLOOMSET_KEY_IP && len == 4)
		count = copy_addresses(query->run, *batch, 4);
	else if (batch->kind == BLOOMSET_KEY_IP)
		count = copy_addresses(query->run, *batch, 16);

	/* If the families alternate, a longer run is better than one of a single width. */
	if (count < BS_STRETCH)
		return answer_run(query, NULL, take_single_keys(query->run, batch), 0);
	batch->at += count * (BS_KEY_HEAD + len);
	return answer_run(query, query->run->copies, count, len);
}

/* Whether @batch has enough keys for a run. */
static bool is_long(struct bs_batch batch)
{
	struct bs_key key;
	u32 count = 0;

	while (count < SHORTEST_RUN && bs_batch_next(&batch, &key))
		count++;
	return count == SHORTEST_RUN;
}

/*
 * Looks up each key of @batch, which has passed bs_batch_check(). @results gets a value
 * for each, as from bs_lookup_value(), or 0 if it does not match. @verdicts has a counter
 * for each enum bs_verdict, and those are raised. May sleep.
 */
int bs_query(const struct bs_contents *contents, struct bs_batch batch, u64 *results, u64 *verdicts,
	     const char **why)
{
	struct query query = { .contents = contents, .results = results, .verdicts = verdicts };
	const bool in_runs = is_long(batch);
	struct bs_batch rest = batch;
	struct bs_key key;
	int err;

	err = check_can_be_asked(contents, why);
	while (!err && bs_batch_next(&rest, &key)) {
		if (in_runs && key.class == BLOOMSET_CLASS_SINGLE) {
			err = answer_next_run(&query, &batch, key.len);
			rest = batch;
		} else {
			err = answer_one(&query, &key);
			if (!err)
				err = bs_yield();
			batch = rest;
		}
	}
	kvfree(query.memory);
	return err;
}

/* Whether any of so many IPv6 @addresses stands for one of IPv4. */
static bool has_mapped(const u8 *addresses, u32 count)
{
	bool found = false;

	for (; count--; addresses += 16)
		found |= bs_address_is_mapped(addresses);
	return found;
}

/* Answers so many @addresses of @width, which are no more than a run can have. */
static int answer_addresses(struct query *query, const u8 *addresses, u32 width, u32 count)
{
	int err;
	u32 i;

	err = make_run(query);
	if (err)
		return err;
	if (width == 4 || !has_mapped(addresses, count))
		return answer_run(query, addresses, count, width);
	for (i = 0; i < count; i++)
		query->run->keys[i] = bs_key_of_address(addresses + i * width, width);
	return answer_run(query, NULL, count, 0);
}

/*
 * Looks up so many @addresses in a set of ip keys. They lie side by side, and have a @width of 4
 * or 16 bytes. Fills in @results as bs_query() does. May sleep.
 */
int bs_query_addresses(const struct bs_contents *contents, const u8 *addresses, u32 width,
		       size_t count, u64 *results, const char **why)
{
	u64 verdicts[BS_VERDICTS] = {};
	struct query query = { .contents = contents, .results = results, .verdicts = verdicts };
	size_t some;
	int err;

	err = check_can_be_asked(contents, why);
	for (; !err && count; count -= some, addresses += some * width) {
		some = min_t(size_t, count, BS_RUN_KEYS);
		err = answer_addresses(&query, addresses, width, some);
	}
	kvfree(query.memory);
	return err;
}
