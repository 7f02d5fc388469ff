// SPDX-License-Identifier: GPL-2.0
/* Commands on whole sets: save, flush, destroy, rename, swap, rotate and repair. */
#include <stdio.h>
#include <string.h>

#include "bloomctl.h"

/* Opens the second operand with @flags, and calls @act. Returns 0 or a negative errno. */
static int with_second_set(const struct args *args, struct bloomset *set, unsigned int flags,
			   int (*act)(struct bloomset *set, struct bloomset *other))
{
	struct bloomset *other = NULL;
	int err;

	err = bloomset_open(&other, args->operands.at[1], flags);
	if (!err)
		err = act(set, other);
	bloomset_close(other);
	return err;
}

static int copy_to(struct bloomset *set, struct bloomset *file)
{
	return bloomset_copy(file, set);
}

static int save(const struct args *args, struct bloomset *set)
{
	int err = with_second_set(args, set, BLOOMSET_OPEN_FILE, copy_to);

	/* No JSON may follow an image on standard output. */
	if (!strcmp(args->operands.at[1], "-"))
		return fail_on_error(err);
	return report_result(args, err);
}

static int flush(const struct args *args, struct bloomset *set)
{
	return report_result(args, bloomset_flush(set));
}

static int destroy(const struct args *args, struct bloomset *set)
{
	return report_result(args, bloomset_destroy(set));
}

static int rename_set(const struct args *args, struct bloomset *set)
{
	return report_result(args, with_second_set(args, set, 0, bloomset_rename));
}

static int swap(const struct args *args, struct bloomset *set)
{
	return report_result(args, with_second_set(args, set, 0, bloomset_swap));
}

static int rotate(const struct args *args, struct bloomset *set)
{
	return report_result(args, bloomset_rotate(set));
}

static int repair(const struct args *args, struct bloomset *set)
{
	int chunks = bloomset_repair(set);
	char what[64] = "nothing is damaged: ";

	if (chunks < 0)
		return fail_on_error(chunks);
	if (chunks > 0)
		sprintf(what, "filled %d damaged chunk%s: ", chunks, plural(chunks));
	return report_set(args, set, what, json_pack("{si}", "repaired", chunks));
}

const struct command cmd_save = {
	.name = "save",
	.operands = "SET FILE",
	.min_operands = 2,
	.max_operands = 2,
	.run = save,
	.purpose = "write a set's image, which load reads",
	.examples =
		"  bloomctl save bad /var/lib/bad.bloom\n"
		"  bloomctl save bad - | zstd >bad.bloom.zst",
};

const struct command cmd_flush = {
	.name = "flush",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.run = flush,
	.purpose = "empty a set of its keys and revocations",
	.examples =
		"  bloomctl flush seen",
};

const struct command cmd_destroy = {
	.name = "destroy",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.run = destroy,
	.purpose = "remove a set that is not in use",
	.examples =
		"  bloomctl destroy old",
};

const struct command cmd_rename = {
	.name = "rename",
	.operands = "SET NEW",
	.min_operands = 2,
	.max_operands = 2,
	.run = rename_set,
	.purpose = "rename a set that is not in use",
	.examples =
		"  bloomctl rename bad old",
};

const struct command cmd_swap = {
	.name = "swap",
	.operands = "SET OTHER",
	.min_operands = 2,
	.max_operands = 2,
	.run = swap,
	.purpose = "exchange the contents of two sets; rules stay with the names",
	.examples =
		"  bloomctl swap bad next",
};

const struct command cmd_rotate = {
	.name = "rotate",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.run = rotate,
	.purpose = "make an expiring set's keys older by a quarter of their lifetime",
	.examples =
		"  bloomctl rotate rates",
};

const struct command cmd_repair = {
	.name = "repair",
	.operands = "SET",
	.min_operands = 1,
	.max_operands = 1,
	.run = repair,
	.purpose = "fill a file's damaged chunks with ones, so that no key is lost",
	.examples =
		"  bloomctl repair ./bad.bloom",
};
