// SPDX-License-Identifier: GPL-2.0
/* Prometheus's text format. */
#include <stdio.h>
#include <string.h>

#include "describe.h"

enum scope {
	OF_SET,
	OF_COUNTERS,
	OF_HOOKS,
};

/* A name that ends in _total is a counter's. */
static const struct metric {
	const char *name;
	enum scope scope;
	const char *member, *help;
} metrics[] = {
	{ "entries", OF_SET, "entries", "Keys and prefixes in the set." },
	{ "bytes", OF_SET, "bytes", "Memory that the set holds." },
	{ "spare_bytes", OF_SET, "spare_bytes", "Further memory, ready for keys from packets." },
	{ "layers", OF_SET, "layers", "Layers of the set." },
	{ "fill_ratio", OF_SET, "fill", "Share of the bits or cells that are set." },
	{ "overfull", OF_SET, "overfull", "1 if the set has more keys than it has room for." },
	{ "error_rate", OF_SET, "error", "False-positive rate that the set keeps." },
	{ "current_error_rate", OF_SET, "current_error", "False-positive rate of its bits now." },
	{ "revoked", OF_SET, "revoked", "Revoked keys." },
	{ "lookups_total", OF_COUNTERS, "lookups", "Lookups by packets and queries." },
	{ "matches_total", OF_COUNTERS, "matched", "Lookups that matched." },
	{ "unknown_names_total", OF_COUNTERS, "unknown", "Packets whose name was unreadable." },
	{ "lost_keys_total", OF_COUNTERS, "lost", "Keys from packets that found no room." },
	{ "hook_packets_total", OF_HOOKS, "packets", "Packets that a hook has seen." },
	{ "hook_matches_total", OF_HOOKS, "matches", "Packets that a hook has matched." },
	{ "hook_waiting", OF_HOOKS, "waiting", "1 if a hook can see no device at present." },
};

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

static int collect_named(struct words names, json_t *sets)
{
	size_t i, before;
	int err = 0;

	for (i = 0; !err && i < names.count; i++) {
		struct bloomset *set = NULL;

		for (before = 0; strcmp(names.at[before], names.at[i]); before++)
			;
		if (before == i)
			err = bloomset_open(&set, names.at[i], 0) ?: collect_sets(set, sets);
		bloomset_close(set);
	}
	return err;
}

static int run_metrics(const struct args *args, struct bloomset *first)
{
	json_t *sets = need(json_array());
	int err = first ? collect_named(args->operands, sets) : collect_sets(NULL, sets);
	size_t i;

	if (!err && args->json)
		print_json(json_incref(sets));
	for (i = 0; !err && !args->json && i < ARRAY_SIZE(metrics); i++)
		print_metric(metrics + i, sets);
	json_decref(sets);
	return check(err);
}

const struct command cmd_metrics = {
	"metrics", "[SET...]", 0, ANY_NUMBER, 0, run_metrics,
	"print the figures of all kernel sets, or of these, for Prometheus",
	"  bloomctl metrics >bloomset.tmp && mv bloomset.tmp bloomset.prom",
};
