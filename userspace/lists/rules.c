// SPDX-License-Identifier: GPL-2.0
/* Taking rules in, and what settling those for names and for addresses have in common. */
#include <linux/bitops.h>
#include <linux/minmax.h>
#include <stdlib.h>

#include "rulebook.h"

/* Adds an item to @array, and returns its place to be filled; or NULL if there is no memory. */
void *bl_array_append(struct bl_array *array, size_t item_size)
{
	if (array->count == array->room) {
		size_t room = 2 * array->room + 4;
		void *larger = reallocarray(array->at, room, item_size);

		if (!larger)
			return NULL;
		array->at = larger;
		array->room = room;
	}
	return (char *)array->at + item_size * array->count++;
}

/* Adds a rule for the addresses of @range to @rule.group. Returns 0 or -ENOMEM. */
int bl_keep_range(struct bl_rule rule, const struct bloomset_range *range)
{
	struct bl_range_rule *kept = bl_array_append(&rule.group->contents.ranges, sizeof(*kept));

	if (!kept)
		return bl_no_memory();
	*kept = (struct bl_range_rule){ .rule = rule, .range = *range };
	return 0;
}

static int keep_name(struct bl_rules *rules, struct bl_rule rule, struct span name)
{
	struct bl_name_rule *kept, **slot;

	kept = malloc(sizeof(*kept) + name.len);
	if (!kept)
		return bl_no_memory();
	slot = bl_array_append(&rules->names, sizeof(*slot));
	if (!slot) {
		free(kept);
		return bl_no_memory();
	}
	kept->rule = rule;
	kept->len = name.len;
	memcpy(kept->name, name.at, name.len);
	*slot = kept;
	return 0;
}

/* Numbers @rule, and keeps it until the rules are settled. @key is canonical, and of @kind. */
static int keep_rule(struct bl_rules *rules, struct bl_rule rule, enum bloomset_key kind,
		     const void *key, size_t len)
{
	struct span name = span_at(key, len);
	struct bloomset_range range;

	if (rules->count == U32_MAX)
		return bloomset_fail(-EFBIG, "the lists have more than 4 billion rules");
	rule.order = ++rules->count;
	rules->accepts |= rule.effect == BL_ACCEPT;
	if (kind == BLOOMSET_KEY_IP) {
		bloomset_range_from_key(&range, key, len);
		return bl_keep_range(rule, &range);
	}
	/* A canonical wildcard starts with a dot. A rule has its scope to say that. */
	if (kind == BLOOMSET_KEY_DOMAIN && *name.at == '.') {
		name = span_from(name, 1);
		if (rule.scope == BL_NAME)
			rule.scope = BL_TREE;
	}
	return keep_name(rules, rule, name);
}

/* Counts @rule in the list's summary and in its group, as a key, an exception or a skip. */
static void count_rule(struct bl_reader *reader, const struct bl_rule *rule)
{
	struct bl_contents *contents = &rule->group->contents;

	bl_vote(reader);
	if (rule->effect >= BL_DELETE) {
		bl_skip(reader, "rules that take others back");
	} else if (rule->effect == BL_BLOCK || rule->effect == BL_BLOCK_ANYWAY) {
		reader->summary.taken++;
		contents->keys++;
	} else {
		reader->summary.exceptions++;
		contents->exceptions++;
	}
}

/*
 * Returns @name as a wildcard, which may have a single label. The result may be in @to, of
 * BL_KEY_SIZE bytes.
 */
static struct span as_wildcard(struct span name, char *to)
{
	if (span_starts(name, "*.") || name.len >= BL_KEY_SIZE - 1)
		return name;
	*to = '.';
	memcpy(to + 1, name.at, name.len);
	return span_at(to, name.len + 1);
}

/* Says that @rule holds for the key @text. If @text is no key, that is reported. */
void bl_add_rule(struct bl_reader *reader, struct span text, struct bl_rule rule)
{
	char wildcard[BL_KEY_SIZE];
	u8 key[BLOOMSET_KEY_MAX];
	int len;

	if (reader->kind == BLOOMSET_KEY_DOMAIN && rule.scope != BL_NAME &&
	    !bl_is_key(BLOOMSET_KEY_IP, text))
		text = as_wildcard(text, wildcard);

	/* A query asks about every key that the list names, and at once. */
	if (reader->job->queries) {
		if (bl_group_is_chosen(reader, rule.group))
			bl_take(reader, text, BL_KEY);
		else
			bl_skip(reader, BL_NOT_CHOSEN);
		return;
	}
	len = bl_parse(reader, text, key);
	if (!len)
		return;
	count_rule(reader, &rule);
	if (!reader->trial && !reader->failure)
		reader->failure = keep_rule(reader->rules, rule, reader->kind, key, len);
}

/*
 * Takes a rule for every address. "allow all" voids the rules that it beats. One that @denies
 * all makes the list an allow list, and a set of its other denials would say something else, so
 * the list is refused unless it is read as one.
 */
void bl_add_rule_for_all(struct bl_reader *reader, struct bl_rule rule, bool denies)
{
	u32 size;

	bl_vote(reader);
	bl_skip(reader, "rules for every address");
	if (denies && !reader->job->allowing && !reader->job->queries)
		bl_refuse(reader, "denies every address that it does not allow, so it is an allow list; --except takes it");
	if (denies || reader->kind != BLOOMSET_KEY_IP || reader->job->queries)
		return;
	rule.effect = BL_PASS;
	rule.order = reader->rules->count;
	for (size = 4; size <= 16 && !reader->failure; size += 12) {
		struct bloomset_range family = { .address_size = size };

		bloomset_range_widen(&family, 0);
		reader->failure = bl_keep_range(rule, &family);
	}
}

static int import_key(void *context, const void *key, size_t len)
{
	struct bl_rules *rules = context;
	struct bl_rule rule = { .group = &rules->direct, .effect = BL_BLOCK, .given = true };

	return keep_rule(rules, rule, rules->job->kind, key, len);
}

/*
 * Makes rules of the keys that went straight to the job, so that other rules can respect them.
 * Returns 0 or a negative errno.
 */
int bl_import_taken(struct bl_rules *rules)
{
	struct bloomset_keys *keys = rules->job->taken ? rules->job->taken(rules->job) : NULL;

	if (!keys)
		return 0;
	return bloomset_keys_each(keys, import_key, rules);
}

/* Adds what @rule takes back, if anything, to @withdrawals. */
void bl_note_withdrawal(struct bl_withdrawals *withdrawals, const struct bl_rule *rule)
{
	if (rule->effect == BL_DELETE)
		withdrawals->deleted_before = max(withdrawals->deleted_before, rule->order);
	else if (rule->effect == BL_DISABLE)
		withdrawals->disabled_ranks |= BIT_ULL(rule->rank & 63);
}

/* Whether @rule is taken back, or only serves to take others back. */
bool bl_is_void(const struct bl_withdrawals *withdrawals, const struct bl_rule *rule)
{
	return rule->effect >= BL_DELETE || rule->order < withdrawals->deleted_before ||
	       withdrawals->disabled_ranks & BIT_ULL(rule->rank & 63);
}

/* Whether @a wins against @b, a rule of the same group, by rank or else by coming first. */
bool bl_outranks(const struct bl_rule *a, const struct bl_rule *b)
{
	return a->rank != b->rank ? a->rank > b->rank : a->order < b->order;
}

/*
 * What a rule that has won means for the set; never BL_ACCEPT. From an allow list, the job
 * wants as keys what the list allows. If such a list only names keys and accepts none, it
 * allows the keys that it names.
 */
enum bl_effect bl_effect_of(const struct bl_rules *rules, const struct bl_rule *rule)
{
	if (!rules->job->allowing)
		return rule->effect == BL_ACCEPT ? BL_PASS : rule->effect;
	if (rule->effect == BL_PASS || (rule->effect == BL_BLOCK && rule->group->accepts))
		return BL_PASS;
	return BL_BLOCK;
}

/*
 * Gives the job the keys and exceptions that the rules come to. It is called once, after the
 * last list. Returns 0 or a negative errno.
 */
int bl_rules_settle(struct bl_rules *rules)
{
	if (rules->job->kind == BLOOMSET_KEY_IP)
		return bl_settle_ranges(rules);
	return bl_settle_names(rules);
}
