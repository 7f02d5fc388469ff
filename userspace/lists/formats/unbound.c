// SPDX-License-Identifier: GPL-2.0
/*
 * Unbound's configuration:
 *
 *   local-zone: "ads.example." always_nxdomain		covers subdomains
 *   local-data: "one.example. A 0.0.0.0"		only itself
 */
#include "userspace/lists/format.h"

#define BLOCKING "deny refuse static redirect inform_deny inform_redirect always_refuse " \
		 "always_nxdomain always_nodata always_null always_deny"

static void take_zone(struct bl_reader *reader, struct span value)
{
	struct span name = span_unquote(span_word(&value)), type = span_unquote(span_word(&value));

	if (!type.len)
		bl_bad(reader, reader->text, "the zone has no type");
	else if (span_is(name, "."))
		bl_skip(reader, "rules for every name");
	else if (span_is_any(type, BLOCKING))
		bl_take(reader, name, BL_SUBDOMAINS);
	else if (span_is(type, "always_transparent"))
		bl_take(reader, name, BL_SUBDOMAINS | BL_ALLOWED);
	else
		bl_skip(reader, "zones that are resolved");
}

static void unbound_line(struct bl_reader *reader, struct span line)
{
	struct span value = span_cut(&line, "#"), option;
	bool has_colon = memchr(value.at, ':', value.len);

	option = span_trim(span_cut(&value, ":"));
	if (has_colon && span_is_any(option, "server local-zone local-data"))
		bl_vote(reader);

	if (!has_colon || memchr(option.at, ' ', option.len)) {
		bl_bad(reader, reader->text, "not an option of Unbound");
	} else if (span_is(option, "local-zone")) {
		take_zone(reader, value);
	} else if (span_is(option, "local-data")) {
		value = span_unquote(value);
		bl_take(reader, span_word(&value), 0);
	} else if (!span_is(option, "server")) {
		bl_skip(reader, "other options");
	}
}

const struct bl_format bl_unbound = {
	.names	= "unbound",
	.kind	= BLOOMSET_KEY_DOMAIN,
	.line	= unbound_line,
};
