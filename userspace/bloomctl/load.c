// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"
#include "userspace/lists/local.h"

/* The set that is about to be replaced. */
struct before {
	bool has_keys;
	u32 type, key;
};

/* Finds a missing module or privilege before a long list is read. */
static int look_before(const struct args *args, struct bloomset *set, struct before *before)
{
	const struct bloomset_info *info;
	int err = strcmp(*args->operands.at, "-") ? bloomset_info(set, &info) : -ENOENT;

	if (!err && info->entries)
		*before = (struct before){ true, info->type, info->key };
	/* A damaged file is still something; loading it again is the remedy. */
	before->has_keys |= err == -EBADMSG;
	return err == -ENOENT || err == -EBADMSG ? 0 : check(err);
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

static int load_image(const struct args *args, struct bloomset *set, struct gathering *gathering)
{
	if (gathering->images > 1 || json_array_size(gathering->summaries))
		return fail("an image is loaded alone; 'bloomctl merge' unites sets");
	if (args->groups_given & (FOR_SIZE | FOR_MAKING | FOR_FILTERING) || args->except.count ||
	    (args->key && args->key != gathering->image_kind))
		return fail("an image is loaded as it is, and takes no options for making a set");
	return check(bloomset_copy(set, gathering->image));
}

/* The keys of each file for an offset set, and otherwise those of all. NULL for none. */
struct sources {
	struct bloomset_keys *keys[BLOOMSET_OFFSET_SOURCES];
	char names[BLOOMSET_OFFSET_SOURCES][BLOOMSET_SOURCE_SIZE];
	const char *name_list[BLOOMSET_OFFSET_SOURCES];
	size_t count;
};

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
	for (; !status && sources->count < files.count / each; sources->count++) {
		status = gather_files(gathering, (struct words){ files.at + sources->count, each });
		name_source(sources, files.at[sources->count]);
		sources->keys[sources->count] = gathering->keys;
		gathering->keys = NULL;
	}
	return status;
}

static int store(struct bloomset *set, const struct gathering *gathering,
		 const struct bloomset_opts *opts, struct sources *sources)
{
	struct bloomset_lists lists = gathering->lists;
	size_t i;
	int err = 0;

	progress("building the set");
	for (i = 0; !err && i < sources->count; i++)
		if (!sources->keys[i])
			err = bloomset_keys_new(&sources->keys[i], gathering->job.kind);
	lists.keys = sources->keys;
	lists.names = opts->type == BLOOMSET_TYPE_OFFSET ? sources->name_list : NULL;
	lists.count = sources->count;
	return err ?: bl_check_addresses(&lists, "--except FILE", warn_line) ?:
	       bloomset_load_lists(set, opts, &lists);
}

static int load_lists(const struct args *args, struct bloomset *set, struct gathering *gathering,
		      const struct bloomset_opts *opts, const struct before *before,
		      struct sources *sources)
{
	struct bl_job *job = &gathering->job;
	u64 count = 0;
	size_t i;

	for (i = 0; i < sources->count; i++)
		count += sources->keys[i] ? bloomset_keys_count(sources->keys[i]) : 0;
	if (!count && before->has_keys && !args->allow_empty)
		return fail("%s: the list has no keys, so the set stays; --allow-empty replaces it",
			    *args->operands.at);
	job->kind = job->kind ?: job->fallback ?: BLOOMSET_KEY_IP;
	if (gather_exceptions(gathering, args->except) ||
	    check(store(set, gathering, opts, sources)))
		return EXIT_ERROR;

	if (before->type > BLOOMSET_TYPE_BLOOM && !opts->type && !opts->like)
		note("warning: the set was %s, and is now bloom; --type keeps it",
		     name_in(type_names, before->type));
	if (before->key && before->key != job->kind && !opts->key)
		note("warning: the set had %s keys, and now has %s keys",
		     name_in(bl_kind_names, before->key), bl_kind_names[job->kind]);
	return 0;
}

static int load(const struct args *args, struct bloomset *set)
{
	struct words files = after_first(args->operands);
	struct sources sources = {};
	struct bloomset_opts opts = opts_from(args);
	struct gathering gathering;
	struct before before = {};
	int status;

	status = open_like(args, &opts) ?: look_before(args, set, &before);
	gather_start(&gathering, args, opts.key);
	gathering.job.image = take_image;
	/* So that a server's excuse does not become a set of strings. */
	gathering.job.fallback = before.type == BLOOMSET_TYPE_ARRAY ? 0 : before.key;
	gathering.job.entries |= opts.type == BLOOMSET_TYPE_ARRAY;

	status = status ?: gather_sources(&gathering, files, opts.type, &sources);
	if (!status)
		status = gathering.image ?
				 load_image(args, set, &gathering) :
				 load_lists(args, set, &gathering, &opts, &before, &sources);
	if (!status)
		status = report_set(args, set, "", json_pack("{sO}", "lists", gathering.summaries));
	while (sources.count)
		bloomset_keys_free(sources.keys[--sources.count]);
	gather_end(&gathering);
	bloomset_close(opts.like);
	return status;
}

const struct command cmd_load = {
	"load", "SET FILE...", 2, ANY_NUMBER,
	FOR_SIZE | FOR_MAKING | FOR_KIND | FOR_LISTS | FOR_FILTERING | FOR_LOAD, load,
	"create or atomically replace a set, from lists or an image",
	"  bloomctl load bad drop.txt feed.csv.gz --except ours.txt\n"
	"  bloomctl load ./ads.bloom hosts --type exact\n"
	"  bloomctl load feeds drop.txt tor.txt --type offset\n"
	"  bloomctl load rules rules.txt --type array\n"
	"  ipset save bad | bloomctl load bad -",
};
