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
 * Sets the line that bloomset_errmsg() gives, and returns @err. This is for visitors and
 * other code whose failures are to be reported like the library's. The present line may be
 * one of the arguments. The new one is cut to 1023 bytes.
 */
int bloomset_fail(int err, const char *format, ...) __attribute__((__format__(__printf__, 2, 3)));

/*
 * Keys
 * ====
 * A list of keys in canonical form. Beyond 16 MiB it lives in $TMPDIR.
 */
struct bloomset_keys;

/* Writes @text's canonical form to BLOOMSET_KEY_MAX bytes at @key; returns its length. */
int bloomset_key_parse(enum bloomset_key kind, const char *text, size_t len, void *key);

/* Makes an empty list for keys of @kind. The caller frees it with bloomset_keys_free(). */
int bloomset_keys_new(struct bloomset_keys **keys, enum bloomset_key kind);
/* Adds a key that is in canonical form already. Any other bytes give -EINVAL. */
int bloomset_keys_add(struct bloomset_keys *keys, const void *key, size_t len);
/* Parses @text and adds it: one key, or for an array a line of "LABEL<TAB>ELEMENTS". */
int bloomset_keys_add_text(struct bloomset_keys *keys, const char *text, size_t len);
/* Adds an array's entry, which has @label and the elements, words or fields in @text. */
int bloomset_keys_add_entry(struct bloomset_keys *keys, const char *label, size_t label_len,
			    const char *text, size_t len);
/* Entries whose label gives no mark are numbered, from 1 unless this says otherwise. */
void bloomset_keys_number_from(struct bloomset_keys *keys, uint32_t mark);
/* Returns the mark that the next entry gets, unless it gives one. */
uint32_t bloomset_keys_next_mark(const struct bloomset_keys *keys);
/* Returns how many keys, or entries of an array, were added. Repeats count each time. */
uint64_t bloomset_keys_count(const struct bloomset_keys *keys);
/* Empties the list, and numbers entries from 1 again. */
void bloomset_keys_clear(struct bloomset_keys *keys);
/* Frees the list, which may be NULL. */
void bloomset_keys_free(struct bloomset_keys *keys);
/*
 * Visits each key in its canonical form, in the order in which they were added. @visit must
 * not change the list. A list of an array's entries gives -EINVAL.
 */
int bloomset_keys_each(struct bloomset_keys *keys,
		       int (*visit)(void *context, const void *key, size_t len), void *context);

/*
 * Converts text as is done for string keys, but of any length up to 512 MiB: what is not
 * UTF-8 is taken as Windows-1252, and what is not that either stays as it is. Sets @copy to the
 * result, which the caller frees, and returns its length. For text that is UTF-8 already,
 * @copy is NULL and the length is @len.
 */
int bloomset_to_utf8(const char *text, size_t len, char **copy);

/*
 * Address ranges
 * ==============
 * Each ip key stands for a range; that of a single address ends where it starts. Addresses are
 * in network order, so memcmp() compares them. A function that is given a range of another
 * size than 4 or 16, or one that ends before it starts, returns -EINVAL.
 */

/**
 * struct bloomset_range - addresses of one family; this structure never grows
 * @first: the lowest of them
 * @last: the highest of them
 * @address_size: 4 for IPv4 or 16 for IPv6. The library ignores the bytes of @first and
 *	@last beyond that, and sets them to 0 in the ranges that it gives.
 */
struct bloomset_range {
	uint8_t first[16], last[16];
	uint32_t address_size;
};

#define BLOOMSET_RANGE_TEXT_SIZE 96

/* Sets @range to the addresses of a canonical ip key, such as bloomset_key_parse() gives. */
int bloomset_range_from_key(struct bloomset_range *range, const void *key, size_t len);
/*
 * Writes @range and a NUL to BLOOMSET_RANGE_TEXT_SIZE bytes at @text, and returns the length.
 * It is written as an address or a prefix if it is one, and otherwise as "FIRST-LAST".
 */
int bloomset_range_format(const struct bloomset_range *range, char *text);
/* Moves the ends of @range outwards, to those of their networks of @prefix_length bits. */
int bloomset_range_widen(struct bloomset_range *range, unsigned int prefix_length);
/*
 * Sets @prefix to the largest prefix at the start of @rest. Returns 1 after cutting that off
 * @rest, or 0 if it is all of @rest, which then stays as it is.
 */
int bloomset_range_take_prefix(struct bloomset_range *rest, struct bloomset_range *prefix);
/*
 * Moves an address of @size bytes up by @steps, or down if that is negative. If that would
 * pass the first or the last address of the family, it stays, and the result is -ERANGE.
 */
int bloomset_address_advance(uint8_t *address, size_t size, int64_t steps);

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

/* Makes a handle for the set @name. The caller frees it with bloomset_close(). */
int bloomset_open(struct bloomset **set, const char *name, unsigned int flags);
/* Frees the handle. The set itself stays. */
void bloomset_close(struct bloomset *set);
/* Returns false for the handle of a kernel set, and true for any other. */
bool bloomset_is_file(const struct bloomset *set);

/**
 * struct bloomset_opts - how to make a set
 * @size: sizeof(struct bloomset_opts)
 * @type: enum bloomset_type; bloom by default
 * @key: enum bloomset_key; ip by default, and in a load that of the keys
 * @revocation: enum bloomset_type; exact by default
 * @hashes: the number of hashes of a filter whose size is given in @bits
 * @error: 1e-6 by default; for an exact set, that of the filter in front
 * @capacity: 65536 by default, and in a load the number of keys
 * @bits: the size of the filter, instead of @error; such a filter has the classic layout
 * @seed: BLOOMSET_SEED_SIZE bytes; random by default
 * @like: a set to take the defaults from, the seed among them
 * @query_size: the elements of a query that an array's rate holds for; 16 by default
 * @cell_bits: of a counting set; 16 by default
 * @base_bits: splits its cells, and keeps only so many bits of each
 * @slots: for the high bits of split cells, in each chunk of 256; 24 by default
 * @update: enum bloomset_update; conservative by default
 * @expire: the keys' lifetime in seconds
 * @exact: 1 makes an array keep its elements, so that it is never wrong. Rules always are kept.
 * @rule_counters: 1 makes each rule of an array count its packets
 * @layout: of a counting set, BLOOMSET_LAYOUT_SPARSE or BLOOMSET_LAYOUT_COUNTERS, which is larger
 *	and slower, but which release 1 can read. Sparse is the default, except with @bits or
 *	@base_bits, with the module of release 1, and if @size is too small to have this member.
 * @reserved: 0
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
	uint32_t exact, rule_counters;
	uint32_t layout, reserved;
};

/**
 * struct bloomset_changes - what an add, a del or a revoke has done
 * @changed: the number of keys that were new, or that were deleted
 * @overruled: the number of keys whose answer is still the old one, because a wildcard or
 *	a revocation filter covers them, or two layers of a counting set have them; or
 *	the number of new rules that an earlier rule hides
 */
struct bloomset_changes {
	uint64_t changed, overruled;
};

#define BLOOMSET_MERGE_FLAT	(1U << 0)
#define BLOOMSET_MERGE_OFFSET	(1U << 1)	/* each bloom set is a source of an offset set */

/* Creates an empty set. -EEXIST says that there is a set of that name already. */
int bloomset_create(struct bloomset *set, const struct bloomset_opts *opts);
/* Creates or replaces the set, with @keys and the revocations @revoked, which may be NULL. */
int bloomset_load(struct bloomset *set, const struct bloomset_opts *opts,
		  struct bloomset_keys *keys, struct bloomset_keys *revoked);
/* Creates or replaces an offset set, with the keys and the name of each of @count sources. */
int bloomset_load_sources(struct bloomset *set, const struct bloomset_opts *opts,
			  struct bloomset_keys *const *keys, const char *const *names, size_t count,
			  struct bloomset_keys *revoked);

/**
 * struct bloomset_lists - all that lists say; each of the last four may be NULL
 * @size: sizeof(struct bloomset_lists)
 * @keys: one list, or one for each source of an offset set
 * @names: of those sources; NULL for any other type
 * @count: of @keys
 * @exceptions: keys that never match, as the lists themselves say
 * @allowed: keys that never match, from the user's own allow lists
 * @yielding: names and wildcards that do not match, but for longer @overrides
 * @overrides: those of @keys that match beneath a shorter one of @yielding
 */
struct bloomset_lists {
	size_t size;
	struct bloomset_keys *const *keys;
	const char *const *names;
	size_t count;
	struct bloomset_keys *exceptions, *allowed, *yielding, *overrides;
};

/* Creates or replaces a set of any type. */
int bloomset_load_lists(struct bloomset *set, const struct bloomset_opts *opts,
			const struct bloomset_lists *lists);

enum bloomset_risk {
	BLOOMSET_RISK_WIDE = 1,		/* a key has more addresses than a /8, or an IPv6 /16 */
	BLOOMSET_RISK_LOOPBACK,		/* keys reach into 127.0.0.0/8 or ::1 */
	BLOOMSET_RISK_PRIVATE,		/* keys reach into a network of RFC 1918, or fc00::/7 */
	BLOOMSET_RISK_LINK_LOCAL,	/* keys reach into 169.254.0.0/16 or fe80::/10 */
};

/*
 * Finds the addresses in @lists that may lock out whoever blocks them. Visits each wide key
 * with its own range. Visits each local network at most once, with the range of the network,
 * if a key has addresses in it that @lists->exceptions and @lists->allowed do not cover. Lists
 * of other keys than addresses have no risks. A visitor should pass over a risk unknown to it.
 */
int bloomset_each_risk(const struct bloomset_lists *lists,
		       int (*visit)(void *context, enum bloomset_risk risk,
				    const struct bloomset_range *range),
		       void *context);

#define BLOOMSET_RELOAD_FORCE		(1U << 0)	/* never give -ECANCELED */
#define BLOOMSET_RELOAD_ALLOW_EMPTY	(1U << 1)

/*
 * Creates a set, or gives it new keys. Its revocations made by hand stay, and so do its
 * parameters where @opts has 0, and its allowed keys if @lists->allowed is NULL.
 * -ECANCELED says that the set stays as it was, because the lists are empty, have lost
 * over half of the keys, or cover far more addresses; Documentation/bloomctl.rst has more.
 */
int bloomset_reload(struct bloomset *set, const struct bloomset_opts *opts,
		    const struct bloomset_lists *lists, unsigned int flags);
/* A reload with the keys and parameters of @source, whose revocations count as a list's. */
int bloomset_reload_from(struct bloomset *set, struct bloomset *source, unsigned int flags);

/* Writes to BLOOMSET_SOURCE_SIZE bytes what a source from @path is called, and returns that. */
const char *bloomset_source_name(char *name, const char *path);
/* Creates or replaces the set, with the contents of @source. */
int bloomset_copy(struct bloomset *set, struct bloomset *source);
/* Opens a set to read from. Its image comes from @read, which is like read(2) but gives -errno. */
int bloomset_open_stream(struct bloomset **set, const char *name,
			 ssize_t (*read)(void *context, void *to, size_t size), void *context);
/* The first eight bytes of a filter that DCSO's "bloom" tool has saved. */
#define BLOOMSET_DCSO_MAGIC "\1\0\0\0\0\0\0\0"
/* Opens such a filter as a set, and reads all of it through @read. A @kind of 0 means strings. */
int bloomset_open_dcso(struct bloomset **set, const char *name, enum bloomset_key kind,
		       ssize_t (*read)(void *context, void *to, size_t size), void *context);
/*
 * Makes @set the union of the @count @sources, and of its own keys if it exists. @flags are
 * BLOOMSET_MERGE_*. Returns the number of filters that were ORed into another. bloomset_errmsg()
 * is then empty, or names the deltas that were passed over because the set has had them before.
 */
int bloomset_merge(struct bloomset *set, struct bloomset *const *sources, size_t count,
		   unsigned int flags);
/* Writes the changes from @old to @fresh to the file @delta, which can be merged into @old. */
int bloomset_diff(struct bloomset *delta, struct bloomset *fresh, struct bloomset *old);
/* Makes an expiring set's keys a period older. */
int bloomset_rotate(struct bloomset *set);
/* Fills the damaged chunks of a file's filters with ones. Returns their number. */
int bloomset_repair(struct bloomset *set);
/* Removes all keys and revocations from the set. */
int bloomset_flush(struct bloomset *set);
/* Removes the set, unless a rule, a hook or another module uses it. */
int bloomset_destroy(struct bloomset *set);
/* Gives the set the name of the handle @to. That is refused while the set is in use. */
int bloomset_rename(struct bloomset *set, struct bloomset *to);
/* Exchanges the contents of two sets. Rules and hooks stay with their names. */
int bloomset_swap(struct bloomset *set, struct bloomset *other);

/*
 * Adds @keys, and takes back their revocation. Documents replace those that have their labels.
 * An array whose kind is open takes rules too. Here and below, @changes may be NULL.
 */
int bloomset_add(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes);
/* Adds @keys to the source of an offset set that is called @source, which may be a new one. */
int bloomset_add_to(struct bloomset *set, const char *source, struct bloomset_keys *keys,
		    struct bloomset_changes *changes);
/*
 * Deletes @keys from an exact set, or counts them down in a counting set. An array loses all
 * entries that have the label of an entry in @keys.
 */
int bloomset_del(struct bloomset *set, struct bloomset_keys *keys,
		 struct bloomset_changes *changes);
/* Makes the set answer no for @keys, whether or not they were added. */
int bloomset_revoke(struct bloomset *set, struct bloomset_keys *keys,
		    struct bloomset_changes *changes);
/*
 * Writes a number to @results for each key, which is 0 if the set does not have the key. A
 * counting set gives the key's count, and an offset set a bit for each source that has it.
 */
int bloomset_query(struct bloomset *set, struct bloomset_keys *keys, uint64_t *results);
/*
 * Does the same for @count @addresses that lie side by side in network order, and needs no list.
 * Each has a @size of 4 bytes for IPv4, or 16 for IPv6; ::ffff:a.b.c.d stands for a.b.c.d. This is
 * fastest with a few thousand addresses at a time.
 */
int bloomset_query_addresses(struct bloomset *set, const void *addresses, size_t size, size_t count,
			     uint64_t *results);

/*
 * Arrays and documents
 * ====================
 */
/* Visits each label that matches the elements in @text, once. @flags are BLOOMSET_SEARCH_*. */
int bloomset_search(struct bloomset *set, const char *text, size_t len, unsigned int flags,
		    int (*visit)(void *context, const char *label, size_t len, uint32_t mark),
		    void *context);

/*
 * Writes to @marks the mark of the first rule that each of so many @flows satisfies, or 0 if
 * there is none. The rules' counters do not count them. uapi/bloomset.h describes a flow.
 */
int bloomset_classify(struct bloomset *set, const struct bloomset_flow *flows, size_t count,
		      uint32_t *marks);
/* Whether @text starts like a field of a rule, such as "dport=" or "src!=". */
bool bloomset_names_field(const char *text, size_t len);

/**
 * struct bloomset_entry - an entry of an array
 * @place: its place among the entries, from 1
 * @label: its label, which has no final NUL
 * @label_len: the length of @label
 * @elements: its elements or fields and a NUL, as bloomset_keys_add_entry() takes them. A rule
 *	has its mark there, unless the label gives it. NULL if there is only a filter of them.
 * @elements_len: the length of @elements
 * @mark: its mark
 * @counted: it is a rule that has the next two counters
 * @packets: the packets for which it was the first rule that they satisfied
 * @bytes: the lengths of those packets together
 */
struct bloomset_entry {
	uint64_t place;
	const char *label;
	size_t label_len;
	const char *elements;
	size_t elements_len;
	uint32_t mark;
	bool counted;
	uint64_t packets, bytes;
};

/* Visits the entries of an array in their order. */
int bloomset_each_entry(struct bloomset *set,
			int (*visit)(void *context, const struct bloomset_entry *entry),
			void *context);
/*
 * Visits each rule that no packet reaches, because the one earlier rule @by takes all of its
 * packets. Only the places, labels and marks of the two are filled in.
 */
int bloomset_each_hidden_rule(struct bloomset *set,
			      int (*visit)(void *context, const struct bloomset_entry *hidden,
					   const struct bloomset_entry *by),
			      void *context);

enum bloomset_coca {
	BLOOMSET_COCA_TUNED = 1,
	BLOOMSET_COCA_PAPER,
};

/*
 * Creates or replaces an index of @documents, which have word keys. With a @coca of 0, the
 * hash alone chooses each word's bits. Of @opts, only the seed and @exact count.
 */
int bloomset_index(struct bloomset *set, const struct bloomset_opts *opts,
		   struct bloomset_keys *documents, double bits_per_word, enum bloomset_coca coca);
/*
 * Returns 1 if @document has all the words of @text, else 0. In a script without spaces, it has
 * to have each run of characters in one piece.
 */
int bloomset_has_words(const char *document, size_t size, const char *text, size_t len);

/*
 * Distinct keys
 * =============
 */
struct bloomset_distinct;

/*
 * Makes a counter of distinct keys. It keeps them in a filter with the bits and hashes, or the
 * capacity and error, of @opts; or in an exact set, if @opts has that type.
 */
int bloomset_distinct_new(struct bloomset_distinct **distinct, const struct bloomset_opts *opts);
/* Counts the @len bytes at @key. Returns 1 if they seem new, and 0 if they seem to be a repeat. */
int bloomset_distinct_add(struct bloomset_distinct *distinct, const void *key, size_t len);
/* Whether @key seems to have been added. This does not count it. */
bool bloomset_distinct_has(const struct bloomset_distinct *distinct, const void *key, size_t len);
/* Counts each key of @source, which has to be an exact counter. */
int bloomset_distinct_add_all(struct bloomset_distinct *distinct,
			      const struct bloomset_distinct *source);

/**
 * struct bloomset_distinct_info - the figures of a counter of distinct keys
 * @seen: the number of keys that seemed new
 * @bits: the size of the filter; 0 for an exact counter
 * @bytes: the memory that holds the keys
 * @hashes: the bits that each key sets in the filter; 0 for an exact counter
 * @estimate: the number of distinct keys, with those that false positives hid
 * @current_error: the chance that the next new key is taken for a repeat
 */
struct bloomset_distinct_info {
	uint64_t seen, bits, bytes;
	uint32_t hashes;
	double estimate, current_error;
};

/* Measures the counter, and returns its figures. */
const struct bloomset_distinct_info *bloomset_distinct_info(struct bloomset_distinct *distinct);
/* Frees the counter, which may be NULL. */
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
	/* Memory kept ready for keys from packets. NULL for a file, or a module of release 1. */
	const uint64_t *spare_bytes;
	/* Of an array. One whose kind is open is empty, and was made without a key kind. */
	bool exact, rule_counters, kind_open;
	/* The number from which added entries are to be numbered, so that none gets another's. */
	uint32_t next_mark;
	/* Other machines have copies of the set, and it follows their stream of changes. */
	bool shared;
	/* A layer has passed the error rate that it was made for. */
	bool overfull;
};

/* What sets of a type have or do. A program that asks for these will suit later types too. */
enum bloomset_property {
	BLOOMSET_EXACT_ANSWERS = 1,	/* a match is never wrong */
	BLOOMSET_COUNTS,		/* an answer is the key's count */
	BLOOMSET_SOURCES,		/* an answer has a bit for each source with the key */
	BLOOMSET_ENTRIES,		/* it holds labelled entries, for bloomset_search() */
};

/* The name of @type, such as "bloom", or NULL if there is no such type. Types count from 1. */
const char *bloomset_type_name(enum bloomset_type type);
/* Whether @type has @property; false if there is no such type. */
bool bloomset_type_has(enum bloomset_type type, enum bloomset_property property);

/* Gives the set's type and key kind. For a kernel set, this is cheaper than bloomset_info(). */
int bloomset_kind(struct bloomset *set, enum bloomset_type *type, enum bloomset_key *key);
/* Measures the set, and gives its figures. */
int bloomset_info(struct bloomset *set, const struct bloomset_info **info);
/* Visits the figures of each kernel set of this network namespace. */
int bloomset_each(int (*visit)(void *context, const struct bloomset_info *info), void *context);
/*
 * Visits each label of an array, or each key of an exact set, as text. The exceptions to an
 * exact set's wildcards are visited too, with @revoked set.
 */
int bloomset_members(struct bloomset *set,
		     int (*visit)(void *context, const char *text, size_t len, bool revoked),
		     void *context);

/*
 * Gives the memory and the number of hashes that a set made with @opts would start with. It
 * has to be a bloom or counting set, or an exact one, whose keys are taken to be IPv4 addresses.
 */
int bloomset_plan(const struct bloomset_opts *opts, uint64_t *bytes, uint32_t *hashes);

/*
 * Contents in memory
 * ==================
 * For programs that carry sets between machines, as bloomsync does. Contents are all
 * that a set or a delta holds at one moment. They never change, and their keys do not
 * expire while they are held: a function that works on them gives other contents.
 *
 * Each function that gives contents gives a reference, which bloomset_contents_put()
 * drops, and leaves the pointer alone if it fails. Contents have no name, so an error
 * line about them is only the reason.
 *
 * A shared set has a stamp, which says how far it has followed a stream of deltas. A
 * stamped delta merges only into a set that has the stamp which the delta follows, or
 * else fails with -ESTALE, and it replaces that stamp. So it is never merged twice.
 * Documentation/sharing.rst and format.rst have more.
 */
struct bloomset_contents;

/**
 * struct bloomset_contents_info - what contents are; lasts as long as they do
 * @type: enum bloomset_type
 * @key: enum bloomset_key
 * @expire: the keys' lifetime in seconds, or 0 if they stay for ever
 * @cells: how a counting set keeps its counts; zeros for any other type
 * @seed: the seed of the hashes
 * @stamp: the stamp of a shared set, or the one that a delta gives; else zeros
 * @generation_start: when the youngest generation of keys starts, in seconds since 1970;
 *	0 if keys do not expire
 * @shareable: sets of this type have deltas
 * @delta: the contents are a delta, which can only be merged into a set
 * @empty_delta: they are a delta that changes no key and no revocation
 * @unsent: they are a shared set, and have keys in their outbox
 * @unsent_deletions: some of those keys are to be counted down
 * @has_keys: they have some key or revocation
 * @repaired: they are a shared set, and a repair has filled in parts of their common filters
 * @time: that of the note beside the stamp; 0 if there is none, and so no outbox
 */
struct bloomset_contents_info {
	uint32_t type, key, expire;
	struct bloomset_cells cells;
	uint8_t seed[BLOOMSET_SEED_SIZE];
	struct bloomset_stamp stamp;
	int64_t generation_start;
	bool shareable, delta, empty_delta, unsent, unsent_deletions, has_keys, repaired;
	uint64_t time;
};

const struct bloomset_contents_info *
bloomset_contents_info(const struct bloomset_contents *contents);
/* Takes a further reference, and returns @contents. */
struct bloomset_contents *bloomset_contents_get(struct bloomset_contents *contents);
/* Drops a reference. @contents may be NULL. */
void bloomset_contents_put(struct bloomset_contents *contents);

/*
 * Gives what @set holds, for other machines. The note of which revocations were made by
 * hand is left out, since release 1 cannot read it and no answer depends on it.
 */
int bloomset_contents_fetch(struct bloomset_contents **contents, struct bloomset *set);
/*
 * Opens @contents as a set to read from: to query, to copy or merge into another set, or
 * to create one like it. The handle holds its own reference. @name is for error lines.
 */
int bloomset_open_contents(struct bloomset **set, const char *name,
			   const struct bloomset_contents *contents);

/*
 * Reads a whole image from @read, which is like read(2) but returns -errno; that is passed
 * on, with the error line that @read has set through bloomset_fail(). -EBADMSG says that
 * the image is damaged, and -EPROTONOSUPPORT that it is too new.
 */
int bloomset_contents_read(struct bloomset_contents **contents,
			   ssize_t (*read)(void *context, void *to, size_t size), void *context);
/* Gives the image to the visitor @write, piece by piece. */
int bloomset_contents_write(const struct bloomset_contents *contents,
			    int (*write)(void *context, const void *bytes, size_t size),
			    void *context);
/* Gives the checksum of the whole image. It tells images apart, but is easy to forge. */
int bloomset_contents_digest(const struct bloomset_contents *contents, uint64_t *digest);

/*
 * Gives the empty set that the shared @stream starts with, which has the parameters and
 * seed of @like. With a @stream of 0, it has no stamp.
 */
int bloomset_contents_new(struct bloomset_contents **contents,
			  const struct bloomset_contents *like, uint64_t stream);
/* Gives what merging @source, which is a set or a delta, makes of @base. */
int bloomset_contents_merge(struct bloomset_contents **merged,
			    const struct bloomset_contents *base,
			    const struct bloomset_contents *source);
/*
 * Gives the delta that brings @old up to @fresh. What no delta can take out of @old, such
 * as a filter's bits, stays there, whereas bloomset_diff() refuses such a pair. The delta
 * is for a set with the stamp @follows, and gives it @stamp. NULL stands for no stamp.
 */
int bloomset_contents_catch_up(struct bloomset_contents **delta,
			       const struct bloomset_contents *fresh,
			       const struct bloomset_contents *old,
			       const struct bloomset_stamp *follows,
			       const struct bloomset_stamp *stamp);

/*
 * A shared set whose stamp has a note leaves its filters as all machines have them, and keeps
 * new keys in an outbox. The next functions make the deltas that it sends and receives.
 * The "common set" is what the stream's deltas make of an empty one.
 */

/*
 * The delta has only the keys that the outbox counts down, which no other delta has. A step that
 * brings such a delta, from whichever machine, takes the same deletions out of the outbox.
 */
#define BLOOMSET_REBASE_DELETIONS	(1U << 0)
/* The local set has been common before, so no filter of it is refused for its rate. */
#define BLOOMSET_REBASE_RESTORE		(1U << 1)

/**
 * struct bloomset_rebase - what bloomset_contents_rebase() works on, and what it has found
 * @size: sizeof(struct bloomset_rebase)
 * @local: the shared set on this machine
 * @base: the common set as far as @local has it
 * @common: the latest common set
 * @flags: BLOOMSET_REBASE_*
 * @has_strays: out: @local differs from @base in filters that are not in its outbox. The delta
 *	has their keys too, and needs BLOOMSET_NOTE_REPLACE when it comes back.
 * @has_widened: out: a filter of @local did not fit into the common one that is like it, so the
 *	delta has it as a wider layer of its own
 */
struct bloomset_rebase {
	size_t size;
	const struct bloomset_contents *local, *base, *common;
	uint32_t flags;
	bool has_strays, has_widened;
};

/*
 * Gives the delta that brings the changes of a shared set into the latest common one: the sealed
 * part of its outbox, and what its tables and ranges have gained and lost. No filter gets more
 * keys than keep its rate. -EOVERFLOW says that the set has a filter far beyond its own rate.
 */
int bloomset_contents_rebase(struct bloomset_contents **delta, struct bloomset_rebase *rebase);

/*
 * Gives a common set of @stream that is made of three others. @keys gives its keys in tables and
 * ranges, and @revocations gives those of its revocations. @filters gives all filters, and may be
 * NULL. Any outbox is left out.
 */
int bloomset_contents_combine(struct bloomset_contents **combined,
			      const struct bloomset_contents *keys,
			      const struct bloomset_contents *revocations,
			      const struct bloomset_contents *filters, uint64_t stream);

/**
 * struct bloomset_advance - a step of a shared set along its stream
 * @size: sizeof(struct bloomset_advance)
 * @base: the common set as far as the set has it
 * @tables: has the tables and ranges that are to take the place of those of @base
 * @filters: has the filters that are to take the place of those of @base
 * @follows: the stamp that the set has
 * @stamp: the stamp that it gets
 * @time: for the note beside that stamp; not 0
 * @steps: BLOOMSET_NOTE_JOIN, _SEAL, _SENT and _REPLACE: what else happens to the set
 */
struct bloomset_advance {
	size_t size;
	const struct bloomset_contents *base, *tables, *filters;
	struct bloomset_stamp follows, stamp;
	uint64_t time;
	uint32_t steps;
};

/* Gives the stamped delta that takes that step when it is merged into the set. */
int bloomset_contents_advance(struct bloomset_contents **delta,
			      const struct bloomset_advance *advance);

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
	const char *dev;		/* a final + stands for any ending */
	uint32_t min_count;
	bool add;
	/* Of equal priorities the youngest runs first. Microseconds since 1970; 0 for now. */
	uint64_t since;
	bool wait;			/* it is no error if the hook can see no device yet */
};

struct bloomset_hook_info {
	const char *set;
	const struct bloomset_hook_opts *opts;
	const struct bloomset_hook_counters *cpus;
	size_t nr_cpus;
	bool waiting;			/* it can see no device at present */
};

/* A change to a kernel set. @event is an enum bloomset_event, or 0 if events were lost. */
struct bloomset_event_info {
	uint32_t event;
	const char *set, *other;
	uint64_t changed;
};

/* Adds a hook that looks packets up in the set. Documentation/netfilter.rst explains @opts. */
int bloomset_attach(struct bloomset *set, const struct bloomset_hook_opts *opts);
/* Removes the set's hooks that agree with all that @opts gives of hook, field and dev. */
int bloomset_detach(struct bloomset *set, const struct bloomset_hook_opts *opts);
/* Visits the hooks in the order in which they were attached or restored. */
int bloomset_each_hook(int (*visit)(void *context, const struct bloomset_hook_info *info),
		       void *context);
/*
 * Visits each change to a kernel set, until @visit returns nonzero or the listening fails. The
 * first visit has NULL for @info, and says that the listening has begun.
 */
int bloomset_monitor(int (*visit)(void *context, const struct bloomset_event_info *info),
		     void *context);

#ifdef __cplusplus
}
#endif

#endif /* LIBBLOOMSET_H */
