// SPDX-License-Identifier: GPL-2.0
/* Turns the library's descriptions of sets and hooks into the JSON that "list -j" prints. */
#include <stdio.h>
#include <string.h>

#include "describe.h"

/* Each gives json_pack() a member's name and its value, for the formats "so" and "sf". */
#define COUNT(from, member)	#member, json_count((from)->member)
#define RATE(from, member)	#member, (from)->member

const char *const action_names[] = {
	[BLOOMSET_ACTION_COUNT] = "count",
	[BLOOMSET_ACTION_DROP] = "drop",
	[BLOOMSET_ACTION_MARK] = "mark",
	[BLOOMSET_ACTION_RESULT] = "result",
	NULL
};

static json_t *describe_layer(const struct bloomset_layer_info *layer)
{
	static const char *const layouts[] = {
		[BLOOMSET_LAYOUT_BLOCKED] = "blocked",
		[BLOOMSET_LAYOUT_CLASSIC] = "classic",
		[BLOOMSET_LAYOUT_TABLE] = "table",
		[BLOOMSET_LAYOUT_RANGES] = "ranges",
		[BLOOMSET_LAYOUT_OFFSET] = "offset",
		[BLOOMSET_LAYOUT_ARRAY] = "array",
		[BLOOMSET_LAYOUT_COUNTERS] = "counters",
		[BLOOMSET_LAYOUT_DCSO] = "dcso",
		[BLOOMSET_LAYOUT_RULES] = "rules",
		[BLOOMSET_LAYOUT_INVERTED] = "inverted",
		[BLOOMSET_LAYOUT_TALLY] = "tally",
		/* Scripts know every layer of a counting set by this name. */
		[BLOOMSET_LAYOUT_SPARSE] = "counters",
		NULL
	};
	/* name_in() counts from 1, and enum bloomset_class from 0. */
	static const char *const classes[] = { "", "single", "wildcard", "ipv4", "ipv6", NULL };

	return json_pack("{ss ss so so so so so sf sf so* so*}",
			 "layout", name_in(layouts, layer->layout),
			 "class", name_in(classes, layer->key_class + 1),
			 COUNT(layer, entries), COUNT(layer, capacity), COUNT(layer, bytes),
			 COUNT(layer, bits), COUNT(layer, hashes),
			 "fill", layer->bits ? (double)layer->ones / layer->bits : 0.0,
			 RATE(layer, current_error),
			 "expires", layer->expires ? json_count(layer->expires) : NULL,
			 "sparse", layer->layout == BLOOMSET_LAYOUT_SPARSE ? json_true() : NULL);
}

static json_t *describe_counters(const struct bloomset_counters *counters)
{
	return json_pack("{so so so so so so so}", "lookups",
			 json_count(counters->rejected + counters->matched + counters->caught +
				    counters->revoked),
			 COUNT(counters, rejected), COUNT(counters, matched),
			 COUNT(counters, caught), COUNT(counters, revoked),
			 COUNT(counters, unknown), COUNT(counters, lost));
}

static json_t *describe_sources(const struct bloomset_info *info)
{
	json_t *sources = json_array();
	u32 i;

	for (i = 0; i < info->nr_sources; i++)
		json_array_append_new(sources,
				      json_text(info->sources[i], strlen(info->sources[i])));
	return sources;
}

/* Returns a set's JSON. A kernel set gets an empty array "hooks", for collect_hooks() to fill. */
static json_t *describe_set(const struct bloomset_info *info)
{
	json_t *layers = json_array(), *set;
	u32 i;

	for (i = 0; i < info->nr_layers; i++)
		json_array_append_new(layers, describe_layer(info->layers[i]));
	set = json_pack("{so ss ss so so sf sf si ss so sf so}",
			"name", json_text(info->name, strlen(info->name)),
			"type", type_name(info->type),
			"key", name_in(bl_kind_names, info->key),
			COUNT(info, entries), COUNT(info, bytes), RATE(info, error),
			RATE(info, current_error), "layers", info->nr_layers,
			"revocation", type_name(info->revocation),
			COUNT(info, revoked), RATE(info, false_negatives), "layer_list", layers);
	json_object_update_new(set, json_pack("{so sf so sb sb sb}", COUNT(info, cardinality),
					      RATE(info, fill), COUNT(info, expire),
					      "delta", info->delta,
					      "overfull", info->overfull,
					      "shared", info->shared));
	if (bloomset_type_has(info->type, BLOOMSET_COUNTS))
		json_object_update_new(set,
				       json_pack("{so so so ss}", COUNT(info, cell_bits),
						 COUNT(info, base_bits), COUNT(info, slots),
						 "update", name_in(update_names, info->update)));
	if (bloomset_type_has(info->type, BLOOMSET_ENTRIES))
		json_object_update_new(set, json_pack("{so so sb sb}", COUNT(info, query_size),
						      COUNT(info, term_bytes), "exact", info->exact,
						      "rule_counters", info->rule_counters));
	if (bloomset_type_has(info->type, BLOOMSET_SOURCES))
		json_object_set_new(set, "sources", describe_sources(info));
	if (info->spare_bytes)
		json_object_set_new(set, "spare_bytes", json_count(*info->spare_bytes));
	if (info->counters) {
		json_object_set_new(set, COUNT(info, references));
		json_object_set_new(set, "counters", describe_counters(info->counters));
		json_object_set_new(set, "hooks", json_array());
	}
	return or_exit(set);
}

static json_t *describe_packets(const struct bloomset_hook_counters *counters)
{
	return json_pack("{so so so}", COUNT(counters, packets), COUNT(counters, matches),
			 COUNT(counters, unknown));
}

static json_t *describe_hook(const struct bloomset_hook_info *info)
{
	const struct bloomset_hook_opts *opts = info->opts;
	struct bloomset_hook_counters sum = {};
	json_t *cpus = json_array(), *hook;
	size_t i;

	for (i = 0; i < info->nr_cpus; i++) {
		const struct bloomset_hook_counters *own = &info->cpus[i];
		json_t *cpu = json_pack("{so}", COUNT(own, cpu));

		json_object_update_new(cpu, describe_packets(own));
		json_array_append_new(cpus, cpu);
		sum.packets += own->packets;
		sum.matches += own->matches;
		sum.unknown += own->unknown;
	}
	hook = json_pack("{ss so? ss ss so so sb si so sb so sb}",
			 "hook", name_in(hook_names, opts->hook),
			 "dev", opts->dev ? json_text(opts->dev, strlen(opts->dev)) : NULL,
			 "field", name_in(field_names, opts->field),
			 "action", name_in(action_names, opts->action),
			 COUNT(opts, mark), COUNT(opts, mask),
			 "match_unknown", opts->match_unknown, "priority", opts->priority,
			 COUNT(opts, min_count), "add", opts->add, COUNT(opts, since),
			 "waiting", info->waiting);
	json_object_update_new(hook, describe_packets(&sum));
	json_object_set_new(hook, "cpus", cpus);
	return or_exit(hook);
}

static int collect_set(void *sets, const struct bloomset_info *info)
{
	json_array_append_new(sets, describe_set(info));
	return 0;
}

/* Two JSON arrays: all hooks of the namespace, and at the same index the name of each one's set. */
struct hooks {
	json_t *all, *sets;
};

static int collect_hook(void *context, const struct bloomset_hook_info *info)
{
	struct hooks *hooks = context;

	json_array_append_new(hooks->all, describe_hook(info));
	json_array_append_new(hooks->sets, json_string(info->set));
	return 0;
}

/*
 * Returns whether the hook at index @a of @hooks sees a packet before that at index @b. Hooks at
 * one place in netfilter run by rising priority, and among equal priorities the youngest first.
 */
static bool runs_before(const json_t *hooks, size_t a, size_t b)
{
	const json_t *first = json_array_get(hooks, a), *second = json_array_get(hooks, b);

	if (strcmp(text(first, "hook"), text(second, "hook")))
		return false;
	if (count(first, "priority") != count(second, "priority"))
		return (s64)count(first, "priority") < (s64)count(second, "priority");
	if (count(first, "since") != count(second, "since"))
		return count(first, "since") > count(second, "since");
	return a > b;
}

/* Returns the turn, from 1, of the hook at @index among all hooks at its place in netfilter. */
static size_t order_of(const json_t *hooks, size_t index)
{
	size_t other, order = 1;

	for (other = 0; other < json_array_size(hooks); other++)
		order += runs_before(hooks, other, index);
	return order;
}

/* Gives each of @sets its hooks. Returns 0 or a negative errno. */
static int collect_hooks(json_t *sets)
{
	struct hooks hooks = { .all = or_exit(json_array()), .sets = or_exit(json_array()) };
	int err = bloomset_each_hook(collect_hook, &hooks);
	json_t *hook, *set;
	size_t i, j;

	json_array_foreach(hooks.all, i, hook) {
		json_object_set_new(hook, "order", json_count(order_of(hooks.all, i)));
		json_array_foreach(sets, j, set)
			if (json_equal(json_object_get(set, "name"), json_array_get(hooks.sets, i)))
				json_array_append(json_object_get(set, "hooks"), hook);
	}
	json_decref(hooks.all);
	json_decref(hooks.sets);
	return err;
}

/*
 * Appends the description of @set to the JSON array @sets, or those of all kernel sets if @set is
 * NULL. Returns 0 or a negative errno.
 */
int collect_sets(struct bloomset *set, json_t *sets)
{
	const struct bloomset_info *info;
	json_t *own;
	int err;

	if (!set) {
		err = bloomset_each(collect_set, sets);
		if (err)
			return err;
		return collect_hooks(sets);
	}

	err = bloomset_info(set, &info);
	if (err)
		return err;
	own = or_exit(json_pack("[o]", describe_set(info)));
	if (info->references)
		err = collect_hooks(own);
	json_array_extend(sets, own);
	json_decref(own);
	return err;
}

/* Warns if the set that @info describes is overfull. */
void warn_if_overfull(const struct bloomset_info *info)
{
	if (info->overfull && !info->delta)
		note("warning: %s is overfull, and has an error rate of %.2g; load it again, with more room",
		     info->name, info->current_error);
}

/*
 * Prints a summary of what a set has become, which starts with @what. With -j it prints the set's
 * JSON instead, with the members of @more added. @more may be NULL; this function frees it.
 */
int report_set(const struct args *args, struct bloomset *set, const char *what, json_t *more)
{
	const struct bloomset_info *info;
	int status = fail_on_error(bloomset_info(set, &info));
	char size[16];

	if (!status && args->json) {
		json_t *all = describe_set(info);

		json_object_update(all, more);
		json_object_del(all, "hooks");
		print_json(all);
	} else if (!status && !args->quiet) {
		note("%s: %s%s set, %s keys, %llu entr%s, %s, %u layer%s, error rate %.2g",
		     info->name, what, type_name(info->type),
		     name_in(bl_kind_names, info->key), (u64)info->entries,
		     info->entries == 1 ? "y" : "ies", human_size(size, info->bytes),
		     info->nr_layers, plural(info->nr_layers), info->error);
	}
	if (!status)
		warn_if_overfull(info);
	json_decref(more);
	return status;
}
