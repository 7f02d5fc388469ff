// SPDX-License-Identifier: GPL-2.0
/* The elements and the rules of nft's text; nft.c finds them. */
#include "nft.h"
#include "userspace/lists/words.h"

/* Words that do not narrow a rule; and those that do not either, and have a value. */
#define HARMLESS	"counter log ip ip6 meta"
#define WITH_VALUE	"packets bytes prefix level comment group name handle position index " \
			"nfproto"

/* Returns the group of the variable @name, which may have its "$". */
struct bl_group *bl_nft_variable(struct bl_reader *reader, struct span name)
{
	span_eat(&name, "$");
	return bl_named_set(reader, BL_BY_RANK, span_of("$"), name);
}

static void use_variable(struct bl_reader *reader, struct span name, struct bl_rule rule)
{
	struct bl_group *variable = bl_nft_variable(reader, name);

	if (!(*bl_group_notes(variable) & BL_NFT_DEFINED))
		bl_fault(reader, name, "the keys are in another list");
	bl_group_link(variable, rule);
}

/* Adds @key to the group of @rule. In a map it has a @verdict, which may jump to @target. */
void bl_nft_element(struct bl_reader *reader, struct span key, struct bl_rule rule,
		    struct span verdict, struct span target)
{
	bool foreign = *bl_group_notes(rule.group) & BL_NFT_FOREIGN;

	if (verdict.len && rule.effect == BL_BLOCK) {
		switch (bl_verdict_of(verdict, target)) {
		case BL_VERDICT_DROP:
			break;
		case BL_VERDICT_ACCEPT:
			rule.effect = BL_ACCEPT;
			break;
		default:
			if (!bl_sounds_blocking(target))
				rule.effect = BL_PASS;
		}
	}
	if (foreign)
		bl_skip(reader, BL_NFT_SKIPPED);
	else if (span_starts(key, "$"))
		use_variable(reader, key, rule);
	else
		bl_add_rule(reader, key, rule);
}

/*
 * Returns the side whose address is compared with what follows @text, if that ends as in "ip
 * saddr !=". Otherwise it returns BL_SIDES.
 */
enum bl_side bl_nft_side(struct span text)
{
	struct span words[3] = {}, word;

	while ((word = span_quoted_word(&text)).len) {
		if (span_is_any(word, "== != vmap"))
			continue;
		words[0] = words[1];
		words[1] = words[2];
		words[2] = word;
	}
	if (span_is(words[0], ".") || !span_is_any(words[1], "ip ip6") ||
	    !span_is_any(words[2], "saddr daddr"))
		return BL_SIDES;
	return span_is(words[2], "saddr") ? BL_SOURCE : BL_DESTINATION;
}

/* Takes what follows "ip saddr" off @rest. "{}" stands for addresses that are read already. */
static void read_match(struct bl_reader *reader, struct bl_filter_rule *rule, enum bl_side side,
		       struct span *rest)
{
	struct bl_rule each = { .effect = BL_BLOCK };
	struct span word = span_quoted_word(rest), after;

	if (span_is_any(word, "== != vmap")) {
		rule->negated |= span_is(word, "!=");
		if (span_is(word, "vmap"))
			rule->verdict = BL_VERDICT_MAP;
		word = span_quoted_word(rest);
	}
	if (span_eat(&word, "@")) {
		rule->narrowed |= !!rule->addresses[side];
		rule->addresses[side] = bl_named_set(reader, BL_BY_RANK, rule->table, word);
	} else if (span_starts(word, "$")) {
		rule->narrowed |= !!rule->addresses[side];
		rule->addresses[side] = bl_nft_variable(reader, word);
	} else if (span_starts(word, SPAN_DIGITS) || span_has(word, ":")) {
		after = *rest;
		if (span_is(span_quoted_word(&after), "-")) {
			span_quoted_word(&after);
			word.len = span_trim(span_at(word.at, after.at - word.at)).len;
			*rest = after;
		}
		each.group = bl_rule_addresses(reader, rule, side);
		bl_add_rule(reader, word, each);
	} else if (!span_is(word, "{}")) {
		rule->narrowed = true;
	}
}

/* Reads the rule @text, whose lists in braces have become "{}", and applies it. */
void bl_nft_parse_rule(struct bl_reader *reader, struct bl_filter_rule *rule, struct span text)
{
	struct span rest = text, word;

	while ((word = span_quoted_word(&rest)).len) {
		enum bl_side side = BL_SIDES;
		struct span after = rest, next = span_quoted_word(&after);

		if (span_is_any(word, "saddr daddr"))
			side = bl_nft_side(span_at(text.at, rest.at - text.at));
		if (side < BL_SIDES) {
			read_match(reader, rule, side, &rest);
		} else if (bl_verdict_of(word, next)) {
			rule->verdict = bl_verdict_of(word, next);
			rule->target = next;
			break;
		} else if (span_is_any(word, "iif iifname oif oifname")) {
			rule->on_interface = true;
			rest = after;
		} else if (span_is_any(word, WITH_VALUE)) {
			rest = after;
		} else if (!span_is_any(word, HARMLESS)) {
			rule->narrowed = true;
		}
	}
	bl_apply_filter_rule(reader, rule);
}
