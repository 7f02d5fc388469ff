// SPDX-License-Identifier: GPL-2.0
/* What "nft -j" prints and reads, as libnftables-json(5) has it. It means what the text does. */
#include "json.h"
#include "nft.h"

static struct span member_text(const json_t *object, const char *name)
{
	return bl_json_text(json_object_get(object, name));
}

/* The name of the only member of @object, which says what its value is; that goes to @value. */
static struct span tag_of(json_t *object, json_t **value)
{
	void *first = json_object_iter(object);

	*value = json_object_iter_value(first);
	return span_of(first ? json_object_iter_key(first) : "");
}

static struct span table_of(const json_t *object, char *to)
{
	return bl_join(to, member_text(object, "family"), ' ', member_text(object, "table"));
}

/*
 * Returns an address, prefix or range as text, which may be in @to. For another @value it is
 * empty.
 */
static struct span key_of(json_t *value, char *to)
{
	json_t *prefix = json_object_get(value, "prefix"), *range = json_object_get(value, "range");
	char digits[32];

	if (json_object_get(value, "elem"))
		return key_of(json_object_get(json_object_get(value, "elem"), "val"), to);
	if (prefix)
		return bl_join(to, member_text(prefix, "addr"), '/',
			       bl_json_scalar(json_object_get(prefix, "len"), digits));
	if (range)
		return bl_join(to, bl_json_text(json_array_get(range, 0)), '-',
			       bl_json_text(json_array_get(range, 1)));
	return bl_json_text(value);
}

/* Takes one @element with @rule. In a map, an element is an array of its key and its verdict. */
static void take_element(struct bl_reader *reader, json_t *element, struct bl_rule rule)
{
	struct span verdict = span_of(""), key;
	char text[BL_KEY_SIZE];
	json_t *value = NULL;

	if (json_is_array(element)) {
		verdict = tag_of(json_array_get(element, 1), &value);
		element = json_array_get(element, 0);
	}
	key = key_of(element, text);
	if (key.len)
		bl_nft_element(reader, key, rule, verdict, member_text(value, "target"));
	else
		bl_skip(reader, BL_NFT_SKIPPED);
}

static void take_elements(struct bl_reader *reader, json_t *elements, struct bl_rule rule)
{
	json_t *element;
	size_t i;

	if (json_object_get(elements, "set"))
		elements = json_object_get(elements, "set");
	if (elements && !json_is_array(elements))
		take_element(reader, elements, rule);
	json_array_foreach(elements, i, element)
		take_element(reader, element, rule);
}

static void read_set(struct bl_reader *reader, json_t *object, struct span command, s64 rank)
{
	json_t *type = json_object_get(object, "type"), *map = json_object_get(object, "map");
	struct bl_rule rule = { .rank = rank, .effect = BL_BLOCK };
	char table[BL_KEY_SIZE];

	rule.group = bl_named_set(reader, BL_BY_RANK, table_of(object, table),
				  member_text(object, "name"));
	if ((type && !span_is_any(bl_json_text(type), "ipv4_addr ipv6_addr")) ||
	    (map && !span_is(bl_json_text(map), "verdict")))
		*bl_group_notes(rule.group) |= BL_NFT_FOREIGN;
	if (span_is_any(command, "delete destroy flush")) {
		rule.effect = BL_PASS;
		if (!json_object_get(object, "elem"))
			bl_group_flush(reader, rule.group);
	}
	take_elements(reader, json_object_get(object, "elem"), rule);
}

/* Adds to @rule a comparison of @left with @right, or a look-up of @left in the map @right. */
static void read_match(struct bl_reader *reader, struct bl_filter_rule *rule, json_t *left,
		       json_t *right)
{
	json_t *payload = json_object_get(left, "payload"), *meta = json_object_get(left, "meta");
	struct span field = member_text(payload, "field"), name = bl_json_text(right);
	enum bl_side side = span_is(field, "saddr") ? BL_SOURCE : BL_DESTINATION;
	struct bl_rule each = { .effect = BL_BLOCK };

	if (span_is_any(member_text(meta, "key"), "iif iifname oif oifname")) {
		rule->on_interface = true;
	} else if (!span_is_any(member_text(payload, "protocol"), "ip ip6") ||
		   !span_is_any(field, "saddr daddr")) {
		rule->narrowed |= !span_is(member_text(meta, "key"), "nfproto");
	} else if (span_eat(&name, "@")) {
		rule->narrowed |= !!rule->addresses[side];
		rule->addresses[side] = bl_named_set(reader, BL_BY_RANK, rule->table, name);
	} else {
		each.group = bl_rule_addresses(reader, rule, side);
		take_elements(reader, right, each);
	}
}

static void read_rule(struct bl_reader *reader, json_t *object, s64 rank)
{
	struct bl_filter_rule rule = { .chain = member_text(object, "chain"), .rank = rank };
	char table[BL_KEY_SIZE];
	json_t *statement, *body;
	size_t i;

	rule.table = table_of(object, table);
	json_array_foreach(json_object_get(object, "expr"), i, statement) {
		struct span tag = tag_of(statement, &body), target = member_text(body, "target");
		json_t *left = json_object_get(body, "left");
		struct span field = member_text(json_object_get(left, "payload"), "field");

		if (span_is(tag, "match")) {
			read_match(reader, &rule, left, json_object_get(body, "right"));
			rule.negated |= span_is(member_text(body, "op"), "!=") &&
					span_has(field, "addr");
		} else if (span_is(tag, "vmap")) {
			read_match(reader, &rule, json_object_get(body, "key"),
				   json_object_get(body, "data"));
			rule.verdict = BL_VERDICT_MAP;
		} else if (bl_verdict_of(tag, target)) {
			rule.verdict = bl_verdict_of(tag, target);
			rule.target = target;
		} else if (!span_is_any(tag, "counter log")) {
			rule.narrowed = true;
		}
	}
	bl_apply_filter_rule(reader, &rule);
}

/* Reads the sets and rules in @commands, which is the array of a document's member "nftables". */
void bl_nft_json(struct bl_reader *reader, json_t *commands)
{
	json_t *item, *object;
	size_t i;

	json_array_foreach(commands, i, item) {
		struct span command = tag_of(item, &object), tag = command;

		if (span_is_any(command, "add create insert replace delete destroy flush"))
			tag = tag_of(object, &object);
		if (span_is_any(tag, "set map element"))
			read_set(reader, object, command, i);
		else if (span_is_any(command, "replace delete destroy flush") &&
			 reader->summary.taken)
			bl_refuse(reader, "takes earlier rules back; load what 'nft list ruleset' prints afterwards");
		else if (span_is(tag, "rule"))
			read_rule(reader, object, span_is(command, "insert") ? (s64)i : -(s64)i);
	}
}
