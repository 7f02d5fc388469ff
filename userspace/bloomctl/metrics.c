// SPDX-License-Identifier: GPL-2.0
/* metrics: prints figures from the JSON of "list -j" in Prometheus's text format. */
#include <stdio.h>
#include <string.h>

#include "describe.h"

/* Where a metric's figure is: in a set's JSON, in its "counters", or in each of its "hooks". */
enum scope {
	OF_SET,
	OF_COUNTERS,
	OF_HOOKS,
};

/*
 * Each metric is the JSON member @member. Prometheus gets it as "bloomset_" and @name, as a counter
 * if that ends in "_total", and as a gauge otherwise.
 */
static const struct metric {
	const char *name;
	enum scope scope;
	const char *member, *help;
} metrics[] = {
	{ .name = "entries", .scope = OF_SET, .member = "entries",
	  .help = "Keys and prefixes in the set." },
	{ .name = "bytes", .scope = OF_SET, .member = "bytes",
	  .help = "Memory that the set holds." },
	{ .name = "spare_bytes", .scope = OF_SET, .member = "spare_bytes",
	  .help = "Further memory, ready for keys from packets." },
	{ .name = "layers", .scope = OF_SET, .member = "layers",
	  .help = "Layers of the set." },
	{ .name = "fill_ratio", .scope = OF_SET, .member = "fill",
	  .help = "Share of the bits or cells that are set." },
	{ .name = "overfull", .scope = OF_SET, .member = "overfull",
	  .help = "1 if a layer has passed the error rate that it was made for." },
	{ .name = "error_rate", .scope = OF_SET, .member = "error",
	  .help = "False-positive rate that the set keeps." },
	{ .name = "current_error_rate", .scope = OF_SET, .member = "current_error",
	  .help = "False-positive rate of its bits now." },
	{ .name = "revoked", .scope = OF_SET, .member = "revoked",
	  .help = "Revoked keys." },
	{ .name = "lookups_total", .scope = OF_COUNTERS, .member = "lookups",
	  .help = "Lookups by packets and queries." },
	{ .name = "matches_total", .scope = OF_COUNTERS, .member = "matched",
	  .help = "Lookups that matched." },
	{ .name = "unknown_names_total", .scope = OF_COUNTERS, .member = "unknown",
	  .help = "Packets whose name was unreadable." },
	{ .name = "lost_keys_total", .scope = OF_COUNTERS, .member = "lost",
	  .help = "Keys from packets that found no room." },
	{ .name = "hook_packets_total", .scope = OF_HOOKS, .member = "packets",
	  .help = "Packets that a hook has seen." },
	{ .name = "hook_matches_total", .scope = OF_HOOKS, .member = "matches",
	  .help = "Packets that a hook has matched." },
	{ .name = "hook_waiting", .scope = OF_HOOKS, .member = "waiting",
	  .help = "1 if a hook can see no device at present." },
};

/* Prints LABEL="VALUE", with the escapes that Prometheus needs in the value. */
static void print_pair(const char *label, const char *value)
{
	printf("%s=\"", label);
	for (; *value; value++)
		if (strchr("\"\\\n", *value))
			printf("\\%c", *value == '\n' ? 'n' : *value);
		else
			print_label(value, 1);
	putchar('"');
}

/* Prints the metric's line for @from, which is @set or a part of it, if @from has that figure. */
static void print_sample(const struct metric *metric, const json_t *set, const json_t *from)
{
	static const char *const labels[] = { "hook", "field", "dev" };
	const json_t *value = json_object_get(from, metric->member);
	size_t i;

	if (!value)
		return;
	printf("bloomset_%s", metric->name);
	print_pair("{set", text(set, "name"));
	for (i = 0; i < ARRAY_SIZE(labels); i++)
		if (text(from, labels[i])) {
			putchar(',');
			print_pair(labels[i], text(from, labels[i]));
		}
	if (json_is_real(value))
		printf("} %g\n", json_real_value(value));
	else
		printf("} %llu\n", count(from, metric->member) + json_is_true(value));
}

static void print_metric(const struct metric *metric, const json_t *sets)
{
	json_t *set, *hook;
	size_t i, j;

	printf("# HELP bloomset_%s %s\n# TYPE bloomset_%s %s\n", metric->name, metric->help,
	       metric->name, strstr(metric->name, "_total") ? "counter" : "gauge");
	json_array_foreach(sets, i, set) {
		if (metric->scope == OF_SET)
			print_sample(metric, set, set);
		else if (metric->scope == OF_COUNTERS)
			print_sample(metric, set, json_object_get(set, "counters"));
		else
			json_array_foreach(json_object_get(set, "hooks"), j, hook)
				print_sample(metric, set, hook);
	}
}

/* Returns whether the name at @index has come earlier among @names. */
static bool is_repeated(struct words names, size_t index)
{
	size_t i;

	for (i = 0; i < index; i++)
		if (!strcmp(names.at[i], names.at[index]))
			return true;
	return false;
}

/* Appends the description of each named set to @sets, once. Returns 0 or a negative errno. */
static int collect_named(struct words names, json_t *sets)
{
	size_t i;
	int err;

	for (i = 0; i < names.count; i++) {
		struct bloomset *set = NULL;

		if (is_repeated(names, i))
			continue;
		err = bloomset_open(&set, names.at[i], 0);
		if (!err)
			err = collect_sets(set, sets);
		bloomset_close(set);
		if (err)
			return err;
	}
	return 0;
}

static int run_metrics(const struct args *args, struct bloomset *first)
{
	json_t *sets = or_exit(json_array());
	int err = first ? collect_named(args->operands, sets) : collect_sets(NULL, sets);
	size_t i;

	if (!err && args->json)
		print_json(json_incref(sets));
	for (i = 0; !err && !args->json && i < ARRAY_SIZE(metrics); i++)
		print_metric(metrics + i, sets);
	json_decref(sets);
	return fail_on_error(err);
}

const struct command cmd_metrics = {
	.name = "metrics",
	.operands = "[SET...]",
	.min_operands = 0,
	.max_operands = ANY_NUMBER,
	.run = run_metrics,
	.purpose = "print the figures of all kernel sets, or of these, for Prometheus",
	.examples =
		"  bloomctl metrics >bloomset.tmp && mv bloomset.tmp bloomset.prom",
};
