// SPDX-License-Identifier: GPL-2.0
/* nginx's "deny 192.0.2.0/24;" and "allow 192.0.2.7;". In each block, the first match decides. */
#include "userspace/lists/rules.h"

/**
 * struct nginx - the configuration while it is read
 * @group: the group of the present block's rules, or NULL just after a brace
 * @blocks: the number of groups so far, which gives each its name
 * @rank: the rank of the last directive; it falls with each, so that the first match wins
 */
struct nginx {
	struct bl_group *group;
	u64 blocks;
	s64 rank;
};

static void read_directive(struct bl_reader *reader, struct span rest, char stop)
{
	struct span word = span_word(&rest), key = span_unquote(span_word(&rest));
	struct nginx *nginx = reader->state;
	struct bl_rule rule = { .group = nginx->group, .rank = --nginx->rank };
	bool denies = span_is(word, "deny");

	if (!denies && !span_is(word, "allow")) {
		if (word.len && is_one_of(stop, ";{"))
			bl_skip(reader, "other directives");
		else if (word.len)
			bl_bad(reader, reader->text, "not a directive of nginx");
		return;
	}
	if (span_trim(rest).len) {
		bl_bad(reader, reader->text, "a rule has one address, and ends with a semicolon");
	} else if (span_is(key, "unix:")) {
		bl_skip(reader, "other directives");
	} else if (span_is(key, "all")) {
		bl_add_rule_for_all(reader, rule, denies);
	} else {
		rule.effect = denies ? BL_BLOCK : BL_ACCEPT;
		bl_add_rule(reader, key, rule);
	}
}

static void nginx_line(struct bl_reader *reader, struct span line)
{
	struct nginx *nginx = reader->state;
	char stop = 0;

	if (span_starts(line, "\""))
		line = span_unquote(line);
	while (line.len && stop != '#') {
		struct span directive = span_cut_unquoted(&line, ";{}#", &stop);

		if (!nginx->group)
			nginx->group = bl_list_group(reader, BL_BY_RANK, "nginx %llu",
						     nginx->blocks++);
		read_directive(reader, directive, stop);
		if (is_one_of(stop, "{}"))
			nginx->group = NULL;
	}
}

const struct bl_format bl_nginx = {
	.names		= "nginx",
	.help		= "deny and allow; the first rule that matches decides",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.state_size	= sizeof(struct nginx),
	.line		= nginx_line,
};
