// SPDX-License-Identifier: GPL-2.0
/*
 * dnsmasq's configuration. A name covers its subdomains, and the longest decides:
 *
 *   address=/a.example/b.example/0.0.0.0	local=/c.example/	block
 *   server=/ok.a.example/#			is an exception
 *   address=/nas.a.example/192.0.2.10	server=/d.example/192.0.2.53	do not block
 */
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

/* Among the rules for one name, dnsmasq 2.90 prefers the later of these. */
enum rank {
	NO_SUCH_DOMAIN,
	FORWARDER,
	USUAL_SERVERS,
	NULL_ADDRESS,
	SINK_ADDRESS,
	REAL_ADDRESS,
	HOST_RECORD,
};

/**
 * struct dnsmasq - the configuration while it is read
 * @group: the group of its rules, which all dnsmasq lists of the job share
 */
struct dnsmasq {
	struct bl_group *group;
};

/* The effect and rank of "@option=/NAME/@target". */
static struct bl_rule rule_for(struct span option, struct span target)
{
	if (!target.len)
		return (struct bl_rule){ .effect = BL_BLOCK, .rank = NO_SUCH_DOMAIN };
	if (!span_is(option, "address") && span_is(target, "#"))
		return (struct bl_rule){ .effect = BL_ALLOW, .rank = USUAL_SERVERS };
	if (!span_is(option, "address"))
		return (struct bl_rule){ .effect = BL_PASS, .rank = FORWARDER };
	if (span_is(target, "#"))
		return (struct bl_rule){ .effect = BL_BLOCK, .rank = NULL_ADDRESS };
	if (bl_is_sink(target))
		return (struct bl_rule){ .effect = BL_BLOCK, .rank = SINK_ADDRESS };
	return (struct bl_rule){ .effect = BL_PASS, .rank = REAL_ADDRESS };
}

/* Adds @rule for each of @names, which have slashes between them. */
static void take_domains(struct bl_reader *reader, struct span names, struct bl_rule rule)
{
	while (names.len) {
		struct span name = span_cut(&names, "/");

		rule.scope = span_eat(&name, "*.") ? BL_BELOW : BL_TREE;
		/* "*a.example" covers the domain, and also "mega.example", which no set can. */
		if (span_eat(&name, "*"))
			bl_skip(reader, "parts of labels");
		if (span_is_any(name, "# .") || !name.len)
			bl_skip(reader, "rules for every name");
		else
			bl_add_rule(reader, name, rule);
	}
}

/* "host-record=name,name,address,address,TTL" answers for those names alone. */
static void take_host_record(struct bl_reader *reader, struct span value, struct bl_rule rule)
{
	struct span rest = value, field;

	while ((field = span_field(&rest, ",")).len)
		if (bl_is_key(BLOOMSET_KEY_IP, field) && !bl_is_sink(field))
			rule.effect = BL_PASS;
	while ((field = span_field(&value, ",")).len)
		if (bl_is_key(BLOOMSET_KEY_DOMAIN, field))
			bl_add_rule(reader, field, rule);
}

static void dnsmasq_line(struct bl_reader *reader, struct span line)
{
	struct span value = span_unquote(line), option = span_trim(span_cut(&value, "=")), target;
	const struct dnsmasq *dnsmasq = reader->state;
	struct bl_rule rule;
	const char *slash;

	span_eat(&option, "--");
	if (span_is(option, "host-record")) {
		rule = (struct bl_rule){
			.group = dnsmasq->group,
			.rank = HOST_RECORD,
			.effect = BL_BLOCK,
		};
		take_host_record(reader, span_cut(&value, "#"), rule);
		return;
	}
	value = span_unquote(span_word(&value));
	if (!span_is_any(option, "address local server") || !span_eat(&value, "/")) {
		if (span_has_only(option, "abcdefghijklmnopqrstuvwxyz0123456789-"))
			bl_skip(reader, "other options");
		else
			bl_bad(reader, line, "not an option of dnsmasq");
		return;
	}
	slash = memrchr(value.at, '/', value.len);
	if (!slash) {
		bl_fault(reader, line, "the names do not end with a slash");
		return;
	}
	target = span_from(value, slash + 1 - value.at);
	value.len = slash - value.at;
	rule = rule_for(option, target);
	rule.group = dnsmasq->group;
	bl_vote(reader);
	if (rule.rank == REAL_ADDRESS && !bl_is_key(BLOOMSET_KEY_IP, target))
		bl_fault(reader, line, "the answer is not an address");
	else
		take_domains(reader, value, rule);
}

static int dnsmasq_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct dnsmasq *dnsmasq = reader->state;

	dnsmasq->group = bl_shared_group(reader, BL_CLOSEST, "dnsmasq");
	return BL_NO_CLAIM;
}

const struct bl_format bl_dnsmasq = {
	.names		= "dnsmasq",
	.help		= "address=, local= and server=; the most specific rule decides",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct dnsmasq),
	.prepare	= dnsmasq_prepare,
	.line		= dnsmasq_line,
};
