/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a list format is, and what it may call.
 *
 * A format needs no code to be detected. Each one reads a sample on trial, and
 * the one that understands the most lines wins; see detect.c.
 */
#ifndef BL_FORMAT_H
#define BL_FORMAT_H

#include "lists.h"
#include "span.h"
#include "userspace/lib/error.h"

#define BL_SAMPLE_LINES	400
#define BL_MESSAGE_SIZE	1024

struct bl_sample {
	struct span lines[BL_SAMPLE_LINES];
	size_t count;
};

/**
 * struct bl_reader - one format reading one list
 * @job: the options
 * @format: the format
 * @kind: of the keys
 * @state: the format's own, zeroed at first
 * @trial: keys go nowhere, and nothing is reported
 * @understood: the present line has had a key, or has called bl_vote()
 * @text: the present line
 * @line: its number
 * @good: lines that were understood
 * @bad: lines that were not
 * @titles: lines before the first key that look like prose
 * @titled_table: the last of those had columns
 * @failure: stops the reading
 * @summary: so far
 */
struct bl_reader {
	struct bl_job *job;
	const struct bl_format *format;
	enum bloomset_key kind;
	void *state;
	bool trial, understood;
	struct span text;
	u64 line, good, bad, titles;
	bool titled_table;
	int failure;
	struct bl_summary summary;
};

/**
 * struct bl_format - a list format
 * @names: its name, and then others for --format
 * @kind: of its keys, or 0 for any
 * @counts: it knows --min-count
 * @columns: it knows --column
 * @raw: @line gets every line as it is; otherwise trimmed, and no blanks or comments
 * @untitled: a bad line is never a title
 * @state_size: of the reader's state
 * @prepare: studies the sample. Returns 1 to win a tie, 0, or an error if it cannot read this.
 * @line: reads a line
 * @finish: follows the last line, and is called after a failure too
 */
struct bl_format {
	const char *names;
	enum bloomset_key kind;
	bool counts, columns, raw, untitled;
	size_t state_size;
	int (*prepare)(struct bl_reader *reader, const struct bl_sample *sample);
	void (*line)(struct bl_reader *reader, struct span line);
	void (*finish)(struct bl_reader *reader);
};

extern const struct bl_format bl_adblock, bl_dnsmasq, bl_entries, bl_hosts, bl_ipfilter, bl_ipset,
	bl_jsonl, bl_nft, bl_p2p, bl_plain, bl_strings, bl_table, bl_unbound;

#define BL_ALLOWED	(1U << 0)
#define BL_SUBDOMAINS	(1U << 1)

bool bl_is_comment(struct span line);
bool bl_parses(const struct bl_reader *reader, struct span text);
int bl_try(struct bl_reader *reader, struct span text, unsigned int flags);
void bl_take(struct bl_reader *reader, struct span text, unsigned int flags);
void bl_take_range(struct bl_reader *reader, struct span first, struct span last);
bool bl_count_passes(struct bl_reader *reader, struct span count);
void bl_skip(struct bl_reader *reader, const char *reason);
void bl_bad(struct bl_reader *reader, struct span text, const char *why);
void bl_note_set(struct bl_reader *reader, struct span name, char *first, size_t size);

/* Says that the present line, though it has no key, is surely of this format. */
static inline void bl_vote(struct bl_reader *reader)
{
	reader->understood = true;
}

int bl_reader_start(struct bl_reader *reader, const struct bl_sample *sample);
void bl_reader_line(struct bl_reader *reader, struct span line);
void bl_reader_end(struct bl_reader *reader);
enum bloomset_key bl_entries_kind(const struct bl_job *job, const struct bl_sample *sample);
int bl_detect(struct bl_reader *reader, const struct bl_sample *sample);

#endif /* BL_FORMAT_H */
