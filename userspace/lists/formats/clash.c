// SPDX-License-Identifier: GPL-2.0
/*
 * The rules of Clash, and of Surge and Quantumult X, where the first that matches
 * decides. A rule blocks if it has no policy, or one that rejects:
 *
 *   DOMAIN-SUFFIX,ads.example		payload:
 *   DOMAIN,ok.example,DIRECT		  - '+.ads.example'
 *   IP-CIDR,192.0.2.0/25,REJECT	  - '192.0.2.0/25'
 */
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

#define ADDRESS_TYPES	"IP-CIDR IP-CIDR6 IP6-CIDR SRC-IP-CIDR SRC-IP"
#define OTHER_TYPES	"DOMAIN-KEYWORD DOMAIN-REGEX DOMAIN-WILDCARD HOST-KEYWORD HOST-WILDCARD " \
			"GEOIP GEOSITE IP-ASN IP-SUFFIX DST-PORT DEST-PORT SRC-PORT NETWORK " \
			"PROCESS-NAME PROCESS-PATH USER-AGENT URL-REGEX AND OR NOT MATCH FINAL " \
			"RULE-SET DOMAIN-SET"

/**
 * struct clash - the list while it is read
 * @group: the group of its rules
 * @in_payload: "payload:" has come, so an item may be a bare key
 */
struct clash {
	struct bl_group *group;
	bool in_payload;
};

static struct span next_cell(struct span *rest)
{
	return span_unquote(span_cut(rest, ",;\t"));
}

static enum bl_effect effect_of(struct span policy)
{
	if (!policy.len || span_is(policy, "no-resolve") || bl_sounds_blocking(policy) ||
	    bl_has_word(policy, "adblock advertising"))
		return BL_BLOCK;
	return BL_ACCEPT;
}

/*
 * Takes a payload's @item. "+.name" covers the name and its subdomains, and ".name" only the
 * subdomains. "*.name" covers one level of them, which no set can.
 */
static void take_item(struct bl_reader *reader, struct span item, struct bl_rule rule)
{
	if (span_eat(&item, "+."))
		rule.scope = BL_TREE;
	else if (span_eat(&item, "."))
		rule.scope = BL_BELOW;
	if (memchr(item.at, '*', item.len)) {
		bl_vote(reader);
		bl_skip(reader, "rules for a pattern");
	} else {
		bl_add_rule(reader, item, rule);
	}
}

static void clash_line(struct bl_reader *reader, struct span line)
{
	struct span text = span_trim(span_cut(&line, "#")), rest, type, value;
	struct clash *clash = reader->state;
	struct bl_rule rule = {
		.group = clash->group,
		.rank = bl_first_wins(reader),
		.effect = BL_BLOCK,
	};
	bool is_item = span_eat(&text, "- ");

	if (span_is_any(text, "payload: rules: [Rule] ---")) {
		clash->in_payload = span_is(text, "payload:");
		bl_vote(reader);
		return;
	}
	rest = span_unquote(text);
	if (span_has(rest, "\""))
		rest = text;
	type = next_cell(&rest);
	value = next_cell(&rest);

	if (span_is_any(type, OTHER_TYPES) && value.len) {
		bl_vote(reader);
		bl_skip(reader, "rules for a pattern, a port or another list");
	} else if (span_is_any(type, "DOMAIN HOST DOMAIN-SUFFIX HOST-SUFFIX " ADDRESS_TYPES) &&
		   value.len) {
		rule.scope = span_has(type, "SUFFIX") ? BL_TREE : BL_NAME;
		rule.effect = effect_of(next_cell(&rest));
		bl_add_rule(reader, value, rule);
	} else if (!value.len && ((is_item && clash->in_payload) || span_begins(type, "+.") ||
				  (!reader->trial && bl_parses(reader, type)))) {
		take_item(reader, type, rule);
	} else {
		bl_bad(reader, reader->text, "not a rule of Clash");
	}
}

static int clash_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct clash *clash = reader->state;

	clash->group = bl_list_group(reader, BL_BY_RANK, "clash");
	return BL_NO_CLAIM;
}

const struct bl_format bl_clash = {
	.names		= "clash surge",
	.help		= "DOMAIN, DOMAIN-SUFFIX and IP-CIDR rules, and a provider's payload",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.also		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.state_size	= sizeof(struct clash),
	.prepare	= clash_prepare,
	.line		= clash_line,
};
