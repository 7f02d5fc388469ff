// SPDX-License-Identifier: GPL-2.0
/* Hosts files: "0.0.0.0 ads.example.com track.example.net". A name covers only itself. */
#include <linux/minmax.h>

#include "userspace/lists/format.h"
#include "userspace/lib/text.h"

/* Where this file sends its names, if that is not the machine itself. */
struct hosts {
	char sink[48];
};

static bool is_address(struct span text)
{
	u8 key[32];

	text = span_cut(&text, "%");
	return text.len && bs_parse_ip(text.at, text.len, key) > 0;
}

static bool is_sink(const struct bl_reader *reader, struct span address)
{
	const struct hosts *hosts = reader->state;

	return span_is_any(address, "0.0.0.0 0 :: ::0 ::1") ||
	       (address.len && span_is(address, hosts->sink)) ||
	       ((span_begins(address, "127.") || reader->job->format) && is_address(address));
}

/* An address that most lines share is a sink; a list of addresses would not repeat it. */
static int hosts_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct span previous = { "", 0 }, common = previous;
	struct hosts *hosts = reader->state;
	size_t i, lines = 0, repeats = 0;

	for (i = 0; i < sample->count; i++) {
		struct span line = sample->lines[i], address = span_word(&line);

		if (!is_address(address))
			continue;
		lines++;
		if (address.len == previous.len && !memcmp(address.at, previous.at, address.len)) {
			repeats++;
			common = address;
		}
		previous = address;
	}
	if (2 * repeats > lines)
		memcpy(hosts->sink, common.at, min(common.len, sizeof(hosts->sink) - 1));
	return 0;
}

static bool is_own_name(struct span name)
{
	return !memchr(name.at, '.', name.len) || is_address(name) ||
	       span_is(name, "localhost.localdomain");
}

static void hosts_line(struct bl_reader *reader, struct span line)
{
	struct span names = span_cut(&line, "#"), address = span_unquote(span_word(&names)), name;
	bool sink = is_sink(reader, address);

	if ((!sink && !is_address(address)) || !span_trim(names).len) {
		bl_bad(reader, reader->text, "not an address and names");
		return;
	}
	while ((name = span_unquote(span_word(&names))).len) {
		if (span_is_any(name, "localhost localhost.localdomain broadcasthost local") ||
		    span_begins(name, "ip6-") || span_is(name, "0.0.0.0"))
			bl_vote(reader);
		if (is_own_name(name))
			bl_skip(reader, "local names");
		else if (sink)
			bl_take(reader, name, 0);
		else
			bl_skip(reader, "names with a real address");
	}
}

const struct bl_format bl_hosts = {
	.names		= "hosts",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.state_size	= sizeof(struct hosts),
	.prepare	= hosts_prepare,
	.line		= hosts_line,
};
