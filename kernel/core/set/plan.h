/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The lookup plan: what is worked out once for a set, so that each key need not.
 *
 * A set that is in use has many layers, in several stores. Asking them one after the other
 * would wait for each one's cache line in turn. The plan is a flat list of them, with all that
 * it takes to find a key's first line. So a lookup can ask for all lines before it reads one.
 * Layers of one seed stand together, and share the key's hash.
 *
 * For example, a set expires, has grown, and has had a set of another seed merged in:
 *
 *   present   [A, seed 1] [B, seed 2]       probes   A  C  D  B
 *   closed    [C, seed 1] [D, seed 1]       hash     x        x
 *
 * The usual set has addresses in one filter, and the usual packet misses that in its first line.
 * For such a set the plan has a copy of the probe, which spares the list's cache line.
 *
 * A plan gives the very answers that asking the stores does. It leaves out spares, which come
 * into use after it is made, and revocations, which only a match needs.
 */
#ifndef BS_PLAN_H
#define BS_PLAN_H

#include "store.h"

struct bs_contents;

/* The lines of so many probes are on their way at once. */
#define BS_PROBES_AT_ONCE 16

/**
 * enum bs_way - how a single key is looked up; the later ways have less to decide on the way
 * @BS_WAY_STORES: there is no plan, and one store is asked after the other
 * @BS_WAY_PROBES: by probes of any sort and number
 * @BS_WAY_FILTERS: by up to BS_PROBES_AT_ONCE probes that are all blocked, and for addresses
 * @BS_WAY_ONE_SEED: by two or more such probes that all have one seed
 * @BS_WAY_FILTER: by one such probe
 */
enum bs_way {
	BS_WAY_STORES,
	BS_WAY_PROBES,
	BS_WAY_FILTERS,
	BS_WAY_ONE_SEED,
	BS_WAY_FILTER,
};

/**
 * enum bs_probe_sort - what a layer's first line tells of a key
 * @BS_PROBE_BLOCKED: bs_blocked_probe() turns most absent keys away
 * @BS_PROBE_SPARSE: bs_sparse_probe() does
 * @BS_PROBE_NONE: nothing; each key needs the layer's whole test
 */
enum bs_probe_sort {
	BS_PROBE_BLOCKED,
	BS_PROBE_SPARSE,
	BS_PROBE_NONE,
};

/**
 * struct bs_probe - one filter or table of a set, and how to find a key's first line there
 * @words: its lines; of sparse counters, their summaries
 * @count: the number of its lines, or of its groups; 0 if keys have no first line
 * @secret: the secrets of its hash for addresses
 * @layer: the layer itself
 * @sort: enum bs_probe_sort
 * @age: that of its generation
 * @addresses: its keys are addresses
 * @new_seed: the probe before it has another seed, or there is none for keys of its class
 */
struct bs_probe {
	const __le64 *words;
	u64 count;
	u64 secret[3];
	const struct bs_layer *layer;
	u8 sort;
	u8 age;
	bool addresses;
	bool new_seed;
};

/**
 * struct bs_plan - the way to a set's answers; all zeros if lookups have to ask the stores
 * @words: with the last two ways, the filter of the first probe
 * @lines: the size of that filter, in cache lines
 * @secret: the secrets of its hash
 * @way: enum bs_way
 * @has_ranges: some generation has prefixes or ranges
 * @nr_singles: how many of @probes are for single keys. They come first.
 * @nr_wildcards: how many are for wildcards
 * @probes: all filters and tables of all generations
 */
struct bs_plan {
	const __le64 *words;
	u64 lines;
	u64 secret[3];
	u8 way;
	bool has_ranges;
	u16 nr_singles, nr_wildcards;
	struct bs_probe *probes;
};

int bs_plan_make(struct bs_contents *draft);
void bs_plan_release(struct bs_plan *plan);

#endif /* BS_PLAN_H */
