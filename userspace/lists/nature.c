// SPDX-License-Identifier: GPL-2.0
/*
 * Any text could be a list of strings, and a set of them would then match nothing
 * that its owner meant. So text that no format understands is first looked at for
 * what else it may be.
 */
#include "nature.h"
#include "words.h"

#define IDENTIFIER	SPAN_LETTERS "0123456789_-."
#define ERROR_WORDS	"error errors forbidden denied unauthorized unauthenticated unavailable " \
			"invalid expired exceeded exhausted quota maintenance timeout failed " \
			"limit limited moved gateway blocked required"
#define ERROR_PHRASES	"not found,too many,try again,no such,timed out,not allowed,bad request," \
			"slow down,please "
#define LONGEST_MESSAGE	10

/* How many of the lines that are no comments pass @test; all of them if it is NULL. */
size_t bl_count_lines(const struct bl_sample *sample, bool (*test)(struct span line))
{
	size_t i, count = 0;

	for (i = 0; i < sample->count; i++) {
		struct span line = span_trim(sample->lines[i]);

		count += !bl_is_comment(line) && (!test || test(line));
	}
	return count;
}

static struct span first_line(const struct bl_sample *sample)
{
	size_t i;

	for (i = 0; i < sample->count; i++)
		if (!bl_is_comment(span_trim(sample->lines[i])))
			return span_trim(sample->lines[i]);
	return span_of("");
}

/* Whether @text starts as a JSON list does. "[Adblock Plus]" and "[2001:db8::1]" do not. */
bool bl_starts_json(struct span text)
{
	bool is_array;

	text = span_trim(text);
	while (span_starts(text, "\n"))
		text = span_trim(span_from(text, 1));
	is_array = span_eat(&text, "[");
	if (!is_array && !span_eat(&text, "{"))
		return false;
	text = span_trim(text);
	if (!text.len || span_starts(text, is_array ? "\n\"{[]" : "\n\"}"))
		return true;
	return is_array && span_has_only(span_cut(&text, ","), SPAN_DIGITS) && text.len;
}

/* The index of the line where JSON starts, after any titles; or the number of lines. */
size_t bl_find_json(const struct bl_sample *sample)
{
	size_t i, titles = 0;

	for (i = 0; i < sample->count && titles <= BL_MAX_TITLES; i++) {
		struct span line = span_trim(sample->lines[i]);

		/* Configuration files have a brace on a line of its own too. */
		if (span_is(line, "{") && i + 1 < sample->count &&
		    !span_starts(span_trim(sample->lines[i + 1]), "\"}") &&
		    span_trim(sample->lines[i + 1]).len)
			break;
		if (bl_starts_json(line))
			return i;
		if (bl_is_comment(line))
			continue;
		if (!bl_is_title(line))
			break;
		titles++;
	}
	return sample->count;
}

/* Whether the sample starts with the tags of HTML, as a failed download often does. */
bool bl_is_web_page(const struct bl_sample *sample)
{
	static const char *const tags[] = {
		"<!doctype html", "<html", "<head", "<body", "<title", "<h1",
	};
	size_t i, j;

	for (i = 0; i < sample->count; i++) {
		struct span line = span_trim(sample->lines[i]);

		if (!line.len)
			continue;
		if (*line.at != '<')
			break;
		for (j = 0; j < ARRAY_SIZE(tags); j++)
			if (span_has(line, tags[j]))
				return true;
	}
	return false;
}

/* Whether more than a quarter of the sample's lines have a NUL. */
bool bl_is_binary(const struct bl_sample *sample)
{
	size_t i, binary = 0;

	for (i = 0; i < sample->count; i++)
		binary += !!memchr(sample->lines[i].at, 0, sample->lines[i].len);
	return 4 * binary > sample->count;
}

/* Whether @line has several cells with the names of columns, and one of those suits keys. */
static bool is_header(struct span line)
{
	size_t cells = 0;
	bool names_keys = false;

	for (; line.len; cells++) {
		struct span cell = span_unquote(span_cut(&line, ",;\t|"));

		if (cell.len && !span_has_only(cell, IDENTIFIER " ()"))
			return false;
		names_keys |= bl_fitness_of(cell) != BL_UNKNOWN || bl_has_word(cell, "url id date");
	}
	return cells > 1 ? names_keys : false;
}

static bool is_no_title(struct span line)
{
	return !bl_is_title(line);
}

/* Whether the text is a table without rows. */
bool bl_is_only_a_header(const struct bl_sample *sample)
{
	size_t last = sample->count;

	while (last && bl_is_comment(span_trim(sample->lines[last - 1])))
		last--;
	if (!last || bl_count_lines(sample, NULL) > 3 || bl_count_lines(sample, is_no_title))
		return false;
	return is_header(span_trim(sample->lines[last - 1])) ||
	       span_is_any(span_unquote(sample->lines[last - 1]), "ip ip_address cidr domain");
}

static bool is_tag(struct span line)
{
	return span_starts(line, "<") && (span_has(line, "</") || span_has(line, "/>") ||
					  span_begins(line, "<?xml") || span_begins(line, "<!"));
}

/* Whether @line is "name:" or "name: value". */
static bool is_yaml_member(struct span line)
{
	struct span rest = line, name = span_cut(&rest, ":");

	return name.len < line.len && span_has_only(name, IDENTIFIER) &&
	       span_starts(name, SPAN_LETTERS) && (!rest.len || span_starts(rest, " \t"));
}

static bool is_yaml_item(struct span line)
{
	return span_begins(line, "- ") || span_is(line, "-");
}

/*
 * Returns "XML" or "YAML" if the sample is in one of those, and otherwise NULL. In them, the
 * meaning of a key depends on the lines above it.
 */
const char *bl_markup_of(const struct bl_sample *sample)
{
	size_t members = bl_count_lines(sample, is_yaml_member);
	size_t items = bl_count_lines(sample, is_yaml_item);
	struct span first = first_line(sample);

	if (span_starts(first, "<") && bl_count_lines(sample, is_tag))
		return "XML";
	if (span_is(first, "---") || span_begins(first, "%YAML") ||
	    (is_yaml_member(first) && (items || members > 1)))
		return 2 * (members + items) > bl_count_lines(sample, NULL) ? "YAML" : NULL;
	return NULL;
}

/* Whether @line looks like one of a configuration file: a brace, "[section]" or "name = value". */
static bool is_setting(struct span line)
{
	struct span value = line, name = span_trim(span_cut(&value, "="));

	if (span_ends(line, "{}") || (span_ends(line, ";") && span_has(line, " ")))
		return true;
	if (span_starts(line, "[") && span_ends(line, "]"))
		return !span_has(line, ",");
	/* Base64 ends in "=" too. */
	if (span_eat(&name, "export ") || span_eat(&name, "set "))
		name = span_trim(name);
	return span_starts(name, SPAN_LETTERS "_") && span_has_only(name, IDENTIFIER) &&
	       value.len && !span_has_only(value, "=");
}

static bool is_regex(struct span line)
{
	static const char *const marks[] = {
		"\\.", ".*", ".+", "\\d", "\\w", "\\s", "\\b", "[0-9", "[a-z", "(^|",
		"(?", "]+", "]*",
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(marks); i++)
		if (span_has(line, marks[i]))
			return true;
	if (line.len > 2 && span_starts(line, "*") && span_ends(line, "*"))
		return true;
	return span_starts(line, "^") ||
	       (span_starts(line, "/") && span_ends(line, "/") && span_has(line, "|"));
}

/* Whether @line has the words of an error message, or starts with a status from 400 to 599. */
static bool is_complaint(struct span line)
{
	struct span phrases = span_of(ERROR_PHRASES), rest = line;
	char phrase[32];
	u64 status;

	while (phrases.len) {
		span_copy(phrase, sizeof(phrase), span_cut(&phrases, ","));
		if (span_has(line, phrase))
			return true;
	}
	if (span_begins(line, "HTTP/"))
		return true;
	if (span_number(span_cut(&rest, " :"), &status) && status / 200 == 2 && rest.len)
		return span_starts(span_trim(rest), SPAN_LETTERS "-");
	return span_has(line, " ") && bl_has_word(line, ERROR_WORDS);
}

static bool is_sentence(struct span line)
{
	size_t words = 0;

	while (line.len)
		words += span_has_only(span_word(&line), SPAN_LETTERS ".,:!'");
	return words >= 5;
}

/* Whether the sample is short, and reads like what a server sends instead of a list. */
bool bl_is_error_message(const struct bl_sample *sample)
{
	size_t lines = bl_count_lines(sample, NULL);

	if (lines == 1 && (bl_has_word(first_line(sample), ERROR_WORDS) ||
			   is_sentence(first_line(sample))))
		return true;
	return lines <= LONGEST_MESSAGE && 3 * bl_count_lines(sample, is_complaint) >= lines;
}

static bool has_url(struct span line)
{
	return span_has(line, "://") || span_has(line, "[:]//") || span_has(line, "[://]");
}

/* Whether a key of @kind stands anywhere in @line, between whatever punctuation. */
static bool has_key(struct span line, enum bloomset_key kind)
{
	const char *joints = kind == BLOOMSET_KEY_IP ? ":-()[]+*~?&@_\\" : ":()[]+*~&";

	while (line.len) {
		struct span field = span_field(&line, " \t,;|=\"'<>{}^$!/#"), part;

		if (bl_is_key(kind, field))
			return true;
		/* As in "label:192.0.2.1", "192.0.2.1:80:user" and "192.0.2.1-9". */
		while ((part = span_field(&field, joints)).len)
			if (bl_is_key(kind, part))
				return true;
	}
	return false;
}

static bool has_address(struct span line)
{
	return has_key(line, BLOOMSET_KEY_IP);
}

static bool has_name(struct span line)
{
	return has_key(line, BLOOMSET_KEY_DOMAIN);
}

/*
 * Whether @line has what may be the ends of a range as numbers, also with marks between
 * thousands.
 */
static bool has_two_large_numbers(struct span line)
{
	const char *separators = span_has(line, "\"") ? "\"" : " \t,;|-";
	size_t i, count = 0;

	while (line.len) {
		struct span field = span_field(&line, separators);
		size_t digits = 0;

		for (i = 0; i < field.len; i++)
			digits += is_one_of(field.at[i], SPAN_DIGITS);
		count += digits >= 8 && span_has_only(field, SPAN_DIGITS ".,' \xc2\xa0");
	}
	return count >= 2;
}

/* What the text seems to be, to follow "seems to be"; or NULL if it may be a list of strings. */
const char *bl_nature_of(const struct bl_sample *sample)
{
	size_t lines = bl_count_lines(sample, NULL);

	if (!lines)
		return NULL;
	if (bl_markup_of(sample))
		return bl_markup_of(sample);
	if (3 * bl_count_lines(sample, is_regex) >= lines)
		return "a list of regular expressions";
	if (2 * bl_count_lines(sample, is_setting) > lines)
		return "a configuration file";
	if (bl_is_error_message(sample))
		return "an error message";
	/* One line in ten is no accident. */
	if (10 * bl_count_lines(sample, has_url) >= lines)
		return "a list of URLs";
	if (10 * bl_count_lines(sample, has_address) >= lines)
		return "addresses in an unknown format";
	if (10 * bl_count_lines(sample, has_name) >= lines)
		return "names in an unknown format";
	if (2 * bl_count_lines(sample, has_two_large_numbers) > lines)
		return "a table of numbers, which --key ip reads as ranges";
	return NULL;
}
