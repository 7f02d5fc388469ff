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
	hook = json_pack("{ss so? ss ss so so sb si so sb}",
			 "hook", name_in(hook_names, opts->hook),
			 "dev", opts->dev ? json_text(opts->dev, strlen(opts->dev)) : NULL,
			 "field", name_in(field_names, opts->field),
			 "action", name_in(action_names, opts->action),
			 COUNT(opts, mark), COUNT(opts, mask),
			 "match_unknown", opts->match_unknown, "priority", opts->priority,
			 COUNT(opts, min_count), "add", opts->add);
	json_object_update_new(hook, describe_packets(&sum));
	json_object_set_new(hook, "cpus", cpus);
	return need(hook);
}

static int collect_set(void *sets, const struct bloomset_info *info)
{
	json_array_append_new(sets, describe(info));
	return 0;
}

static int collect_hook(void *sets, const struct bloomset_hook_info *info)
{
	json_t *set;
	size_t i;

	json_array_foreach(sets, i, set)
		if (!strcmp(text(set, "name"), info->set))
			json_array_append_new(json_object_get(set, "hooks"), describe_hook(info));
	return 0;
}

/* Appends @set, or all kernel sets if that is NULL, to the array. Returns the library's result. */
int collect_sets(struct bloomset *set, json_t *sets)
{
	const struct bloomset_info *info;

	if (!set)
		return bloomset_each(collect_set, sets) ?: bloomset_each_hook(collect_hook, sets);
	return bloomset_info(set, &info) ?: collect_set(sets, info) ?:
	       info->references ? bloomset_each_hook(collect_hook, sets) : 0;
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
