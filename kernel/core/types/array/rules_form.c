// SPDX-License-Identifier: GPL-2.0
/* Building, joining and thinning layers of rules. layouts/rules.h says what such a layer is. */
#include "forms.h"

/*
 * A packet pays for each layer that it passes. So a layer stays apart only behind one that has
 * so many rules, and is so many times as large.
 */
#define APART_RULES	256
#define APART_RATIO	16

/**
 * struct build - a layer of rules in the making
 * @to: where the rules go; NULL while they are measured
 * @size: their bytes so far
 * @why: gets the reason for a refusal
 */
struct build {
	u8 *to;
	u64 size;
	const char **why;
};

static void put_key(struct build *build, const struct bs_key *key)
{
	if (build->to)
		bs_key_put(build->to + build->size, key);
	build->size += BS_KEY_HEAD + key->len;
}

/* Puts the condition that asks for the same as the prefix @element. */
static void put_prefix(struct build *build, const struct bs_key *element)
{
	struct bs_range parts[2];
	u32 count = bs_prefix_ranges(element, parts);
	u8 bytes[1 + sizeof(parts)];
	struct bs_key condition = { .bytes = bytes };

	condition.len = bs_condition_put(bytes, element->bytes[0], 0, parts, count);
	put_key(build, &condition);
}

static int put_rule(void *context, struct bs_entry *entry)
{
	struct build *build = context;
	struct bs_key element;

	if (entry->count > BLOOMSET_MAX_CONDITIONS)
		return bs_refuse(build->why, -E2BIG, "a rule has at most 32 fields");
	if (build->to)
		memcpy(build->to + build->size, entry->head, bs_head_size(entry->head));
	build->size += bs_head_size(entry->head);
	while (bs_batch_next(&entry->elements, &element) && element.len)
		if (bs_is_condition(&element))
			put_key(build, &element);
		else
			put_prefix(build, &element);
	/* The empty key at the end is zeros, as the layer's bits are already. */
	build->size += BS_KEY_HEAD;
	return 0;
}

static int rules_build(struct bs_layer **layer, const struct bs_params *params,
		       struct bs_change *change)
{
	struct build build = { .why = &change->why };
	struct bloomset_image_rules *head;
	int err;

	*layer = NULL;
	err = bs_each_entry(change, put_rule, &build);
	if (err || !build.size)
		return err;
	err = bs_kept_layer_new(layer, BLOOMSET_LAYOUT_RULES, params, sizeof(*head) + build.size,
				&change->why);
	if (err)
		return err;

	head = (void *)(*layer)->bits.words;
	head->size = cpu_to_le32(build.size);
	head->counted = cpu_to_le32(params->rule_counters);
	build.to = (u8 *)(head + 1);
	build.size = 0;
	return bs_seal_or_put(layer, bs_each_entry(change, put_rule, &build));
}

static const u8 *rules_head(const struct bs_layer *layer, u32 number)
{
	return bs_rule_head(&bs_rules_of(layer)->list, number);
}

static u64 rules_copy_entry(const struct bs_layer *layer, u32 number, u8 *to)
{
	const struct bs_rule_list *list = &bs_rules_of(layer)->list;
	const u8 *head = bs_rule_head(list, number);
	const u8 *end = number + 1 < list->count ? bs_rule_head(list, number + 1) : list->batch.end;

	if (to)
		memcpy(to, head, end - head);
	return end - head;
}

/*
 * Lets the rules of the new layer @heir, from the one numbered @next on, go on counting where
 * those of @source do that are not among @labels.
 */
static void pass_on_hits(struct bs_layer *heir, u32 next, const struct bs_layer *source,
			 const struct bs_layer *labels)
{
	struct bs_hits **hits = bs_layer_hits(source);
	u32 number;

	if (!hits || !bs_layer_hits(heir))
		return;
	for (number = 0; number < bs_layer_entries(source); number++) {
		if (!bs_kept_is_listed(rules_head(source, number), labels))
			bs_rules_share_hits(bs_rules_of(heir), next++, hits[number]);
		bs_pause(number);
	}
}

static int rules_join(struct bs_layer **both, const struct bs_params *params,
		      const struct bs_layer *a, const struct bs_layer *b)
{
	const struct bs_layer *sources[2] = { a, b };
	int err;

	err = bs_kept_rebuild(both, &bs_rules_form, params, sources, NULL);
	if (err)
		return err;
	pass_on_hits(*both, 0, a, NULL);
	pass_on_hits(*both, bs_layer_entries(a), b, NULL);
	return 0;
}

static int rules_without(struct bs_layer **rest, const struct bs_params *params,
			 struct bs_layer *layer, const struct bs_layer *labels)
{
	int err;

	err = bs_kept_without(rest, &bs_rules_form, params, layer, labels);
	if (err)
		return err;
	if (*rest && *rest != layer)
		pass_on_hits(*rest, 0, layer, labels);
	return 0;
}

/* Makes a @copy of a @layer of rules for a set with @params. Any counters of it start at 0. */
int bs_rules_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *layer)
{
	struct bs_change change = { .batch = bs_rules_of(layer)->list.batch };

	return rules_build(copy, params, &change);
}

static bool rules_stay_apart(const struct bs_layer *before, const struct bs_layer *layer)
{
	return bs_layer_entries(before) >= APART_RULES &&
	       bs_layer_entries(before) > APART_RATIO * bs_layer_entries(layer);
}

const struct bs_form bs_rules_form = {
	.build		= rules_build,
	.can_join	= bs_kept_can_join,
	.stays_apart	= rules_stay_apart,
	.join		= rules_join,
	.without	= rules_without,
	.search		= bs_rules_search,
	.head		= rules_head,
	.copy_entry	= rules_copy_entry,
};
