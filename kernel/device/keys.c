// SPDX-License-Identifier: GPL-2.0
/* Batches of keys through the device. */
#include <linux/uaccess.h>

#include "device.h"

/* A query goes through buffers of this size, however large it is. */
#define QUERY_BYTES	(48 << 10)
#define QUERY_KEYS	(QUERY_BYTES / (BS_KEY_HEAD + 1))

static int wrong_count(const char **why)
{
	return bs_refuse(why, -EINVAL, "the batch has another number of keys than it says");
}

/* Answers the whole keys among the batch's next bytes, and moves @arg past them. */
static int query_some(struct bs_set *set, struct bloomset_ioc_batch *arg, u8 *keys, u64 *results,
		      const char **why)
{
	size_t size = min_t(u64, arg->size, QUERY_BYTES);
	struct bs_census census = {};
	struct bs_batch batch;
	u64 count;
	int err;

	if (copy_from_user(keys, u64_to_user_ptr(arg->keys), size))
		return -EFAULT;
	/* If not even one key is whole, the check says so. */
	if (size < arg->size)
		size = bs_batch_whole(keys, size) ?: size;
	batch = bs_batch_of(arg->key, keys, size);
	err = bs_batch_check(batch, &census, why);
	if (err)
		return err;
	count = bs_census_total(&census);
	if (count > arg->count)
		return wrong_count(why);
	err = bs_set_query(set, batch, results, why);
	if (err)
		return err;
	if (copy_to_user(u64_to_user_ptr(arg->results), results, count * sizeof(*results)))
		return -EFAULT;

	arg->keys += size;
	arg->size -= size;
	arg->results += count * sizeof(*results);
	arg->count -= count;
	return 0;
}

static int query(struct bs_set *set, struct bloomset_ioc_batch rest, const char **why)
{
	u64 *results = kvmalloc_array(min_t(u64, rest.count, QUERY_KEYS), sizeof(u64), BS_GFP);
	u8 *keys = kvmalloc(min_t(u64, rest.size, QUERY_BYTES), BS_GFP);
	int err = keys && results ? 0 : -ENOMEM;

	while (!err && rest.size)
		err = query_some(set, &rest, keys, results, why);
	kvfree(keys);
	kvfree(results);
	return err ?: rest.count ? wrong_count(why) : 0;
}

static int copy_keys(void **keys, u64 address, u64 size, const char **why)
{
	if (size > BLOOMSET_CHANGE_MAX)
		return bs_refuse(why, -E2BIG, "one call takes at most 4 MiB of keys");
	*keys = vmemdup_user(u64_to_user_ptr(address), size);
	return PTR_ERR_OR_ZERO(*keys);
}

static int change_keys(struct bs_set *set, enum bs_op op, struct bloomset_ioc_batch *arg,
		       const char **why)
{
	struct bs_change change = { .op = op, .need.more = min(arg->more, BLOOMSET_MAX_CAPACITY) };
	struct bs_census census = {};
	void *keys;
	int err;

	err = copy_keys(&keys, arg->keys, arg->size, why);
	if (err)
		return err;
	change.source = *arg->source ? arg->source : NULL;
	change.batch = bs_batch_of(arg->key, keys, arg->size);
	err = bs_batch_check(change.batch, &census, &change.why);
	if (!err && bs_census_total(&census) != arg->count)
		err = wrong_count(&change.why);
	err = err ?: bs_set_change(set, &change);
	kvfree(keys);

	arg->changed = change.changed;
	arg->overruled = change.overruled;
	*why = change.why;
	return err;
}

int bs_device_keys(struct bs_set *set, unsigned int command, struct bloomset_ioc_batch *arg,
		   const char **why)
{
	if (arg->flags || !arg->key || arg->key > BLOOMSET_KEY_PACKET)
		return bs_refuse(why, -EINVAL, "unknown flags or key kind");
	if (command == BLOOMSET_IOC_QUERY)
		return query(set, *arg, why);
	return change_keys(set, command == BLOOMSET_IOC_ADD ? BS_ADD :
				command == BLOOMSET_IOC_DEL ? BS_DEL : BS_REVOKE, arg, why);
}

int bs_device_search(struct bs_set *set, struct bloomset_ioc_search *arg, const char **why)
{
	struct bs_search search = { .flags = arg->flags };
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
	search.room = arg->room;
	search.labels = kvmalloc(search.room, BS_GFP | __GFP_NOWARN);
	err = search.labels ? bs_set_search(set, &search) : -ENOMEM;
	if (!err && search.size <= search.room &&
	    copy_to_user(u64_to_user_ptr(arg->labels), search.labels, search.size))
		err = -EFAULT;
	arg->room = search.size;
	*why = search.why;
	kvfree(search.labels);
	kvfree(keys);
	return err;
}
