// SPDX-License-Identifier: GPL-2.0
/*
 * nftables sets of addresses, in any of three spellings:
 *
 *   set bad { type ipv4_addr; elements = { 192.0.2.0/26, 192.0.2.77 timeout 1h } }
 *   add element inet fw bad { 192.0.2.0/26, 192.0.2.77 }
 *   define bad = { 192.0.2.0/26, 192.0.2.77 }
 */
#include "userspace/lists/format.h"

struct nft {
	char name[64];
	bool recognized;	/* a statement has opened a brace */
	bool inside;		/* a brace that holds elements */
	bool foreign;		/* the set's type is no address */
	u32 depth;		/* of the other braces */
};

/* Takes the text up to the next of @stops, and returns that in @stop. Quotes hide stops. */
static struct span next_part(struct span *line, const char *stops, char *stop)
{
	struct span part = { line->at, 0 };
	bool quoted = false;

	for (*stop = 0; part.len < line->len && !*stop; part.len++) {
		quoted ^= part.at[part.len] == '"';
		if (!quoted && is_one_of(part.at[part.len], stops))
			*stop = part.at[part.len];
	}
	*line = span_from(*line, *stop == '#' ? line->len : part.len);
	part.len -= !!*stop;
	return span_trim(part);
}

static void take_element(struct bl_reader *reader, struct span element)
{
	struct span rest = element, first = span_word(&rest), second = span_word(&rest);
	const struct nft *nft = reader->state;

	if (nft->foreign || span_is(second, "."))
		bl_skip(reader, "elements that are not addresses");
	else if (span_starts(first, "$"))
		bl_skip(reader, "variables");
	else if (span_is(second, "-"))
		bl_take_range(reader, first, span_word(&rest));
	else
		bl_take(reader, span_unquote(first), 0);
}

static void read_statement(struct bl_reader *reader, struct span rest, char stop)
{
	struct span word = span_word(&rest), name;
	struct nft *nft = reader->state;

	if (span_is_any(word, "add create"))
		word = span_word(&rest);
	if (span_is_any(word, "set map element define")) {
		nft->foreign = false;
		for (name = word; rest.len && !span_starts(span_trim(rest), "=");)
			name = span_word(&rest);
		if (stop == '{')
			bl_note_set(reader, span_cut(&name, "="), nft->name, sizeof(nft->name));
	} else if (span_is_any(word, "type typeof")) {
		nft->foreign = !span_has(span_cut(&rest, ":"), "addr") ||
			       span_has(reader->text, "ether");
	}

	if (stop == '{') {
		nft->inside = span_begins(word, "element") || span_is(word, "define");
		nft->recognized |= nft->inside || span_is_any(word, "table set map");
		nft->depth += !nft->inside;
	} else if (stop == '}' && nft->depth) {
		nft->depth--;
	}
}

static void nft_line(struct bl_reader *reader, struct span line)
{
	struct nft *nft = reader->state;

	while (line.len) {
		char stop;
		struct span part = next_part(&line, nft->inside ? ",}#" : "{};#", &stop);

		if (!nft->inside) {
			read_statement(reader, part, stop);
			continue;
		}
		if (part.len && !span_is(part, "\\"))
			take_element(reader, part);
		nft->inside = stop != '}';
	}
	reader->understood |= nft->recognized;
}

static void nft_finish(struct bl_reader *reader)
{
	const struct nft *nft = reader->state;

	if (!reader->trial && !reader->failure && (nft->inside || nft->depth))
		reader->failure = bs_fail(-EBADMSG, "%s:%llu: is cut short: a brace is still open",
					  reader->summary.name, reader->line);
}

const struct bl_format bl_nft = {
	.names		= "nft nftables",
	.kind		= BLOOMSET_KEY_IP,
	.state_size	= sizeof(struct nft),
	.line		= nft_line,
	.finish		= nft_finish,
};
