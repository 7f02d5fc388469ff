// SPDX-License-Identifier: GPL-2.0
/* A layer of rules: checking them, and finding the first that a packet satisfies. See rules.h. */
#include "rules.h"

/**
 * struct trial - a packet, against which candidates are checked
 * @list: the rules
 * @header: the packet's fields
 */
struct trial {
	const struct bs_rule_list *list;
	const struct bs_header *header;
};

static __always_inline bool is_satisfied(void *context, const struct bs_box *box)
{
	const struct trial *trial = context;

	return bs_rule_takes(trial->list, box, trial->header);
}

/* The index knows one name of a device, so it is asked for each pair of names in turn. */
static noinline const struct bs_box *find_by_all_names(const struct bs_rules *rules,
						       const struct bs_header *header)
{
	struct trial trial = { .list = &rules->list, .header = header };
	const struct bs_box *best = NULL, *box;
	struct bs_header asked;
	u32 pair;

	for (pair = 0; pair < 4; pair++) {
		asked = *header;
		if (pair & 1 && header->has & BS_HAS_OTHER_IIF)
			memcpy(asked.iif, header->other_iif, BS_DEVICE_SIZE);
		if (pair & 2 && header->has & BS_HAS_OTHER_OIF)
			memcpy(asked.oif, header->other_oif, BS_DEVICE_SIZE);
		box = bs_tcam_find(&rules->tcam, &asked, best ? best->number : BS_NO_RULE,
				   is_satisfied, &trial);
		if (box)
			best = box;
	}
	return best;
}

/* Does what bs_rules_find() does, for any number of rules. */
const struct bs_box *bs_rules_find_by_index(const struct bs_rules *rules,
					    const struct bs_header *header)
{
	struct trial trial = { .list = &rules->list, .header = header };

	if (unlikely(header->has & (BS_HAS_OTHER_IIF | BS_HAS_OTHER_OIF)))
		return find_by_all_names(rules, header);
	return bs_tcam_find(&rules->tcam, header, BS_NO_RULE, is_satisfied, &trial);
}

static void put_hits(struct bs_hits *hits)
{
	if (hits && refcount_dec_and_test(&hits->refs))
		kfree(hits);
}

/* Makes the rule with @number count in @hits from now on. No packet may see @rules yet. */
void bs_rules_share_hits(struct bs_rules *rules, u32 number, struct bs_hits *hits)
{
	refcount_inc(&hits->refs);
	put_hits(rules->hits[number]);
	rules->hits[number] = hits;
}

static int make_hits(struct bs_rules *rules)
{
	u32 number, count = rules->list.count;
	int err;

	err = bs_layer_alloc(&rules->layer, &rules->hits, sizeof(struct bs_hits *) * (u64)count);
	if (err)
		return err;
	for (number = 0; number < count; number++) {
		rules->hits[number] = kzalloc(sizeof(struct bs_hits), BS_GFP);
		if (!rules->hits[number])
			return -ENOMEM;
		refcount_set(&rules->hits[number]->refs, 1);
		bs_pause(number);
	}
	rules->layer.bytes += sizeof(struct bs_hits) * (u64)count;
	return 0;
}

/* Notes the fields that the rule @entry names. Returns -EINVAL unless it has only conditions. */
static int note_rule(struct bs_rules *rules, struct bs_entry *entry)
{
	struct bs_key element;
	u32 mark;

	if (entry->count > BLOOMSET_MAX_CONDITIONS)
		return -EINVAL;
	while (bs_batch_next(&entry->elements, &element) && element.len) {
		if (!bs_is_condition(&element))
			return -EINVAL;
		rules->list.fields |= BS_HAS(bs_condition_field(&element));
	}
	if (!bs_label_gives_mark(&entry->label, &mark))
		rules->last_place = max(rules->last_place, entry->mark);
	return 0;
}

/* Checks and counts the rules of the layer's batch, which may come from an image. */
static int count_rules(struct bs_rules *rules)
{
	struct bs_batch rest = rules->list.batch;
	struct bs_census census = {};
	struct bs_entry entry;
	const char *why;

	if (bs_batch_check(rest, &census, &why) || bs_entries_check(rest, &why))
		return -EINVAL;
	while (bs_entry_next(&rest, &entry)) {
		if (note_rule(rules, &entry))
			return -EINVAL;
		bs_pause(rules->list.count++);
	}
	atomic64_set(&rules->layer.entries, rules->list.count);
	return rules->list.count ? 0 : -EINVAL;
}

static int place_rules(struct bs_rules *rules)
{
	struct bs_rule_list *list = &rules->list;
	struct bs_batch rest = list->batch;
	struct bs_entry entry;
	u32 number;
	int err;

	err = bs_layer_alloc(&rules->layer, &list->places, sizeof(u32) * (u64)list->count);
	if (err)
		return err;
	for (number = 0; bs_entry_next(&rest, &entry); number++) {
		list->places[number] = entry.head - list->batch.at;
		bs_pause(number);
	}
	return 0;
}

static int rules_seal(struct bs_layer *layer)
{
	const struct bloomset_image_rules *head = (void *)layer->bits.words;
	struct bs_rules *rules = bs_rules_of(layer);
	u32 size = le32_to_cpu(head->size);
	int err;

	if (layer->bits.count != bs_bits_for_bytes(sizeof(*head) + (u64)size) ||
	    le32_to_cpu(head->counted) > 1)
		return -EINVAL;
	rules->list.batch = bs_batch_of(BLOOMSET_KEY_PACKET, head + 1, size);
	err = count_rules(rules);
	if (err)
		return err;
	err = place_rules(rules);
	if (err)
		return err;
	err = bs_tcam_build(&rules->tcam, &rules->list, layer);
	if (err)
		return err;
	return head->counted ? make_hits(rules) : 0;
}

static int rules_init(struct bs_layer *layer, const struct bs_shape *shape)
{
	if (shape->kind != BLOOMSET_KEY_PACKET)
		return -EINVAL;
	return bs_layer_alloc_records(layer, shape);
}

static void rules_release(struct bs_layer *layer)
{
	struct bs_rules *rules = bs_rules_of(layer);
	u32 number;

	for (number = 0; rules->hits && number < rules->list.count; number++)
		put_hits(rules->hits[number]);
	bs_mem_free(rules->hits, sizeof(struct bs_hits *) * (u64)rules->list.count);
	bs_mem_free(rules->list.places, sizeof(u32) * (u64)rules->list.count);
	bs_mem_free(rules->tcam.memory, rules->tcam.size);
}

const struct bs_layer_ops bs_rules_ops = {
	.size		= sizeof(struct bs_rules),
	.can_hold	= bs_holds_singles,
	.init		= rules_init,
	.release	= rules_release,
	.room		= bs_no_room,
	.test		= bs_has_no_single_keys,
	.insert		= bs_refuse_insert,
	.seal		= rules_seal,
	.measure	= bs_is_never_wrong,
	.read		= bs_read_plainly,
	.next		= bs_no_keys_to_list,
	.remove		= bs_refuse_remove,
};
