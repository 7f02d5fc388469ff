// SPDX-License-Identifier: GPL-2.0
/*
 * Apache's access control, in the spellings of 2.4 and of 2.2:
 *
 *   Require not ip 192.0.2.1 198.51.100	Order Allow,Deny
 *   Require not host bad.example		Deny from 192.0.2.0/255.255.255.0
 *
 * A denial beats an allowance, unless the order is Deny,Allow.
 */
#include "userspace/lists/rules.h"

/**
 * struct apache - the configuration while it is read
 * @group: the group of its rules
 * @negating: how many <RequireNone> are open; in an odd number, Require denies
 * @allow_wins: the order is Deny,Allow
 * @ordered: the file says which order it has
 */
struct apache {
	struct bl_group *group;
	u32 negating;
	bool allow_wins, ordered;
};

/* Adds a rule of @rank for each address or name in @rest, which @denies or else accepts it. */
static void take_hosts(struct bl_reader *reader, struct span rest, bool denies, s64 rank)
{
	const struct apache *apache = reader->state;
	struct bl_rule rule = { .group = apache->group, .rank = rank, .scope = BL_TREE };
	char prefix[BL_KEY_SIZE];
	struct span host;

	if (!span_trim(rest).len)
		bl_fault(reader, reader->text, "the rule has no address");
	while ((host = span_unquote(span_field(&rest, " \t,"))).len) {
		rule.effect = denies ? BL_BLOCK : BL_ACCEPT;
		if (span_begins(host, "env=")) {
			bl_vote(reader);
			bl_skip(reader, BL_CONDITIONAL);
		} else if (!span_is(host, "all")) {
			bl_add_rule(reader, bl_complete_octets(host, prefix), rule);
		} else if (denies || apache->ordered) {
			bl_add_rule_for_all(reader, rule, denies);
		} else {
			bl_vote(reader);
		}
	}
}

static void read_require(struct bl_reader *reader, struct span rest)
{
	const struct apache *apache = reader->state;
	struct span word = span_word(&rest);
	bool denies = apache->negating % 2;

	if (span_is(word, "not")) {
		denies = !denies;
		word = span_word(&rest);
	}
	if (span_is_any(word, "ip host")) {
		take_hosts(reader, rest, denies, denies);
		return;
	}
	bl_vote(reader);
	if (!span_is(word, "all"))
		bl_skip(reader, BL_CONDITIONAL);
	else if (span_is(span_word(&rest), "denied"))
		take_hosts(reader, word, true, 0);
}

static void apache_line(struct bl_reader *reader, struct span line)
{
	struct span rest = span_unquote(span_cut(&line, "#")), word = span_word(&rest);
	struct apache *apache = reader->state;
	bool denies = span_is(word, "deny");

	if (span_is(word, "require")) {
		read_require(reader, rest);
	} else if ((denies || span_is(word, "allow")) && span_is(span_word(&rest), "from")) {
		take_hosts(reader, rest, denies, denies != apache->allow_wins);
	} else if (span_is(word, "order") || span_has(word, "<Require") ||
		   span_has(word, "</Require")) {
		apache->negating += span_is(word, "<RequireNone>");
		apache->negating -= apache->negating && span_is(word, "</RequireNone>");
		bl_vote(reader);
	} else if (span_starts(word, "<") && span_ends(reader->text, ">")) {
		reader->understood = reader->good || span_begins(word, "<Limit");
	} else if (reader->good && span_has_only(word, SPAN_LETTERS) && rest.len && !denies) {
		bl_skip(reader, "other directives");
	} else {
		bl_bad(reader, reader->text, "not a directive of Apache");
	}
}

/* Looks for the order in the sample, because it holds for the rules before it too. */
static int apache_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct apache *apache = reader->state;
	size_t i;

	apache->group = bl_list_group(reader, BL_BY_RANK, "apache");
	apache->allow_wins = true;
	for (i = 0; i < sample->count; i++) {
		struct span rest = span_unquote(sample->lines[i]);

		if (span_is(span_word(&rest), "order")) {
			apache->ordered = true;
			apache->allow_wins = span_begins(span_trim(rest), "deny");
		}
	}
	return BL_NO_CLAIM;
}

const struct bl_format bl_apache = {
	.names		= "apache htaccess",
	.help		= "Require not ip, Require not host and Deny from",
	.kind		= BLOOMSET_KEY_IP,
	.also		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct apache),
	.prepare	= apache_prepare,
	.line		= apache_line,
};
