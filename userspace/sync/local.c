// SPDX-License-Identifier: GPL-2.0
#include "kernel/core/image/image.h"
#include "kernel/core/set/origins.h"
#include "local.h"

/* Looking at a large set takes at most a fifth of the time. */
#define REST_FACTOR 4

/* That of the image's END chunk. */
u64 digest_of(const struct bs_contents *data)
{
	static u8 piece[BS_PIECE_MAX] __aligned(8);
	struct bs_writer writer = { .root = data };

	while (bs_writer_next(&writer, piece))
		;
	return writer.digest;
}

/* Other machines may read only version 1, and have no use for the note of what was done by hand. */
int local_fetch(const char *name, struct bs_contents **data)
{
	struct bloomset *set = NULL;
	int err = bloomset_open(&set, name, 0) ?: set->place->fetch(set, data);

	bloomset_close(set);
	if (!err && bs_origins_drop_note(data)) {
		bs_contents_put(*data);
		*data = NULL;
		err = bs_no_memory();
	}
	/* That would say that a message is damaged. */
	return err == -EBADMSG ? -EIO : err;
}

static bool file_is_as_before(const char *name, struct stat *before)
{
	struct bloomset *set = NULL;
	struct stat now = {};
	bool same;

	same = !bloomset_open(&set, name, 0) && set->place == &bs_in_file && !stat(name, &now) &&
	       now.st_ino == before->st_ino && now.st_ctim.tv_sec == before->st_ctim.tv_sec &&
	       now.st_ctim.tv_nsec == before->st_ctim.tv_nsec;
	bloomset_close(set);
	*before = now;
	return same;
}

/* Gives the contents if they are new, else NULL. Packets change a kernel set without an event. */
int local_look(const struct options *options, struct watch *watch, struct bs_contents **changed)
{
	u64 digest, start = milliseconds();
	struct bs_contents *data;
	int err;

	*changed = NULL;
	if (start < watch->due || file_is_as_before(options->set, &watch->file))
		return 0;
	err = local_fetch(options->set, &data);
	if (err)
		return err;
	digest = digest_of(data);
	watch->due = start + max(options->interval, (1 + REST_FACTOR) * (milliseconds() - start));
	if (digest == watch->digest)
		bs_contents_put(data);
	else
		*changed = data;
	watch->digest = digest;
	return 0;
}

int local_create(const char *name, const struct bs_params *params)
{
	struct bloomset *set = NULL;
	int err = bloomset_open(&set, name, 0) ?: set->place->create(set, params);

	bloomset_close(set);
	return err == -EEXIST ? 0 : err;
}

int local_store(const char *name, struct bs_contents *data)
{
	struct bloomset *set = NULL;
	int err = bloomset_open(&set, name, 0) ?: set->place->store(set, data);

	bloomset_close(set);
	return err;
}

int local_merge(const char *name, struct bs_contents *delta)
{
	struct bloomset *set = NULL, *source = NULL;
	int result = bloomset_open(&set, name, 0) ?:
		     bloomset_open(&source, "the others' changes", BLOOMSET_OPEN_FILE);

	if (!result) {
		source->data = bs_contents_get(delta);
		result = bloomset_merge(set, &source, 1, 0);
	}
	bloomset_close(set);
	bloomset_close(source);
	return result == -EBADMSG ? -EIO : min(result, 0);
}
