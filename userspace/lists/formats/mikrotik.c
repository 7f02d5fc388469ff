// SPDX-License-Identifier: GPL-2.0
/*
 * RouterOS scripts that fill address lists:
 *
 *   /ip firewall address-list
 *   add list=bad address=192.0.2.0/25 comment="seen twice"
 *   :do { add address=192.0.2.200 list=bad } on-error={}
 */
#include <stdlib.h>

#include "userspace/lists/held.h"
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

/**
 * struct mikrotik - the script while it is read
 * @elsewhere: the present menu is not that of the address lists
 * @held: lines that ended with a backslash, which may stand within a word
 */
struct mikrotik {
	bool elsewhere;
	struct bl_held held;
};

/* The value of "@name=VALUE" among @arguments. It is empty if there is no such argument. */
static struct span value_of(struct span arguments, const char *name)
{
	char stop;

	while (arguments.len) {
		struct span value = span_cut_unquoted(&arguments, " \t;{}", &stop);

		if (span_is(span_cut(&value, "="), name))
			return span_unquote(value);
	}
	return arguments;
}

static bool has_command(struct span text, const char *command)
{
	char stop;

	while (text.len)
		if (span_is(span_cut_unquoted(&text, " \t;{/", &stop), command))
			return true;
	return false;
}

static void read_command(struct bl_reader *reader, struct span text)
{
	struct span address = value_of(text, "address"), list = value_of(text, "list");
	struct bl_rule rule = { .rank = bl_last_wins(reader), .effect = BL_BLOCK };
	struct mikrotik *mikrotik = reader->state;
	bool adds = has_command(text, "add"), for_lists = has_command(text, "address-list");

	/* A path alone changes the menu; with a command, it holds only for that. */
	if (span_starts(text, "/") && !adds && !span_has(text, "="))
		mikrotik->elsewhere = !for_lists;
	for_lists |= !mikrotik->elsewhere && !span_starts(text, "/");

	if (for_lists && adds && address.len && list.len) {
		rule.group = bl_named_set(reader, BL_BY_RANK, span_of(""), list);
		bl_vote(reader);
		if (bl_is_yes(value_of(text, "disabled")))
			bl_skip(reader, "disabled entries");
		else
			bl_add_rule(reader, address, rule);
	} else if (for_lists && adds) {
		bl_bad(reader, text, "the entry lacks an address or a list");
	} else if (for_lists && has_command(text, "remove") && span_has(text, "address=")) {
		bl_refuse(reader, "removes single entries; load what export prints afterwards");
	} else if (span_starts(text, "/:") || adds || has_command(text, "remove") ||
		   has_command(text, "set") || span_starts(text, "}")) {
		reader->understood = has_command(text, "address-list");
		bl_skip(reader, "other commands");
	} else {
		bl_bad(reader, text, "not a command of RouterOS");
	}
}

static void mikrotik_line(struct bl_reader *reader, struct span line)
{
	struct mikrotik *mikrotik = reader->state;
	bool continued;

	if (span_starts(line, "\""))
		line = span_unquote(line);
	continued = span_eat_end(&line, "\\");
	bl_hold(reader, &mikrotik->held, line);
	if (continued) {
		reader->understood = reader->good;
		return;
	}
	read_command(reader, bl_held_text(&mikrotik->held));
	mikrotik->held.len = 0;
}

static void mikrotik_finish(struct bl_reader *reader)
{
	const struct mikrotik *mikrotik = reader->state;

	if (mikrotik->held.len)
		bl_refuse(reader, "is cut short: its last line is continued");
	free(mikrotik->held.at);
}

const struct bl_format bl_mikrotik = {
	.names		= "mikrotik routeros rsc",
	.help		= "RouterOS address lists; --where list=",
	.kind		= BLOOMSET_KEY_IP,
	.also		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.fields		= true,
	.state_size	= sizeof(struct mikrotik),
	.line		= mikrotik_line,
	.finish		= mikrotik_finish,
};
