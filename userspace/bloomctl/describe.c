// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "describe.h"

#define COUNT(from, member)	#member, json_count((from)->member)
#define RATE(from, member)	#member, (from)->member

const char *const action_names[] = { "", "count", "drop", "mark", "result", NULL };

static json_t *describe_layer(const struct bloomset_layer_info *layer)
{
	static const char *const layouts[] = {
		"", "blocked", "classic", "table", "ranges", "offset", "array", "counters",
		"dcso", NULL
	};
	static const char *const classes[] = { "", "single", "wildcard", "ipv4", "ipv6", NULL };

	return json_pack("{ss ss so so so so so sf sf so*}",
			 "layout", name_in(layouts, layer->layout),
			 "class", name_in(classes, layer->key_class + 1),
			 COUNT(layer, entries), COUNT(layer, capacity), COUNT(layer, bytes),
			 COUNT(layer, bits), COUNT(layer, hashes),
			 "fill", layer->bits ? (double)layer->ones / layer->bits : 0.0,
			 RATE(layer, current_error),
			 "expires", layer->expires ? json_count(layer->expires) : NULL);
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

/* Entries are estimates after an OR. A filter without a capacity is best when half is set. */
static bool is_overfull(const struct bloomset_info *info)
{
	u32 i;

	for (i = 0; i < info->nr_layers; i++) {
		const struct bloomset_layer_info *layer = info->layers[i];

		if (layer->capacity && layer->entries > layer->capacity + layer->capacity / 32)
			return true;
		if (!layer->capacity && layer->ones > 0.6 * layer->bits)
			return true;
	}
	return false;
}

static json_t *describe(const struct bloomset_info *info)
{
	json_t *layers = json_array(), *set;
	u32 i;

	for (i = 0; i < info->nr_layers; i++)
		json_array_append_new(layers, describe_layer(info->layers[i]));
	set = json_pack("{so ss ss so so sf sf si ss so sf so}",
			"name", json_text(info->name, strlen(info->name)),
			"type", name_in(type_names, info->type),
			"key", name_in(bl_kind_names, info->key),
			COUNT(info, entries), COUNT(info, bytes), RATE(info, error),
			RATE(info, current_error), "layers", info->nr_layers,
			"revocation", name_in(type_names, info->revocation),
			COUNT(info, revoked), RATE(info, false_negatives), "layer_list", layers);
	json_object_update_new(set, json_pack("{so sf so sb sb}", COUNT(info, cardinality),
					      RATE(info, fill), COUNT(info, expire),
					      "delta", info->delta, "overfull", is_overfull(info)));
	if (info->type == BLOOMSET_TYPE_COUNTING)
		json_object_update_new(set,
				       json_pack("{so so so ss}", COUNT(info, cell_bits),
						 COUNT(info, base_bits), COUNT(info, slots),
						 "update", name_in(update_names, info->update)));
	if (info->type == BLOOMSET_TYPE_ARRAY)
		json_object_update_new(set, json_pack("{so so}", COUNT(info, query_size),
						      COUNT(info, term_bytes)));
	if (info->type == BLOOMSET_TYPE_OFFSET)
		json_object_set_new(set, "sources", describe_sources(info));
	if (info->spare_bytes)
		json_object_set_new(set, "spare_bytes", json_count(*info->spare_bytes));
	if (info->counters) {
		json_object_set_new(set, COUNT(info, references));
		json_object_set_new(set, "counters", describe_counters(info->counters));
		json_object_set_new(set, "hooks", json_array());
	}
	return need(set);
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
	return need(hook);
}

static int collect_set(void *sets, const struct bloomset_info *info)
{
	json_array_append_new(sets, describe(info));
	return 0;
}

/* All hooks of the namespace, and for each the name of its set. */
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

/* By rising priority, and then the youngest first. @a and @b are places in @hooks. */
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

/* The turn of a hook among all that are at its place in netfilter, from 1. */
static size_t order_of(const json_t *hooks, size_t index)
{
	size_t other, order = 1;

	for (other = 0; other < json_array_size(hooks); other++)
		order += runs_before(hooks, other, index);
	return order;
}

/* Gives each of @sets its hooks. */
static int collect_hooks(json_t *sets)
{
	struct hooks hooks = { need(json_array()), need(json_array()) };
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

/* Appends @set, or all kernel sets if that is NULL, to the array. Returns the library's result. */
int collect_sets(struct bloomset *set, json_t *sets)
{
	const struct bloomset_info *info;
	json_t *own;
	int err;

	if (!set)
		return bloomset_each(collect_set, sets) ?: collect_hooks(sets);
	err = bloomset_info(set, &info);
	if (err)
		return err;
	own = need(json_pack("[o]", describe(info)));
	if (info->references)
		err = collect_hooks(own);
	json_array_extend(sets, own);
	json_decref(own);
	return err;
}

/* Says in a line, or with -j in an object that has @more too, what a set has become. */
int report_set(const struct args *args, struct bloomset *set, const char *what, json_t *more)
{
	const struct bloomset_info *info;
	bool silent = args->quiet && !args->json;
	int status = silent ? 0 : check(bloomset_info(set, &info));
	char size[16];

	if (!status && args->json) {
		json_t *all = describe(info);

		json_object_update(all, more);
		json_object_del(all, "hooks");
		print_json(all);
	} else if (!status && !silent) {
		note("%s: %s%s set, %s keys, %llu entr%s, %s, %u layer%s, error rate %.2g",
		     info->name, what, name_in(type_names, info->type),
		     name_in(bl_kind_names, info->key), (u64)info->entries,
		     info->entries == 1 ? "y" : "ies", human_size(size, info->bytes),
		     info->nr_layers, plural(info->nr_layers), info->error);
	}
	json_decref(more);
	return status;
}
