// SPDX-License-Identifier: GPL-2.0
/*
 * The operations on kernel sets that move keys and images. These are too large for netlink,
 * and go through /dev/bloomset. A descriptor of it is bound to one set, and a handle keeps
 * that for its next call. uapi/bloomset.h describes the ioctls.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "device.h"
#include "kernel/core/set/origins.h"
#include "labels.h"
#include "netlink.h"
#include "quota.h"

/* An array of addresses goes to the module in batches of so many. */
#define ADDRESSES_AT_ONCE 8192

/* Returns a descriptor of the device, or -errno with an error line that names the remedy. */
static int open_device(void)
{
	int fd = open(BLOOMSET_DEVICE, O_RDWR | O_CLOEXEC);

	/* Without systemd, nothing makes the node before the module does. */
	if (fd < 0 && errno == ENOENT) {
		bs_request_module();
		fd = open(BLOOMSET_DEVICE, O_RDWR | O_CLOEXEC);
	}
	if (fd >= 0)
		return fd;
	if (errno == EACCES || errno == EPERM)
		return bs_no_privilege();
	if (errno != ENOENT && errno != ENODEV && errno != ENXIO)
		return bs_fail_errno(BLOOMSET_DEVICE, "open");
	if (access("/sys/module/bloomset", F_OK))
		return bs_no_module();
	return bs_fail_plain(-ENOPKG,
			     "the module is loaded, but /dev/bloomset is missing; a container must be given it");
}

/*
 * Runs an ioctl on @fd. Every ioctl's argument starts with the address at which the module
 * leaves the reason for a refusal. This fills that in, and makes the reason the error line.
 */
static int call(const struct bloomset *set, int fd, unsigned long command, void *arg)
{
	char why[BLOOMSET_WHY_SIZE] = {};
	u64 address = (uintptr_t)why;

	memcpy(arg, &address, sizeof(address));
	if (ioctl(fd, command, arg))
		return bs_kernel_refused(set->name, -errno, why);
	return 0;
}

/* Closes the handle's bound descriptor, if it has one. The next call binds anew. */
void bs_device_unbind(struct bloomset *set)
{
	if (set->device >= 0)
		close(set->device);
	set->device = -1;
}

/*
 * Binds the handle to the set that has its name, and notes that set's type and key kind. It
 * always binds afresh, since the name may have gone to another set.
 */
int bs_device_kind(struct bloomset *set)
{
	struct bloomset_ioc_bind arg = {};
	int err, fd = open_device();

	if (fd < 0)
		return fd;
	bs_device_unbind(set);
	memcpy(arg.name, set->name, strlen(set->name));
	err = call(set, fd, BLOOMSET_IOC_BIND, &arg);
	if (err) {
		close(fd);
		return err;
	}
	set->device = fd;
	set->description.params.type = arg.type;
	set->description.params.key = arg.key;
	return 0;
}

/* Runs an ioctl on the set. Binds first if the handle is not bound, or its set has gone. */
static int call_bound(struct bloomset *set, unsigned long command, void *arg)
{
	int err;

	if (set->device >= 0) {
		err = call(set, set->device, command, arg);
		if (err != -ENOENT)
			return err;
	}
	err = bs_device_kind(set);
	if (err)
		return err;
	return call(set, set->device, command, arg);
}

/* Reads the image of the kernel set, and gives a reference to its contents. */
int bs_device_fetch(struct bloomset *set, struct bs_contents **contents)
{
	struct bloomset_ioc_snapshot arg;
	int err;

	err = call_bound(set, BLOOMSET_IOC_SNAPSHOT_ALL, &arg);
	/* The module of release 1 has only the older ioctl. */
	if (err == -ENOTTY)
		err = call_bound(set, BLOOMSET_IOC_SNAPSHOT, &arg);
	if (!err)
		err = bs_read_image(set->name, set->device, contents);

	/* A descriptor with a snapshot would keep the contents after they are replaced. */
	bs_device_unbind(set);
	return err;
}

static int commit_once(struct bloomset *set, const struct bs_contents *contents, u32 flags,
		       u32 *ored)
{
	struct bloomset_ioc_commit arg = { .flags = flags };
	int err, fd = open_device();

	if (fd < 0)
		return fd;
	/* If the module refuses a write, the commit fails too, and says why. */
	bs_write_image(fd, contents);
	memcpy(arg.name, set->name, strlen(set->name));
	err = call(set, fd, BLOOMSET_IOC_COMMIT, &arg);
	close(fd);
	*ored += arg.ored;
	return err;
}

/* Commits @contents without their note of revocations made by hand. No answer depends on it. */
static int commit_without_note(struct bloomset *set, struct bs_contents *contents, u32 flags,
			       u32 *ored)
{
	struct bs_contents *plain = bs_contents_get(contents);
	const char *why;
	int err;

	if (bs_origins_drop_note(&plain, &why))
		err = bs_no_memory();
	else
		err = commit_once(set, plain, flags, ored);
	bs_contents_put(plain);
	return err;
}

/* Sets the error line for a module that has refused sparse counters with @err, and returns that. */
int bs_no_sparse_counters(const struct bloomset *set, int err)
{
	return bs_fail(err, "%s: the loaded module has no sparse counters; upgrade it, or make the set with --layout dense",
		       set->name);
}

/*
 * Sends the image of @contents to the module, which creates or replaces the set, or does what
 * the BLOOMSET_COMMIT_* @flags say. Adds to @ored the number of filters that a merge has ORed.
 */
int bs_device_commit(struct bloomset *set, struct bs_contents *contents, u32 flags, u32 *ored)
{
	int err = commit_once(set, contents, flags, ored);

	/* The module reads only images of version 1, and the note needs version 2. */
	if (err == -EPROTONOSUPPORT && contents->revocations.sides[BS_SIDE_BY_HAND])
		err = commit_without_note(set, contents, flags, ored);
	if (err == -EDQUOT)
		return bs_commit_over_quota(set, contents, flags & BLOOMSET_COMMIT_MERGE);
	if (err == -EPROTONOSUPPORT && bs_type_of(contents)->has_entries)
		return bs_fail(err, "%s: the loaded module is too old for this array; upgrade it",
			       set->name);
	if (err == -EPROTONOSUPPORT && bs_type_of(contents)->counts)
		return bs_no_sparse_counters(set, err);
	if (err == -EPROTONOSUPPORT)
		return bs_fail(err, "%s: the loaded module cannot block a name beneath an exception; upgrade it",
			       set->name);
	return err;
}

/* Returns 1 if the module is that of release 1, which lacks SNAPSHOT_ALL; else 0, or -errno. */
int bs_module_is_release_1(void)
{
	struct bloomset_ioc_snapshot arg = {};
	int lacks, fd = open_device();

	if (fd < 0)
		return fd;
	lacks = ioctl(fd, BLOOMSET_IOC_SNAPSHOT_ALL, &arg) && errno == ENOTTY;
	close(fd);
	return lacks;
}

/*
 * Reloads for a module that cannot: fetches the old contents, and stores the new ones with the
 * revocations that stay. A revocation that is made between the two steps is lost.
 */
static int reload_in_two_steps(struct bloomset *set, struct bs_contents *contents,
			       bool keep_allowed)
{
	struct bs_contents *old = NULL, *fresh;
	u32 ored = 0;
	int err;

	err = bs_device_fetch(set, &old);
	if (err && err != -ENOENT)
		return err;
	err = bs_carry_into(set, &fresh, contents, old, keep_allowed);
	bs_contents_put(old);
	if (err)
		return err;
	err = bs_device_commit(set, fresh, 0, &ored);
	bs_contents_put(fresh);
	return err;
}

/*
 * Creates or replaces the kernel set, with @contents. Its revocations that were made by hand
 * stay, and with @keep_allowed so do those from allow lists.
 */
int bs_device_reload(struct bloomset *set, struct bs_contents *contents, bool keep_allowed)
{
	u32 flags = BLOOMSET_COMMIT_RELOAD | (keep_allowed ? BLOOMSET_COMMIT_ALLOWED : 0);
	int is_old = bs_module_is_release_1();
	u32 ored = 0;

	if (is_old < 0)
		return is_old;
	if (is_old)
		return reload_in_two_steps(set, contents, keep_allowed);
	return bs_device_commit(set, contents, flags, &ored);
}

static struct bloomset_ioc_batch argument_for(struct bs_batch batch, u64 count)
{
	return (struct bloomset_ioc_batch){
		.keys = (uintptr_t)batch.at,
		.size = batch.end - batch.at,
		.count = count,
		.key = batch.kind,
	};
}

/*
 * Sends the batch of @list at the position @at, and moves that on. @left is the number of keys
 * that have not been sent yet. Returns the number in this batch, or -errno.
 */
static int send_batch(struct bloomset *set, struct bs_list_change *list, u64 *at, u64 left)
{
	static const unsigned long commands[] = {
		[BS_ADD] = BLOOMSET_IOC_ADD,
		[BS_DEL] = BLOOMSET_IOC_DEL,
		[BS_REVOKE] = BLOOMSET_IOC_REVOKE,
	};
	/* An empty list is sent as an empty batch, so that the module still checks the request. */
	struct bs_batch batch = bs_batch_of(list->keys->kind, "", 0);
	struct bloomset_ioc_batch arg;
	int count, err;

	count = bs_keys_next(list->keys, at, &batch);
	if (count < 0)
		return count;
	arg = argument_for(batch, count);
	arg.more = left - count;
	arg.flags = list->change.flags;
	snprintf(arg.source, sizeof(arg.source), "%s", list->change.source ?: "");
	err = call_bound(set, commands[list->change.op], &arg);
	if (err)
		return err;
	list->change.changed += arg.changed;
	list->change.overruled += arg.overruled;
	return count;
}

/* Sends all batches of @list. If a later one fails, the earlier ones stay. */
static int send_batches(struct bloomset *set, struct bs_list_change *list)
{
	u64 total = bs_census_total(&list->keys->census);
	u64 at = 0, done = 0;

	do {
		int sent = send_batch(set, list, &at, total - done);

		if (sent < 0 && done)
			return bs_fail(sent, "%s (%llu changes before that were made)",
				       bloomset_errmsg(), list->change.changed);
		if (sent < 0)
			return sent;
		done += sent;
	} while (done < total);
	return 0;
}

/* Sends the documents of @keys with @flags, and counts the results in @list. */
static int send_documents(struct bloomset *set, struct bs_list_change *list,
			  struct bloomset_keys *keys, u32 flags)
{
	struct bs_list_change part = bs_keys_change(keys, BS_ADD);
	int err;

	part.change.flags = flags;
	part.change.changed = list->change.changed;
	err = send_batches(set, &part);
	list->change.changed = part.change.changed;
	return err;
}

/*
 * Adds documents of several batches. Each replaces its old version in one step. A later batch must
 * not replace what came in an earlier, so further entries of a label follow without replacing.
 */
static int replace_in_batches(struct bloomset *set, struct bs_list_change *list)
{
	struct bloomset_keys *firsts, *repeats;
	u32 flags = list->change.flags;
	int err;

	err = bs_split_repeated_labels(list->keys, &firsts, &repeats);
	if (!err)
		err = send_documents(set, list, firsts, flags);
	if (!err && bloomset_keys_count(repeats))
		err = send_documents(set, list, repeats, flags & ~BLOOMSET_ADD_REPLACE);
	bloomset_keys_free(firsts);
	bloomset_keys_free(repeats);
	return err;
}

static u64 count_entries(const struct bs_contents *contents)
{
	struct bs_layer *const *slot;
	u64 entries = 0;

	bs_for_each_layer(slot, &contents->present)
		entries += bs_layer_entries(*slot);
	return entries;
}

/* Adds the documents of @list to the kernel set, whose contents were @old a moment ago. */
static int replace_through_image(struct bloomset *set, struct bs_list_change *list,
				 const struct bs_contents *old)
{
	struct bs_contents *fresh;
	u32 ored = 0;
	int err;

	if (!bs_contents_take(old, list->keys->kind))
		return bs_fail(-EINVAL, "%s: the set holds another kind of keys", set->name);
	list->change.flags = BLOOMSET_ADD_REPLACE;
	err = bs_contents_change(&fresh, old, &list->change);
	if (err)
		return bs_report(set, err, &list->change.why);

	if (count_entries(fresh) == count_entries(old) + list->change.changed) {
		list->change.changed = 0;
		err = send_documents(set, list, list->keys, 0);
	} else {
		err = bs_device_commit(set, fresh, 0, &ored);
		if (err)
			list->change.changed = 0;
	}
	bs_contents_put(fresh);
	return err;
}

/*
 * Adds documents for a module that cannot replace any. If some have old versions, the whole set is
 * changed here and stored again. A change that another process makes meanwhile is then lost.
 */
static int replace_for_release_1(struct bloomset *set, struct bs_list_change *list)
{
	struct bs_contents *old;
	int err;

	err = bs_device_fetch(set, &old);
	if (err)
		return err;
	err = replace_through_image(set, list, old);
	bs_contents_put(old);
	return err;
}

/*
 * Adds, deletes or revokes the keys of @list, batch by batch, and counts the results in it. The
 * first batch makes room for all. If a later one fails even so, the earlier ones stay.
 */
int bs_device_change(struct bloomset *set, struct bs_list_change *list)
{
	int is_old;

	if (!(list->change.flags & BLOOMSET_ADD_REPLACE))
		return send_batches(set, list);
	is_old = bs_module_is_release_1();
	if (is_old < 0)
		return is_old;
	if (is_old)
		return replace_for_release_1(set, list);
	if (bs_keys_are_one_batch(list->keys))
		return send_batches(set, list);
	return replace_in_batches(set, list);
}

/* Writes to @results the kernel set's answer for each of the @count keys in @batch. */
int bs_device_query(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results)
{
	struct bloomset_ioc_batch arg = argument_for(batch, count);

	arg.results = (uintptr_t)results;
	return call_bound(set, BLOOMSET_IOC_QUERY, &arg);
}

/* Writes to @results the kernel set's answer for each of @count @addresses of @width bytes. */
int bs_device_query_addresses(struct bloomset *set, const u8 *addresses, u32 width, size_t count,
			      u64 *results)
{
	u8 *batch = malloc(ADDRESSES_AT_ONCE * (BS_KEY_HEAD + width));
	size_t done = 0;
	int err;

	if (!batch)
		return bs_no_memory();
	/* No addresses make an empty batch, so that the module still checks the request. */
	do {
		size_t i, size = 0, some = min_t(size_t, count - done, ADDRESSES_AT_ONCE);

		for (i = done; i < done + some; i++) {
			const struct bs_key key = bs_key_of_address(addresses + i * width, width);

			size += bs_key_put(batch + size, &key);
		}
		err = bs_device_query(set, bs_batch_of(BLOOMSET_KEY_IP, batch, size), some,
				      results + done);
		done += some;
	} while (!err && done < count);
	free(batch);
	return err;
}

/* Has the module search an array, and fills in the labels of @search and their size. */
int bs_device_search(struct bloomset *set, struct bs_search *search)
{
	struct bloomset_ioc_search arg = {
		.keys = (uintptr_t)search->elements.at,
		.size = search->elements.end - search->elements.at,
		.labels = (uintptr_t)search->labels,
		.room = search->room,
		.key = search->elements.kind,
		.flags = search->flags,
	};
	int err = call_bound(set, BLOOMSET_IOC_SEARCH, &arg);

	search->size = arg.room;
	return err;
}

/* Has the module write to @marks the mark of the first rule of each of so many @flows. */
int bs_device_classify(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
		       u32 *marks)
{
	struct bloomset_ioc_classify arg = {
		.flows = (uintptr_t)flows,
		.marks = (uintptr_t)marks,
		.count = count,
	};
	int err = call_bound(set, BLOOMSET_IOC_CLASSIFY, &arg);

	if (err == -ENOTTY)
		return bs_fail(err, "%s: the loaded module cannot classify flows; upgrade it",
			       set->name);
	return err;
}
