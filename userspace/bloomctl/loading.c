// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "loading.h"
#include "userspace/lists/local.h"

/* Finds a missing module or privilege before a long list is read. */
static int look_before(const struct args *args, struct bloomset *set, struct before *before)
{
	const struct bloomset_info *info;
	int err = strcmp(*args->operands.at, "-") ? bloomset_info(set, &info) : -ENOENT;

	if (!err) {
		before->type = info->type;
		before->key = info->key;
		before->entries = info->entries;
	}
	before->damaged = err == -EBADMSG;
	return err == -ENOENT || before->damaged ? 0 : check(err);
}

static int take_image(struct bl_job *job, struct bloomset *image)
{
	struct gathering *gathering = container_of(job, struct gathering, job);
	enum bloomset_key key = 0;
	enum bloomset_type type;
	int err;

	gathering->images++;
	bloomset_close(gathering->image);
	gathering->image = image;
	err = bloomset_kind(image, &type, &key);
	gathering->image_kind = key;
	return err;
}

/* loading_end() follows either way. */
int loading_start(struct loading *loading, const struct args *args, struct bloomset *set)
{
	int status;

	*loading = (struct loading){ .args = args, .set = set, .opts = opts_from(args) };
	status = open_like(args, &loading->opts) ?: look_before(args, set, &loading->before);
	gather_start(&loading->gathering, args, loading->opts.key);
	loading->gathering.job.image = take_image;
	return status;
}

/* Files of one name in two directories get their numbers. */
static void name_source(struct sources *sources, const char *path)
{
	char *name = sources->names[sources->count];
	size_t i;

	sources->name_list[sources->count] = bloomset_source_name(name, path);
	for (i = 0; i < sources->count; i++)
		if (!strcmp(sources->names[i], name))
			sprintf(name + strnlen(name, BLOOMSET_SOURCE_SIZE - 4), "#%u",
				(u8)sources->count % 64);
}

static int gather_sources(struct gathering *gathering, struct words files, u32 type,
			  struct sources *sources)
{
	size_t each = type == BLOOMSET_TYPE_OFFSET ? 1 : files.count;
	int status = 0;

	if (files.count / each > BLOOMSET_OFFSET_SOURCES)
		return fail("an offset set has at most 64 sources");
	gathering->job.joins = each < files.count;
	for (; !status && sources->count < files.count / each; sources->count++) {
		status = gather_files(gathering, (struct words){ files.at + sources->count, each });
		name_source(sources, files.at[sources->count]);
		sources->keys[sources->count] = gathering->keys;
		gathering->keys = NULL;
	}
	return status;
}

static int check_image(const struct args *args, const struct gathering *gathering)
{
	if (gathering->images > 1 || json_array_size(gathering->summaries))
		return fail("an image is loaded alone; 'bloomctl merge' unites sets");
	if (args->groups_given & (FOR_SIZE | FOR_MAKING | FOR_FILTERING) || args->except.count ||
	    (args->key && args->key != gathering->image_kind))
		return fail("an image is loaded as it is, and takes no options for making a set");
	return 0;
}

/* Reads the command's files, which are either lists or one image. */
int loading_read(struct loading *loading)
{
	struct gathering *gathering = &loading->gathering;
	struct bl_job *job = &gathering->job;
	int status;

	job->entries |= loading->opts.type == BLOOMSET_TYPE_ARRAY;
	status = gather_sources(gathering, after_first(loading->args->operands), loading->opts.type,
				&loading->sources);
	if (status)
		return status;
	job->kind = job->kind ?: job->fallback ?: BLOOMSET_KEY_IP;
	return gathering->image ? check_image(loading->args, gathering) : 0;
}

/* Reads the lists of --except. Empty ones are not the same as none. */
int loading_read_allowed(struct loading *loading)
{
	struct gathering *gathering = &loading->gathering;

	if (!loading->args->except.count)
		return 0;
	return check(bloomset_keys_new(&gathering->lists.allowed, gathering->job.kind)) ?:
	       gather_exceptions(gathering, loading->args->except);
}

/* Gives all that has been read as the library takes it, and warns of doubtful addresses. */
int loading_lists(struct loading *loading, struct bloomset_lists *lists)
{
	struct sources *sources = &loading->sources;
	size_t i;

	progress("building the set");
	for (i = 0; i < sources->count; i++)
		if (!sources->keys[i] &&
		    check(bloomset_keys_new(&sources->keys[i], loading->gathering.job.kind)))
			return EXIT_ERROR;
	*lists = loading->gathering.lists;
	lists->keys = sources->keys;
	lists->names = loading->opts.type == BLOOMSET_TYPE_OFFSET ? sources->name_list : NULL;
	lists->count = sources->count;
	return check(bl_check_addresses(lists, "--except FILE", warn_line));
}

/* Reports the new set if @status is 0, frees everything, and returns the exit status. */
int loading_end(struct loading *loading, int status)
{
	struct sources *sources = &loading->sources;

	if (!status)
		status = report_set(loading->args, loading->set, "",
				    json_pack("{sO}", "lists", loading->gathering.summaries));
	while (sources->count)
		bloomset_keys_free(sources->keys[--sources->count]);
	gather_end(&loading->gathering);
	bloomset_close(loading->opts.like);
	return status;
}
