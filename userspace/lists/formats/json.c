// SPDX-License-Identifier: GPL-2.0
/*
 * JSON: a document, which is read whole, or a stream with an object on each line,
 * as Spamhaus publishes. json.h says how the keys are found.
 */
#include <stdlib.h>

#include "json.h"
#include "userspace/lists/held.h"
#include "userspace/lists/nature.h"

/* jansson takes some 100 bytes for a value, and goes as deep as the text does. */
#define MAX_VALUES	4000000
#define MAX_DEPTH	32
/* A member that comes twice would hide the keys of the first. */
#define FLAGS		(JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES)

/**
 * struct json - the list while it is read
 * @survey: where the keys are in the document, or in the sample of a stream
 * @in_stream: each line is an object
 * @first_line: the number of the line where the document starts, or 0 before that
 * @document: the document's lines so far
 */
struct json {
	struct bl_survey survey;
	bool in_stream;
	u64 first_line;
	struct bl_held document;
};

/* Says which limit @text is beyond, or returns NULL. */
static const char *check_limits(struct span text)
{
	size_t i, depth = 0, values = 0;
	bool quoted = false;

	for (i = 0; i < text.len; i++) {
		char c = text.at[i];

		quoted ^= c == '"';
		if (quoted) {
			i += c == '\\';
			continue;
		}
		depth += c == '[' || c == '{';
		depth -= depth && (c == ']' || c == '}');
		values += c == ',' || c == '[' || c == '{';
		if (depth > MAX_DEPTH)
			return "the JSON is nested more than 32 deep";
		if (values > MAX_VALUES)
			return "the JSON has more than 4 million values";
	}
	return NULL;
}

/* Returns @text as UTF-8, which jansson needs. That may be in @copy, which the caller frees. */
static struct span as_utf8(struct span text, char **copy)
{
	int len = bloomset_to_utf8(text.at, text.len, copy);

	return *copy ? span_at(*copy, len) : text;
}

/* The object that is all of @line, or NULL. */
static json_t *parse_line(struct span line)
{
	json_t *object;
	char *copy;

	if (!span_starts(line, "{") || check_limits(line))
		return NULL;
	line = as_utf8(line, &copy);
	object = json_loadb(line.at, line.len, FLAGS, NULL);
	free(copy);
	return object;
}

static bool is_set(const json_t *value)
{
	return json_is_true(value) || json_string_length(value) || json_array_size(value) ||
	       json_object_size(value) || json_number_value(value);
}

/* Whether @document is a server's report of a failure, and no list. */
static bool is_error(const json_t *document)
{
	return is_set(json_object_get(document, "error")) ||
	       is_set(json_object_get(document, "errors")) ||
	       json_is_false(json_object_get(document, "success")) ||
	       span_is_any(bl_json_text(json_object_get(document, "status")), "error fail failed");
}

/* Follows the survey, and gives the reader and the job their kind. Returns whether there is one. */
static bool settle_kind(struct bl_reader *reader, const struct json *json)
{
	const struct bl_survey *survey = &json->survey;
	struct bl_job *job = reader->job;
	enum bloomset_key found = bl_json_kind(job, survey);

	if (!job->kind)
		job->kind = found;
	if (!job->kind)
		job->kind = job->fallback ?: BLOOMSET_KEY_IP;
	reader->kind = job->kind;
	if (survey->best[reader->kind] || (!found && survey->has_empty_list))
		return true;
	if (found)
		bl_refuse(reader, "has %s keys (format json), but %s keys are needed",
			  bl_kind_names[found], bl_kind_names[reader->kind]);
	else if (job->column && !survey->has_column)
		bl_refuse(reader, "has no member %s", job->column);
	else
		bl_refuse(reader, "is JSON without a list of addresses, names or digests, perhaps an error message; check the download, or give --column; --key string takes each line as it is");
	return false;
}

static void read_document(struct bl_reader *reader, struct json *json, json_t *document)
{
	json_t *commands = json_object_get(document, "nftables");
	struct bl_job *job = reader->job;

	if (json_is_array(commands) && !job->column && !job->min_count &&
	    (!job->kind || job->kind == BLOOMSET_KEY_IP)) {
		reader->kind = BLOOMSET_KEY_IP;
		job->kind = BLOOMSET_KEY_IP;
		span_copy(reader->summary.format, sizeof(reader->summary.format), span_of("nft"));
		bl_nft_json(reader, commands);
		return;
	}
	if (is_error(document)) {
		bl_refuse(reader, "is an error message in JSON, not a list; check the download; --key string takes each line as it is");
		return;
	}
	bl_json_survey(job, &json->survey, document, false);
	if (settle_kind(reader, json))
		bl_json_take(reader, &json->survey, document, false);
}

/*
 * Appends the documents of @text, which starts in @line, to the array @documents. The list is
 * refused if one of them is damaged.
 */
static void parse_documents(struct bl_reader *reader, struct span text, u64 line, json_t *documents)
{
	while (!reader->failure && !span_has_only(text, " \t\n") && text.len) {
		json_error_t error;
		json_t *document = json_loadb(text.at, text.len, FLAGS | JSON_DISABLE_EOF_CHECK,
					      &error);
		int i;

		if (!document) {
			reader->line = line + (error.line > 0 ? error.line - 1 : 0);
			bl_refuse(reader, "the JSON is damaged or cut short: %s", error.text);
			return;
		}
		if (json_array_append_new(documents, document))
			reader->failure = bl_no_memory();
		for (i = 0; i < error.position; i++)
			line += text.at[i] == '\n';
		text = span_from(text, error.position);
	}
}

/* Several documents in a row, as jq prints them, are read as an array of them. */
static void read_documents(struct bl_reader *reader, struct json *json)
{
	struct span text = bl_held_text(&json->document);
	const char *beyond = check_limits(text);
	json_t *documents = json_array();
	char *copy;

	reader->line = 0;
	if (beyond)
		bl_refuse(reader, "%s; jq can take the keys out", beyond);
	parse_documents(reader, as_utf8(text, &copy), json->first_line, documents);
	free(copy);
	if (!reader->failure)
		read_document(reader, json, json_array_size(documents) == 1 ?
					    json_array_get(documents, 0) : documents);
	json_decref(documents);
}

static void read_stream_line(struct bl_reader *reader, struct json *json, struct span line)
{
	json_t *object = parse_line(line);

	if (object)
		bl_json_take(reader, &json->survey, object, true);
	else
		bl_bad(reader, line, check_limits(line) ?: "not a JSON object");
	json_decref(object);
}

static void json_line(struct bl_reader *reader, struct span line)
{
	struct json *json = reader->state;
	bool is_comment;

	line = span_trim(line);
	reader->text = line;
	/* Within a document, a line may be no more than a comma or a string. */
	is_comment = json->first_line ? span_starts(line, "#") : bl_is_comment(line);
	if (json->in_stream) {
		if (!is_comment)
			read_stream_line(reader, json, line);
		return;
	}
	if (!json->first_line && span_starts(line, "[{"))
		json->first_line = reader->line;
	if (!json->first_line) {
		if (!is_comment)
			bl_bad(reader, line, "not JSON");
		return;
	}
	if (!is_comment)
		bl_hold(reader, &json->document, line);
	bl_hold(reader, &json->document, span_of("\n"));
}

static bool is_whole_object(struct span line)
{
	return span_starts(line, "{") && span_ends(line, "}");
}

/*
 * Whether the sample has an object on each line. A single line is a document, unless more are
 * awaited.
 */
static bool is_stream(const struct bl_sample *sample)
{
	size_t start = bl_find_json(sample), objects = bl_count_lines(sample, is_whole_object);
	struct span first = span_trim(start < sample->count ? sample->lines[start] : span_of(""));

	if (span_is(first, "{") || span_starts(first, "[") || span_ends(first, "[{"))
		return false;
	if (objects == 1 && is_whole_object(first))
		return sample->goes_on;
	return objects > 1 || (objects && span_starts(first, "{") && !span_ends(first, ","));
}

static int json_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct json *json = reader->state;
	size_t i;

	json->in_stream = is_stream(sample);
	if (!json->in_stream)
		return BL_NO_CLAIM;
	span_copy(reader->summary.format, sizeof(reader->summary.format), span_of("jsonl"));
	for (i = 0; i < sample->count; i++) {
		json_t *object = parse_line(span_trim(sample->lines[i]));

		bl_json_survey(reader->job, &json->survey, object, true);
		json_decref(object);
	}
	return settle_kind(reader, json) ? BL_NO_CLAIM : reader->failure;
}

static void json_finish(struct bl_reader *reader)
{
	struct json *json = reader->state;

	reader->kind = reader->kind ?: BLOOMSET_KEY_IP;
	if (!reader->failure && json->first_line)
		read_documents(reader, json);
	free(json->document.at);
}

const struct bl_format bl_json = {
	.names		= "json jsonl",
	.help		= "a document, or an object on each line; or jsonl",
	.counts		= true,
	.columns	= true,
	.fields		= true,
	.raw		= true,
	.state_size	= sizeof(struct json),
	.prepare	= json_prepare,
	.line		= json_line,
	.finish		= json_finish,
};
