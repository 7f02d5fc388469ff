// SPDX-License-Identifier: GPL-2.0
/*
 * dnsmasq's configuration, where a name covers its subdomains:
 *
 *   address=/a.example/b.example/0.0.0.0	local=/c.example/
 *   server=/ok.a.example/#			is an exception
 */
#include "userspace/lists/format.h"

static void dnsmasq_line(struct bl_reader *reader, struct span line)
{
	struct span value = span_unquote(line), option = span_trim(span_cut(&value, "=")), target;
	unsigned int flags = BL_SUBDOMAINS;
	const char *slash;

	value = span_unquote(span_word(&value));
	if (!span_is_any(option, "address local server") || !span_eat(&value, "/")) {
		if (memchr(option.at, ' ', option.len) || memchr(option.at, '.', option.len) ||
		    span_starts(option, "<"))
			bl_bad(reader, line, "not an option of dnsmasq");
		else
			bl_skip(reader, "other options");
		return;
	}
	slash = memrchr(value.at, '/', value.len);
	if (!slash) {
		bl_bad(reader, line, "the names do not end with a slash");
		return;
	}
	target = span_from(value, slash + 1 - value.at);
	value.len = slash - value.at;
	bl_vote(reader);

	if (!span_is(option, "address") && span_is(target, "#")) {
		flags |= BL_ALLOWED;
	} else if (!span_is(option, "address") && target.len) {
		bl_skip(reader, "forwarded domains");
		return;
	}
	while (value.len) {
		struct span name = span_cut(&value, "/");

		if (span_is(name, "#") || !name.len)
			bl_skip(reader, "rules for every name");
		else
			bl_take(reader, name, flags);
	}
}

const struct bl_format bl_dnsmasq = {
	.names	= "dnsmasq",
	.kind	= BLOOMSET_KEY_DOMAIN,
	.line	= dnsmasq_line,
};
