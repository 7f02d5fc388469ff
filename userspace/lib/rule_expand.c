// SPDX-License-Identifier: GPL-2.0
/*
 * Rules for an array that keeps them as filters, as release 1 does. An entry there has each of
 * its elements, and those are prefixes. So a rule becomes one entry for each combination of its
 * values and their prefixes, all with its label:
 *
 *   web  proto=tcp dport=80,443    becomes    web  proto=tcp dport=80
 *                                             web  proto=tcp dport=443
 *
 * The static functions return -EDOM for a rule that filters cannot hold.
 */
#include "error.h"
#include "kernel/core/base/entry.h"
#include "rule_text.h"

#define MOST_ENTRIES 65536

/**
 * struct expansion - one rule on its way to entries
 * @prefixes: for each condition, the elements of which a packet needs one
 * @count: the number of conditions
 * @entry: the entry that is being written
 */
struct expansion {
	struct bs_draft prefixes[BLOOMSET_MAX_CONDITIONS];
	u32 count;
	struct bs_draft entry;
};

static int list_prefixes(struct bs_draft *prefixes, const struct bs_condition *condition)
{
	struct bs_range range;
	int err = 0;
	u32 at = 0;

	if (condition->negated || condition->field > BLOOMSET_PACKET_OIF)
		return -EDOM;
	while (!err && bs_written_range(condition, &at, &range))
		err = bs_draft_prefixes(prefixes, condition->field, range);
	return err;
}

/*
 * Adds the entry for one combination to @keys. @number is read as one digit for each condition, in
 * the base of that condition's number of prefixes.
 */
static int add_combination(struct bloomset_keys *keys, struct expansion *expansion,
			   const struct bs_entry *rule, u32 number)
{
	struct bs_draft *entry = &expansion->entry;
	int err;
	u32 i;

	entry->size = 0;
	entry->count = 0;
	err = bs_draft_key(entry, rule->head + BS_KEY_HEAD, BS_MARK_SIZE + rule->label.len);
	for (i = 0; !err && i < expansion->count; i++) {
		const struct bs_draft *prefixes = &expansion->prefixes[i];
		struct bs_batch rest = bs_draft_batch(prefixes, BLOOMSET_KEY_PACKET);
		u32 skip = number % prefixes->count;
		struct bs_key prefix = {};

		while (bs_batch_next(&rest, &prefix) && skip)
			skip--;
		err = bs_draft_key(entry, prefix.bytes, prefix.len);
		number /= prefixes->count;
	}
	if (err)
		return err;
	return bs_keys_add_draft(keys, entry);
}

static int add_entries(struct bloomset_keys *keys, struct expansion *expansion,
		       struct bs_entry *rule)
{
	struct bs_condition condition;
	u64 number, combinations = 1;
	int err = 0;

	while (bs_condition_next(&rule->elements, &condition)) {
		struct bs_draft *prefixes = &expansion->prefixes[expansion->count++];

		err = list_prefixes(prefixes, &condition);
		if (err)
			return err;
		combinations *= prefixes->count;
		if (combinations > MOST_ENTRIES)
			return -EDOM;
	}
	for (number = 0; !err && number < combinations; number++)
		err = add_combination(keys, expansion, rule, number);
	return err;
}

static int expand_batch(struct bloomset_keys *keys, struct bs_batch batch)
{
	struct bs_entry rule;
	int err = 0;

	while (!err && bs_entry_next(&batch, &rule)) {
		struct expansion expansion = {};

		err = add_entries(keys, &expansion, &rule);
		while (expansion.count)
			free(expansion.prefixes[--expansion.count].bytes);
		free(expansion.entry.bytes);
	}
	return err;
}

/*
 * Gives a list of the entries that @rules become, which the caller frees. It gives NULL if some
 * rule is beyond filters, as one with a negation is. Returns 0 or a negative errno.
 */
int bs_expand_rules(struct bloomset_keys **expanded, struct bloomset_keys *rules)
{
	struct bs_batch batch;
	u64 at = 0;
	int err;

	err = bloomset_keys_new(expanded, BLOOMSET_KEY_PACKET);
	if (err)
		return err;
	while (!err && (err = bs_keys_next(rules, &at, &batch)) > 0)
		err = expand_batch(*expanded, batch);
	if (err) {
		bloomset_keys_free(*expanded);
		*expanded = NULL;
	}
	return err == -EDOM ? 0 : err;
}
