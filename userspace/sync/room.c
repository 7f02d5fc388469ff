// SPDX-License-Identifier: GPL-2.0
/* Reading a survey of a stream, and holding messages against its limits. room.h says why. */
#include "room.h"

static int compare_numbers(const void *a, const void *b)
{
	uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

	return (left > right) - (left < right);
}

/* Returns whether the stream had a message with the number @sequence. */
bool survey_has(const struct survey *survey, uint64_t sequence)
{
	if (!survey->messages || sequence < survey->first || sequence > survey->last)
		return false;
	if (!survey->nr_gaps)
		return true;
	return !bsearch(&sequence, survey->gaps, survey->nr_gaps, sizeof(sequence),
			compare_numbers);
}

/* Returns whether no message has come, gone or been replaced between two surveys. */
bool survey_is_like(const struct survey *survey, const struct survey *other)
{
	return survey->created == other->created && survey->first == other->first &&
	       survey->last == other->last && survey->last_time == other->last_time &&
	       survey->messages == other->messages;
}

/* Frees all that @survey holds. What is left of it will do for survey_is_like(). */
void survey_drop_gaps(struct survey *survey)
{
	free(survey->gaps);
	survey->gaps = NULL;
	survey->nr_gaps = 0;
}

/* Holds @needed and @kept, which are so many @units, against the limit that is called @name. */
static int check_limit(const char *stream, const char *name, uint64_t limit, const char *units,
		       uint64_t needed, uint64_t kept)
{
	if (!limit || needed + kept <= limit)
		return 0;
	bloomset_fail(0, "the stream %s needs room for %" PRIu64 " %s, but its %s is %" PRIu64,
		      stream, needed + kept, units, name, limit);
	if (kept)
		bloomset_fail(0, "%s; %" PRIu64 " are to be sent, and %" PRIu64 " have to stay",
			      bloomset_errmsg(), needed, kept);
	return -ENOSPC;
}

/*
 * Returns 0 if the messages that are @needed fit into @stream beside those that are to be @kept.
 * Otherwise it sets an error line with the figures, and returns -ENOSPC.
 */
int room_check(const char *stream, const struct limits *limits, const struct bulk *needed,
	       const struct bulk *kept)
{
	int err;

	err = check_limit(stream, "max_bytes", limits->bytes, "bytes", needed->bytes, kept->bytes);
	if (err)
		return err;
	err = check_limit(stream, "max_msgs", limits->messages, "messages", needed->messages,
			  kept->messages);
	if (err)
		return err;
	return check_limit(stream, "max_msgs_per_subject", limits->of_a_kind, "chunks",
			   needed->chunks, kept->chunks);
}
