// SPDX-License-Identifier: GPL-2.0
/*
 * Queries of a layer of rules. Each element of a query is a value or a prefix of one field.
 *
 * A rule is a subset of the query if every packet with those fields, and no others, satisfies it.
 * It is a superset if it names each of those fields, and allows all that the query has there.
 */
#include "forms.h"

/**
 * struct asked - one element of a query
 * @field: its field, which for addresses of either family is SRC6 or DST6; 0 if it has none
 * @count: the number of @parts
 * @parts: its values
 */
struct asked {
	u8 field, count;
	struct bs_range parts[2];
};

/**
 * struct question - a query, as one layer sees it
 * @list: the layer's rules
 * @matches: out: a bit for each rule that matches; NULL if only the first is wanted
 * @count: the number of @asked
 * @asked: the query's elements
 */
struct question {
	const struct bs_rule_list *list;
	u64 *matches;
	u32 count;
	struct asked asked[];
};

static bool allows(const struct bs_condition *condition, const struct asked *asked)
{
	return bs_condition_allows_all(condition, asked->parts[0]) &&
	       bs_condition_allows_all(condition, asked->parts[asked->count - 1]);
}

/* Of several elements for its field one has to meet a condition, and all a negated one. */
static bool is_met(const struct question *question, const struct bs_condition *condition)
{
	u32 i, allowed = 0, refused = 0;

	for (i = 0; i < question->count; i++) {
		if (question->asked[i].field != condition->field)
			continue;
		if (allows(condition, &question->asked[i]))
			allowed++;
		else
			refused++;
	}
	return allowed && !(condition->negated && refused);
}

static bool is_subset(const struct question *question, u32 number)
{
	struct bs_batch rule = bs_rule_at(question->list, number);
	struct bs_condition condition;

	while (bs_condition_next(&rule, &condition))
		if (!is_met(question, &condition))
			return false;
	return true;
}

/* All conditions on the field have to allow @asked, but for a second protocol that is wanted. */
static bool has_element(struct bs_batch rule, const struct asked *asked)
{
	struct bs_condition condition;
	bool allowed = false;

	while (bs_condition_next(&rule, &condition)) {
		if (condition.field != asked->field)
			continue;
		if (allows(&condition, asked))
			allowed = true;
		else if (condition.negated || condition.field != BLOOMSET_PACKET_PROTO)
			return false;
	}
	return allowed;
}

static bool is_superset(const struct question *question, u32 number)
{
	u32 i;

	for (i = 0; i < question->count; i++)
		if (!has_element(bs_rule_at(question->list, number), &question->asked[i]))
			return false;
	return true;
}

/* Reports the rules that @matches, by trying each in turn. */
static int scan(const struct question *question, struct bs_search *search,
		bool (*matches)(const struct question *question, u32 number))
{
	u32 number;

	for (number = 0; number < question->list->count && !bs_search_is_done(search); number++) {
		if (matches(question, number))
			bs_search_report(search, bs_rule_head(question->list, number));
		if (bs_yield())
			return -EINTR;
	}
	return 0;
}

/* Fills in @header for one packet of the query. Returns false if a field has several elements. */
static bool make_header(const struct question *question, struct bs_header *header)
{
	u64 columns = 0;
	u32 i;

	bs_header_clear(header);
	for (i = 0; i < question->count; i++) {
		const struct asked *asked = &question->asked[i];

		if (!asked->field)
			continue;
		if (columns & BIT_ULL(bs_field_columns[asked->field]))
			return false;
		columns |= BIT_ULL(bs_field_columns[asked->field]);
		bs_header_put(header, asked->field, asked->parts[0].first);
	}
	return true;
}

/* Notes a candidate that is a subset. Returns whether the search can end with it. */
static bool try_candidate(void *context, const struct bs_box *box)
{
	struct question *question = context;

	bs_pause(box->number);
	if (!is_subset(question, box->number))
		return false;
	if (!question->matches)
		return true;
	question->matches[box->number / 64] |= BIT_ULL(box->number % 64);
	return false;
}

/* A subset is satisfied by any one packet of the query, so the index has it as a candidate. */
static int find_subsets(const struct bs_rules *rules, struct question *question,
			struct bs_search *search)
{
	const struct bs_box *first;
	struct bs_header header;
	u64 word;
	u32 i;

	if (!make_header(question, &header))
		return scan(question, search, is_subset);
	first = bs_tcam_find(&rules->tcam, &header, BS_NO_RULE, try_candidate, question);
	if (first)
		bs_search_report(search, bs_rule_head(&rules->list, first->number));
	for (i = 0; question->matches && 64 * i < rules->list.count; i++)
		for (word = question->matches[i]; word; word &= word - 1)
			bs_search_report(search,
					 bs_rule_head(&rules->list, 64 * i + __ffs64(word)));
	return bs_yield();
}

static void take_elements(struct question *question, struct bs_batch elements)
{
	struct bs_key element;

	while (bs_batch_next(&elements, &element)) {
		struct asked *asked = &question->asked[question->count++];

		if (!bs_field_is_prefix(&element))
			continue;
		asked->field = bs_field_of_any_family(element.bytes[0]);
		asked->count = bs_prefix_ranges(&element, asked->parts);
	}
}

/* Answers @search, which has so many @elements, from one @layer of rules. */
int bs_rules_search(const struct bs_layer *layer, struct bs_search *search, u64 elements)
{
	const struct bs_rules *rules = bs_rules_of(layer);
	size_t words = search->flags ? 0 : (rules->list.count + 63) / 64;
	size_t size = sizeof(struct question) + sizeof(struct asked) * elements;
	struct question *question;
	int err;

	question = kvzalloc(size + sizeof(u64) * words, BS_GFP);
	if (!question)
		return -ENOMEM;
	question->list = &rules->list;
	if (words)
		question->matches = (void *)(question->asked + elements);
	take_elements(question, search->elements);
	if (search->flags & BLOOMSET_SEARCH_SUPERSETS)
		err = scan(question, search, is_superset);
	else
		err = find_subsets(rules, question, search);
	kvfree(question);
	return err;
}
