/* SPDX-License-Identifier: GPL-2.0 */
/* A handle, and the two places where its set may be. */
#ifndef BS_LIB_SET_H
#define BS_LIB_SET_H

#include "error.h"
#include "io.h"
#include "kernel/core/types/array/array.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "keys.h"

struct bs_description {
	char name[BLOOMSET_NAME_SIZE];
	struct bs_params params;
	struct bs_stats stats;
	u32 references;
	bool delta;
	struct bloomset_counters counters;
	bool has_spare_bytes;
	uint64_t spare_bytes;

	/* The same, as callers see it. */
	struct bloomset_info info;
	struct bloomset_layer_info layers[BS_LISTED_LAYERS];
	const struct bloomset_layer_info *layer_list[BS_LISTED_LAYERS];
	const char *source_list[BLOOMSET_OFFSET_SOURCES];
};

/**
 * struct bloomset - a handle
 * @name: of the kernel set, or the file's path
 * @place: the operations
 * @description: the latest
 * @data: a file's contents, once read
 * @stream: where they come from, if not from @name
 * @in_memory: they were handed over in memory, and @name is no path
 * @device: a kernel set's bound descriptor, or -1
 */
struct bloomset {
	char *name;
	const struct bs_place *place;
	struct bs_description description;
	struct bs_contents *data;
	struct bs_stream stream;
	bool in_memory;
	int device;
};

/**
 * struct bs_place - each operation sets the error line if it fails
 * @create: refuses a set that exists
 * @fetch: gives a reference to contents that must not be changed
 * @store: creates or replaces
 * @reload: creates or replaces, with what bs_origins_carry() keeps of the old revocations
 * @kind: fills in the type and key of the description's params
 * @describe: fills in the description, but for what callers see
 * @change: applies a change, and fills in its results
 * @query: answers a batch of @count keys
 * @search: answers a query of an array
 * @merge: unites the set, if it exists, with the sources
 * @flush: empties the set
 * @rotate: ages it by a period
 * @repair: mends it; returns the number of damaged chunks
 * @destroy: removes it
 * @move: renames it, or swaps its contents with @other's, which is in the same place
 * @same: whether @other, in the same place, is the same set
 */
struct bs_place {
	int (*create)(struct bloomset *set, const struct bs_params *params);
	int (*fetch)(struct bloomset *set, struct bs_contents **data);
	int (*store)(struct bloomset *set, struct bs_contents *data);
	int (*reload)(struct bloomset *set, struct bs_contents *data, bool keep_allowed);
	int (*kind)(struct bloomset *set);
	int (*describe)(struct bloomset *set);
	int (*change)(struct bloomset *set, struct bs_list_change *change);
	int (*query)(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results);
	int (*search)(struct bloomset *set, struct bs_search *search);
	int (*merge)(struct bloomset *set, struct bloomset *const *sources, size_t count,
		     struct bs_merge *merge);
	int (*flush)(struct bloomset *set);
	int (*rotate)(struct bloomset *set);
	int (*repair)(struct bloomset *set);
	int (*destroy)(struct bloomset *set);
	int (*move)(struct bloomset *set, struct bloomset *other, bool swap);
	bool (*same)(const struct bloomset *set, const struct bloomset *other);
};

extern const struct bs_place bs_in_file, bs_in_kernel;

/* Passes a result of the core on, with the error line. */
static inline int bs_report(const struct bloomset *set, int err, const char *const *why)
{
	return err ? bs_fail(err, "%s: %s", set->name, bs_explain(err, *why)) : 0;
}

/* Drops the handle's copy of a file's contents, so that they are read again when needed. */
static inline void bs_forget(struct bloomset *set)
{
	bs_contents_put(set->data);
	set->data = NULL;
}

bool bs_is_sink(const struct bloomset *set);
int bs_carry_into(const struct bloomset *set, struct bs_contents **result, const struct bs_contents *fresh,
		  const struct bs_contents *old, bool keep_allowed);
int bs_params_amend(struct bs_params *params, const struct bloomset_opts *opts);
int bs_copy_opts(void *to, size_t size, const void *opts);
int bs_params_from(struct bs_params *params, const struct bloomset_opts *opts);
int bs_copy_lists(struct bloomset_lists *to, const struct bloomset_lists *lists);
int bs_opts_for_lists(const struct bloomset *set, struct bloomset_opts *opts,
		      const struct bloomset_opts *given, const struct bloomset_lists *lists);
int bs_build(const struct bloomset *set, struct bs_contents **data, const struct bs_params *params,
	     const struct bloomset_lists *lists);
int bs_load_with(struct bloomset *set, const struct bs_params *params, struct bloomset_keys *keys,
		 const struct bs_terms *terms);
int bs_merge_sources(struct bloomset *set, struct bloomset *const *sources, size_t count,
		     struct bs_merge *merge);
const struct bloomset_info *bs_present(struct bs_description *description, const char *name,
				       bool in_kernel);

#endif /* BS_LIB_SET_H */
