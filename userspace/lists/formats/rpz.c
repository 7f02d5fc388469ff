// SPDX-License-Identifier: GPL-2.0
/*
 * A response policy zone. The owner of a record is the trigger, and its data the
 * action. The most specific trigger decides:
 *
 *   ads.example CNAME .		*.ads.example CNAME .		block
 *   ok.ads.example CNAME rpz-passthru.					is an exception
 *   25.0.2.0.192.rpz-ip CNAME .					is 192.0.2.0/25
 */
#include <stdio.h>

#include "record.h"
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

/**
 * struct rpz - a zone file that is being read; names are whole, and have no final dot
 * @group: the group of its rules
 * @origin: what follows a relative name; empty as long as the file does not say
 * @apex: the zone's name, which follows each trigger; empty if the file does not say
 * @owner: the owner of the last record, which the next may leave out
 * @continued: a parenthesis is open
 */
struct rpz {
	struct bl_group *group;
	char origin[BL_KEY_SIZE], apex[BL_KEY_SIZE], owner[BL_KEY_SIZE];
	bool continued;
};

/* Writes the whole of @name to @to, which has BL_KEY_SIZE bytes and may be the origin. */
static void resolve(const struct rpz *rpz, struct span name, char *to)
{
	char origin[BL_KEY_SIZE];

	span_copy(origin, sizeof(origin), span_of(rpz->origin));
	if (span_is(name, "@"))
		span_copy(to, BL_KEY_SIZE, span_of(origin));
	else if (span_eat_end(&name, ".") || !*origin)
		span_copy(to, BL_KEY_SIZE, name);
	else
		bl_join(to, name, '.', span_of(origin));
}

/*
 * Returns the prefix that a @trigger such as "25.0.2.0.192" or "48.zz.db8.2001" spells
 * backwards. The result is in @to, which has BL_KEY_SIZE bytes.
 */
static struct span address_of(struct span trigger, char *to)
{
	struct span length = span_cut(&trigger, ".");
	size_t i, labels = 1, len = 0;
	bool ipv4;

	if (trigger.len > 64)
		return trigger;
	for (i = 0; i < trigger.len; i++)
		labels += trigger.at[i] == '.';
	ipv4 = labels == 4 && !span_has(trigger, "zz");

	for (i = 0; i < labels; i++) {
		const char *dot = memrchr(trigger.at, '.', trigger.len);
		struct span label = dot ? span_from(trigger, dot + 1 - trigger.at) : trigger;

		trigger.len -= label.len + !!dot;
		if (i)
			to[len++] = ipv4 ? '.' : ':';
		/* "zz" stands for "::", of which a neighbour gives one colon each. */
		if (span_is(label, "zz"))
			len += sprintf(to + len, "%.*s", !i + (i == labels - 1), "::");
		else
			len += sprintf(to + len, "%.*s", SPAN_ARGS(label));
	}
	return span_at(to, len + sprintf(to + len, "/%.*s", SPAN_ARGS(length)));
}

/*
 * What @record does to @trigger. An answer that leads to a real host, as for safe search, is no
 * block.
 */
static enum bl_effect effect_of(const struct bl_record *record, struct span trigger)
{
	struct span target = record->data;

	if (!span_is(record->type, "CNAME"))
		return bl_is_sink(target) ? BL_BLOCK : BL_PASS;
	if (span_is_any(target, ". *. rpz-drop. rpz-drop localhost."))
		return BL_BLOCK;
	/* An alias for the name itself is the older spelling of rpz-passthru. */
	span_eat_end(&target, ".");
	return span_is(target, "rpz-passthru") || span_equals(target, trigger) ? BL_ALLOW : BL_PASS;
}

static void take_record(struct bl_reader *reader, const struct rpz *rpz,
			const struct bl_record *record)
{
	struct bl_rule rule = { .group = rpz->group };
	struct span trigger = span_of(rpz->owner);
	char address[BL_KEY_SIZE];

	if (!span_is_any(record->type, "A AAAA CNAME") || span_is(trigger, rpz->apex)) {
		bl_vote(reader);
		bl_skip(reader, "other records");
		return;
	}
	if (*rpz->apex && !(span_eat_end(&trigger, rpz->apex) && span_eat_end(&trigger, "."))) {
		bl_fault(reader, reader->text, "the name is outside the zone");
		return;
	}
	rule.effect = effect_of(record, trigger);
	rule.rank = rule.effect != BL_BLOCK;

	if (span_eat_end(&trigger, ".rpz-ip") || span_eat_end(&trigger, ".rpz-client-ip")) {
		bl_add_rule(reader, address_of(trigger, address), rule);
	} else if (span_eat_end(&trigger, ".rpz-nsip") || span_eat_end(&trigger, ".rpz-nsdname")) {
		bl_vote(reader);
		bl_skip(reader, "rules for name servers");
	} else if (span_eat(&trigger, "*.")) {
		rule.scope = BL_BELOW;
		bl_add_rule(reader, trigger, rule);
	} else if (span_has(trigger, ".")) {
		bl_add_rule(reader, trigger, rule);
	} else {
		bl_vote(reader);
		bl_skip(reader, span_is(trigger, "*") ? "rules for every name" : "local names");
	}
}

static void rpz_line(struct bl_reader *reader, struct span line)
{
	struct rpz *rpz = reader->state;
	struct span rest = span_unquote(line), text, word;
	struct bl_record record;
	char stop;

	text = span_cut_unquoted(&rest, ";", &stop);
	rest = text;
	word = span_word(&rest);
	if (rpz->continued) {
		rpz->continued = !span_has(text, ")");
		bl_vote(reader);
	} else if (span_is(word, "$TTL")) {
		bl_vote(reader);
	} else if (span_is(word, "$ORIGIN")) {
		word = span_word(&rest);
		resolve(rpz, word, rpz->origin);
		/* Until an SOA record says otherwise, the first origin is the zone's name. */
		if (!*rpz->apex && span_ends(word, "."))
			span_copy(rpz->apex, sizeof(rpz->apex), span_of(rpz->origin));
		bl_vote(reader);
	} else if (span_is_any(word, "$INCLUDE $GENERATE")) {
		bl_refuse(reader, "%.*s is not followed; named-compilezone writes the whole zone",
			  SPAN_ARGS(word));
	} else if (bl_parse_record(text, &record)) {
		rpz->continued = memchr(text.at, '(', text.len) && !span_has(text, ")");
		if (record.owner.len)
			resolve(rpz, record.owner, rpz->owner);
		if (span_is(record.type, "SOA"))
			span_copy(rpz->apex, sizeof(rpz->apex), span_of(rpz->owner));
		take_record(reader, rpz, &record);
	} else {
		bl_bad(reader, line, "not a DNS record");
	}
}

static int rpz_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct rpz *rpz = reader->state;

	rpz->group = bl_list_group(reader, BL_CLOSEST, "rpz");
	return BL_NO_CLAIM;
}

static void rpz_finish(struct bl_reader *reader)
{
	const struct rpz *rpz = reader->state;

	if (rpz->continued)
		bl_refuse(reader, "is cut short: a parenthesis is still open");
}

const struct bl_format bl_rpz = {
	.names		= "rpz",
	.help		= "a response policy zone's triggers for names or for addresses",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.also		= BLOOMSET_KEY_IP,
	.distinct	= true,
	.state_size	= sizeof(struct rpz),
	.prepare	= rpz_prepare,
	.line		= rpz_line,
	.finish		= rpz_finish,
};
