// SPDX-License-Identifier: GPL-2.0
/* What a JSON member's name and place say of its value. */
#include <stdio.h>
#include <stdlib.h>

#include "json.h"

/*
 * Returns what @survey knows of members called @name, and adds the name if need be. The result
 * is good until the next call.
 */
struct bl_member *bl_json_member(const struct bl_job *job, struct bl_survey *survey,
				 const char *name)
{
	struct span text = span_of(name);
	struct bl_member *member;
	size_t i;

	for (i = 0; i < survey->nr_members; i++)
		if (!strncmp(survey->members[i].name, name, sizeof(member->name) - 1))
			return survey->members + i;
	survey->nr_members += survey->nr_members < BL_JSON_MEMBERS;
	member = survey->members + survey->nr_members - 1;
	*member = (struct bl_member){
		.fitness = bl_fitness_of(text),
		.meaning = bl_meaning_of(text, job->allowing),
		.is_meta = span_is_any(text, "meta metadata _meta links _links pagination"),
		.opposes = job->allowing ? bl_sounds_blocking(text) : bl_sounds_allowing(text),
		.is_removed = bl_sounds_removed(text),
		.is_start = bl_has_word(text, BL_START_WORDS),
		.is_end = bl_has_word(text, BL_END_WORDS),
		.is_mask = bl_has_word(text, BL_MASK_WORDS),
		.is_count = bl_has_word(text, BL_COUNT_WORDS),
	};
	span_copy(member->name, sizeof(member->name), text);
	return member;
}

/* Whether --column names the member of @place, alone or with those around it: "a.b". */
static bool is_column(const struct bl_job *job, const struct bl_place *place)
{
	struct span path = span_of(job->column ?: "");

	for (; place && *place->name && span_eat_end(&path, place->name); place = place->up) {
		if (!path.len)
			return true;
		if (!span_eat_end(&path, "."))
			break;
	}
	return false;
}

/* The place of a whole document. One of a stream is like an element of an array. */
struct bl_place bl_json_top(const struct bl_job *job, struct bl_survey *survey, bool in_stream)
{
	return (struct bl_place){
		.name = "",
		.member = *bl_json_member(job, survey, ""),
		.in_array = in_stream,
		.in_column = !job->column,
	};
}

/* The place of the member @name of @object, which stands at @up. */
struct bl_place bl_json_enter(const struct bl_job *job, struct bl_survey *survey,
			      const struct bl_place *up, json_t *object, const char *name)
{
	struct bl_place place = *up;

	place.up = up;
	place.object = object;
	place.name = name;
	place.member = *bl_json_member(job, survey, name);
	place.in_array = false;
	place.in_record = up->in_record || up->in_array;
	place.in_decisions |= !strcmp(name, "decisions");
	place.aside |= place.member.is_meta;
	place.opposed |= place.member.opposes;
	place.removed |= place.member.is_removed;

	/* What the user names is the list, whatever it is called. */
	if (is_column(job, &place)) {
		survey->has_column = true;
		place.in_column = true;
		place.aside = false;
		place.opposed = false;
		place.removed = false;
	}
	return place;
}

/* How much a value at @place looks like a key of the list. */
enum bl_standing bl_json_standing(const struct bl_job *job, const struct bl_place *place)
{
	enum bl_fitness fitness = place->member.fitness;

	if (!place->in_column || place->aside)
		return BL_ASIDE;
	if (is_column(job, place))
		return BL_NAMED;
	if (!place->in_array && !place->in_record)
		return fitness >= BL_LIKELY ? BL_ALONE : BL_ASIDE;
	if (fitness >= BL_LIKELY)
		return place->in_decisions ? BL_DECIDED : BL_LISTED;
	if (fitness == BL_BYSTANDER)
		return BL_OF_BYSTANDER;
	return place->in_record ? BL_OF_UNKNOWN : BL_LISTED;
}

/*
 * Returns a string, number or truth value as text, which may be in @digits. For any other
 * @value the text is empty.
 */
struct span bl_json_scalar(const json_t *value, char digits[32])
{
	if (json_is_boolean(value))
		return span_of(json_is_true(value) ? "true" : "false");
	if (json_is_number(value))
		return span_at(digits, sprintf(digits, "%.15g", json_number_value(value)));
	return bl_json_text(value);
}

/* Follows a path such as "a.b" from @object. */
static json_t *find_member(json_t *object, struct span path)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value) {
		struct span rest = path;

		if (!span_eat(&rest, name))
			continue;
		if (!rest.len)
			return value;
		if (span_eat(&rest, ".") && find_member(value, rest))
			return find_member(value, rest);
	}
	return NULL;
}

/*
 * Compares a record's member with a condition of --where, for bl_is_chosen(). @record is the
 * key's struct bl_place. The closest object around the key that has the member decides.
 */
enum bl_field bl_json_compare(const void *record, struct span name, struct span value)
{
	const struct bl_place *place = record;
	json_t *found = NULL, *element;
	char digits[32];
	size_t i;

	for (; place && !found; place = place->up)
		found = find_member(place->object, name);
	if (!found)
		return BL_FIELD_ABSENT;
	json_array_foreach(found, i, element)
		if (span_equals(bl_json_scalar(element, digits), value))
			return BL_FIELD_EQUALS;
	if (json_is_array(found) || !span_equals(bl_json_scalar(found, digits), value))
		return BL_FIELD_DIFFERS;
	return BL_FIELD_EQUALS;
}

/*
 * Whether the keys are the names of the members: {"192.0.2.1": {...}, ...}. Most
 * names of one word and a dot, as in {"source.ip": "192.0.2.1"}, are not domains.
 */
bool bl_json_is_keyed_by(json_t *object, enum bloomset_key kind)
{
	size_t keys = 0, others = 0;
	const char *name;
	json_t *value;

	if (kind == BLOOMSET_KEY_STRING)
		return false;
	json_object_foreach(object, name, value) {
		if (kind == BLOOMSET_KEY_DOMAIN && bl_is_key(BLOOMSET_KEY_IP, bl_json_text(value)))
			return false;
		if (bl_is_key(kind, span_of(name)))
			keys++;
		else if (++others > keys)
			return false;
	}
	return keys > 2 * others;
}
