// SPDX-License-Identifier: GPL-2.0
/* Taking the keys of a JSON document, from the members that its survey has found. */
#include "json.h"

/**
 * struct walk - the state of one walk through a document
 * @reader: gets the keys
 * @survey: says which members hold the keys
 * @taken: the number of values so far that were meant as keys
 */
struct walk {
	struct bl_reader *reader;
	struct bl_survey *survey;
	u64 taken;
};

/*
 * Whether @member has the most keys among those of its fitness. Where no name says that it
 * holds the keys, only that member is read.
 */
static bool has_most_keys(const struct walk *walk, const struct bl_member *member)
{
	const struct bl_survey *survey = walk->survey;
	const struct bl_member *each, *best = NULL;
	enum bloomset_key kind = walk->reader->kind;

	for (each = survey->members; each < survey->members + survey->nr_members; each++)
		if (each->fitness == member->fitness &&
		    (!best || each->keys[kind] > best->keys[kind]))
			best = each;
	return best && !strcmp(best->name, member->name);
}

/* Whether @text, which stands at @place, is meant as a key, even if it is a damaged one. */
static bool is_meant(const struct walk *walk, const struct bl_place *place, struct span text)
{
	const struct bl_reader *reader = walk->reader;
	enum bl_standing standing = bl_json_standing(reader->job, place);

	if (standing == BL_ASIDE || standing < walk->survey->best[reader->kind])
		return false;
	if (standing == BL_NAMED)
		return true;
	if (standing == BL_OF_UNKNOWN || standing == BL_OF_BYSTANDER)
		return has_most_keys(walk, &place->member);
	return place->member.keys[reader->kind] || bl_parses(reader, text);
}

/* Counts a value that is not meant as a key, but could be taken for one of the list. */
static void pass_over(struct walk *walk, const struct bl_place *place, struct span text)
{
	struct bl_reader *reader = walk->reader;

	if (reader->job->column || reader->kind == BLOOMSET_KEY_STRING ||
	    bl_json_standing(reader->job, place) < BL_OF_UNKNOWN ||
	    walk->survey->best[reader->kind] > BL_LISTED)
		return;
	if (bl_parses(reader, text))
		bl_skip(reader, "keys of other members");
	else if (place->in_array && !place->in_record && bl_is_foreign(reader, text))
		bl_skip(reader, reader->kind == BLOOMSET_KEY_IP ? "names" : "addresses");
	else
		return;
	if (!walk->survey->warned && !reader->job->picked)
		bl_warn(reader, "the member %.60s is not read, though it has keys; --column or --key chooses",
			place->name);
	walk->survey->warned = true;
}

/**
 * struct siblings - what the other members of a key's record say of it
 * @start: the first address of a range, or none
 * @end: its last address, or none
 * @mask: a netmask or prefix length, or NULL
 * @count: for --min-count, or NULL
 * @negated: one of them takes the key out of the list
 * @idle: why the record is not in force, or NULL
 */
struct siblings {
	struct span start, end;
	const json_t *mask, *count;
	bool negated;
	const char *idle;
};

static bool is_mask(struct span text)
{
	u64 length;

	return bl_mask_length(text) >= 0 || (span_number(text, &length) && length <= 128);
}

/* Adds to @found what the member @name, with @value, says of the key in its record. */
static void note_sibling(struct walk *walk, struct siblings *found, const char *name,
			 const json_t *value)
{
	const struct bl_job *job = walk->reader->job;
	const struct bl_member *member = bl_json_member(job, walk->survey, name);
	char digits[32];
	struct span text = bl_json_scalar(value, digits);
	u64 number;

	if (member->is_start && bl_is_key(BLOOMSET_KEY_IP, text))
		found->start = text;
	else if (member->is_end && bl_is_key(BLOOMSET_KEY_IP, text))
		found->end = text;
	else if (member->is_mask && is_mask(text))
		found->mask = value;
	if (member->is_count && span_number(text, &number) &&
	    (!found->count || !strcmp(name, "count")))
		found->count = value;

	if (!text.len || job->queries || bl_where_names(job, span_of(name)))
		return;
	if (member->meaning == BL_SIMULATES && bl_is_yes(text))
		found->idle = "simulated decisions";
	else if (!strcmp(name, "scope") && span_is_any(text, "country as username session"))
		found->idle = "decisions that are not for addresses";
	else if (walk->reader->kind != BLOOMSET_KEY_STRING &&
		 (member->meaning != BL_REMARK || !bl_is_harmless(text, BLOOMSET_KEY_STRING)))
		found->negated |= bl_negates(member->meaning, text, job->allowing);
}

static struct siblings study_record(struct walk *walk, json_t *record)
{
	struct siblings found = {};
	const char *name;
	json_t *value;

	json_object_foreach(record, name, value)
		note_sibling(walk, &found, name, value);
	return found;
}

/* Takes the key @text at @place. @record has what else is said of it, or is NULL. */
static void take_key(struct walk *walk, const struct bl_place *place, struct span text,
		     json_t *record)
{
	struct siblings siblings = study_record(walk, record);
	struct bl_reader *reader = walk->reader;
	bool is_address = reader->kind == BLOOMSET_KEY_IP && !place->in_array;
	char digits[32];

	walk->taken++;
	if (place->removed || (place->opposed && reader->job->allowing))
		siblings.idle = "entries that are not of the list";
	if (!bl_is_chosen(reader, place, bl_json_compare))
		siblings.idle = BL_NOT_CHOSEN;

	if (siblings.idle) {
		bl_vote(reader);
		bl_skip(reader, siblings.idle);
	} else if (place->opposed) {
		bl_take(reader, text, BL_EXCEPTION);
	} else if (siblings.negated) {
		bl_fault(reader, text, "a member takes the key out of the list; --where chooses records");
	} else if (reader->job->min_count &&
		   !bl_count_passes(reader, bl_json_scalar(siblings.count, digits))) {
		return;
	} else if (is_address && siblings.start.len && siblings.end.len && !reader->job->column) {
		bl_take_range(reader, siblings.start, siblings.end);
	} else if (is_address && siblings.mask && !memchr(text.at, '/', text.len)) {
		bl_take_prefix(reader, text, bl_json_scalar(siblings.mask, digits));
	} else {
		bl_take(reader, text, BL_KEY);
	}
}

static struct span key_text(const struct walk *walk, const json_t *value)
{
	struct span text = bl_json_text(value);

	return walk->reader->kind == BLOOMSET_KEY_STRING ? text : span_trim(text);
}

static bool is_better(const struct walk *walk, const struct bl_member *a, const struct bl_member *b)
{
	if (a->fitness != b->fitness)
		return a->fitness > b->fitness;
	return a->keys[walk->reader->kind] > b->keys[walk->reader->kind];
}

/* Returns 1 for an IPv6 address and 0 for any other key. A record may have one key of each. */
static size_t family_of(const struct walk *walk, struct span text)
{
	return walk->reader->kind == BLOOMSET_KEY_IP && memchr(text.at, ':', text.len) &&
	       !memchr(text.at, '.', text.len);
}

static void walk_value(struct walk *walk, const struct bl_place *place, json_t *value);

/* Takes the likeliest key of each family from @object, and walks the arrays and objects in it. */
static void walk_object(struct walk *walk, const struct bl_place *up, json_t *object)
{
	struct bl_place place, best[2] = {};
	struct span keys[2] = {}, text;
	bool has_gap = false;
	const char *name;
	json_t *value;
	size_t i;

	json_object_foreach(object, name, value) {
		place = bl_json_enter(walk->reader->job, walk->survey, up, object, name);
		text = key_text(walk, value);
		i = family_of(walk, text);
		if (json_is_array(value) || json_is_object(value)) {
			walk_value(walk, &place, value);
		} else if (!is_meant(walk, &place, text)) {
			pass_over(walk, &place, text);
		} else if (!text.len) {
			has_gap = true;
		} else if (!keys[i].len || is_better(walk, &place.member, &best[i].member)) {
			keys[i] = text;
			best[i] = place;
		}
	}
	for (i = 0; i < 2; i++)
		if (keys[i].len)
			take_key(walk, best + i, keys[i], object);
	if (has_gap && !keys[0].len && !keys[1].len) {
		walk->taken++;
		bl_skip(walk->reader, "records without a key");
	}
}

/* Takes the names of an object's members as keys, as in {"192.0.2.1": {"score": 5}, ...}. */
static void walk_keyed(struct walk *walk, const struct bl_place *outer, json_t *object)
{
	const char *name;
	json_t *value;

	json_object_foreach(object, name, value) {
		struct bl_place place = *outer;

		place.in_array = true;
		if (!is_meant(walk, &place, span_of(name)))
			continue;
		place.up = outer;
		place.object = value;
		if (json_is_false(value) ||
		    bl_is_operator(bl_json_text(value), walk->reader->job->allowing))
			bl_fault(walk->reader, span_of(name), "its value takes the key out of the list");
		else
			take_key(walk, &place, span_of(name), value);
	}
}

/* Whether @array is an inner one of [["192.0.2.0", "192.0.2.9"], ...], which could be a range. */
static bool is_pair(const struct walk *walk, const struct bl_place *place, json_t *array)
{
	return place->in_array && walk->reader->kind == BLOOMSET_KEY_IP &&
	       json_array_size(array) >= 2 &&
	       bl_parses(walk->reader, bl_json_text(json_array_get(array, 0))) &&
	       bl_parses(walk->reader, bl_json_text(json_array_get(array, 1))) &&
	       !bl_parses(walk->reader, bl_json_text(json_array_get(array, 2)));
}

static void walk_array(struct walk *walk, const struct bl_place *outer, json_t *array)
{
	struct bl_place place = *outer;
	json_t *element;
	size_t i;

	place.in_array = true;
	json_array_foreach(array, i, element) {
		struct span text = key_text(walk, element);

		if (!json_is_string(element)) {
			walk_value(walk, &place, element);
		} else if (!text.len || !is_meant(walk, &place, text)) {
			pass_over(walk, &place, text);
		} else if (is_pair(walk, outer, array)) {
			bl_fault(walk->reader, text, "two addresses in an array may be a range, or not");
			return;
		} else if (!outer->in_array || bl_parses(walk->reader, text) || !i) {
			take_key(walk, &place, text, outer->in_record ? outer->object : NULL);
		}
	}
}

static void walk_value(struct walk *walk, const struct bl_place *place, json_t *value)
{
	if (json_is_array(value))
		walk_array(walk, place, value);
	else if (place->in_column && bl_json_is_keyed_by(value, walk->reader->kind))
		walk_keyed(walk, place, value);
	else
		walk_object(walk, place, value);
}

/* Takes the keys of @document, which may be one of a stream: an object on each line. */
void bl_json_take(struct bl_reader *reader, struct bl_survey *survey, json_t *document,
		  bool in_stream)
{
	struct bl_place top = bl_json_top(reader->job, survey, in_stream);
	struct walk walk = { .reader = reader, .survey = survey };

	walk_value(&walk, &top, document);
	if (walk.taken || !in_stream)
		return;
	if (span_is(bl_json_text(json_object_get(document, "type")), "metadata"))
		bl_skip(reader, "metadata");
	else if (!reader->understood)
		bl_bad(reader, reader->text, "the object has no key");
}
