// SPDX-License-Identifier: GPL-2.0
/*
 * What "ipset save" or "ipset list" prints, and what "ipset restore" reads. In
 * each set of networks the longest prefix decides, so an entry with "nomatch"
 * makes a hole in that set, and in no other.
 */
#include "userspace/lists/rules.h"

#define HEADINGS "Name: Type: Revision: Header: Size References: Number Members:"

/* The bits of a set's bl_group_notes(). A set that is not declared has none, as hash:net does. */
enum {
	NETMASK		= 0xff,		/* the length of the prefix that an address stands for */
	OF_ADDRESSES	= 1 << 8,	/* a prefix is only a way to write many addresses */
	OF_SETS		= 1 << 9,	/* its members are other sets */
	OF_MORE		= 1 << 10,	/* its members are ports, pairs or MAC addresses */
};

/**
 * struct ipset - a dump while it is read
 * @set: the set that was last named, or NULL before the first
 * @name: the name of @set, which spares most lines the search for it
 * @in_members: "Members:" has come, so a line is an entry of @set
 */
struct ipset {
	struct bl_group *set;
	char name[64];
	bool in_members;
};

static struct bl_group *find_set(struct bl_reader *reader, struct span name)
{
	struct ipset *ipset = reader->state;

	name = span_unquote(name);
	if (!ipset->set || name.len != strlen(ipset->name) ||
	    memcmp(name.at, ipset->name, name.len)) {
		ipset->set = bl_named_set(reader, BL_CLOSEST, span_of(""), name);
		span_copy(ipset->name, sizeof(ipset->name), name);
	}
	return ipset->set;
}

static void set_type(struct bl_group *set, struct span type)
{
	u32 *notes = bl_group_notes(set);

	if (span_is_any(type, "hash:ip bitmap:ip iphash ipmap"))
		*notes = OF_ADDRESSES;
	else if (span_is_any(type, "hash:net nethash"))
		*notes = 0;
	else
		*notes = span_is_any(type, "list:set setlist") ? OF_SETS : OF_MORE;
	bl_group_set_precedence(set, *notes == OF_ADDRESSES ? BL_BY_RANK : BL_CLOSEST);
}

static void set_options(struct bl_reader *reader, struct bl_group *set, struct span options)
{
	while (options.len) {
		struct span word = span_word(&options);
		u64 length;

		span_eat(&word, "--");
		if (!span_is_any(word, "netmask bitmask"))
			continue;
		word = span_word(&options);
		if (!span_number(word, &length))
			length = span_starts(word, "0") ? U64_MAX : (u64)bl_mask_length(word);
		if (length - 1 < 128)
			*bl_group_notes(set) |= length;
		else
			bl_refuse(reader, "the mask %.*s is no prefix's", SPAN_ARGS(word));
	}
}

static bool has_nomatch(struct span options)
{
	while (options.len) {
		options = span_trim(options);
		if (span_eat(&options, "\""))
			span_cut(&options, "\"");
		else if (span_is(span_word(&options), "nomatch"))
			return true;
	}
	return false;
}

/* ipset keeps a range as prefixes, and an address in a set with a netmask as its network. */
static void add_as_prefixes(struct bl_reader *reader, struct span element, struct bl_rule rule)
{
	u32 netmask = *bl_group_notes(rule.group) & NETMASK;
	char text[BLOOMSET_RANGE_TEXT_SIZE];
	struct bloomset_range rest, prefix;
	u8 key[BLOOMSET_KEY_MAX];
	int len, more;

	len = bl_parse(reader, element, key);
	if (!len)
		return;
	bloomset_range_from_key(&rest, key, len);
	if (netmask && netmask < 8 * rest.address_size)
		bloomset_range_widen(&rest, netmask);
	do {
		more = bloomset_range_take_prefix(&rest, &prefix);
		len = bloomset_range_format(&prefix, text);
		bl_add_rule(reader, span_at(text, len), rule);
	} while (more > 0);
}

/* Adds an entry to @set, or @deletes one. @rest has the element and its options. */
static void take_entry(struct bl_reader *reader, struct bl_group *set, struct span rest,
		       bool deletes)
{
	struct bl_rule rule = { .group = set, .rank = bl_last_wins(reader), .effect = BL_BLOCK };
	struct span element = span_unquote(span_word(&rest));
	u32 notes = *bl_group_notes(set);

	if (notes & (OF_SETS | OF_MORE) ||
	    (span_has(element, ",") && span_starts(element, SPAN_DIGITS))) {
		bl_vote(reader);
		bl_skip(reader, notes & OF_SETS ? "members of list:set" :
						  "entries that are not just addresses");
		return;
	}
	if (deletes)
		rule.effect = notes & OF_ADDRESSES ? BL_PASS : BL_DELETE;
	else if (has_nomatch(rest))
		rule.effect = BL_PASS;
	if (notes & NETMASK || memchr(element.at, '-', element.len))
		add_as_prefixes(reader, element, rule);
	else
		bl_add_rule(reader, element, rule);
}

/* Reads a line that "ipset list" prints before a set's members. @word is its first word. */
static void read_heading(struct bl_reader *reader, struct span word, struct span rest)
{
	struct ipset *ipset = reader->state;

	ipset->in_members = span_is(word, "Members:");
	if (span_is(word, "Name:"))
		find_set(reader, span_trim(rest));
	else if (span_is(word, "Type:"))
		set_type(ipset->set, span_word(&rest));
	else if (span_is(word, "Header:"))
		set_options(reader, ipset->set, rest);
	/* Any record may start with a name. */
	if (!span_is(word, "Name:"))
		bl_vote(reader);
}

/* Takes the command off @rest, without the program's name or options. */
static struct span next_command(struct span *rest)
{
	struct span word;

	do {
		word = span_word(rest);
	} while (span_is_any(word, "sudo ipset /sbin/ipset /usr/sbin/ipset -exist -! -q -quiet"));
	return word;
}

static void read_command(struct bl_reader *reader, struct span command, struct span rest)
{
	struct span name = span_word(&rest), after = rest, third = span_word(&after);
	struct bl_group *other;

	if (span_is_any(command, "add -A del -D") && third.len) {
		take_entry(reader, find_set(reader, name), rest, span_is_any(command, "del -D"));
	} else if (span_is_any(command, "create -N") &&
		   (span_has(third, ":") || span_has(third, "hash") || span_has(third, "map"))) {
		set_type(find_set(reader, name), third);
		set_options(reader, find_set(reader, name), after);
		bl_vote(reader);
	} else if (span_is_any(command, "swap -W rename -E") && third.len) {
		other = find_set(reader, third);
		bl_group_swap(find_set(reader, name), other);
		reader->understood = reader->good;
	} else if (span_is_any(command, "flush -F destroy -X") && !third.len) {
		if (name.len)
			bl_group_flush(reader, find_set(reader, name));
		else if (reader->summary.taken)
			bl_refuse(reader, "empties all sets after it has filled some");
		reader->understood = reader->good;
	} else if (!span_is(command, "COMMIT")) {
		bl_bad(reader, reader->text, "not a line of ipset");
	}
}

static void ipset_line(struct bl_reader *reader, struct span line)
{
	struct span whole = span_unquote(line), rest = whole, word = next_command(&rest);
	struct ipset *ipset = reader->state;

	if (span_is(word, "Name:") ||
	    (ipset->set && !ipset->in_members && span_is_any(word, HEADINGS)))
		read_heading(reader, word, rest);
	else if (ipset->in_members)
		take_entry(reader, ipset->set, whole, false);
	else
		read_command(reader, word, rest);
}

const struct bl_format bl_ipset = {
	.names		= "ipset",
	.help		= "ipset save or list, with netmask and nomatch; --where set=",
	.kind		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.fields		= true,
	.state_size	= sizeof(struct ipset),
	.line		= ipset_line,
};
