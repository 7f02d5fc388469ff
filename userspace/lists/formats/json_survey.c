// SPDX-License-Identifier: GPL-2.0
/* Finding out which members of a JSON document hold its keys, and of what kind those are. */
#include "json.h"

/* Counts @count keys of @kind that stand at @place. */
static void note_key(const struct bl_job *job, struct bl_survey *survey,
		     const struct bl_place *place, enum bloomset_key kind, u64 count)
{
	enum bl_standing standing = bl_json_standing(job, place);

	if (standing == BL_ASIDE)
		return;
	bl_json_member(job, survey, place->name)->keys[kind] += count;
	if (standing > survey->best[kind]) {
		survey->best[kind] = standing;
		survey->count[kind] = 0;
	}
	if (standing == survey->best[kind])
		survey->count[kind] += count;
}

static void survey_string(const struct bl_job *job, struct bl_survey *survey,
			  const struct bl_place *place, struct span text)
{
	enum bloomset_key kind;

	for (kind = BLOOMSET_KEY_IP; kind <= BLOOMSET_KEY_HEX; kind++)
		if (bl_is_key(kind, span_trim(text)) ||
		    (kind == BLOOMSET_KEY_HEX && job->kind == kind &&
		     span_has_only(text, SPAN_DIGITS "abcdefABCDEF")))
			note_key(job, survey, place, kind, 1);
	if (text.len)
		note_key(job, survey, place, BLOOMSET_KEY_STRING, 1);
}

static void survey_value(const struct bl_job *job, struct bl_survey *survey,
			 const struct bl_place *place, json_t *value)
{
	struct bl_place inner = *place;
	enum bloomset_key kind;
	const char *name;
	json_t *child;
	size_t i;

	if (json_is_string(value))
		survey_string(job, survey, place, bl_json_text(value));

	inner.in_array = true;
	survey->has_empty_list |= json_is_array(value) && !json_array_size(value);
	json_array_foreach(value, i, child)
		survey_value(job, survey, &inner, child);

	for (kind = BLOOMSET_KEY_IP; json_is_object(value) && kind <= BLOOMSET_KEY_HEX; kind++) {
		if (place->in_column && bl_json_is_keyed_by(value, kind)) {
			note_key(job, survey, &inner, kind, json_object_size(value));
			return;
		}
	}
	json_object_foreach(value, name, child) {
		inner = bl_json_enter(job, survey, place, value, name);
		survey_value(job, survey, &inner, child);
	}
}

/* Adds @document to @survey, which starts as all zeros. */
void bl_json_survey(const struct bl_job *job, struct bl_survey *survey, json_t *document,
		    bool in_stream)
{
	struct bl_place top = bl_json_top(job, survey, in_stream);

	survey_value(job, survey, &top, document);
}

/*
 * Returns the kind whose keys stand best, or 0 if there are none. Beside addresses, names are
 * mostly their hosts' or providers', so they win a tie only by far greater numbers.
 */
enum bloomset_key bl_json_kind(const struct bl_job *job, const struct bl_survey *survey)
{
	enum bloomset_key kind, best = 0;

	for (kind = BLOOMSET_KEY_IP; kind <= BLOOMSET_KEY_HEX; kind++)
		if (survey->best[kind] > survey->best[best] ||
		    (survey->best[kind] == survey->best[best] &&
		     survey->count[kind] > 4 * survey->count[best]))
			best = kind;
	if (!best && job->column && survey->best[BLOOMSET_KEY_STRING])
		return BLOOMSET_KEY_STRING;
	return best;
}
