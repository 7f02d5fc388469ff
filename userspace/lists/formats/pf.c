// SPDX-License-Identifier: GPL-2.0
/*
 * pf.conf. In a table the longest prefix decides; among the rules the last that
 * matches, unless one is "quick":
 *
 *   table <bad> persist { 192.0.2.0/24, !192.0.2.7 }
 *   block in quick from { <bad>, 198.51.100.9 } to any
 */
#include <stdlib.h>

#include "filter.h"
#include "userspace/lists/held.h"

#define BETWEEN		" \t,\"\n"
#define HARMLESS	"drop return return-rst return-icmp in out log (all) inet inet6 all any " \
			"keep no state"
#define OTHER_STATEMENTS "set match scrub nat rdr binat anchor antispoof queue block pass"
#define QUICK_RANK	(1LL << 48)

/**
 * struct pf - the file while it is read
 * @held: a statement whose lines go on, after a backslash or within braces
 * @open: a brace is open
 * @known: the statement starts as one of pf's
 */
struct pf {
	struct bl_held held;
	bool open, known;
};

/* Takes the next word off @rest. A brace or "!" is a word of its own, with or without spaces. */
static struct span next_word(struct span *rest)
{
	struct span word;

	while (span_starts(*rest, BETWEEN))
		*rest = span_from(*rest, 1);
	word = span_at(rest->at, span_starts(*rest, "{}!"));
	if (!word.len)
		while (word.len < rest->len && !is_one_of(word.at[word.len], BETWEEN "{}"))
			word.len++;
	*rest = span_from(*rest, word.len);
	return word;
}

/* Returns the group that @word names, which is "<table>" or "$macro". */
static struct bl_group *find_set(struct bl_reader *reader, struct span word)
{
	struct span scope = span_at(word.at, 1), name = span_from(word, 1);

	span_eat_end(&name, ">");
	return bl_named_set(reader, BL_CLOSEST, scope, name);
}

/* "em0", "(em0)" and "em0:network" stand for addresses that only that machine knows. */
static bool is_interface(struct span word)
{
	return !span_has(word, ".") && !span_starts(word, SPAN_DIGITS) &&
	       !bl_is_key(BLOOMSET_KEY_IP, word);
}

/* Takes one address, table or macro off @rest, or a list of them in braces. */
static void take_list(struct bl_reader *reader, struct span *rest, struct bl_group *group)
{
	struct bl_rule rule = { .group = group, .effect = BL_BLOCK };
	struct span word;
	u32 depth = 0;

	while ((word = next_word(rest)).len) {
		if (span_is(word, "!")) {
			rule.effect = BL_PASS;
			continue;
		}
		if (span_is(word, "{"))
			depth++;
		else if (span_is(word, "}"))
			depth -= !!depth;
		else if (span_starts(word, "<$"))
			bl_group_link(find_set(reader, word), rule);
		else if (is_interface(word))
			bl_skip(reader, "interfaces");
		else
			bl_add_rule(reader, word, rule);
		rule.effect = BL_BLOCK;
		if (!depth)
			return;
	}
}

static void read_table(struct bl_reader *reader, struct span rest)
{
	struct bl_group *table = find_set(reader, next_word(&rest));

	while (rest.len) {
		struct span before = rest, word = next_word(&rest);

		if (span_is(word, "{")) {
			rest = before;
			take_list(reader, &rest, table);
		} else if (span_is(word, "file")) {
			bl_fault(reader, next_word(&rest), "the keys are in another list");
		}
	}
}

/* Takes what follows "from" or "to" off @rest, as the addresses of @rule on @side. */
static void take_side(struct bl_reader *reader, struct span *rest, struct bl_filter_rule *rule,
		      enum bl_side side)
{
	struct span after = *rest, word = next_word(&after);

	if (span_is(word, "!")) {
		rule->negated = true;
		*rest = after;
		word = next_word(&after);
	}
	if (span_is_any(word, "any port"))
		return;
	if (span_starts(word, "<$")) {
		rule->addresses[side] = find_set(reader, word);
		*rest = after;
	} else {
		take_list(reader, rest, bl_rule_addresses(reader, rule, side));
	}
}

static void read_rule(struct bl_reader *reader, struct span action, struct span rest)
{
	struct bl_filter_rule rule = {
		.table = span_of(""),
		.chain = span_of(""),
		.rank = bl_last_wins(reader),
		.verdict = bl_verdict_of(action, action),
	};
	struct span word;

	while ((word = next_word(&rest)).len) {
		if (span_is_any(word, "from to")) {
			take_side(reader, &rest, &rule, span_is(word, "to"));
		} else if (span_is(word, "quick")) {
			rule.rank = QUICK_RANK + bl_first_wins(reader);
		} else if (span_is_any(word, "on label")) {
			rule.on_interface |= span_is(word, "on");
			next_word(&rest);
		} else if (!span_is_any(word, HARMLESS)) {
			rule.narrowed = true;
		}
	}
	bl_apply_filter_rule(reader, &rule);
	if (!rule.addresses[BL_SOURCE] && !rule.addresses[BL_DESTINATION])
		bl_skip(reader, "rules without an address");
}

static bool is_table(struct span rest)
{
	return span_is(next_word(&rest), "table") && span_starts(next_word(&rest), "<");
}

static bool is_rule(struct span rest)
{
	return span_is_any(next_word(&rest), "block pass") &&
	       span_is_any(next_word(&rest), HARMLESS " quick on from to proto");
}

static void read_statement(struct bl_reader *reader, struct span text)
{
	struct span rest = text, word = next_word(&rest), value = text;
	struct span name = span_trim(span_cut(&value, "="));
	struct bl_group *macro;

	if (is_table(text)) {
		read_table(reader, rest);
	} else if (is_rule(text)) {
		read_rule(reader, word, rest);
	} else if (value.len && span_has_only(name, SPAN_LETTERS SPAN_DIGITS "_")) {
		macro = bl_named_set(reader, BL_CLOSEST, span_of("$"), name);
		bl_group_mute(macro, "macros that no rule blocks");
		/* Others have ports or interfaces. */
		if (span_has(value, ".") || span_has(value, "::") || span_has(value, "$"))
			take_list(reader, &value, macro);
		reader->understood = reader->good;
	} else if (span_is_any(word, OTHER_STATEMENTS)) {
		bl_skip(reader, "other statements");
	} else if (span_is_any(word, "include load")) {
		bl_fault(reader, reader->text, "the keys are in another list");
	} else {
		bl_bad(reader, reader->text, "not a statement of pf");
	}
}

static void pf_line(struct bl_reader *reader, struct span line)
{
	struct pf *pf = reader->state;
	bool continued;
	size_t i;

	line = span_trim(span_cut(&line, "#"));
	if (span_starts(line, "\""))
		line = span_unquote(line);
	continued = span_eat_end(&line, "\\");
	if (!pf->held.len)
		pf->known = is_table(line) || is_rule(line);
	for (i = 0; i < line.len; i++)
		if (is_one_of(line.at[i], "{}"))
			pf->open = line.at[i] == '{';
	bl_hold(reader, &pf->held, line);
	bl_hold(reader, &pf->held, span_of("\n"));

	if (!continued && !pf->open) {
		read_statement(reader, bl_held_text(&pf->held));
		pf->held.len = 0;
	}
	reader->understood |= pf->known;
}

static void pf_finish(struct bl_reader *reader)
{
	const struct pf *pf = reader->state;

	if (pf->held.len)
		bl_refuse(reader, "is cut short: its last statement goes on");
	free(pf->held.at);
}

const struct bl_format bl_pf = {
	.names		= "pf",
	.help		= "pf.conf's tables, and its block and pass rules; --where table=",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.fields		= true,
	.negates	= true,
	.state_size	= sizeof(struct pf),
	.line		= pf_line,
	.finish		= pf_finish,
};
