// SPDX-License-Identifier: GPL-2.0
/* Every list reader. The input's size picks the options, so that a sample stays a sample. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "fuzz.h"
#include "userspace/lists/lists.h"

static struct bloomset_keys *keys;

static int take(struct bl_job *job, const char *text, size_t len, enum bl_role role)
{
	return (keys ? 0 : bloomset_keys_new(&keys, job->kind)) ?:
	       bloomset_keys_add_text(keys, text, len);
}

static void ignore(const char *line)
{
}

static void read_with(struct bl_job job, char *path)
{
	job.take = take;
	job.warn = ignore;
	bl_read(&job, &path, 1);
	bloomset_keys_free(keys);
	keys = NULL;
}

/* Detection lets every format read the input on trial. */
int LLVMFuzzerTestOneInput(const u8 *bytes, size_t size)
{
	static const struct bl_job jobs[] = {
		{ .min_count = 2 }, { .column = "2" }, { .column = "ip" },
		{ .format = "csv", .kind = BLOOMSET_KEY_STRING }, { .entries = true },
		{ .entries = true, .kind = BLOOMSET_KEY_WORD },
		{ .queries = true, .kind = BLOOMSET_KEY_IP },
	};
	int fd = memfd_create("list", 0);
	char path[32];

	if (write(fd, bytes, size) != (ssize_t)size)
		abort();
	sprintf(path, "/proc/self/fd/%d", fd);
	read_with((struct bl_job){}, path);
	read_with(jobs[size % ARRAY_SIZE(jobs)], path);
	close(fd);
	return 0;
}
