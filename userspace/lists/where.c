// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing records with --where NAME=VALUE. A record is chosen if, for each name, it has one of
 * the values that are given for that name. So "country=NL country=BE type=ipv4" chooses the
 * IPv4 records of two countries. Letter case is ignored.
 */
#include "format.h"

static struct span name_of(const struct bl_job *job, size_t i)
{
	struct span condition = span_of(job->where[i]);

	return span_cut(&condition, "=");
}

static struct span value_of(const struct bl_job *job, size_t i)
{
	return span_of(strchr(job->where[i], '=') + 1);
}

/* Returns 0 if each of the job's conditions has the form NAME=VALUE, and otherwise -EINVAL. */
int bl_check_where(const struct bl_job *job)
{
	size_t i;

	for (i = 0; i < job->nr_where; i++)
		if (!strchr(job->where[i], '=') || *job->where[i] == '=')
			return bloomset_fail(-EINVAL, "--where %s: expected NAME=VALUE",
					     job->where[i]);
	return 0;
}

/* The first condition that has @name, or the number of conditions if none has. */
static size_t first_with(const struct bl_job *job, struct span name)
{
	size_t i = 0;

	while (i < job->nr_where && !span_equals(name_of(job, i), name))
		i++;
	return i;
}

/* Whether the user has chosen by the field @name. */
bool bl_where_names(const struct bl_job *job, struct span name)
{
	return first_with(job, name) < job->nr_where;
}

/*
 * Whether the job's conditions choose @record; on trial they always do. @compare looks the
 * field @name up in the record, and compares it with @value.
 */
bool bl_is_chosen(struct bl_reader *reader, const void *record,
		  enum bl_field (*compare)(const void *record, struct span name, struct span value))
{
	const struct bl_job *job = reader->job;
	bool chosen = true;
	size_t i, j;

	for (i = 0; !reader->trial && i < job->nr_where; i++) {
		struct span name = name_of(job, i);
		enum bl_field field = BL_FIELD_DIFFERS;

		if (first_with(job, name) < i)
			continue;
		for (j = i; field == BL_FIELD_DIFFERS && j < job->nr_where; j++)
			if (span_equals(name_of(job, j), name))
				field = compare(record, name, value_of(job, j));
		reader->where_seen[i] |= field != BL_FIELD_ABSENT;
		chosen &= field == BL_FIELD_EQUALS;
	}
	return chosen;
}

/*
 * Follows a list's last line. Returns -EINVAL if a condition names a field that none of its
 * records had, which is taken for a typing error, and otherwise 0.
 */
int bl_check_where_seen(const struct bl_reader *reader)
{
	const struct bl_summary *summary = &reader->summary;
	const struct bl_job *job = reader->job;
	size_t i;

	if (!summary->taken && summary->skipped == reader->titles)
		return 0;
	for (i = 0; i < job->nr_where; i++)
		if (!reader->where_seen[first_with(job, name_of(job, i))])
			return bloomset_fail(-EINVAL, "%s: has no field %.*s for --where",
					     summary->name, SPAN_ARGS(name_of(job, i)));
	return 0;
}
