// SPDX-License-Identifier: GPL-2.0
/*
 * Hosts files: "0.0.0.0 ads.example.com track.example.net". A name covers only
 * itself, and is blocked only if its address leads nowhere.
 */
#include "userspace/lists/format.h"
#include "userspace/lists/words.h"

/* What may part the words of a line. A spreadsheet may have changed the blanks. */
#define BETWEEN " \t,;"

/**
 * struct hosts - what the sample shows
 * @sink: where this file sends its names, if that is not the machine itself
 * @blocks: it has enough lines that block for the others to be a hosts file's too
 */
struct hosts {
	char sink[48];
	bool blocks;
};

static bool is_address(struct span text)
{
	u8 address[BL_IP_KEY_SIZE];

	return bl_parse_address(span_cut(&text, "%"), address);
}

static bool is_sink(const struct hosts *hosts, struct span address)
{
	return bl_is_sink(address) || (address.len && span_is(address, hosts->sink));
}

static struct span next_word(struct span *line)
{
	return span_unquote(span_field(line, BETWEEN));
}

/* Whether @name is one that a machine has for itself or its neighbours, and none to block. */
static bool is_own_name(struct span name)
{
	return !memchr(name.at, '.', name.len) || is_address(name) ||
	       span_is(name, "localhost.localdomain");
}

/*
 * Looks for the file's own sink: an address that most lines share. A list of addresses would
 * not repeat it.
 */
static int hosts_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct span previous = span_of(""), common = previous;
	size_t i, lines = 0, repeats = 0, blocks = 0;
	struct hosts *hosts = reader->state;

	for (i = 0; i < sample->count; i++) {
		struct span line = sample->lines[i], address = next_word(&line);

		if (!is_address(address))
			continue;
		lines++;
		blocks += bl_is_sink(address) && !is_own_name(next_word(&line));
		if (span_equals(address, previous)) {
			repeats++;
			common = address;
		}
		previous = address;
	}
	/* With --format hosts, the user says that there are names to block. */
	if (20 * blocks <= repeats &&
	    (2 * repeats > lines || (reader->job->format && lines == repeats + 1)))
		span_copy(hosts->sink, sizeof(hosts->sink), repeats ? common : previous);
	hosts->blocks = blocks > 1 || (blocks && lines <= 10);
	return BL_NO_CLAIM;
}

static void hosts_line(struct bl_reader *reader, struct span line)
{
	struct span names = span_cut(&line, "#"), address = next_word(&names), name;
	const struct hosts *hosts = reader->state;
	bool sink = is_sink(hosts, address);

	name = next_word(&names);
	if ((!sink && !is_address(address)) || !name.len) {
		bl_bad(reader, reader->text, "not an address and names");
		return;
	}
	for (; name.len; name = next_word(&names)) {
		if (!sink || is_own_name(name)) {
			bl_skip(reader, is_own_name(name) ? "local names" :
							    "names with a real address");
			if (hosts->blocks || span_begins(name, "ip6-") ||
			    span_is_any(name, "localhost localhost.localdomain broadcasthost"))
				bl_vote(reader);
		} else {
			bl_take(reader, name, BL_KEY);
		}
	}
}

const struct bl_format bl_hosts = {
	.names		= "hosts",
	.help		= "names that are sent to 0.0.0.0 or to loopback",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct hosts),
	.prepare	= hosts_prepare,
	.line		= hosts_line,
};
