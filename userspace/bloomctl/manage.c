// SPDX-License-Identifier: GPL-2.0
/* Commands on whole sets: save, flush, destroy, rename, swap, rotate and repair. */
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"

static int with_other(const struct args *args, struct bloomset *set, unsigned int flags,
		      int (*act)(struct bloomset *set, struct bloomset *other))
{
	struct bloomset *other = NULL;
	int status = check(bloomset_open(&other, args->operands.at[1], flags) ?: act(set, other));

	bloomset_close(other);
	return status;
}

static int copy_to(struct bloomset *set, struct bloomset *file)
{
	return bloomset_copy(file, set);
}

static int save(const struct args *args, struct bloomset *set)
{
	return with_other(args, set, BLOOMSET_OPEN_FILE, copy_to) ?:
	       strcmp(args->operands.at[1], "-") ? report_done(args) : 0;
}

static int flush(const struct args *args, struct bloomset *set)
{
	return check(bloomset_flush(set)) ?: report_done(args);
}

static int destroy(const struct args *args, struct bloomset *set)
{
	return check(bloomset_destroy(set)) ?: report_done(args);
}

static int rename_set(const struct args *args, struct bloomset *set)
{
	return with_other(args, set, 0, bloomset_rename) ?: report_done(args);
}

static int swap(const struct args *args, struct bloomset *set)
{
	return with_other(args, set, 0, bloomset_swap) ?: report_done(args);
}

static int rotate(const struct args *args, struct bloomset *set)
{
	return check(bloomset_rotate(set)) ?: report_done(args);
}

static int repair(const struct args *args, struct bloomset *set)
{
	int chunks = bloomset_repair(set);
	char what[64] = "nothing is damaged: ";

	if (chunks > 0)
		sprintf(what, "filled %d damaged chunk%s: ", chunks, plural(chunks));
	return check(chunks) ?: report_set(args, set, what, json_pack("{si}", "repaired", chunks));
}

const struct command cmd_save = {
	"save", "SET FILE", 2, 2, 0, save,
	"write a set's image, which load reads",
	"  bloomctl save bad /var/lib/bad.bloom\n"
	"  bloomctl save bad - | zstd >bad.bloom.zst",
};

const struct command cmd_flush = {
	"flush", "SET", 1, 1, 0, flush,
	"empty a set of its keys and revocations",
	"  bloomctl flush seen",
};

const struct command cmd_destroy = {
	"destroy", "SET", 1, 1, 0, destroy,
	"remove a set that is not in use",
	"  bloomctl destroy old",
};

const struct command cmd_rename = {
	"rename", "SET NEW", 2, 2, 0, rename_set,
	"rename a set that is not in use",
	"  bloomctl rename bad old",
};

const struct command cmd_swap = {
	"swap", "SET OTHER", 2, 2, 0, swap,
	"exchange the contents of two sets; rules stay with the names",
	"  bloomctl swap bad next",
};

const struct command cmd_rotate = {
	"rotate", "SET", 1, 1, 0, rotate,
	"make an expiring set's keys older by a quarter of their lifetime",
	"  bloomctl rotate rates",
};

const struct command cmd_repair = {
	"repair", "SET", 1, 1, 0, repair,
	"fill a file's damaged chunks with ones, so that no key is lost",
	"  bloomctl repair ./bad.bloom",
};
