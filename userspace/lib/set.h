/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The handle of a set. A set is in one of two places, a file or the kernel, and each place
 * has a table of operations. The public functions go through that table, so they are the
 * same for both places.
 */
#ifndef BS_LIB_SET_H
#define BS_LIB_SET_H

#include "error.h"
#include "io.h"
#include "kernel/core/set/merge.h"
#include "kernel/core/set/stats.h"
#include "kernel/core/types/array/array.h"
#include "kernel/core/types/types.h"
#include "keys.h"

/**
 * struct bs_description - what is known about a set, short of its keys
 * @name: the name of a kernel set, as the module gives it
 * @params: what the set was made with
 * @stats: its figures
 * @references: the number of users that hold a kernel set
 * @delta: the file is a delta, and no whole set
 * @counters: what a kernel set has counted of its lookups
 * @has_spare_bytes: the module has told @spare_bytes; that of release 1 does not
 * @spare_bytes: the memory that a kernel set keeps ready for keys from packets
 * @info: the members above as callers see them; bs_present() fills in this and those below
 * @layers: the descriptions of the layers
 * @layer_list: a pointer to each of @layers, for @info
 * @source_list: a pointer to each source's name in @stats, for @info
 */
struct bs_description {
	char name[BLOOMSET_NAME_SIZE];
	struct bs_params params;
	struct bs_stats stats;
	u32 references;
	bool delta;
	struct bloomset_counters counters;
	bool has_spare_bytes;
	uint64_t spare_bytes;

	struct bloomset_info info;
	struct bloomset_layer_info layers[BS_LISTED_LAYERS];
	const struct bloomset_layer_info *layer_list[BS_LISTED_LAYERS];
	const char *source_list[BLOOMSET_OFFSET_SOURCES];
};

/**
 * struct bloomset - a handle
 * @name: the name of the kernel set, or the path of the file
 * @place: the operations for sets in that place
 * @description: what the operations kind and describe have last found
 * @contents: a reference to a file's contents once they have been read, and else NULL
 * @stream: where @contents are read from instead of the path @name, if it has a read function
 * @in_memory: @contents were handed over in memory, and @name is no path
 * @device: a descriptor of /dev/bloomset that is bound to the kernel set, or -1
 * @labels: the memory that the last search had for its answer, kept for the next; or NULL
 * @labels_room: its size in bytes
 */
struct bloomset {
	char *name;
	const struct bs_place *place;
	struct bs_description description;
	struct bs_contents *contents;
	struct bs_stream stream;
	bool in_memory;
	int device;
	u8 *labels;
	size_t labels_room;
};

/**
 * struct bs_place - the operations on sets in one place
 * @create: makes an empty set; returns -EEXIST if there is one
 * @fetch: gives a reference to the set's contents, which the caller must not change
 * @store: creates or replaces the set, with @contents; the caller keeps its reference
 * @reload: creates or replaces the set, with @contents and those of its old revocations
 *	that bs_origins_carry() keeps
 * @kind: fills in at least the type and the key kind of the handle's description
 * @describe: fills in the handle's description, but for what bs_present() does
 * @change: adds, deletes or revokes keys, and fills in the results in @change
 * @query: writes to @results the answer for each of the @count keys in @batch
 * @query_addresses: writes to @results the answer for each of @count @addresses of @width bytes
 * @search: finds the labels of an array that match the elements in @search
 * @classify: writes to @marks the mark of the first rule of each of the @count @flows
 * @merge: unites the set, if it exists, with the @count @sources, which may be anywhere
 * @flush: empties the set
 * @rotate: makes the keys of an expiring set a period older
 * @repair: mends a damaged set; returns the number of chunks that were damaged
 * @destroy: removes the set
 * @move: gives the set the name of @other, or with @swap exchanges their contents; both
 *	are in this place
 * @same: returns whether @other, which is in this place too, is the same set
 *
 * Each operation but @same returns a negative errno if it fails, and sets the error line.
 */
struct bs_place {
	int (*create)(struct bloomset *set, const struct bs_params *params);
	int (*fetch)(struct bloomset *set, struct bs_contents **contents);
	int (*store)(struct bloomset *set, struct bs_contents *contents);
	int (*reload)(struct bloomset *set, struct bs_contents *contents, bool keep_allowed);
	int (*kind)(struct bloomset *set);
	int (*describe)(struct bloomset *set);
	int (*change)(struct bloomset *set, struct bs_list_change *change);
	int (*query)(struct bloomset *set, struct bs_batch batch, u64 count, u64 *results);
	int (*query_addresses)(struct bloomset *set, const u8 *addresses, u32 width, size_t count,
			       u64 *results);
	int (*search)(struct bloomset *set, struct bs_search *search);
	int (*classify)(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
			u32 *marks);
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

/*
 * Returns the result @err of a function of the core. If that is a failure, sets the error
 * line to the set's name and the reason at @why, which is NULL if the core gave none.
 */
static inline int bs_report(const struct bloomset *set, int err, const char *const *why)
{
	return err ? bs_fail(err, "%s: %s", set->name, bs_explain(err, *why)) : 0;
}

/* Drops the handle's copy of a file's contents, so that they are read again when needed. */
static inline void bs_forget(struct bloomset *set)
{
	bs_contents_put(set->contents);
	set->contents = NULL;
}

/* Returns whether two handles, in whatever places, stand for one set. */
static inline bool bs_same_set(const struct bloomset *set, const struct bloomset *other)
{
	return set->place == other->place && set->place->same(set, other);
}

/* set.c */
int bs_carry_into(const struct bloomset *set, struct bs_contents **result,
		  const struct bs_contents *fresh, const struct bs_contents *old,
		  bool keep_allowed);
int bs_adapt_to(const struct bloomset *set, struct bs_contents **contents);
int bs_merge_sources(struct bloomset *set, struct bloomset *const *sources, size_t count,
		     struct bs_merge *merge);

/* file.c */
bool bs_is_sink(const struct bloomset *set);

/* params.c */
int bs_copy_opts(void *to, size_t size, const void *opts);
int bs_params_amend(struct bs_params *params, const struct bloomset_opts *opts);
int bs_params_from(struct bs_params *params, const struct bloomset_opts *given);
int bs_params_suit(struct bs_params *params, const struct bloomset *set,
		   const struct bloomset_opts *given);

/* load.c */
int bs_refuse_shared(const struct bloomset *set);
int bs_check_not_shared(struct bloomset *set);
int bs_copy_lists(struct bloomset_lists *to, const struct bloomset_lists *lists);
int bs_opts_for_lists(const struct bloomset *set, struct bloomset_opts *opts,
		      const struct bloomset_opts *given, const struct bloomset_lists *lists);
int bs_build(const struct bloomset *set, struct bs_contents **contents,
	     const struct bs_params *params, const struct bloomset_lists *lists);
int bs_load_with(struct bloomset *set, const struct bs_params *params, struct bloomset_keys *keys,
		 const struct bs_terms *terms);

/* listing.c */
int bs_list_entries(const struct bs_contents *contents,
		    int (*visit)(void *context, const struct bloomset_entry *entry), void *context);

/* info.c */
const struct bloomset_info *bs_present(struct bs_description *description, const char *name,
				       bool in_kernel);

#endif /* BS_LIB_SET_H */
