// SPDX-License-Identifier: GPL-2.0
/* The ioctls that carry keys or packets: QUERY, ADD, DEL, REVOKE, SEARCH and CLASSIFY. */
#include <linux/uaccess.h>

#include "descriptor.h"
#include "kernel/sets/change.h"
#include "kernel/sets/query.h"

/* A query of any size is answered in parts, each of at most so many bytes and keys. */
#define QUERY_BYTES	(48 << 10)
#define QUERY_KEYS	(QUERY_BYTES / (BS_KEY_HEAD + 1))
#define QUERY_FLOWS	(QUERY_BYTES / sizeof(struct bloomset_flow))

static int check_flags_and_kind(const struct bloomset_ioc_batch *arg, u32 known_flags,
				const char **why)
{
	if (arg->flags & ~known_flags || !arg->key || arg->key > BLOOMSET_KEY_PACKET)
		return bs_refuse(why, -EINVAL, "unknown flags or key kind");
	return 0;
}

static int refuse_wrong_count(const char **why)
{
	return bs_refuse(why, -EINVAL, "the batch has another number of keys than it says");
}

/*
 * Answers the next part of a query, and moves @rest past that part. @keys and @results are buffers
 * for one part.
 */
static int query_part(struct bs_set *set, struct bloomset_ioc_batch *rest, u8 *keys, u64 *results,
		      const char **why)
{
	size_t size = min_t(u64, rest->size, QUERY_BYTES);
	struct bs_census census = {};
	struct bs_batch batch;
	u64 count;
	int err;

	if (copy_from_user(keys, u64_to_user_ptr(rest->keys), size))
		return -EFAULT;
	/* A key that is cut off waits for the next part. If none is whole, the check says so. */
	if (size < rest->size) {
		size_t whole = bs_batch_whole(keys, size);

		if (whole)
			size = whole;
	}
	batch = bs_batch_of(rest->key, keys, size);
	err = bs_batch_check(batch, &census, why);
	if (err)
		return err;
	count = bs_census_total(&census);
	if (count > rest->count)
		return refuse_wrong_count(why);
	err = bs_set_query(set, batch, results, why);
	if (err)
		return err;
	if (copy_to_user(u64_to_user_ptr(rest->results), results, count * sizeof(*results)))
		return -EFAULT;

	rest->keys += size;
	rest->size -= size;
	rest->results += count * sizeof(*results);
	rest->count -= count;
	return 0;
}

static int query_all_parts(struct bs_set *set, const struct bloomset_ioc_batch *arg, u8 *keys,
			   u64 *results, const char **why)
{
	struct bloomset_ioc_batch rest = *arg;
	int err;

	while (rest.size) {
		err = query_part(set, &rest, keys, results, why);
		if (err)
			return err;
	}
	if (rest.count)
		return refuse_wrong_count(why);
	return 0;
}

/* Serves QUERY: looks the caller's keys up, and copies an answer for each to the caller. */
int bs_device_query(struct bs_set *set, const struct bloomset_ioc_batch *arg, const char **why)
{
	u64 *results;
	u8 *keys;
	int err;

	err = check_flags_and_kind(arg, 0, why);
	if (err)
		return err;

	results = kvmalloc_array(min_t(u64, arg->count, QUERY_KEYS), sizeof(*results), BS_GFP);
	keys = kvmalloc(min_t(u64, arg->size, QUERY_BYTES), BS_GFP);
	if (keys && results)
		err = query_all_parts(set, arg, keys, results, why);
	else
		err = -ENOMEM;
	kvfree(keys);
	kvfree(results);
	return err;
}

/* Copies @size bytes from the caller's @address, and stores the copy in @keys, for kvfree(). */
static int copy_keys(void **keys, u64 address, u64 size, const char **why)
{
	if (size > BLOOMSET_CHANGE_MAX)
		return bs_refuse(why, -E2BIG, "one call takes at most 4 MiB of keys");
	*keys = vmemdup_user(u64_to_user_ptr(address), size);
	return PTR_ERR_OR_ZERO(*keys);
}

/* Applies @change if its batch has the @count keys that the caller has said. */
static int count_and_change(struct bs_set *set, struct bs_change *change, u64 count)
{
	struct bs_census census = {};
	int err;

	err = bs_batch_check(change->batch, &census, &change->why);
	if (err)
		return err;
	if (bs_census_total(&census) != count)
		return refuse_wrong_count(&change->why);
	return bs_set_change(set, change);
}

/* Serves ADD, DEL or REVOKE, as @op says, and stores in @arg what became of the keys. */
int bs_device_change(struct bs_set *set, enum bs_op op, struct bloomset_ioc_batch *arg,
		     const char **why)
{
	struct bs_change change = {
		.op = op,
		.flags = arg->flags,
		.need.more = min(arg->more, BLOOMSET_MAX_CAPACITY),
		.source = *arg->source ? arg->source : NULL,
	};
	void *keys;
	int err;

	err = check_flags_and_kind(arg, BLOOMSET_ADD_REPLACE | BLOOMSET_ADD_WIDEN, why);
	if (err)
		return err;
	err = copy_keys(&keys, arg->keys, arg->size, why);
	if (err)
		return err;
	change.batch = bs_batch_of(arg->key, keys, arg->size);
	err = count_and_change(set, &change, arg->count);
	kvfree(keys);

	arg->changed = change.changed;
	arg->overruled = change.overruled;
	*why = change.why;
	return err;
}

/* Runs @search, and copies the labels to the caller's @labels if there is room for them all. */
static int search_and_copy(struct bs_set *set, struct bs_search *search, void __user *labels)
{
	int err;

	search->labels = kvmalloc(search->room, BS_GFP | __GFP_NOWARN);
	if (!search->labels)
		return -ENOMEM;
	err = bs_set_search(set, search);
	if (!err && search->size <= search->room &&
	    copy_to_user(labels, search->labels, search->size))
		err = -EFAULT;
	kvfree(search->labels);
	return err;
}

/* Serves SEARCH: finds an array's matching entries, and stores their labels' size in @arg->room. */
int bs_device_search(struct bs_set *set, struct bloomset_ioc_search *arg, const char **why)
{
	struct bs_search search = { .flags = arg->flags, .room = arg->room };
	void *keys;
	int err;

	if (arg->key > BLOOMSET_KEY_PACKET || !bs_kind_is_array(arg->key))
		return bs_refuse(why, -EINVAL, "only an array's kinds of keys can be searched for");
	if (arg->room > BLOOMSET_LABELS_MAX)
		return bs_refuse(why, -E2BIG, "a search gives at most 256 MiB of labels");
	err = copy_keys(&keys, arg->keys, arg->size, why);
	if (err)
		return err;
	search.elements = bs_batch_of(arg->key, keys, arg->size);
	err = search_and_copy(set, &search, u64_to_user_ptr(arg->labels));
	kvfree(keys);

	arg->room = search.size;
	*why = search.why;
	return err;
}

/* Classifies the caller's flows, a part at a time. @flows and @marks are buffers for one part. */
static int classify_all_parts(struct bs_set *set, const struct bloomset_ioc_classify *arg,
			      struct bloomset_flow *flows, u32 *marks, const char **why)
{
	const struct bloomset_flow __user *from = u64_to_user_ptr(arg->flows);
	u32 __user *to = u64_to_user_ptr(arg->marks);
	u64 left = arg->count;
	int err;

	do {
		size_t count = min_t(u64, left, QUERY_FLOWS);

		if (copy_from_user(flows, from, count * sizeof(*flows)))
			return -EFAULT;
		err = bs_set_classify(set, flows, count, marks, why);
		if (err)
			return err;
		if (copy_to_user(to, marks, count * sizeof(*marks)))
			return -EFAULT;
		from += count;
		to += count;
		left -= count;
	} while (left);
	return 0;
}

/* Serves CLASSIFY: copies the mark of each flow's first rule to the caller. */
int bs_device_classify(struct bs_set *set, const struct bloomset_ioc_classify *arg,
		       const char **why)
{
	size_t most = min_t(u64, arg->count, QUERY_FLOWS);
	struct bloomset_flow *flows = kvmalloc_array(most, sizeof(*flows), BS_GFP);
	u32 *marks = kvmalloc_array(most, sizeof(*marks), BS_GFP);
	int err = -ENOMEM;

	if (flows && marks)
		err = classify_all_parts(set, arg, flows, marks, why);
	kvfree(marks);
	kvfree(flows);
	return err;
}
