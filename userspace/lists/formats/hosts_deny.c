// SPDX-License-Identifier: GPL-2.0
/*
 * hosts.deny, of the TCP wrappers. The first line that matches decides:
 *
 *   ALL: 192.0.2. [2001:db8::]/32 EXCEPT 192.0.2.7
 *   sshd: 198.51.100.9 : allow
 */
#include <stdlib.h>

#include "userspace/lists/held.h"
#include "userspace/lists/rules.h"

/**
 * struct hosts_deny - the file while it is read
 * @group: the group of its rules
 * @held: lines that ended with a backslash
 */
struct hosts_deny {
	struct bl_group *group;
	struct bl_held held;
};

/* Takes what comes before the next colon that is not within an IPv6 address's brackets. */
static struct span next_part(struct span *rest)
{
	struct span part = span_at(rest->at, 0);
	bool bracketed = false;

	for (; part.len < rest->len && (bracketed || part.at[part.len] != ':'); part.len++)
		if (is_one_of(part.at[part.len], "[]"))
			bracketed = part.at[part.len] == '[';
	*rest = span_from(*rest, part.len + (part.len < rest->len));
	return span_trim(part);
}

/*
 * Whether @daemons starts with what daemons are called. Otherwise any "label: address" would
 * fit.
 */
static bool are_daemons(struct span daemons)
{
	struct span first = span_field(&daemons, " \t,");

	if (span_is_any(first, "ALL sendmail portmap rpcbind dovecot"))
		return true;
	if (first.len < 4 || !span_has_only(first, SPAN_LETTERS SPAN_DIGITS ".-_"))
		return false;
	return span_ends(first, "dD") && !span_eat_end(&first, "ed");
}

static void take_client(struct bl_reader *reader, struct span client, struct bl_rule rule)
{
	char prefix[BL_KEY_SIZE];

	if (span_is(client, "ALL")) {
		bl_add_rule_for_all(reader, rule, rule.effect == BL_BLOCK);
	} else if (span_is_any(client, "LOCAL KNOWN UNKNOWN PARANOID") || span_has(client, "@")) {
		bl_vote(reader);
		bl_skip(reader, BL_CONDITIONAL);
	} else if (span_starts(client, "/")) {
		bl_fault(reader, client, "the keys are in another list");
	} else {
		if (span_eat(&client, ".") || span_eat(&client, "*."))
			rule.scope = BL_BELOW;
		if (span_ends(client, "."))
			client = bl_complete_octets(client, prefix);
		bl_add_rule(reader, client, rule);
	}
}

static void read_rule(struct bl_reader *reader, struct span rest)
{
	const struct hosts_deny *deny = reader->state;
	struct bl_rule use, rule = {
		.group = deny->group,
		.rank = bl_first_wins(reader),
		.effect = BL_BLOCK,
	};
	struct span daemons = next_part(&rest), clients = next_part(&rest), client;
	enum bl_effect effect = BL_BLOCK;

	/* An IPv6 address without brackets is wrong, but lists have it. */
	client = span_trim(span_at(clients.at, rest.at + rest.len - clients.at));
	if (bl_is_key(BLOOMSET_KEY_IP, client)) {
		clients = client;
		rest.len = 0;
	}
	if (!clients.len || ((reader->trial || !reader->good) && !are_daemons(daemons))) {
		bl_bad(reader, reader->text, "not daemons, a colon and clients");
		return;
	}
	while (rest.len)
		if (span_is(next_part(&rest), "allow"))
			effect = BL_ACCEPT;

	/* What EXCEPT leaves out is left to the later lines. */
	if (span_has(clients, "EXCEPT")) {
		use = rule;
		use.effect = effect;
		rule.group = bl_list_group(reader, BL_BY_RANK, "hosts.deny %llu", reader->line);
		bl_group_link(rule.group, use);
	}
	rule.effect = effect;
	while ((client = span_field(&clients, " \t,")).len) {
		if (span_is(client, "EXCEPT")) {
			rule.effect = rule.effect == BL_PASS ? effect : BL_PASS;
			rule.rank++;
		} else {
			take_client(reader, client, rule);
		}
	}
}

static void hosts_deny_line(struct bl_reader *reader, struct span line)
{
	struct hosts_deny *deny = reader->state;
	bool continued;

	line = span_unquote(span_cut(&line, "#"));
	continued = span_eat_end(&line, "\\");
	bl_hold(reader, &deny->held, line);
	bl_hold(reader, &deny->held, span_of(" "));
	line = bl_held_text(&deny->held);
	if (continued) {
		reader->understood = are_daemons(next_part(&line));
		return;
	}
	read_rule(reader, line);
	deny->held.len = 0;
}

static int hosts_deny_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct hosts_deny *deny = reader->state;

	deny->group = bl_list_group(reader, BL_BY_RANK, "hosts.deny");
	return BL_NO_CLAIM;
}

static void hosts_deny_finish(struct bl_reader *reader)
{
	const struct hosts_deny *deny = reader->state;

	if (deny->held.len)
		bl_refuse(reader, "is cut short: its last line is continued");
	free(deny->held.at);
}

const struct bl_format bl_hosts_deny = {
	.names		= "hosts.deny",
	.help		= "the TCP wrappers' DAEMONS: CLIENTS, for whatever daemon",
	.kind		= BLOOMSET_KEY_IP,
	.also		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct hosts_deny),
	.prepare	= hosts_deny_prepare,
	.line		= hosts_deny_line,
	.finish		= hosts_deny_finish,
};
