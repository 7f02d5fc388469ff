// SPDX-License-Identifier: GPL-2.0
/* One JSON object a line, as Spamhaus publishes: {"cidr":"192.0.2.0/25","rir":"arin"}. */
#include <jansson.h>
#include <stdio.h>

#include "userspace/lists/format.h"

#define KEY_NAMES "cidr ip ip_address address prefix network range domain host hostname " \
		  "hash sha256 sha1 md5 indicator value"

static struct span text_of(const json_t *value)
{
	return (struct span){ json_string_value(value) ?: "", json_string_length(value) };
}

/* The member that --column names, or else a usual one that fits, or the first that fits. */
static const json_t *find_key(const struct bl_reader *reader, json_t *object)
{
	const json_t *first = NULL;
	const char *name;
	json_t *value;

	if (reader->job->column)
		return json_object_get(object, reader->job->column);
	json_object_foreach(object, name, value) {
		if (!bl_parses(reader, span_trim(text_of(value))))
			continue;
		if (span_is_any(span_of(name), KEY_NAMES))
			return value;
		first = first ?: value;
	}
	return first;
}

static bool count_passes(struct bl_reader *reader, const json_t *object)
{
	const json_t *count = json_object_get(object, "count");
	char digits[24];

	if (!reader->job->min_count)
		return true;
	snprintf(digits, sizeof(digits), "%lld", (long long)json_integer_value(count));
	return bl_count_passes(reader, json_is_integer(count) ? span_of(digits) : text_of(count));
}

static void jsonl_line(struct bl_reader *reader, struct span line)
{
	json_t *object = *line.at == '{' ? json_loadb(line.at, line.len, 0, NULL) : NULL;
	struct span key = text_of(object ? find_key(reader, object) : NULL);

	if (reader->kind != BLOOMSET_KEY_STRING)
		key = span_trim(key);
	if (!object)
		bl_bad(reader, line, "not a JSON object");
	else if (span_is(text_of(json_object_get(object, "type")), "metadata"))
		bl_skip(reader, "metadata");
	else if (!key.len)
		bl_bad(reader, line, "the object has no key");
	else if (count_passes(reader, object))
		bl_take(reader, key, 0);
	json_decref(object);
}

const struct bl_format bl_jsonl = {
	.names		= "jsonl json",
	.counts		= true,
	.columns	= true,
	.line		= jsonl_line,
};
