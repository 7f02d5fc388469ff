// SPDX-License-Identifier: GPL-2.0
/*
 * v2ray's lists of domains. Attributes after "@" say what a name is for:
 *
 *   domain:ads.example @ads	ads.example	both cover subdomains
 *   full:one.example:@cn			covers only itself
 */
#include "userspace/lists/nature.h"
#include "userspace/lists/rules.h"

/**
 * struct v2ray - the list while it is read
 * @group: the group of its rules, which all v2ray lists of the job share
 */
struct v2ray {
	struct bl_group *group;
};

static enum bl_field compare_attributes(const void *record, struct span name, struct span value)
{
	struct span attributes = *(const struct span *)record;

	if (!span_is(name, "attribute"))
		return BL_FIELD_ABSENT;
	span_eat(&value, "@");
	while (attributes.len)
		if (span_equals(span_field(&attributes, " \t:,@"), value))
			return BL_FIELD_EQUALS;
	return BL_FIELD_DIFFERS;
}

static void v2ray_line(struct bl_reader *reader, struct span line)
{
	const struct v2ray *v2ray = reader->state;
	struct bl_rule rule = { .group = v2ray->group, .effect = BL_BLOCK, .scope = BL_TREE };
	struct span rest = span_unquote(span_cut(&line, "#")), name;
	bool is_bare = false;

	if (span_begins(rest, "regexp:") || span_begins(rest, "keyword:")) {
		bl_vote(reader);
		bl_skip(reader, "rules for a pattern");
		return;
	}
	if (span_begins(rest, "include:") || span_begins(rest, "geosite:")) {
		bl_fault(reader, rest, "the keys are in another list");
		return;
	}
	if (span_eat(&rest, "full:"))
		rule.scope = BL_NAME;
	else
		is_bare = !span_eat(&rest, "domain:");
	name = span_field(&rest, " \t:");
	rest = span_trim(rest);

	/* A bare word is a top-level domain only among other rules. */
	if ((rest.len && !span_starts(rest, "@&")) ||
	    (is_bare && (reader->trial || !reader->good) && !span_has(name, ".")))
		bl_bad(reader, reader->text, "not a rule of v2ray");
	else if (!bl_is_chosen(reader, &rest, compare_attributes))
		bl_skip(reader, BL_NOT_CHOSEN);
	else
		bl_add_rule(reader, name, rule);
}

static bool is_marked(struct span line)
{
	struct span rest = span_unquote(line), type = span_cut(&rest, ":");

	return (rest.len && span_is_any(type, "domain full regexp keyword include")) ||
	       span_has(line, " @");
}

/*
 * Claims only a sample with v2ray's marks. Bare names are a plain list's too, where they do not
 * cover subdomains.
 */
static int v2ray_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	size_t marked = bl_count_lines(sample, is_marked);
	struct v2ray *v2ray = reader->state;

	v2ray->group = bl_shared_group(reader, BL_BY_RANK, "v2ray");
	if (reader->trial && !marked && !reader->job->format)
		return -EINVAL;
	return marked > 1 ? BL_HINT : BL_NO_CLAIM;
}

const struct bl_format bl_v2ray = {
	.names		= "v2ray",
	.help		= "domain: and full: rules; --where attribute=",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.fields		= true,
	.state_size	= sizeof(struct v2ray),
	.prepare	= v2ray_prepare,
	.line		= v2ray_line,
};
