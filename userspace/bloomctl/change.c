// SPDX-License-Identifier: GPL-2.0
/* add, del and revoke. */
#include <string.h>

#include "bloomctl.h"

struct verb {
	int (*apply)(struct bloomset *set, struct bloomset_keys *keys,
		     struct bloomset_changes *changes);
	const char *done;
	const char *overruled;
};

static void report(const struct args *args, const struct verb *verb, struct gathering *gathering,
		   const struct bloomset_changes *changes)
{
	u64 count = bloomset_keys_count(gathering->keys);
	const char *name = *args->operands.at;

	if (args->json)
		print_json(json_pack("{so so so so sO}", "name", json_text(name, strlen(name)),
				     "keys", json_count(count),
				     "changed", json_count(changes->changed),
				     "overruled", json_count(changes->overruled),
				     "lists", gathering->summaries));
	else if (!args->quiet && (args->files.count || (!changes->changed && verb->apply ==
							bloomset_del)))
		note("%s: %llu key%s given, %llu %s", name, count, plural(count),
		     (u64)changes->changed, verb->done);
	if (changes->overruled)
		note("warning: %llu of the keys %s", (u64)changes->overruled, verb->overruled);
}

/* A list's exceptions are revoked if it is added. Otherwise they are just not its keys. */
static int change(const struct args *args, struct bloomset *set, const struct verb *verb)
{
	struct bloomset_changes changes;
	struct gathering gathering;
	enum bloomset_type type;
	enum bloomset_key kind;
	int status;

	if (check_key_sources(args) || check(bloomset_kind(set, &type, &kind)))
		return EXIT_ERROR;
	gather_start(&gathering, args, kind);
	status = gather_keys(&gathering) ?: check(verb->apply(set, gathering.keys, &changes));
	if (!status && gathering.exceptions && verb->apply == bloomset_add)
		status = check(bloomset_revoke(set, gathering.exceptions, NULL));
	if (!status)
		report(args, verb, &gathering, &changes);
	gather_end(&gathering);
	return status;
}

static int add(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){
		bloomset_add, "new", "still answer no: a revoked wildcard or filter covers them"
	});
}

static int del(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){
		bloomset_del, "deleted", "still match: a wildcard covers them; revoke them instead"
	});
}

static int revoke_keys(const struct args *args, struct bloomset *set)
{
	return change(args, set, &(struct verb){ bloomset_revoke, "newly revoked", "" });
}

#define GROUPS (FOR_KEYS | FOR_LISTS | FOR_FILTERING)

const struct command cmd_add = {
	"add", "SET KEY...", 1, ANY_NUMBER, GROUPS, add,
	"add keys, and take back their revocation",
	"  bloomctl add bad 192.0.2.7 198.51.100.0/24\n"
	"  bloomctl add ./ads.bloom '*.ads.example' -f more.txt",
};

const struct command cmd_del = {
	"del", "SET KEY...", 1, ANY_NUMBER, GROUPS, del,
	"delete keys from an exact set",
	"  bloomctl del bad 198.51.100.7    # makes a hole if a prefix has it",
};

const struct command cmd_revoke = {
	"revoke", "SET KEY...", 1, ANY_NUMBER, GROUPS, revoke_keys,
	"make keys answer no, in a set of any type",
	"  bloomctl revoke bad 192.0.2.7",
};
