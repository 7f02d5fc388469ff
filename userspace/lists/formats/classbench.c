// SPDX-License-Identifier: GPL-2.0
/*
 * The rules that Taylor and Turner's ClassBench writes, and with which classifiers are compared:
 *
 *   @192.0.2.0/24  0.0.0.0/0  0 : 65535  80 : 80  0x06/0xFF  0x0000/0x0000
 *    source        dest.      ports      ports    protocol   flags
 *
 * Each rule's label is its number. The flags mean different things for different protocols, and
 * comparisons leave them out, so this reader does too.
 */
#include <netinet/in.h>
#include <stdio.h>

#include "entries.h"

#define LINE_SIZE	256
#define LAST_PORT	65535
/* Room for a rule's text, with all 256 protocols. */
#define RULE_SIZE	(2 * LINE_SIZE + 4 * 256)

/**
 * struct row - the fields of one line
 * @src: the source prefix
 * @dst: the destination prefix
 * @ports: the first and the last source port, and then those of the destination
 * @proto: the protocol
 * @proto_mask: the bits of the protocol that count
 * @flags_mask: the flags that count
 */
struct row {
	char src[64], dst[64];
	unsigned int ports[4], proto, proto_mask, flags_mask;
};

/**
 * struct omission - something that is left out of some rules
 * @rules: their number
 * @line: the line of the first
 */
struct omission {
	u64 rules, line;
};

struct classbench {
	struct omission ports, flags;
};

static bool parse_row(struct span line, struct row *row)
{
	char text[LINE_SIZE], *rest;
	int end = 0;

	if (line.len >= sizeof(text))
		return false;
	span_copy(text, sizeof(text), line);
	if (sscanf(text, "@%63s %63s %6u : %6u %6u : %6u %4x/%4x %n", row->src, row->dst,
		   &row->ports[0], &row->ports[1], &row->ports[2], &row->ports[3], &row->proto,
		   &row->proto_mask, &end) != 8 || row->proto > 255 || row->proto_mask > 255)
		return false;
	rest = text + end;
	row->flags_mask = 0;
	if (*rest && sscanf(rest, "%*6x/%6x %n", &row->flags_mask, &end) == 1)
		rest += end;
	return !*rest || *rest == '#';
}

/* Whether most lines of @sample are ClassBench's. */
bool bl_is_classbench(const struct bl_sample *sample)
{
	size_t i, rows = 0, others = 0;
	struct row row;

	for (i = 0; i < sample->count; i++)
		if (parse_row(span_trim(sample->lines[i]), &row))
			rows++;
		else if (!bl_is_remark(sample->lines[i]))
			others++;
	return rows && rows >= others;
}

static bool allows(const struct row *row, unsigned int proto)
{
	return !((proto ^ row->proto) & row->proto_mask);
}

static bool can_have_ports(const struct row *row)
{
	return allows(row, IPPROTO_TCP) || allows(row, IPPROTO_UDP) || allows(row, IPPROTO_SCTP) ||
	       allows(row, IPPROTO_UDPLITE) || allows(row, IPPROTO_DCCP);
}

static void omit(struct omission *omission, const struct bl_reader *reader)
{
	if (!omission->rules++)
		omission->line = reader->line;
}

/* Writes a range of @ports, unless it has all: ClassBench means packets without ports too. */
static int write_ports(char *to, const char *field, const unsigned int *ports)
{
	if (!ports[0] && ports[1] == LAST_PORT)
		return 0;
	return sprintf(to, " %s=%u-%u", field, ports[0], ports[1]);
}

static void classbench_line(struct bl_reader *reader, struct span line)
{
	struct classbench *state = reader->state;
	const char *before = " proto=";
	char text[RULE_SIZE];
	unsigned int proto;
	int len, ports_len;
	struct row row;

	if (!parse_row(line, &row)) {
		bl_bad(reader, line, "not a rule of ClassBench");
		return;
	}
	len = sprintf(text, "%u\tsrc=%s dst=%s", bl_next_mark(reader), row.src, row.dst);
	ports_len = write_ports(text + len, "sport", row.ports);
	ports_len += write_ports(text + len + ports_len, "dport", row.ports + 2);
	if (can_have_ports(&row))
		len += ports_len;
	else if (ports_len)
		omit(&state->ports, reader);
	if (row.flags_mask)
		omit(&state->flags, reader);

	for (proto = 0; row.proto_mask && proto < 256; proto++) {
		if (!allows(&row, proto))
			continue;
		len += sprintf(text + len, "%s%u", before, proto);
		before = ",";
	}
	bl_take(reader, span_at(text, len), BL_KEY);
}

static void warn_of(struct bl_reader *reader, const struct omission *omission, const char *what)
{
	reader->line = omission->line;
	if (omission->rules && !reader->failure)
		bl_warn(reader, "%s, in %llu rule%s from this one on", what, omission->rules,
			omission->rules == 1 ? "" : "s");
}

static void classbench_finish(struct bl_reader *reader)
{
	const struct classbench *state = reader->state;

	warn_of(reader, &state->ports, "ports are dropped where the protocol has none");
	warn_of(reader, &state->flags, "the flags are ignored");
}

const struct bl_format bl_classbench = {
	.names		= "classbench",
	.kind		= BLOOMSET_KEY_PACKET,
	.untitled	= true,
	.state_size	= sizeof(struct classbench),
	.line		= classbench_line,
	.finish		= classbench_finish,
};
