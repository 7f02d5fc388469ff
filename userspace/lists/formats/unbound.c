// SPDX-License-Identifier: GPL-2.0
/*
 * Unbound's configuration. The closest zone decides, and lets data for the very
 * name come first unless its type starts with "always":
 *
 *   local-zone: "ads.example." always_nxdomain		blocks, with subdomains
 *   local-zone: "ok.ads.example." transparent		does not
 *   local-data: "one.example. A 0.0.0.0"		blocks only itself
 */
#include "record.h"
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

#define BLOCKING	"deny refuse static inform_deny"
#define REDIRECTING	"redirect inform_redirect"
#define ALWAYS_BLOCKING	"always_refuse always_nxdomain always_nodata always_null always_deny"
#define RESOLVING	"transparent typetransparent inform block_a block_aaaa"

/**
 * struct unbound - the configuration while it is read
 * @group: the group of its rules, which all Unbound lists of the job share
 * @in_view: the present clause holds only for some clients
 */
struct unbound {
	struct bl_group *group;
	bool in_view;
};

/* Reads the @value of "local-zone:", which is a name and a type. */
static void take_zone(struct bl_reader *reader, struct span value, struct bl_rule rule)
{
	struct span name = span_unquote(span_word(&value)), type = span_unquote(span_word(&value));

	rule.scope = BL_TREE;
	/* Whatever its manual says, Unbound answers from data in an always_null zone. */
	rule.ignores_names = span_begins(type, "always_") && !span_is(type, "always_null");
	rule.echoes_name = span_is_any(type, REDIRECTING);
	if (span_is_any(type, ALWAYS_BLOCKING " " BLOCKING " " REDIRECTING)) {
		rule.effect = BL_BLOCK;
	} else if (span_is(type, "always_transparent")) {
		rule.effect = BL_ALLOW;
	} else if (span_is_any(type, "nodefault noview")) {
		bl_skip(reader, "other options");
		return;
	} else if (!span_is_any(type, RESOLVING)) {
		bl_fault(reader, reader->text, "the zone has no type that Unbound knows");
		return;
	}

	if (span_is(name, "."))
		bl_skip(reader, "rules for every name");
	else if (span_starts(name, "*"))
		bl_fault(reader, name, "Unbound takes no wildcards");
	else
		bl_add_rule(reader, name, rule);
}

/*
 * Reads the @value of "local-data:". One answer that works is enough to reach a name, so such a
 * record has the higher rank.
 */
static void take_data(struct bl_reader *reader, struct span value, struct bl_rule rule)
{
	struct bl_record record;
	bool blocks;

	if (!bl_parse_record(span_unquote(value), &record) || !record.owner.len) {
		bl_fault(reader, reader->text, "not a DNS record");
		return;
	}
	if (!span_is_any(record.type, "A AAAA CNAME")) {
		bl_skip(reader, "other records");
		return;
	}
	blocks = bl_is_sink(record.data) || span_is(record.data, ".");
	rule.effect = blocks ? BL_BLOCK : BL_PASS;
	rule.rank = !blocks;
	span_eat_end(&record.owner, ".");
	if (span_starts(record.owner, "*"))
		bl_fault(reader, record.owner, "Unbound takes no wildcards");
	else if (span_has(record.owner, "."))
		bl_add_rule(reader, record.owner, rule);
	else
		bl_skip(reader, "local names");
}

static void unbound_line(struct bl_reader *reader, struct span line)
{
	struct span value = span_cut(&line, "#"), option;
	struct unbound *unbound = reader->state;
	struct bl_rule rule = { .group = unbound->group };
	bool has_colon;

	if (span_eat(&value, "server:")) {
		unbound->in_view = false;
		bl_vote(reader);
		if (!span_trim(value).len)
			return;
	}
	has_colon = memchr(value.at, ':', value.len);
	option = span_trim(span_cut(&value, ":"));
	if (!has_colon || !span_has_only(option, SPAN_LETTERS SPAN_DIGITS "-")) {
		bl_bad(reader, reader->text, "not an option of Unbound");
		return;
	}
	unbound->in_view |= span_is(option, "view");
	if (!span_is_any(option, "local-zone local-data")) {
		bl_skip(reader, "other options");
		return;
	}
	bl_vote(reader);
	if (unbound->in_view)
		bl_skip(reader, BL_CONDITIONAL);
	else if (span_is(option, "local-zone"))
		take_zone(reader, value, rule);
	else
		take_data(reader, value, rule);
}

static int unbound_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct unbound *unbound = reader->state;

	unbound->group = bl_shared_group(reader, BL_CLOSEST, "unbound");
	return BL_NO_CLAIM;
}

const struct bl_format bl_unbound = {
	.names		= "unbound",
	.help		= "local-zone and local-data; the closest zone decides",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct unbound),
	.prepare	= unbound_prepare,
	.line		= unbound_line,
};
