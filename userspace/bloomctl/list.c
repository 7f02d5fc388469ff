// SPDX-License-Identifier: GPL-2.0
/* list. Its text is made from the JSON that -j prints, so the two always agree. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "describe.h"

#define BAR_WIDTH 40

static void print_hook(const json_t *hook, bool verbose)
{
	json_t *cpu;
	size_t i;

	printf("  hook %s%s%s, %s, %s", text(hook, "hook"), text(hook, "dev") ? " on " : "",
	       text(hook, "dev") ?: "", text(hook, "field"), text(hook, "action"));
	if (!strcmp(text(hook, "action"), "mark"))
		printf(" 0x%llx/0x%llx", count(hook, "mark"), count(hook, "mask"));
	if (!strcmp(text(hook, "action"), "result"))
		printf("/0x%llx", count(hook, "mask"));
	if (flag(hook, "add"))
		fputs(", adds", stdout);
	if (count(hook, "min_count"))
		printf(", from a count of %llu", count(hook, "min_count"));
	printf(": %llu packets, %llu matches, %llu unknown%s", count(hook, "packets"),
	       count(hook, "matches"), count(hook, "unknown"),
	       flag(hook, "match_unknown") ? " (which match)" : "");
	printf("; priority %lld, order %llu%s\n", (s64)count(hook, "priority"),
	       count(hook, "order"), flag(hook, "waiting") ? "; waiting for its device" : "");
	json_array_foreach(json_object_get(hook, "cpus"), i, cpu)
		if (verbose && count(cpu, "packets"))
			printf("    cpu %llu: %llu packets, %llu matches, %llu unknown\n",
			       count(cpu, "cpu"), count(cpu, "packets"), count(cpu, "matches"),
			       count(cpu, "unknown"));
}

/*
 * Draws a bar of how much of its room a layer has used. The room is its capacity in keys. A layer
 * without a capacity is full when half of its bits are set.
 */
static void draw_fill(const json_t *layer)
{
	double share = count(layer, "capacity") ?
			       (double)count(layer, "entries") / count(layer, "capacity") :
			       2 * rate(layer, "fill");
	int i;

	fputs("    [", stdout);
	for (i = 0; i < BAR_WIDTH; i++)
		putchar(i + 0.5 < share * BAR_WIDTH ? '#' : '.');
	printf("] %.0f%% of its room\n", 100 * share);
}

static void print_layer(size_t number, const json_t *layer)
{
	u64 entries = count(layer, "entries");
	char size[16];

	printf("  layer %zu: %s, %s, %llu entr%s, %s", number, text(layer, "layout"),
	       text(layer, "class"), entries, entries == 1 ? "y" : "ies",
	       human_size(size, count(layer, "bytes")));
	if (count(layer, "bits") && count(layer, "capacity"))
		printf(", capacity %llu", count(layer, "capacity"));
	if (json_object_get(layer, "sparse"))
		printf(", sparse, %llu slots", count(layer, "bits"));
	else if (count(layer, "bits"))
		printf(", %llu %s, %llu hashes", count(layer, "bits"),
		       strcmp(text(layer, "layout"), "counters") ? "bits" : "cells",
		       count(layer, "hashes"));
	if (rate(layer, "fill"))
		printf(", %.1f%% set", 100 * rate(layer, "fill"));
	if (count(layer, "expires"))
		printf(", goes in %lld s", (s64)count(layer, "expires") - time(NULL));
	putchar('\n');
	if (count(layer, "bits"))
		draw_fill(layer);
}

static void print_counters(const json_t *set, const json_t *counters)
{
	if (!strcmp(text(set, "type"), "exact"))
		printf("  %llu lookups: the filter said no to %llu, the table confirmed %llu and caught %llu false positives",
		       count(counters, "lookups"), count(counters, "rejected"),
		       count(counters, "matched"), count(counters, "caught"));
	else
		printf("  %llu lookups: %llu no, %llu matched", count(counters, "lookups"),
		       count(counters, "rejected"), count(counters, "matched"));
	if (count(counters, "revoked"))
		printf(", %llu revoked", count(counters, "revoked"));
	if (count(counters, "unknown"))
		printf("; %llu packets with an unknown name or port", count(counters, "unknown"));
	if (count(counters, "lost"))
		printf("; %llu keys from packets were lost", count(counters, "lost"));
	putchar('\n');
}

static void print_state(const json_t *set)
{
	if (flag(set, "delta"))
		puts("  a delta, for merge");
	else
		printf("  about %llu distinct, %.1f%% full, error rate now %.2g\n",
		       count(set, "cardinality"), 100 * rate(set, "fill"),
		       rate(set, "current_error"));
	if (count(set, "cell_bits"))
		printf("  cells of %llu bits, %s update\n", count(set, "cell_bits"),
		       text(set, "update"));
	if (count(set, "base_bits"))
		printf("  split: %llu base bits, %llu slots for 256 cells\n",
		       count(set, "base_bits"), count(set, "slots"));
	if (flag(set, "rule_counters"))
		puts("  each rule counts its packets; --members prints the counters");
	if (count(set, "expire"))
		printf("  keys expire after %llu s\n", count(set, "expire"));
}

/* Prints the lines below a set's row in the table. */
static void print_details(const json_t *set, bool verbose)
{
	char size[16];
	json_t *item;
	size_t i;

	if (flag(set, "overfull"))
		puts("  OVERFULL: it has more keys than it has room for; load it again, with more room");
	if (flag(set, "shared"))
		puts("  shared: other nodes have copies of it, which bloomsync keeps alike");
	if (verbose)
		print_state(set);
	json_array_foreach(json_object_get(set, "layer_list"), i, item)
		if (verbose)
			print_layer(i, item);
	json_array_foreach(json_object_get(set, "sources"), i, item)
		if (verbose)
			printf("  source %zu: %s\n", i, json_string_value(item));
	if (count(set, "term_bytes"))
		printf("  %s of that are the term table\n",
		       human_size(size, count(set, "term_bytes")));
	if (verbose && count(set, "spare_bytes"))
		printf("  %s more are kept ready for keys from packets\n",
		       human_size(size, count(set, "spare_bytes")));
	if (count(set, "revoked"))
		printf("  %llu revoked (%s), false-negative rate %.2g\n", count(set, "revoked"),
		       text(set, "revocation"), rate(set, "false_negatives"));
	item = json_object_get(set, "counters");
	if (item && (verbose || count(item, "lookups") + count(item, "unknown") +
				count(item, "lost")))
		print_counters(set, item);
	json_array_foreach(json_object_get(set, "hooks"), i, item)
		print_hook(item, verbose);
}

static void print_table(const json_t *sets, bool verbose)
{
	int width = strlen("NAME");
	char size[16];
	json_t *set;
	size_t i;

	json_array_foreach(sets, i, set)
		if ((int)strlen(text(set, "name")) > width)
			width = strlen(text(set, "name"));
	if (json_array_size(sets))
		printf("%-*s  %-8s  %-6s  %11s  %10s  %8s  %6s  %5s\n", width, "NAME", "TYPE",
		       "KEY", "ENTRIES", "SIZE", "ERROR", "LAYERS", "USERS");
	json_array_foreach(sets, i, set) {
		printf("%-*s  %-8s  %-6s  %11llu  %10s  %8.2g  %6llu  %5llu\n", width,
		       text(set, "name"), text(set, "type"), text(set, "key"),
		       count(set, "entries"), human_size(size, count(set, "bytes")),
		       rate(set, "error"), count(set, "layers"), count(set, "references"));
		print_details(set, verbose);
	}
}

/* Prints a member on a line; or, if @set is not NULL, appends it to that set's JSON. Returns 0. */
static int print_member(void *set, const char *key, size_t len, bool revoked)
{
	if (set) {
		json_array_append_new(json_object_get(set, revoked ? "exceptions" : "members"),
				      json_text(key, len));
		return 0;
	}
	fwrite(key, 1, len, stdout);
	puts(revoked ? "\trevoked" : "");
	return 0;
}

/* Prints the members of @set; or, unless @description is NULL, adds them to that JSON of it. */
static int list_members(struct bloomset *set, json_t *description)
{
	enum bloomset_type type;
	enum bloomset_key kind;
	int err;

	err = bloomset_kind(set, &type, &kind);
	if (err)
		return err;
	if (bloomset_type_has(type, BLOOMSET_ENTRIES))
		return list_entries(set, description);
	return bloomset_members(set, print_member, description);
}

static int list(const struct args *args, struct bloomset *set)
{
	json_t *sets, *first;
	int err;

	if (args->members && !set)
		return fail("--members needs a set");
	if (args->members && !args->json)
		return fail_on_error(list_members(set, NULL));

	sets = or_exit(json_array());
	err = collect_sets(set, sets);
	first = json_array_get(sets, 0);
	if (!err && args->members) {
		json_object_update_new(first, json_pack("{s[] s[]}", "members", "exceptions"));
		err = list_members(set, first);
	}
	if (!err && args->json)
		print_json(json_incref(set ? first : sets));
	else if (!err)
		print_table(sets, args->verbose || set);
	json_decref(sets);
	return fail_on_error(err);
}

const struct command cmd_list = {
	.name = "list",
	.operands = "[SET]",
	.min_operands = 0,
	.max_operands = 1,
	.groups = FOR_LIST,
	.run = list,
	.purpose = "show all kernel sets with their hooks, or one set in full",
	.examples =
		"  bloomctl list\n"
		"  bloomctl list -j ./bad.bloom\n"
		"  bloomctl list bad --members",
};
