// SPDX-License-Identifier: GPL-2.0
/*
 * nftables' text. Addresses stand in sets, maps, variables and rules:
 *
 *   set bad { type ipv4_addr; elements = { 192.0.2.0/26, 192.0.2.77 timeout 1h } }
 *   add element inet fw bad { 192.0.2.0/26 }	delete element inet fw bad { 192.0.2.7 }
 *   define ours = { 192.0.2.9 }		ip saddr { 192.0.2.1, 192.0.2.2 } drop
 *
 * A set counts unless the rules use it to allow; see filter.c. Elements are handed
 * on as they come, and only the rest of a statement is kept until its end.
 */
#include <stdlib.h>

#include "nft.h"
#include "userspace/lists/held.h"

#define FAMILIES "ip ip6 inet arp bridge netdev"

/**
 * struct nft - the text while it is read
 * @recognized: a statement has shown that the text is nft's
 * @depth: the number of open braces that hold statements
 * @table: the present family and table
 * @chain: the present chain, or empty outside of one
 * @set: the set whose braces are open, or NULL
 * @inside: a brace that holds elements is open
 * @nested: the number of further open braces within that one
 * @element: the rule for each of those elements; without a group they are not addresses
 * @rule: the present statement, if it is a rule
 * @rules: the number of rules and elements so far, which gives each its rank
 * @statement: the text of the present statement so far
 */
struct nft {
	bool recognized;
	u32 depth;
	char table[BL_KEY_SIZE], chain[BL_KEY_SIZE];
	struct bl_group *set;
	bool inside;
	u32 nested;
	struct bl_rule element;
	struct bl_filter_rule rule;
	s64 rules;
	struct bl_held statement;
};

/*
 * Whether the element @key is no address. A variable has no type, and may hold ports or
 * interfaces.
 */
static bool is_foreign(struct bl_reader *reader, const struct nft *nft, struct span key)
{
	if (!nft->element.group)
		return true;
	if (!(*bl_group_notes(nft->element.group) & BL_NFT_DEFINED) || span_starts(key, "$"))
		return false;
	return !(span_starts(key, SPAN_DIGITS) && span_has(key, ".")) && !bl_parses(reader, key);
}

/* Takes one element, written as "KEY [- LAST] [timeout 1h ...] [: VERDICT [CHAIN]]". */
static void take_element(struct bl_reader *reader, struct nft *nft, struct span rest)
{
	struct span key = span_unquote(span_word(&rest)), word = span_quoted_word(&rest), verdict;
	char range[BL_KEY_SIZE];

	if (span_is(word, "-")) {
		key = bl_join(range, key, '-', span_word(&rest));
		word = span_quoted_word(&rest);
	}
	if (span_is(word, ".") || is_foreign(reader, nft, key)) {
		bl_skip(reader, BL_NFT_SKIPPED);
		return;
	}
	if (!bl_parses(reader, key) && span_eat_end(&key, ":")) {
		verdict = word;
	} else {
		while (word.len && !span_is(word, ":"))
			word = span_quoted_word(&rest);
		verdict = span_word(&rest);
	}
	nft->element.rank = ++nft->rules;
	bl_nft_element(reader, key, nft->element, verdict, span_word(&rest));
}

/* Takes "[family] table" off @rest. */
static void read_table(struct nft *nft, struct span *rest)
{
	struct span family = span_of("ip"), name = span_word(rest);

	if (span_is_any(name, FAMILIES) && span_trim(*rest).len) {
		family = name;
		name = span_word(rest);
	}
	bl_join(nft->table, family, ' ', span_unquote(name));
}

/* Takes the name of a set or chain off @rest. Outside of a table's braces, its table is first. */
static struct span read_name(struct nft *nft, struct span *rest)
{
	if (!nft->depth) {
		struct span after = *rest;

		span_word(&after);
		if (span_trim(after).len)
			read_table(nft, rest);
	}
	return span_unquote(span_word(rest));
}

static struct bl_group *read_set(struct bl_reader *reader, struct nft *nft, struct span *rest)
{
	struct span name = read_name(nft, rest);

	return bl_named_set(reader, BL_BY_RANK, span_of(nft->table), name);
}

/* Returns the place of a flag that says whether the present table has had addresses. */
static u32 *table_is_used(struct bl_reader *reader, const struct nft *nft)
{
	return bl_group_notes(bl_list_group(reader, BL_BY_RANK, "table %s", nft->table));
}

/* Takes the command off @rest; it is "add" if there is none. */
static struct span read_command(struct span *rest)
{
	struct span after = *rest, word = span_word(&after);

	if (span_is(word, "nft")) {
		*rest = after;
		word = span_word(&after);
	}
	if (!span_is_any(word, "add create insert delete destroy flush"))
		return span_of("add");
	*rest = after;
	return word;
}

/* Takes "NAME =" off @rest, and returns the variable of that name, emptied. */
static struct bl_group *define(struct bl_reader *reader, struct span *rest)
{
	struct bl_group *variable = bl_nft_variable(reader, span_trim(span_cut(rest, "=")));

	bl_group_flush(reader, variable);
	*bl_group_notes(variable) |= BL_NFT_DEFINED;
	return variable;
}

/*
 * Notes that a brace with elements opens. They go to @group with @effect, or nowhere if it is
 * NULL.
 */
static void open_elements(struct bl_reader *reader, struct nft *nft, struct bl_group *group,
			  enum bl_effect effect)
{
	nft->inside = true;
	nft->element = (struct bl_rule){ .group = group, .effect = effect };
	if (group) {
		*table_is_used(reader, nft) = true;
		nft->recognized = true;
	}
}

/* Notes that the brace of a table, set, map or chain opens, or of an object without addresses. */
static void open_block(struct bl_reader *reader, struct nft *nft, struct span object,
		       struct span rest)
{
	/* pf's tables have their names in angle brackets. */
	nft->recognized |= span_is_any(object, "table set map chain") && !span_has(rest, "<");
	if (span_is(object, "table"))
		read_table(nft, &rest);
	else if (span_is_any(object, "set map"))
		nft->set = read_set(reader, nft, &rest);
	else if (span_is(object, "chain"))
		span_copy(nft->chain, sizeof(nft->chain), read_name(nft, &rest));
	nft->depth++;
}

/* The statement @text is followed by a brace. Returns whether it goes on after the elements. */
static bool open_brace(struct bl_reader *reader, struct nft *nft, struct span text)
{
	struct span rest = text, command = read_command(&rest), object = span_word(&rest);
	bool deletes = span_is_any(command, "delete destroy");
	enum bl_side side = bl_nft_side(text);

	if (side < BL_SIDES) {
		open_elements(reader, nft, bl_rule_addresses(reader, &nft->rule, side), BL_BLOCK);
		return true;
	}
	if (*nft->chain || span_is(object, "rule")) {
		open_elements(reader, nft, NULL, BL_BLOCK);
		return true;
	}
	if (span_is(object, "element"))
		open_elements(reader, nft, read_set(reader, nft, &rest),
			      deletes ? BL_PASS : BL_BLOCK);
	else if (span_begins(object, "elements"))
		open_elements(reader, nft, nft->set ?: read_set(reader, nft, &rest), BL_BLOCK);
	else if (span_is_any(object, "define redefine"))
		open_elements(reader, nft, define(reader, &rest), BL_BLOCK);
	else
		open_block(reader, nft, object, rest);
	return false;
}

/* Reads what follows "delete", "destroy" or "flush". Only a set's addresses can be taken back. */
static void read_removal(struct bl_reader *reader, struct nft *nft, struct span object,
			 struct span rest)
{
	bool used = reader->summary.taken;

	if (span_is_any(object, "set map")) {
		bl_group_flush(reader, read_set(reader, nft, &rest));
		return;
	}
	if (!span_is(object, "ruleset")) {
		read_table(nft, &rest);
		used = *table_is_used(reader, nft);
	}
	if (used)
		bl_refuse(reader, "takes earlier rules back; load what 'nft list ruleset' prints afterwards");
}

/*
 * Whether a set of @type has more than addresses. "ipv4_addr : verdict" and "typeof ip saddr"
 * do not, but a map to marks does.
 */
static bool is_foreign_type(struct span type)
{
	struct span key = span_cut(&type, ":");

	return !span_has(key, "addr") || span_has(key, "ether") || span_has(key, ".") ||
	       (type.len && !span_has(type, "verdict"));
}

static void read_rule(struct bl_reader *reader, struct nft *nft, struct span chain,
		      struct span text, bool inserts)
{
	nft->rules++;
	nft->rule.table = span_of(nft->table);
	nft->rule.chain = chain;
	nft->rule.rank = inserts ? nft->rules : -nft->rules;
	bl_nft_parse_rule(reader, &nft->rule, text);
	if (nft->rule.addresses[BL_SOURCE] || nft->rule.addresses[BL_DESTINATION]) {
		*table_is_used(reader, nft) = true;
		nft->recognized |= nft->rule.verdict != BL_NO_VERDICT;
	}
}

static void read_statement(struct bl_reader *reader, struct nft *nft, struct span text)
{
	struct span rest = text, command = read_command(&rest), object = span_word(&rest), chain;
	struct bl_group *variable;

	if (span_is_any(object, "define redefine")) {
		variable = define(reader, &rest);
		bl_group_mute(variable, "variables that no rule blocks");
		nft->element = (struct bl_rule){ .group = variable, .effect = BL_BLOCK };
		take_element(reader, nft, rest);
	} else if (nft->set) {
		if (span_is_any(object, "type typeof") && is_foreign_type(rest))
			*bl_group_notes(nft->set) |= BL_NFT_FOREIGN;
	} else if (span_is(object, "include")) {
		bl_fault(reader, text, "the keys are in another list");
	} else if (*nft->chain || (!span_is(object, "rule") && span_has(text, "addr "))) {
		read_rule(reader, nft, span_of(nft->chain), text, false);
	} else if (span_is_any(command, "delete destroy flush")) {
		read_removal(reader, nft, object, rest);
	} else if (span_is(object, "rule")) {
		chain = read_name(nft, &rest);
		read_rule(reader, nft, chain, rest, span_is(command, "insert"));
	} else if (!nft->depth && !span_is_any(object, "table chain set map list")) {
		bl_bad(reader, text, "not a statement of nft");
	}
}

static void hold(struct bl_reader *reader, struct nft *nft, struct span text)
{
	bl_hold(reader, &nft->statement, text);
	bl_hold(reader, &nft->statement, span_of(" "));
}

/*
 * Acts on the statement so far, which the character @stop has ended; 0 stands for the line's
 * end.
 */
static void end_part(struct bl_reader *reader, struct nft *nft, char stop)
{
	struct span text = span_trim(bl_held_text(&nft->statement));

	if (stop == '{' && open_brace(reader, nft, text)) {
		hold(reader, nft, span_of("{}"));
		return;
	}
	if (stop != '{' && text.len)
		read_statement(reader, nft, text);
	nft->statement.len = 0;
	nft->rule = (struct bl_filter_rule){};
	if (stop == '}') {
		nft->depth -= !!nft->depth;
		nft->set = NULL;
		*nft->chain = 0;
	}
}

static void nft_line(struct bl_reader *reader, struct span line)
{
	struct nft *nft = reader->state;
	struct span comment;
	bool continued;
	char stop;

	if (span_starts(line, "\"") && !nft->inside)
		line = span_unquote(line);
	comment = line;
	line = span_cut_unquoted(&comment, "#", &stop);
	continued = span_eat_end(&line, "\\");
	do {
		struct span part = span_cut_unquoted(&line, nft->inside ? ",{}" : "{};", &stop);

		if (!nft->inside) {
			hold(reader, nft, part);
			if (stop || !continued)
				end_part(reader, nft, stop);
			continue;
		}
		if (part.len)
			take_element(reader, nft, part);
		if (stop == '{')
			nft->nested++;
		else if (stop == '}' && nft->nested)
			nft->nested--;
		else if (stop == '}')
			nft->inside = false;
	} while (stop);
	reader->understood = nft->recognized;
}

static void nft_finish(struct bl_reader *reader)
{
	const struct nft *nft = reader->state;

	if (nft->inside || nft->depth || nft->statement.len)
		bl_refuse(reader, "is cut short: a brace is still open");
	free(nft->statement.at);
}

const struct bl_format bl_nft = {
	.names		= "nft nftables",
	.help		= "nft's sets, verdict maps and rules, also as JSON; --where set=",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.fields		= true,
	.state_size	= sizeof(struct nft),
	.line		= nft_line,
	.finish		= nft_finish,
};
