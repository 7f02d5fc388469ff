/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libbloomset: one interface to a set in the kernel or in a file.
 *
 * Functions return 0 or a negative errno, and after a failure
 * bloomset_errmsg() has one line with the cause. -ENOENT means that the set
 * does not exist, and -ENOPKG that the module is not loaded. A handle is for
 * one thread at a time.
 *
 * Structures that the caller fills start with their size, and 0 in a member
 * asks for the default. Those that the library fills are its own, may grow at
 * their ends, and last until the next call on the handle or the visitor's
 * return. A visitor stops the walk by returning nonzero, which is passed on.
 */
#ifndef LIBBLOOMSET_H
#define LIBBLOOMSET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "uapi/bloomset.h"

#ifdef __cplusplus
extern "C" {
#endif

const char *bloomset_errmsg(void);

/*
 * Keys
 * ====
 * A list of keys in canonical form. Beyond 16 MiB it lives in $TMPDIR.
 */
struct bloomset_keys;

/* Writes @text's canonical form to BLOOMSET_KEY_MAX bytes at @key; returns its length. */
int bloomset_key_parse(enum bloomset_key kind, const char *text, size_t len, void *key);

int bloomset_keys_new(struct bloomset_keys **keys, enum bloomset_key kind);
int bloomset_keys_add(struct bloomset_keys *keys, const void *key, size_t len);
int bloomset_keys_add_text(struct bloomset_keys *keys, const char *text, size_t len);
/* An array's entry: the elements, words or fields in @text. add_text() takes both in a line. */
int bloomset_keys_add_entry(struct bloomset_keys *keys, const char *label, size_t label_len,
			    const char *text, size_t len);
/* Entries whose label gives no mark are numbered, from 1 unless this says otherwise. */
void bloomset_keys_number_from(struct bloomset_keys *keys, uint32_t mark);
uint64_t bloomset_keys_count(const struct bloomset_keys *keys);
void bloomset_keys_clear(struct bloomset_keys *keys);
void bloomset_keys_free(struct bloomset_keys *keys);

/*
 * Sets
 * ====
 * A name is a file's if it has a slash or ends in ".bloom"; "-" is standard
 * input or output. Opening touches nothing, so the set need not exist yet. A
 * file is read once, and then only again for a change.
 */
struct bloomset;

#define BLOOMSET_OPEN_FILE	(1U << 0)	/* a file, whatever its name */
#define BLOOMSET_OPEN_KERNEL	(1U << 1)	/* a kernel set, even if it ends in .bloom */

int bloomset_open(struct bloomset **set, const char *name, unsigned int flags);
void bloomset_close(struct bloomset *set);

/**
 * struct bloomset_opts - how to make a set
 * @size: sizeof(struct bloomset_opts)
 * @type: enum bloomset_type; bloom by default
 * @key: enum bloomset_key; ip by default, and in a load that of the keys
 * @revocation: enum bloomset_type; exact by default
 * @hashes: with @bits
 * @error: 1e-6 by default; for an exact set, that of the filter in front
 * @capacity: 65536 by default, and in a load the number of keys
 * @bits: asks for the classic layout
 * @seed: BLOOMSET_SEED_SIZE bytes; random by default
 * @like: a set to take the defaults from, the seed among them
 * @query_size: the elements of a query that an array's rate holds for; 16 by default
 * @cell_bits: of a counting set; 16 by default
 * @base_bits: splits its cells, and keeps only so many bits of each
 * @slots: for the high bits of split cells, in each chunk of 256; 24 by default
 * @update: enum bloomset_update; conservative by default
 * @expire: the keys' lifetime in seconds
 */
struct bloomset_opts {
	size_t size;
	uint32_t type, key, revocation, hashes;
	double error;
	uint64_t capacity, bits;
	const uint8_t *seed;
	struct bloomset *like;
	uint32_t query_size;
	uint32_t cell_bits, base_bits, slots, update;
	uint32_t expire;
};

/* See struct bloomset_ioc_batch. */
struct bloomset_changes {
	uint64_t changed, overruled;
};

#define BLOOMSET_MERGE_FLAT	(1U << 0)
#define BLOOMSET_MERGE_OFFSET	(1U << 1)	/* each bloom set is a source of an offset set */

int bloomset_create(struct bloomset *set, const struct bloomset_opts *opts);
/* Creates or replaces. @revoked may be NULL. */
int bloomset_load(struct bloomset *set, const struct bloomset_opts *opts,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked);
/* The same for an offset set, with the keys and the name of each of @count sources. */
int bloomset_load_sources(struct bloomset *set, const struct bloomset_opts *opts,
			  struct bloomset_keys *const *keys, const char *const *names, size_t count,
			  struct bloomset_keys *revoked);
/* Writes to BLOOMSET_SOURCE_SIZE bytes what a source from @path is called, and returns that. */
const char *bloomset_source_name(char *name, const char *path);
/* Creates or replaces, with the contents of @source. */
int bloomset_copy(struct bloomset *set, struct bloomset *source);
/* A set to read from, whose image comes from @read, which is like read(2) but returns -errno. */
int bloomset_open_stream(struct bloomset **set, const char *name,
			 ssize_t (*read)(void *context, void *to, size_t size), void *context);
/* The same for a filter of DCSO's "bloom" tool, which is read at once. @kind 0 is string. */
#define BLOOMSET_DCSO_MAGIC "\1\0\0\0\0\0\0\0"
int bloomset_open_dcso(struct bloomset **set, const char *name, enum bloomset_key kind,
		       ssize_t (*read)(void *context, void *to, size_t size), void *context);
/* Returns the number of filters that were ORed. */
int bloomset_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
		   unsigned int flags);
/* Makes the file @delta what a merge into @old needs to give @fresh. */
int bloomset_diff(struct bloomset *delta, struct bloomset *fresh, struct bloomset *old);
/* Makes an expiring set's keys a period older. */
int bloomset_rotate(struct bloomset *set);
/* Fills the damaged chunks of a file's filters with ones. Returns their number. */
int bloomset_repair(struct bloomset *set);
int bloomset_flush(struct bloomset *set);
int bloomset_destroy(struct bloomset *set);
int bloomset_rename(struct bloomset *set, struct bloomset *to);
int bloomset_swap(struct bloomset *set, struct bloomset *other);

/* @changes may be NULL. */
int bloomset_add(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes);
/* For an offset set. */
int bloomset_add_to(struct bloomset *set, const char *source, struct bloomset_keys *keys,
		    struct bloomset_changes *changes);
/* An array loses all entries with the labels of those in @keys. */
int bloomset_del(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes);
int bloomset_revoke(struct bloomset *set, struct bloomset_keys *keys,
		    struct bloomset_changes *changes);
/* Gives a result for each key: 0 if the set does not have it. See uapi/bloomset.h. */
int bloomset_query(struct bloomset *set, struct bloomset_keys *keys, uint64_t *results);

/*
 * Arrays and documents
 * ====================
 */
/* Visits each label that matches the elements in @text, once. @flags are BLOOMSET_SEARCH_*. */
int bloomset_search(struct bloomset *set, const char *text, size_t len, unsigned int flags,
		    int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
		    void *context);

enum bloomset_coca {
	BLOOMSET_COCA_TUNED = 1,
	BLOOMSET_COCA_PAPER,
};

/* Like bloomset_load(), for word keys. @coca may be 0. Of @opts, only the seed counts. */
int bloomset_index(struct bloomset *set, const struct bloomset_opts *opts,
		   struct bloomset_keys *documents, double bits_per_word, enum bloomset_coca coca);
/* Returns 1 if @document has all the words of @text, else 0. */
int bloomset_has_words(const char *document, size_t size, const char *text, size_t len);

/*
 * Distinct keys
 * =============
 */
struct bloomset_distinct;

/* In a filter with the bits and hashes, or the capacity and error, of @opts; or an exact set. */
int bloomset_distinct_new(struct bloomset_distinct **distinct, const struct bloomset_opts *opts);
/* Returns 1 if the key seems new, else 0. */
int bloomset_distinct_add(struct bloomset_distinct *distinct, const void *key, size_t len);
bool bloomset_distinct_has(const struct bloomset_distinct *distinct, const void *key, size_t len);
/* Adds the keys of the exact @source. */
int bloomset_distinct_add_all(struct bloomset_distinct *distinct,
			      const struct bloomset_distinct *source);

/* @seen keys seemed new. @estimate has those too that false positives hid. */
struct bloomset_distinct_info {
	uint64_t seen, bits, bytes;
	uint32_t hashes;
	double estimate, current_error;
};

const struct bloomset_distinct_info *bloomset_distinct_info(struct bloomset_distinct *distinct);
void bloomset_distinct_free(struct bloomset_distinct *distinct);

/* Writes the next word at @text to 256 bytes, and moves past it. Returns its length, or 0. */
size_t bloomset_next_word(const char **text, const char *end, void *word);

/*
 * Descriptions
 * ============
 * Documentation/bloomctl.rst explains the figures, under "list".
 */
struct bloomset_layer_info {
	uint32_t layout, key_class, hashes;
	uint64_t bits, capacity, entries, bytes, ones;
	double current_error;
	uint64_t expires;
};

struct bloomset_info {
	const char *name;
	uint32_t type, key, revocation, references, nr_layers;
	uint64_t entries, bytes, revoked;
	double error, current_error, false_negatives;
	const struct bloomset_layer_info *const *layers;
	const struct bloomset_counters *counters;	/* NULL for a file */
	uint32_t query_size, nr_sources;
	const char *const *sources;
	uint64_t term_bytes;
	uint32_t cell_bits, base_bits, slots, update, expire;
	uint64_t cardinality;
	double fill;
	bool delta;
};

/* The type and key kind alone, which cost a kernel set nothing. */
int bloomset_kind(struct bloomset *set, enum bloomset_type *type, enum bloomset_key *key);
int bloomset_info(struct bloomset *set, const struct bloomset_info **info);
/* Every kernel set of this network namespace. */
int bloomset_each(int (*visit)(void *context, const struct bloomset_info *info), void *context);
/* An array's labels; or an exact set's keys, and as @revoked its wildcards' exceptions. */
int bloomset_members(struct bloomset *set,
		     int (*visit)(void *context, const char *text, size_t len, bool revoked),
		     void *context);

/* The memory that a bloom or counting set, or an exact one of IPv4 addresses, starts with. */
int bloomset_plan(const struct bloomset_opts *opts, uint64_t *bytes, uint32_t *hashes);

/*
 * Hooks and events, for kernel sets
 * =================================
 */
struct bloomset_hook_opts {
	size_t size;
	uint32_t hook, field, action;	/* the enums of uapi/bloomset.h */
	uint32_t mark, mask;
	int32_t priority;
	bool has_priority, match_unknown;
	const char *dev;
	uint32_t min_count;
	bool add;
};

struct bloomset_hook_info {
	const char *set;
	const struct bloomset_hook_opts *opts;
	const struct bloomset_hook_counters *cpus;
	size_t nr_cpus;
};

/* @event is 0 if events were lost. */
struct bloomset_event_info {
	uint32_t event;
	const char *set, *other;
	uint64_t changed;
};

int bloomset_attach(struct bloomset *set, const struct bloomset_hook_opts *opts);
/* Removes the set's hooks that agree with all that @opts gives of hook, field and dev. */
int bloomset_detach(struct bloomset *set, const struct bloomset_hook_opts *opts);
int bloomset_each_hook(int (*visit)(void *context, const struct bloomset_hook_info *info),
		       void *context);
/* Calls @visit with NULL once it listens, and returns only when that says so. */
int bloomset_monitor(int (*visit)(void *context, const struct bloomset_event_info *info),
		     void *context);

#ifdef __cplusplus
}
#endif

#endif /* LIBBLOOMSET_H */
