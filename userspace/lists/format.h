/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a list format is, and what it may call.
 *
 * A format needs no code to be detected. Each one reads a sample on trial, and
 * the one that understands it best wins; see detect.c. A format that only lists
 * keys hands them to bl_take(). One whose lines can overrule each other uses
 * rules.h instead.
 */
#ifndef BL_FORMAT_H
#define BL_FORMAT_H

#include "failure.h"
#include "lists.h"
#include "span.h"

#define BL_SAMPLE_LINES	400
#define BL_MESSAGE_SIZE	1024
#define BL_MAX_TITLES	10
/* For the text of any name or range. */
#define BL_KEY_SIZE	(4 * BLOOMSET_DOMAIN_MAX)
/* Room for the canonical form of any ip key. */
#define BL_IP_KEY_SIZE	32

/**
 * struct bl_sample - the start of a list, from which its format is detected
 * @lines: its first lines that are not empty; they point into the reader's buffer
 * @count: the number of @lines
 * @goes_on: a long line of JSON follows them, or a pipe may bring more lines
 */
struct bl_sample {
	struct span lines[BL_SAMPLE_LINES];
	size_t count;
	bool goes_on;
};

/**
 * struct bl_reader - one format reading one list
 * @job: the user's options, and who gets the keys
 * @format: the format that reads the list
 * @kind: the kind of the keys that are sought
 * @state: the format's own memory, of its state_size; it starts as all zeros
 * @rules: the rules of this list, and of the job's earlier lists
 * @trial: the format is only tried on a sample, so keys go nowhere and nothing is reported
 * @understood: the present line has had a key, or has called bl_vote()
 * @text: the present line
 * @line: the number of the present line, or 0 if keys are read from a whole document
 * @good: the number of lines that were understood
 * @bad: the number of lines that were reported as bad
 * @titles: the number of lines before the first key that look like prose
 * @titled_table: the last such line had columns, as the header of an empty table does
 * @foreign: the number of names in a list of addresses, or of addresses in a list of names
 * @foreign_line: the line of the first key that @foreign counts
 * @loose_prefixes: the number of prefixes that had host bits set
 * @where_seen: for each of the job's conditions, whether some record had its field
 * @failure: 0, or the negative errno that stops the reading
 * @summary: what has become of the list so far
 */
struct bl_reader {
	struct bl_job *job;
	const struct bl_format *format;
	enum bloomset_key kind;
	void *state;
	struct bl_rules *rules;
	bool trial, understood;
	struct span text;
	u64 line, good, bad, titles;
	bool titled_table;
	u64 foreign, foreign_line, loose_prefixes;
	bool *where_seen;
	int failure;
	struct bl_summary summary;
};

/* What a format's study of the sample adds to its claim on the list. */
enum bl_claim {
	BL_NO_CLAIM,	/* only the lines that it understands count */
	BL_HINT,	/* wins a tie */
	BL_EVIDENCE,	/* as if the format were distinct */
};

/**
 * struct bl_format - a list format
 * @names: its name, and then other names that --format takes, with spaces between them
 * @help: its row in the table of formats
 * @kind: the kind of its keys, or 0 if they may be of any
 * @also: a second kind that its keys may have, or 0
 * @distinct: the lines that it understands cannot be meant otherwise, so it wins against a
 *	format that only picks keys out of more lines
 * @counts: it can serve --min-count
 * @columns: it can serve --column
 * @fields: it can serve --where
 * @raw: @line gets every line as it is. Otherwise lines are trimmed, and blank lines and
 *	comments are left out.
 * @negates: a line of "!" and an address is no comment
 * @untitled: a bad line is never taken for a title
 * @state_size: the bytes that it needs at &bl_reader.state
 * @prepare: studies the sample before the first line. Returns an enum bl_claim, or a
 *	negative errno if it cannot read this list. May be NULL.
 * @line: reads one line
 * @finish: is called after the last line, and after a failure too; may be NULL
 */
struct bl_format {
	const char *names, *help;
	enum bloomset_key kind, also;
	bool distinct, counts, columns, fields, raw, negates, untitled;
	size_t state_size;
	int (*prepare)(struct bl_reader *reader, const struct bl_sample *sample);
	void (*line)(struct bl_reader *reader, struct span line);
	void (*finish)(struct bl_reader *reader);
};

/* formats.c */
extern const struct bl_format bl_adblock, bl_apache, bl_bind, bl_clash, bl_delegated, bl_dnsmasq,
	bl_hosts, bl_hosts_deny, bl_ipfilter, bl_ipset, bl_iptables, bl_json,
	bl_mikrotik, bl_nft, bl_nginx, bl_p2p, bl_pf, bl_plain, bl_rpz, bl_strings, bl_table,
	bl_tor, bl_unbound, bl_v2ray;
extern const struct bl_format *const bl_formats[];

int bl_find_format(const char *name, const struct bl_format **format);

/* take.c */
bool bl_is_key(enum bloomset_key kind, struct span text);
bool bl_parses(const struct bl_reader *reader, struct span text);
bool bl_is_foreign(const struct bl_reader *reader, struct span text);
bool bl_rivals(const struct bl_reader *reader, struct span text, struct span key);
int bl_parse(struct bl_reader *reader, struct span text, u8 *key);
void bl_not_a_key(struct bl_reader *reader, struct span text);
void bl_take(struct bl_reader *reader, struct span text, enum bl_role role);
struct span bl_join(char *to, struct span first, char between, struct span last);
void bl_take_range(struct bl_reader *reader, struct span first, struct span last);
void bl_take_prefix(struct bl_reader *reader, struct span address, struct span mask);

/* spelling.c */
struct span bl_respell(enum bloomset_key kind, struct span text, char *to);
struct span bl_complete_octets(struct span text, char *to);
int bl_mask_length(struct span text);

/* address.c */
int bl_parse_address(struct span text, u8 *address);
struct span bl_format_address(char *to, const u8 *address, u32 size);
bool bl_has_host_bits(const u8 *address, u32 size, u32 prefix_length);

/* where.c */

/* How a record compares with a condition NAME=VALUE. */
enum bl_field {
	BL_FIELD_ABSENT,	/* it has no field of that name */
	BL_FIELD_DIFFERS,	/* its field has another value */
	BL_FIELD_EQUALS,	/* its field has that value */
};

bool bl_is_chosen(struct bl_reader *reader, const void *record,
		  enum bl_field (*compare)(const void *record, struct span name,
					   struct span value));
bool bl_where_names(const struct bl_job *job, struct span name);
int bl_check_where(const struct bl_job *job);
int bl_check_where_seen(const struct bl_reader *reader);

#define BL_NOT_CHOSEN "not chosen by --where"

/* format.c */
bool bl_is_empty_row(struct span line);
bool bl_is_comment(struct span line);
bool bl_is_title(struct span line);
bool bl_count_passes(struct bl_reader *reader, struct span count);
void bl_skip_many(struct bl_reader *reader, const char *reason, u64 count);
void bl_bad(struct bl_reader *reader, struct span text, const char *why);
void bl_fault(struct bl_reader *reader, struct span text, const char *why);
__printf(2, 3) void bl_refuse(struct bl_reader *reader, const char *format, ...);
__printf(2, 3) void bl_warn(const struct bl_reader *reader, const char *format, ...);

/* Says that the present line, though it has no key, is surely of this format. */
static inline void bl_vote(struct bl_reader *reader)
{
	reader->understood = true;
}

/*
 * Counts something that is well-formed, but no key. @reason is a constant phrase of at most 80
 * characters.
 */
static inline void bl_skip(struct bl_reader *reader, const char *reason)
{
	bl_skip_many(reader, reason, 1);
}

int bl_reader_start(struct bl_reader *reader, const struct bl_sample *sample);
void bl_reader_line(struct bl_reader *reader, struct span line);
void bl_reader_end(struct bl_reader *reader);

/* formats/entries.c */
int bl_detect_entries(struct bl_reader *reader, const struct bl_sample *sample);

/* detect.c */
int bl_detect(struct bl_reader *reader, const struct bl_sample *sample);

#endif /* BL_FORMAT_H */
