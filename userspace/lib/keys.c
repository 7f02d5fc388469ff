// SPDX-License-Identifier: GPL-2.0
/*
 * Lists of keys.
 *
 * A set is sized from all of its keys, but a pipe can be read only once, and a list may be
 * larger than memory. So the keys are first collected here, in their canonical form. They lie
 * in blocks, each a head and a batch that fits one ioctl. When the blocks in memory reach 16
 * MiB, they move to the end of a temporary file:
 *
 *   the file                          memory
 *   | head batch | head batch |       | head batch | head bat...        |
 *   0                   spilled       0            open         used    room
 *
 * A position in the list counts through the file and then on through the memory.
 */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "entries.h"
#include "error.h"
#include "io.h"

#define FIRST_SIZE	(64 << 10)
#define MEMORY_SIZE	(16 << 20)
/* The most that one key takes in a batch. */
#define KEY_ROOM	(BS_KEY_HEAD + BLOOMSET_KEY_MAX)

/* Rounds @size up to where the next block's head may start. */
static size_t aligned(size_t size)
{
	return (size + sizeof(struct bs_block) - 1) & ~(sizeof(struct bs_block) - 1);
}

static struct bs_block *open_block(const struct bloomset_keys *keys)
{
	return (void *)(keys->memory + keys->open);
}

static void start_block(struct bloomset_keys *keys)
{
	keys->open = keys->used;
	keys->used += sizeof(struct bs_block);
	*open_block(keys) = (struct bs_block){};
}

int bloomset_keys_new(struct bloomset_keys **keysp, enum bloomset_key kind)
{
	struct bloomset_keys *keys;

	if (kind < BLOOMSET_KEY_IP || kind > BLOOMSET_KEY_PACKET)
		return bs_fail_plain(-EINVAL, "unknown key kind");
	keys = calloc(1, sizeof(*keys));
	if (!keys)
		return bs_no_memory();
	keys->room = FIRST_SIZE;
	keys->memory = malloc(keys->room);
	if (!keys->memory) {
		free(keys);
		return bs_no_memory();
	}
	keys->kind = kind;
	keys->fd = -1;
	bloomset_keys_clear(keys);
	*keysp = keys;
	return 0;
}

void bloomset_keys_clear(struct bloomset_keys *keys)
{
	if (keys->fd >= 0)
		close(keys->fd);
	keys->fd = -1;
	keys->spilled = 0;
	keys->used = 0;
	keys->entries = 0;
	keys->next_mark = 1;
	keys->census = (struct bs_census){};
	start_block(keys);
}

void bloomset_keys_free(struct bloomset_keys *keys)
{
	if (!keys)
		return;
	bloomset_keys_clear(keys);
	free(keys->memory);
	free(keys->readback);
	free(keys);
}

/* Moves all blocks from memory to the end of the temporary file, which it makes if need be. */
static int spill(struct bloomset_keys *keys)
{
	const char *directory = secure_getenv("TMPDIR") ?: "/tmp";
	char *path;

	if (keys->fd < 0) {
		if (asprintf(&path, "%s/bloomset.XXXXXX", directory) < 0)
			return bs_no_memory();
		keys->fd = mkostemp(path, O_CLOEXEC);
		if (keys->fd >= 0)
			unlink(path);
		free(path);
	}
	if (keys->fd < 0 || lseek(keys->fd, keys->spilled, SEEK_SET) < 0 ||
	    bs_write_all(keys->fd, keys->memory, keys->used))
		return bs_fail_errno(directory, "keep the keys there (TMPDIR names another place)");
	keys->spilled += keys->used;
	keys->used = 0;
	return 0;
}

/* Closes the open block and starts another. After a failure the list is as it was. */
static int next_block(struct bloomset_keys *keys)
{
	size_t end = keys->used;

	keys->used = aligned(end);
	memset(keys->memory + end, 0, keys->used - end);
	if (keys->used + BLOOMSET_CHANGE_MAX + KEY_ROOM > MEMORY_SIZE) {
		int err = spill(keys);

		if (err) {
			keys->used = end;
			return err;
		}
	}
	start_block(keys);
	return 0;
}

static int double_memory(struct bloomset_keys *keys)
{
	u8 *larger = realloc(keys->memory, 2 * keys->room);

	if (!larger)
		return bs_no_memory();
	keys->memory = larger;
	keys->room *= 2;
	return 0;
}

/* Makes sure that the open block can take the longest key, and that another block can start. */
static __always_inline int make_room(struct bloomset_keys *keys)
{
	if (unlikely(keys->used + KEY_ROOM + 2 * sizeof(struct bs_block) > keys->room) &&
	    double_memory(keys))
		return -ENOMEM;
	if (unlikely(open_block(keys)->size + KEY_ROOM > BLOOMSET_CHANGE_MAX))
		return next_block(keys);
	return 0;
}

/* Counts in a key of @len bytes, which the caller has written to its place in the open block. */
static __always_inline void commit_key(struct bloomset_keys *keys, size_t len)
{
	u8 *head = keys->memory + keys->used;
	struct bs_key key = bs_key_of(keys->kind, head + BS_KEY_HEAD, len);

	put_unaligned_le16(len, head);
	bs_census_count(&keys->census, &key);
	keys->used += BS_KEY_HEAD + len;
	open_block(keys)->size += BS_KEY_HEAD + len;
	open_block(keys)->count++;
}

int bloomset_keys_add(struct bloomset_keys *keys, const void *key, size_t len)
{
	const char *why;
	int err;

	if (bs_kind_is_array(keys->kind))
		return bs_fail_plain(-EINVAL, "an array has entries, not keys");
	if (bs_key_check(keys->kind, key, len, &why))
		return bs_fail_plain(-EINVAL, why);
	err = make_room(keys);
	if (err)
		return err;
	memcpy(keys->memory + keys->used + BS_KEY_HEAD, key, len);
	commit_key(keys, len);
	return 0;
}

int bloomset_keys_add_text(struct bloomset_keys *keys, const char *text, size_t len)
{
	int result;

	if (bs_kind_is_array(keys->kind))
		return bs_keys_add_line(keys, text, len);
	result = make_room(keys);
	if (result)
		return result;
	result = bloomset_key_parse(keys->kind, text, len, keys->memory + keys->used + BS_KEY_HEAD);
	if (result < 0)
		return result;
	commit_key(keys, result);
	return 0;
}

/*
 * Adds an array's entry: a batch of @count keys in @size bytes, which stay together in one
 * block. Returns 0 or a negative errno.
 */
int bs_keys_append(struct bloomset_keys *keys, const u8 *bytes, size_t size, u32 count)
{
	int err;

	if (size > INT32_MAX)
		return bs_fail_plain(-E2BIG, "an entry has at most 2 GiB");
	if (open_block(keys)->size && open_block(keys)->size + size > BLOOMSET_CHANGE_MAX) {
		err = next_block(keys);
		if (err)
			return err;
	}
	while (keys->used + size + 2 * sizeof(struct bs_block) > keys->room) {
		err = double_memory(keys);
		if (err)
			return err;
	}
	memcpy(keys->memory + keys->used, bytes, size);
	keys->used += size;
	keys->census.keys[BLOOMSET_CLASS_SINGLE] += count;
	open_block(keys)->size += size;
	open_block(keys)->count += count;
	return 0;
}

uint64_t bloomset_keys_count(const struct bloomset_keys *keys)
{
	return bs_kind_is_array(keys->kind) ? keys->entries : bs_census_total(&keys->census);
}

/*
 * Reads the file's block at @at: the head to @block, the batch to @keys->readback. Returns
 * whether it could.
 */
static bool read_back(struct bloomset_keys *keys, u64 at, struct bs_block *block)
{
	u8 *room;

	if (pread(keys->fd, block, sizeof(*block), at) != sizeof(*block))
		return false;
	room = realloc(keys->readback, max_t(u32, block->size, BLOOMSET_CHANGE_MAX));
	if (!room)
		return false;
	keys->readback = room;
	return pread(keys->fd, room, block->size, at + sizeof(*block)) == (ssize_t)block->size;
}

/*
 * Sets @batch to the batch at the position @at, which starts as 0, and moves @at past it. The
 * batch lasts until the next call or a change to the list. Returns its number of keys, 0 at the
 * end of the list, or -EIO.
 */
int bs_keys_next(struct bloomset_keys *keys, u64 *at, struct bs_batch *batch)
{
	struct bs_block block;
	const u8 *bytes;

	if (*at >= keys->spilled + keys->used)
		return 0;
	if (*at >= keys->spilled) {
		memcpy(&block, keys->memory + (*at - keys->spilled), sizeof(block));
		bytes = keys->memory + (*at - keys->spilled) + sizeof(block);
	} else if (read_back(keys, *at, &block)) {
		bytes = keys->readback;
	} else {
		return bs_fail_plain(-EIO, "cannot read the keys back from their temporary file");
	}
	*at += sizeof(block) + aligned(block.size);
	*batch = bs_batch_of(keys->kind, bytes, block.size);
	return block.count;
}

int bloomset_keys_each(struct bloomset_keys *keys,
		       int (*visit)(void *context, const void *key, size_t len), void *context)
{
	struct bs_batch batch;
	struct bs_key key;
	u64 at = 0;
	int count;

	if (bs_kind_is_array(keys->kind))
		return bs_fail_plain(-EINVAL, "an array has entries, not keys");
	while ((count = bs_keys_next(keys, &at, &batch)) > 0) {
		while (bs_batch_next(&batch, &key)) {
			/* The core keeps a wildcard's dot just before the key's bytes. */
			size_t dot = key.class == BLOOMSET_CLASS_WILDCARD;
			int err = visit(context, key.bytes - dot, key.len + dot);

			if (err)
				return err;
		}
	}
	return count;
}

static int next_for_change(struct bs_change *change, u64 *at, struct bs_batch *batch)
{
	int count = bs_keys_next(container_of(change, struct bs_list_change, change)->keys, at,
				 batch);

	if (count < 0)
		change->why = bloomset_errmsg();
	return count;
}

/* Returns a change that applies @op to each of @keys. The list has to outlast it. */
struct bs_list_change bs_keys_change(struct bloomset_keys *keys, enum bs_op op)
{
	struct bs_list_change list = {
		.change = { .op = op, .need.census = keys->census, .next = next_for_change },
		.keys = keys,
	};

	list.change.batch.kind = keys->kind;
	if (op == BS_ADD && keys->kind == BLOOMSET_KEY_WORD)
		list.change.flags = BLOOMSET_ADD_REPLACE | BLOOMSET_ADD_WIDEN;
	return list;
}
