/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keys in JSON. Publishers put them wherever they like, so a survey first goes
 * through a document and notes which members hold keys, and how much those look
 * like the list itself. A second walk takes the keys of the likeliest members.
 */
#ifndef BL_JSON_H
#define BL_JSON_H

#include <jansson.h>

#include "userspace/lists/format.h"
#include "userspace/lists/words.h"

/* The most names of members that a survey tells apart. */
#define BL_JSON_MEMBERS	256
#define BL_JSON_KINDS	(BLOOMSET_KEY_STRING + 1)

/* How much a value looks like one of the list, from where it stands and what it is called. */
enum bl_standing {
	BL_ASIDE,		/* "meta", or not what --column names */
	BL_ALONE,		/* {"ip": KEY} */
	BL_OF_BYSTANDER,	/* [{"sensor": KEY}] */
	BL_OF_UNKNOWN,		/* [{"who": KEY}] */
	BL_LISTED,		/* [{"ip": KEY}], {"hooks": [KEY]} */
	BL_DECIDED,		/* CrowdSec's {"decisions": [{"value": KEY}]} */
	BL_NAMED,		/* --column names its member */
};

/**
 * struct bl_member - what is known of a member's name, wherever it occurs
 * @name: the name, as far as it fits
 * @fitness: how likely a member of that name is to hold the keys
 * @meaning: what its value can do to the key beside it
 * @is_meta: what it holds describes the list
 * @opposes: what it holds is allowed in a block list, or blocked in an allow list
 * @is_removed: what it holds has left the list
 * @is_start: it may hold the first address of a range
 * @is_end: it may hold the last address of a range
 * @is_mask: it may hold a netmask or a prefix length
 * @is_count: it may hold a count
 * @keys: how many keys of each kind the survey has found in it
 */
struct bl_member {
	char name[64];
	enum bl_fitness fitness;
	enum bl_meaning meaning;
	bool is_meta, opposes, is_removed, is_start, is_end, is_mask, is_count;
	u64 keys[BL_JSON_KINDS];
};

/**
 * struct bl_survey - where the keys are in a document, or in the first lines of a stream
 * @members: the names so far; when it is full, the last place serves all others in turn
 * @nr_members: the number of @members that are filled
 * @best: for each kind, the highest standing of its keys
 * @count: for each kind, the number of its keys that have the highest standing
 * @has_column: some member is called as --column says
 * @has_empty_list: some array is empty
 * @warned: the user knows that other members have keys too
 */
struct bl_survey {
	struct bl_member members[BL_JSON_MEMBERS];
	size_t nr_members;
	enum bl_standing best[BL_JSON_KINDS];
	u64 count[BL_JSON_KINDS];
	bool has_column, has_empty_list, warned;
};

/**
 * struct bl_place - where a value stands in its document
 * @up: the place of the object that holds it, or NULL at the top
 * @object: the object that holds it, directly or in an array; or NULL at the top
 * @name: the name of its member in @object, or "" at the top
 * @member: what is known of that name
 * @in_array: the member is an array, and the value one of its elements
 * @in_record: @object is an element of an array or of a stream, or lies within one
 * @in_column: --column is not given, or names this member or one around it
 * @in_decisions: it lies within a member "decisions"
 * @aside: it lies within a member that describes the list
 * @opposed: it lies within a member that opposes the list
 * @removed: it lies within a member of what has left the list
 */
struct bl_place {
	const struct bl_place *up;
	json_t *object;
	const char *name;
	struct bl_member member;
	bool in_array, in_record, in_column, in_decisions, aside, opposed, removed;
};

/* The text of @value if that is a string. For anything else, NULL too, it is empty. */
static inline struct span bl_json_text(const json_t *value)
{
	return span_at(json_string_value(value) ?: "", json_string_length(value));
}

/* json_members.c */
struct bl_member *bl_json_member(const struct bl_job *job, struct bl_survey *survey,
				 const char *name);
struct bl_place bl_json_top(const struct bl_job *job, struct bl_survey *survey, bool in_stream);
struct bl_place bl_json_enter(const struct bl_job *job, struct bl_survey *survey,
			      const struct bl_place *up, json_t *object, const char *name);
enum bl_standing bl_json_standing(const struct bl_job *job, const struct bl_place *place);
struct span bl_json_scalar(const json_t *value, char digits[32]);
enum bl_field bl_json_compare(const void *place, struct span name, struct span value);
bool bl_json_is_keyed_by(json_t *object, enum bloomset_key kind);

/* json_survey.c */
void bl_json_survey(const struct bl_job *job, struct bl_survey *survey, json_t *document,
		    bool in_stream);
enum bloomset_key bl_json_kind(const struct bl_job *job, const struct bl_survey *survey);

/* json_keys.c */
void bl_json_take(struct bl_reader *reader, struct bl_survey *survey, json_t *document,
		  bool in_stream);

/* nft_json.c */
void bl_nft_json(struct bl_reader *reader, json_t *commands);

#endif /* BL_JSON_H */
