// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "device.h"
#include "kernel/core/set/origins.h"
#include "netlink.h"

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

/* Every argument starts with the address for a refusal's sentence. */
static int call(const struct bloomset *set, int fd, unsigned long command, void *arg)
{
	char why[BLOOMSET_WHY_SIZE] = {};
	u64 address = (uintptr_t)why;

	memcpy(arg, &address, sizeof(address));
	return ioctl(fd, command, arg) ? bs_kernel_refused(set->name, -errno, why) : 0;
}

void bs_device_unbind(struct bloomset *set)
{
	if (set->device >= 0)
		close(set->device);
	set->device = -1;
}

/* Binds afresh, in case the name has gone to another set. */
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

static int call_bound(struct bloomset *set, unsigned long command, void *arg)
{
	int err = set->device < 0 ? -ENOENT : call(set, set->device, command, arg);

	return err == -ENOENT ? bs_device_kind(set) ?: call(set, set->device, command, arg) : err;
}

int bs_device_fetch(struct bloomset *set, struct bs_contents **data)
{
	struct bloomset_ioc_snapshot arg;
	int err;

	err = call_bound(set, BLOOMSET_IOC_SNAPSHOT_ALL, &arg);
	if (err == -ENOTTY)
		err = call_bound(set, BLOOMSET_IOC_SNAPSHOT, &arg);
	if (!err)
		err = bs_read_image(set->name, set->device, data);
	/* A snapshot would keep the contents after they are replaced. */
	bs_device_unbind(set);
	return err;
}

static int commit_once(struct bloomset *set, const struct bs_contents *data, u32 flags, u32 *ored)
{
	struct bloomset_ioc_commit arg = { .flags = flags };
	int err, fd = open_device();

	if (fd < 0)
		return fd;
	/* If that fails, the commit says why. */
	bs_write_image(fd, data);
	memcpy(arg.name, set->name, strlen(set->name));
	err = call(set, fd, BLOOMSET_IOC_COMMIT, &arg);
	close(fd);
	*ored += arg.ored;
	return err;
}

/* A module that reads only version 1 gets the set without its note, which changes no answer. */
int bs_device_commit(struct bloomset *set, struct bs_contents *data, u32 flags, u32 *ored)
{
	int err = commit_once(set, data, flags, ored);

	if (err == -EPROTONOSUPPORT && data->by_hand) {
		bs_contents_get(data);
		err = bs_origins_drop_note(&data) ? bs_no_memory() :
						    commit_once(set, data, flags, ored);
		bs_contents_put(data);
	}
	if (err == -EPROTONOSUPPORT)
		return bs_fail(err, "%s: the loaded module cannot block a name beneath an exception; upgrade it",
			       set->name);
	return err;
}

/* Returns 1 if the module can reload, else 0. One that cannot lacks SNAPSHOT_ALL too. */
static int module_reloads(void)
{
	struct bloomset_ioc_snapshot arg = {};
	int known, fd = open_device();

	if (fd < 0)
		return fd;
	known = !ioctl(fd, BLOOMSET_IOC_SNAPSHOT_ALL, &arg) || errno != ENOTTY;
	close(fd);
	return known;
}

/* For an older module. A revocation that is made between the two steps is lost. */
static int reload_in_two_steps(struct bloomset *set, struct bs_contents *data, bool keep_allowed)
{
	struct bs_contents *old = NULL, *fresh;
	u32 ored = 0;
	int err;

	err = bs_device_fetch(set, &old);
	if (!err || err == -ENOENT)
		err = bs_carry_into(set, &fresh, data, old, keep_allowed);
	bs_contents_put(old);
	if (err)
		return err;
	err = bs_device_commit(set, fresh, 0, &ored);
	bs_contents_put(fresh);
	return err;
}

int bs_device_reload(struct bloomset *set, struct bs_contents *data, bool keep_allowed)
{
	u32 flags = BLOOMSET_COMMIT_RELOAD | (keep_allowed ? BLOOMSET_COMMIT_ALLOWED : 0), ored = 0;
	int reloads = module_reloads();

	if (reloads < 0)
		return reloads;
	if (!reloads)
		return reload_in_two_steps(set, data, keep_allowed);
	return bs_device_commit(set, data, flags, &ored);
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

/* The first batch makes room for all, so a later one fails only in odd cases. */
int bs_device_change(struct bloomset *set, struct bs_list_change *list)
{
	static const unsigned long commands[] = {
		[BS_ADD] = BLOOMSET_IOC_ADD,
		[BS_DEL] = BLOOMSET_IOC_DEL,
		[BS_REVOKE] = BLOOMSET_IOC_REVOKE,
	};
	u64 at = 0, done = 0, total = bs_census_total(&list->keys->census);
	int count, err = 0;

	do {
		struct bs_batch batch = bs_batch_of(list->keys->kind, "", 0);
		struct bloomset_ioc_batch arg;

		count = bs_keys_next(list->keys, &at, &batch);
		if (count < 0) {
			err = count;
			break;
		}
		arg = argument_for(batch, count);
		arg.more = total - done - count;
		snprintf(arg.source, sizeof(arg.source), "%s", list->change.source ?: "");
		err = call_bound(set, commands[list->change.op], &arg);
		if (err)
			break;
		list->change.changed += arg.changed;
		list->change.overruled += arg.overruled;
		done += count;
	} while (done < total);

	if (err && done)
		bs_fail(err, "%s (%llu changes before that were made)", bloomset_errmsg(),
			list->change.changed);
	return err;
}

int bs_device_query(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results)
{
	struct bloomset_ioc_batch arg = argument_for(batch, count);

	arg.results = (uintptr_t)results;
	return call_bound(set, BLOOMSET_IOC_QUERY, &arg);
}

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
