// SPDX-License-Identifier: GPL-2.0
/* Every list reader. The input's size picks the options, so that a sample stays a sample. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"
#include "userspace/lists/format.h"

static struct bloomset_keys *keys;

static int take(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	if (keys && !bloomset_keys_count(keys)) {
		bloomset_keys_free(keys);
		keys = NULL;
	}
	if (!keys) {
		int err = bloomset_keys_new(&keys, job->kind);

		if (err)
			return err;
	}
	return bloomset_keys_add_text(keys, text, len);
}

static struct bloomset_keys *taken(struct bl_job *job)
{
	return keys;
}

static void ignore(const char *line)
{
}

static void read_with(struct bl_job job, char *path)
{
	job.take = take;
	job.taken = taken;
	job.warn = ignore;
	bl_read(&job, &path, 1);
	bloomset_keys_free(keys);
	keys = NULL;
}

static const char *format_for(size_t number)
{
	static char name[32];
	struct span names;
	size_t count = 0;

	while (bl_formats[count])
		count++;
	names = span_of(bl_formats[number % count]->names);
	span_copy(name, sizeof(name), span_word(&names));
	return name;
}

/* Loads the input as a list. To detect its format, every reader tries it. */
int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	static char *const where[] = { "set=bad", "region=r1", "2=NL", "cc=NL" };
	static const struct bl_job jobs[] = {
		{ .where = where, .nr_where = 1 }, { .where = where + 1, .nr_where = 3 },
		{ .allowing = true, .strict = true }, { .picked = true, .kind = BLOOMSET_KEY_IP },
		{ .picked = true, .kind = BLOOMSET_KEY_DOMAIN },
		{ .min_count = 2 }, { .column = "2" }, { .column = "ip" },
		{ .format = "csv", .kind = BLOOMSET_KEY_STRING }, { .entries = true },
		{ .entries = true, .kind = BLOOMSET_KEY_WORD },
		{ .entries = true, .kind = BLOOMSET_KEY_PACKET },
		{ .entries = true, .pairs = true, .column = "tags,2" },
		{ .queries = true, .kind = BLOOMSET_KEY_IP },
	};
	int fd = memfd_create("list", 0);
	char path[32];

	if (write(fd, bytes, size) != (ssize_t)size)
		abort();
	sprintf(path, "/proc/self/fd/%d", fd);
	if (size % 2)
		read_with((struct bl_job){}, path);
	else if (size % 4)
		read_with(jobs[size / 4 % ARRAY_SIZE(jobs)], path);
	else
		read_with((struct bl_job){ .format = format_for(size / 4) }, path);
	close(fd);
	return 0;
}
