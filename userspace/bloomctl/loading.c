// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "loading.h"
#include "userspace/lists/local.h"

/*
 * Notes what the set is before it is replaced. This also finds a missing module or privilege
 * before a long list is read. A set that does not exist, or whose file is damaged, is no error.
 */
static int inspect_old_set(const struct args *args, struct bloomset *set, struct before *before)
{
	const struct bloomset_info *info;
	int err;

	/* The set "-" is standard output, which has nothing to read. */
	if (!strcmp(*args->operands.at, "-"))
		return 0;
	err = bloomset_info(set, &info);
	before->damaged = err == -EBADMSG;
	if (err == -ENOENT || before->damaged)
		return 0;
	if (err)
		return fail_on_error(err);

	before->type = info->type;
	before->key = info->kind_open ? 0 : info->key;
	before->entries = info->entries;
	before->shared = info->shared;
	return 0;
}

/* Says why the command's set, which is shared, is not replaced, and what to do instead. */
int refuse_shared(const struct args *args)
{
	const char *name = *args->operands.at;

	return fail("%s: is shared, and replacing it cannot take keys out of the other nodes' copies; 'bloomctl add %s -f FILE' adds a list (in a set with --expire, keys that later lists lack then expire), 'bloomsync publish' and 'follow' share a list that is replaced, and 'bloomctl destroy %s' leaves the sharing",
		    name, name, name);
}

/* Reads a file that is an image, and keeps only the latest such. Returns 0 or a negative errno. */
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

/* Prepares @loading. The caller calls loading_end() afterwards, also if this fails. */
int loading_start(struct loading *loading, const struct args *args, struct bloomset *set)
{
	int status;

	*loading = (struct loading){ .args = args, .set = set, .opts = opts_from(args) };
	status = open_like(args, &loading->opts);
	if (!status)
		status = inspect_old_set(args, set, &loading->before);
	gather_start(&loading->gathering, args, loading->opts.key);
	loading->gathering.job.image = take_image;
	return status;
}

/*
 * Names the next source after its file. If an earlier source has that name, as with files of one
 * name in two directories, it gets "#" and its number at the end.
 */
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

/* Reads @files into @sources: each as its own source for an offset set, and else all as one. */
static int gather_sources(struct gathering *gathering, struct words files, u32 type,
			  struct sources *sources)
{
	size_t files_per_source = bloomset_type_has(type, BLOOMSET_SOURCES) ? 1 : files.count;
	size_t nr_sources = files.count / files_per_source;
	int status = 0;

	if (nr_sources > BLOOMSET_OFFSET_SOURCES)
		return fail("an offset set has at most 64 sources");
	gathering->job.joins = nr_sources > 1;
	for (; !status && sources->count < nr_sources; sources->count++) {
		struct words own = { .at = files.at + sources->count, .count = files_per_source };

		status = gather_files(gathering, own);
		name_source(sources, *own.at);
		sources->keys[sources->count] = gathering->keys;
		gathering->keys = NULL;
	}
	return status;
}

/* Fails if an image comes with other files, or with options that would change the set. */
static int check_image(const struct args *args, const struct gathering *gathering)
{
	if (gathering->images > 1 || json_array_size(gathering->summaries))
		return fail("an image is loaded alone; 'bloomctl merge' unites sets");
	if (args->groups_given & (FOR_SIZE | FOR_MAKING | FOR_FILTERING) || args->except.count ||
	    (args->key && args->key != gathering->image_kind))
		return fail("an image is loaded as it is, and takes no options for making a set");
	return 0;
}

/* Only the image of a shared set, such as a backup, may replace one. @image is NULL for lists. */
static int check_may_replace_shared(const struct args *args, struct bloomset *image)
{
	const struct bloomset_info *info;

	if (!image)
		return refuse_shared(args);
	if (fail_on_error(bloomset_info(image, &info)))
		return EXIT_ERROR;
	return info->shared ? 0 : refuse_shared(args);
}

/* Reads the command's files, which are either lists or one image. */
int loading_read(struct loading *loading)
{
	struct gathering *gathering = &loading->gathering;
	struct bl_job *job = &gathering->job;
	int status;

	job->entries |= bloomset_type_has(loading->opts.type, BLOOMSET_ENTRIES);
	if (job->entries && !job->kind && loading->opts.rule_counters)
		job->kind = BLOOMSET_KEY_PACKET;
	status = gather_sources(gathering, after_first(loading->args->operands), loading->opts.type,
				&loading->sources);
	if (!status && loading->before.shared)
		status = check_may_replace_shared(loading->args, gathering->image);
	if (status)
		return status;
	/* Lists without any key have not told the kind. */
	if (!job->kind && job->entries)
		job->kind = BLOOMSET_KEY_ELEMENT;
	if (!job->kind)
		job->kind = job->fallback ?: BLOOMSET_KEY_IP;
	return gathering->image ? check_image(loading->args, gathering) : 0;
}

/*
 * Reads the lists of --except. If the option is given, the list of allowed keys exists even if it
 * is empty: a reload then drops the set's allowed keys, which it keeps without the option.
 */
int loading_read_allowed(struct loading *loading)
{
	struct gathering *gathering = &loading->gathering;
	int status;

	if (!loading->args->except.count)
		return 0;
	status = fail_on_error(bloomset_keys_new(&gathering->lists.allowed, gathering->job.kind));
	if (status)
		return status;
	return gather_exceptions(gathering, loading->args->except);
}

/* Fills @lists for the library with all that has been read, and warns of doubtful addresses. */
int loading_lists(struct loading *loading, struct bloomset_lists *lists)
{
	struct sources *sources = &loading->sources;
	size_t i;
	int err;

	progress("building the set");
	for (i = 0; i < sources->count; i++) {
		if (sources->keys[i])
			continue;
		err = bloomset_keys_new(&sources->keys[i], loading->gathering.job.kind);
		if (err)
			return fail_on_error(err);
	}
	*lists = loading->gathering.lists;
	lists->keys = sources->keys;
	lists->names = NULL;
	if (bloomset_type_has(loading->opts.type, BLOOMSET_SOURCES))
		lists->names = sources->name_list;
	lists->count = sources->count;
	return fail_on_error(bl_check_addresses(lists, "--except FILE", warn_line));
}

/* Reports the new set if @status is 0, frees everything, and returns the exit status. */
int loading_end(struct loading *loading, int status)
{
	struct sources *sources = &loading->sources;

	if (!status && loading->gathering.job.kind == BLOOMSET_KEY_PACKET &&
	    !loading->gathering.image)
		warn_of_hidden_rules(loading->set, 0);
	if (!status)
		status = report_set(loading->args, loading->set, "",
				    json_pack("{sO}", "lists", loading->gathering.summaries));
	while (sources->count)
		bloomset_keys_free(sources->keys[--sources->count]);
	gather_end(&loading->gathering);
	bloomset_close(loading->opts.like);
	return status;
}
