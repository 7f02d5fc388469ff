// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <string.h>

#include "bloomctl.h"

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
	enum bloomset_type type;
	enum bloomset_key key;

	gathering->images++;
	bloomset_close(gathering->image);
	gathering->image = image;
	return bloomset_kind(image, &type, &key);
}

static int load_image(const struct args *args, struct bloomset *set, struct gathering *gathering)
{
	if (gathering->images > 1 || json_array_size(gathering->summaries))
		return fail("an image is loaded alone; 'bloomctl merge' unites sets");
	if (args->groups_given & (FOR_SIZE | FOR_MAKING | FOR_FILTERING) || args->except.count)
		return fail("an image is loaded as it is, and takes no options for making a set");
	return check(bloomset_copy(set, gathering->image));
}

static int load_lists(const struct args *args, struct bloomset *set, struct gathering *gathering,
		      const struct bloomset_opts *opts, const struct before *before)
{
	struct bl_job *job = &gathering->job;

	if (!gathering->keys || !bloomset_keys_count(gathering->keys)) {
		if (before->has_keys && !args->allow_empty)
			return fail("%s: the list has no keys, so the set stays; --allow-empty replaces it",
				    *args->operands.at);
		job->kind = job->kind ?: before->key ?: BLOOMSET_KEY_IP;
	}
	if (!gathering->keys && check(bloomset_keys_new(&gathering->keys, job->kind)))
		return EXIT_ERROR;
	if (gather_exceptions(gathering, args->except) ||
	    check(bl_check_local(gathering->keys, gathering->exceptions, warn_line) ?:
		  bloomset_load(set, opts, gathering->keys, gathering->exceptions)))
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
	struct words files = { args->operands.at + 1, args->operands.count - 1 };
	struct bloomset_opts opts = opts_from(args);
	struct gathering gathering;
	struct before before = {};
	int status;

	status = open_like(args, &opts) ?: look_before(args, set, &before);
	gather_start(&gathering, args, opts.key);
	gathering.job.image = take_image;
	/* So that a server's excuse does not become a set of strings. */
	gathering.job.fallback = before.key;

	status = status ?: gather_files(&gathering, files);
	if (!status)
		status = gathering.image ? load_image(args, set, &gathering) :
					   load_lists(args, set, &gathering, &opts, &before);
	if (!status)
		status = report_set(args, set, "", json_pack("{sO}", "lists", gathering.summaries));
	gather_end(&gathering);
	bloomset_close(opts.like);
	return status;
}

const struct command cmd_load = {
	"load", "SET FILE...", 2, ANY_NUMBER,
	FOR_SIZE | FOR_MAKING | FOR_LISTS | FOR_FILTERING | FOR_LOAD, load,
	"create or atomically replace a set, from lists or an image",
	"  bloomctl load bad drop.txt feed.csv.gz --except ours.txt\n"
	"  bloomctl load ./ads.bloom hosts --type exact\n"
	"  ipset save bad | bloomctl load bad -",
};
