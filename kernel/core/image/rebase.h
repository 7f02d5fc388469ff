/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The two deltas by which a replica with an outbox keeps in step with its stream. The *common
 * set* is what the stream's deltas make of an empty set.
 *
 * What the replica sends is worked out against the latest common set, and not against the one
 * that it had when its keys came. So each sender sees how full the others have made the filters.
 * The result is an ordinary delta of version 1.
 *
 * What it receives brings its own filters back to the common ones, and seals or empties its
 * outbox in the same step; see set/outbox.h.
 *
 * Both treat filters apart from tables and ranges, which the replica changes in place.
 */
#ifndef BS_REBASE_H
#define BS_REBASE_H

#include "parts.h"
#include "pour.h"

/**
 * struct bs_rebase - working out what a replica has to send
 * @local: the replica
 * @base: the common set as the replica has it
 * @common: the latest common set
 * @deletions: the delta is to have nothing but the keys that the sealed outbox counts down.
 *	Those go apart, so that no rise of a cell hides its fall from the other replicas.
 * @pour: how to pour; gets the reason for a refusal
 * @has_strays: out: @local differs from @base in filters that are not in its outbox. The delta
 *	has those keys too, and the replica needs BLOOMSET_NOTE_REPLACE when it comes back.
 */
struct bs_rebase {
	const struct bs_contents *local;
	const struct bs_contents *base;
	const struct bs_contents *common;
	bool deletions;
	struct bs_pour pour;
	bool has_strays;
};

/**
 * struct bs_advance - working out what a replica has to receive
 * @base: the common set as the replica has it
 * @tables: has the tables and ranges that are to take the place of those of @base
 * @filters: has the filters that are to take the place of those of @base
 * @whole: the delta is to have those filters whole, for BLOOMSET_NOTE_REPLACE
 */
struct bs_advance {
	const struct bs_contents *base;
	const struct bs_contents *tables;
	const struct bs_contents *filters;
	bool whole;
};

int bs_rebase_delta(struct bs_contents **delta, struct bs_rebase *rebase);
int bs_advance_delta(struct bs_contents **delta, const struct bs_advance *advance,
		     const char **why);
int bs_common_of_parts(struct bs_contents **common, const struct bs_parts *parts, u64 stream,
		       const char **why);
int bs_contents_pour(struct bs_contents **poured, const struct bs_contents *contents,
		     const char **why);

#endif /* BS_REBASE_H */
