// SPDX-License-Identifier: GPL-2.0
/*
 * What iptables-save prints, and scripts of the same rules:
 *
 *   -A INPUT -s 192.0.2.7/32 -j ACCEPT
 *   iptables -I INPUT -s 192.0.2.0/24,198.51.100.9 -j DROP
 */
#include "filter.h"

/* Options that do not narrow a rule, and have a value. */
#define HARMLESS "--comment --reject-with -c --set-counters -m --match"

/**
 * struct iptables - the dump while it is read
 * @table: the table that the last line such as "*nat" named; "filter" before that
 */
struct iptables {
	char table[32];
};

static void take_addresses(struct bl_reader *reader, struct bl_filter_rule *rule,
			   enum bl_side side, struct span list)
{
	struct bl_rule each = { .effect = BL_BLOCK };
	struct span address;

	if (span_is_any(list, "0.0.0.0/0 0/0 ::/0"))
		return;
	each.group = bl_rule_addresses(reader, rule, side);
	while ((address = span_field(&list, ",")).len)
		bl_add_rule(reader, address, each);
}

static void read_options(struct bl_reader *reader, struct bl_filter_rule *rule, struct span rest)
{
	bool negated = false;
	struct span word;

	while ((word = span_quoted_word(&rest)).len && *word.at != '#') {
		bool source = span_is_any(word, "-s --source --src --src-range");

		if (source || span_is_any(word, "-d --destination --dst --dst-range")) {
			take_addresses(reader, rule, source ? BL_SOURCE : BL_DESTINATION,
				       span_unquote(span_quoted_word(&rest)));
			rule->negated |= negated;
		} else if (span_is_any(word, "-j --jump -g --goto")) {
			rule->target = span_quoted_word(&rest);
			rule->verdict = bl_verdict_of(rule->target, rule->target);
			if (!rule->verdict)
				rule->verdict = BL_VERDICT_JUMP;
		} else if (span_is_any(word, "-i --in-interface -o --out-interface")) {
			rule->on_interface = true;
			span_quoted_word(&rest);
		} else if (span_is_any(word, "-t --table")) {
			rule->table = span_quoted_word(&rest);
		} else if (span_is_any(word, "-p --protocol")) {
			rule->narrowed |= !span_is(span_quoted_word(&rest), "all");
		} else if (span_is_any(word, HARMLESS)) {
			span_quoted_word(&rest);
		} else if (!span_is(word, "!") && !span_is_any(word, "-w --wait")) {
			rule->narrowed = true;
		}
		negated = span_is(word, "!");
	}
}

/* Takes the command off @rest, without counters, the program's name or a table. */
static struct span next_command(struct span *rest, struct span *table)
{
	for (;;) {
		struct span word = span_quoted_word(rest);

		if (span_is_any(word, "-t --table"))
			*table = span_quoted_word(rest);
		else if (!span_starts(word, "[") && !span_has(word, "iptables") &&
			 !span_has(word, "ip6tables") && !span_is_any(word, "sudo $IPT -w --wait"))
			return word;
	}
}

/* Reads what follows -A, or -I if it @inserts: a chain, perhaps a position, and options. */
static void read_rule(struct bl_reader *reader, struct bl_filter_rule *rule, struct span rest,
		      bool inserts)
{
	struct span after;

	rule->chain = span_quoted_word(&rest);
	rule->rank = inserts ? bl_last_wins(reader) : bl_first_wins(reader);
	after = rest;
	if (inserts && span_has_only(span_quoted_word(&after), SPAN_DIGITS))
		rest = after;
	if (!span_starts(span_trim(rest), "-!")) {
		bl_bad(reader, reader->text, "not a rule of iptables");
		return;
	}
	bl_vote(reader);
	read_options(reader, rule, rest);
	bl_apply_filter_rule(reader, rule);
	if (!rule->addresses[BL_SOURCE] && !rule->addresses[BL_DESTINATION])
		bl_skip(reader, "rules without an address");
}

static void iptables_line(struct bl_reader *reader, struct span line)
{
	struct iptables *iptables = reader->state;
	struct bl_filter_rule rule = { .table = span_of(iptables->table) };
	struct span rest = span_unquote(line), command = next_command(&rest, &rule.table);

	if (span_is_any(command, "*filter *raw *mangle *nat *security")) {
		span_copy(iptables->table, sizeof(iptables->table), span_from(command, 1));
		bl_vote(reader);
	} else if (span_is_any(command, "-A --append -I --insert")) {
		read_rule(reader, &rule, rest, span_is_any(command, "-I --insert"));
	} else if (span_is_any(command, "-D --delete -R --replace -F --flush -X --delete-chain")) {
		bl_vote(reader);
		if (reader->summary.taken)
			bl_refuse(reader, "takes earlier rules back; load what iptables-save prints afterwards");
	} else if (span_is_any(command, "COMMIT -N --new-chain -P --policy -Z") ||
		   (span_starts(command, ":") && span_is_any(span_word(&rest), "ACCEPT DROP -"))) {
		bl_vote(reader);
	} else {
		bl_bad(reader, line, "not a line of iptables-save");
	}
}

static int iptables_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct iptables *iptables = reader->state;

	span_copy(iptables->table, sizeof(iptables->table), span_of("filter"));
	return BL_NO_CLAIM;
}

const struct bl_format bl_iptables = {
	.names		= "iptables iptables-save ip6tables",
	.help		= "iptables-save: addresses whose packets are dropped or rejected",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.state_size	= sizeof(struct iptables),
	.prepare	= iptables_prepare,
	.line		= iptables_line,
};
