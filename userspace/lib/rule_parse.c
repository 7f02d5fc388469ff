// SPDX-License-Identifier: GPL-2.0
/*
 * From the text of a rule to its conditions, and from that of a query to its elements.
 *
 * Blanks and commas part the text into words. A word with an equals sign starts a term, and a word
 * after a comma is a further value of that term:
 *
 *   proto=tcp, dport=80, 443      has the two terms proto=tcp and dport=80,443
 */
#include <strings.h>

#include "error.h"
#include "kernel/core/base/entry.h"
#include "rule_text.h"
#include "text.h"

#define VALUE_MAX 96

/**
 * struct parser - a place in the text, and the term before it
 * @at: the rest of the text
 * @end: its end
 * @negated: the term has "!="
 * @is_any: the term allows every packet
 * @marked: some term has given the rule's mark
 * @mark: that mark
 * @choices: the term's field and values
 * @parts: room for those values in the form of a condition
 * @condition: room for that condition
 */
struct parser {
	const char *at, *end;
	bool negated, is_any, marked;
	u32 mark;
	struct bs_choices choices;
	struct bs_range parts[2 * BS_MAX_CHOICES];
	u8 condition[BLOOMSET_KEY_MAX];
};

static bool is_word(const char *text, size_t len, const char *word)
{
	return len == strlen(word) && !strncasecmp(text, word, len);
}

/* Returns the length of what comes before the "=" or "!=" in @text, or @len if there is none. */
static size_t name_length(const char *text, size_t len)
{
	const char *sign = memchr(text, '=', len);

	if (!sign)
		return len;
	return sign - text - (sign > text && sign[-1] == '!');
}

/* Returns the enum bloomset_packet that is called @name, or 0 if there is none. */
static u8 field_called(const char *name, size_t len)
{
	u8 field;

	for (field = 1; field <= BS_LAST_FIELD; field++)
		if (bs_field_names[field] && is_word(name, len, bs_field_names[field]))
			return field;
	return 0;
}

bool bloomset_names_field(const char *text, size_t len)
{
	size_t name_len = name_length(text, len);

	return name_len < len &&
	       (field_called(text, name_len) || is_word(text, name_len, BS_SET_MARK));
}

/* Puts the @word that is at fault before the error line, and returns @err. */
static int blame(int err, const char *word, size_t len)
{
	return bs_fail(err, "%.*s: %s", (int)min_t(size_t, len, 40), word, bloomset_errmsg());
}

static int take_value(struct parser *parser, const char *text, size_t len)
{
	char value[VALUE_MAX] = {};

	if (len && *text == '"') {
		text++;
		len--;
	}
	if (len >= sizeof(value) || memchr(text, 0, len))
		return bs_fail_plain(-EINVAL, "not a field's value");
	if (is_word(text, len, "any") ||
	    (parser->choices.field == BLOOMSET_PACKET_PROTO && is_word(text, len, "all"))) {
		parser->is_any = true;
		return 0;
	}
	memcpy(value, text, len);
	return bs_parse_value(&parser->choices, value);
}

/* Takes the term that starts with @word, up to its first value. */
static int start_term(struct parser *parser, const char *word, size_t len)
{
	const struct bs_key number = { .bytes = (const u8 *)word, .len = len };
	size_t name_len = name_length(word, len), skip;

	parser->choices.field = field_called(word, name_len);
	parser->choices.count = 0;
	parser->negated = name_len < len && word[name_len] == '!';
	parser->is_any = is_word(word, len, "any");
	if (parser->is_any)
		return 0;
	if (is_word(word, name_len, BS_SET_MARK) && !parser->choices.of_packet) {
		if (parser->marked || parser->negated ||
		    !bs_label_gives_mark(&number, &parser->mark))
			return bs_fail_plain(-EINVAL, "a rule has one mark, a number of 32 bits");
		parser->marked = true;
		parser->is_any = true;
		return 0;
	}
	if (!parser->choices.field || name_len == len)
		return bs_fail_plain(-EINVAL, "a rule has only src, dst, sport, dport, proto, iif, oif, icmp-type, icmpv6-type and tcp-flags; other elements need --key string");
	skip = name_len + 1 + parser->negated;
	return take_value(parser, word + skip, len - skip);
}

/* Takes the values that follow the first of a term. */
static int take_further_values(struct parser *parser)
{
	for (;;) {
		const char *before = parser->at, *word;
		size_t len = bs_next_element(&parser->at, parser->end, &word);
		bool after_comma = memchr(before, ',', word - before);
		int err;

		if (after_comma && !len)
			return bs_fail_plain(-EINVAL, "a value is missing after the last comma");
		if (!after_comma || !parser->choices.field || memchr(word, '=', len)) {
			parser->at = before;
			return 0;
		}
		err = take_value(parser, word, len);
		if (err)
			return blame(err, word, len);
	}
}

/* Parses the next term. Returns 1, or 0 at the end of the text, or a negative errno. */
static int next_term(struct parser *parser)
{
	const char *word;
	size_t len = bs_next_element(&parser->at, parser->end, &word);
	int err;

	if (!len)
		return 0;
	err = start_term(parser, word, len);
	if (err)
		return blame(err, word, len);
	err = take_further_values(parser);
	if (err)
		return err;
	if (parser->is_any && parser->negated)
		return bs_fail_plain(-EINVAL, "the rule can never match: no value differs from any");
	return 1;
}

static int compare_ranges(const void *a, const void *b)
{
	const struct bs_range *x = a, *y = b;

	return bs_addr_below(y->first, x->first) - bs_addr_below(x->first, y->first);
}

/* Sorts so many @ranges, makes one of those that overlap, and returns how many are left. */
static u32 unite_ranges(struct bs_range *ranges, u32 count)
{
	u32 i, kept = 1;

	qsort(ranges, count, sizeof(*ranges), compare_ranges);
	for (i = 1; i < count; i++)
		if (bs_addr_below(ranges[kept - 1].last, ranges[i].first))
			ranges[kept++] = ranges[i];
		else if (bs_addr_below(ranges[kept - 1].last, ranges[i].last))
			ranges[kept - 1].last = ranges[i].last;
	return kept;
}

/* Adds the parser's term to @draft, as a condition. */
static int add_condition(struct bs_draft *draft, struct parser *parser)
{
	const struct bs_choices *choices = &parser->choices;
	bool is_address = bs_field_is_address(choices->field), only_ipv4 = is_address;
	u32 i, len, count = 0;
	u8 field;

	for (i = 0; i < choices->count; i++) {
		if (is_address && !bs_range_is_ipv4(choices->ranges[i])) {
			count += bs_range_without_ipv4(choices->ranges[i], parser->parts + count);
			only_ipv4 = false;
		} else {
			parser->parts[count++] = choices->ranges[i];
		}
	}
	count = unite_ranges(parser->parts, count);
	field = only_ipv4 ? bs_field_of_ipv4(choices->field) : choices->field;
	if (1 + count * bs_field_bits(field) / 4 > sizeof(parser->condition))
		return bs_fail_plain(-E2BIG, "a field has too many values");
	len = bs_condition_put(parser->condition, field, parser->negated ? BLOOMSET_PACKET_NOT : 0,
			       parser->parts, count);
	return bs_draft_key(draft, parser->condition, len);
}

static int add_conditions(struct bs_draft *draft, struct parser *parser)
{
	size_t start = draft->size;
	struct bs_header example;
	const char *why;
	u32 count = 0;
	int err;

	while ((err = next_term(parser)) > 0) {
		if (parser->is_any)
			continue;
		if (++count > BLOOMSET_MAX_CONDITIONS)
			return bs_fail_plain(-E2BIG, "a rule has at most 32 fields");
		err = add_condition(draft, parser);
		if (err)
			return err;
	}
	if (err)
		return err;
	if (bs_rule_example(bs_batch_of(BLOOMSET_KEY_PACKET, draft->bytes + start,
					draft->size - start), &example, &why))
		return bs_fail(-EINVAL, "the rule can never match: %s", why);
	return 0;
}

/* Returns a parser at the start of @text, or NULL. Its arrays are large, and stay as they are. */
static struct parser *parser_for(const char *text, size_t len, bool of_packet)
{
	struct parser *parser = malloc(sizeof(*parser));

	if (!parser)
		return NULL;
	memset(parser, 0, offsetof(struct parser, choices.ranges));
	parser->at = text;
	parser->end = text + len;
	parser->choices.of_packet = of_packet;
	return parser;
}

/*
 * Adds the conditions of the rule in @text to @draft, which is not empty. Sets @marked to whether
 * the text gives a mark, and if so sets @mark. Returns 0 or a negative errno.
 */
int bs_draft_rule(struct bs_draft *draft, const char *text, size_t len, bool *marked, u32 *mark)
{
	struct parser *parser = parser_for(text, len, false);
	int err;

	if (!parser)
		return bs_no_memory();
	err = add_conditions(draft, parser);
	*marked = parser->marked;
	*mark = parser->mark;
	free(parser);
	return err;
}

/*
 * Adds an element to @draft for each of the prefixes that make up @range. Returns 0, -ENOMEM, or
 * -EDOM if @field can have no such prefix.
 */
int bs_draft_prefixes(struct bs_draft *draft, u8 field, struct bs_range range)
{
	u8 value[16], bytes[BS_FIELD_MAX];
	struct bs_key element = { .bytes = bytes };
	u32 bits, host_bits;
	bool more;
	int err;

	if (bs_field_is_address(field) && bs_range_is_ipv4(range))
		field = bs_field_of_ipv4(field);
	bits = bs_field_bits(field);
	do {
		bs_value_put(value, bits / 8, range.first);
		more = bs_range_take_prefix(&range, &host_bits);
		element.len = bs_field_put(bytes, field, value, bits - host_bits);
		if (!bs_field_is_prefix(&element))
			return -EDOM;
		err = bs_draft_key(draft, bytes, element.len);
	} while (more && !err);
	return err;
}

static int add_elements(struct bs_draft *draft, struct parser *parser)
{
	const struct bs_choices *choices = &parser->choices;
	int err;

	while ((err = next_term(parser)) > 0) {
		u32 i, before = draft->count;

		for (i = 0, err = 0; !err && i < choices->count; i++)
			err = bs_draft_prefixes(draft, choices->field, choices->ranges[i]);
		if (err == -EDOM || parser->negated || parser->is_any)
			return bs_fail_plain(-EINVAL, "a query has the values of a packet, and no !=, any or final +");
		if (err)
			return err;
		draft->has_choices |= draft->count > before + 1;
	}
	return err;
}

/* Adds the elements of the query in @text to @draft. Returns 0 or a negative errno. */
int bs_draft_packet(struct bs_draft *draft, const char *text, size_t len)
{
	struct parser *parser = parser_for(text, len, true);
	int err;

	if (!parser)
		return bs_no_memory();
	err = add_elements(draft, parser);
	free(parser);
	return err;
}
