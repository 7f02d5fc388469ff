// SPDX-License-Identifier: GPL-2.0
/* Comparing marks, and keeping one up to date. mark.h says what they are for. */
#include <stdio.h>

#include "mark.h"

/* Stands among the nodes for those whose deltas have come without being named. */
#define ANY_NODE	"*"
/* Stands among them for the deltas that count keys down. */
#define DELETIONS	"!"
/* An earlier stream stands among them as this sign and its identity. No node has such a name. */
#define STREAM_SIGN	'#'
#define STREAM_KEY_SIZE	20

/* The places in an entry's array. */
enum {
	TIME,
	TICKET,
};

/* Returns the mark that the members of @object make. @object keeps the references. */
struct mark mark_in(const json_t *object)
{
	json_t *latest = json_object_get(object, "latest");

	return (struct mark){
		.stream = number_in(object, "stream"),
		.time = number_in(object, "time"),
		.latest = json_is_object(latest) ? latest : NULL,
	};
}

static uint64_t member_of(const json_t *entry, size_t place)
{
	return json_integer_value(json_array_get(entry, place));
}

static const char *key_of_stream(uint64_t stream, char key[STREAM_KEY_SIZE])
{
	snprintf(key, STREAM_KEY_SIZE, "%c%" PRIx64, STREAM_SIGN, stream);
	return key;
}

/* Returns the time of the latest delta of @node, or 0 if none is known. */
uint64_t mark_time_of(struct mark mark, const char *node)
{
	return member_of(json_object_get(mark.latest, node), TIME);
}

/* Returns the ticket of the latest delta of @node, or 0 if none is known. */
uint64_t mark_ticket_of(struct mark mark, const char *node)
{
	return member_of(json_object_get(mark.latest, node), TICKET);
}

/* Returns the time up to which the set may have deltas of @node. */
uint64_t mark_reach(struct mark mark, const char *node)
{
	if (!mark.latest)
		return mark.time;
	return MAX(mark_time_of(mark, node), mark_time_of(mark, ANY_NODE));
}

/* Whether a set with @mark may have got a delta that counts keys down after the time @since. */
bool mark_may_have_deleted(struct mark mark, uint64_t since)
{
	return mark_reach(mark, DELETIONS) > since;
}

/* Returns the time up to which the set has followed @stream. */
static uint64_t reach_in_stream(struct mark mark, uint64_t stream)
{
	char key[STREAM_KEY_SIZE];

	if (mark.stream == stream)
		return mark.time;
	return MAX(mark_time_of(mark, key_of_stream(stream, key)), BLOOMSET_TIME_START);
}

/* Whether a set with the mark @outer has each delta of one with @inner, as far as they tell. */
bool mark_is_within(struct mark inner, struct mark outer)
{
	const char *node;
	json_t *entry;

	json_object_foreach(inner.latest, node, entry)
		if (outer.latest && name_is_valid(node) &&
		    member_of(entry, TIME) > mark_time_of(outer, node))
			return false;
	return inner.time <= reach_in_stream(outer, inner.stream);
}

/* Sets the entry @key, unless that is later. It is replaced, since copies of a mark share it. */
static int raise_entry(struct mark *mark, const char *key, uint64_t time, uint64_t ticket)
{
	if (time < mark_time_of(*mark, key))
		return 0;
	if (json_object_set_new(mark->latest, key,
				json_pack("[II]", (json_int_t)time, (json_int_t)ticket)))
		return fail_no_memory();
	return 0;
}

/* Notes in @mark that a delta of @node has counted. */
int mark_note_delta(struct mark *mark, const char *node, uint64_t time, uint64_t ticket)
{
	return raise_entry(mark, node, MAX(time, mark_time_of(*mark, node)), ticket);
}

/* Notes in @mark that its last delta has counted keys down. */
int mark_note_deletions(struct mark *mark)
{
	return raise_entry(mark, DELETIONS, mark->time, 0);
}

/* Notes in @mark that its set has got all deltas of one with the mark @restored. */
int mark_note_restored(struct mark *mark, struct mark restored)
{
	char stream[STREAM_KEY_SIZE];
	const char *key;
	json_t *entry;
	int err = 0;

	if (restored.stream != mark->stream)
		err = raise_entry(mark, key_of_stream(restored.stream, stream), restored.time, 0);
	if (!err && !restored.latest)
		err = raise_entry(mark, ANY_NODE, restored.time, 0);
	json_object_foreach(restored.latest, key, entry)
		if (!err)
			err = raise_entry(mark, key, member_of(entry, TIME),
					  member_of(entry, TICKET));
	return err;
}
