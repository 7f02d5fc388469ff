// SPDX-License-Identifier: GPL-2.0
/*
 * Choosing a list's format and the kind of its keys.
 *
 * Every format reads a sample of the list on trial, once for each kind that it may have, and
 * counts the lines that it understands. The format with the most wins. A distinct format, whose
 * lines cannot be meant otherwise, needs only more than half as many as a loose one. For
 * example, "deny 192.0.2.1;" is nginx's, although a table with keys in its second column would
 * fit too.
 *
 * If no format understands a quarter of the lines, the list is one of strings, unless nature.c
 * finds that it is something else.
 */
#include "nature.h"
#include "rules.h"

/* Beside so many good lines, one bad line is tolerated. */
#define TOLERANT_LINES 99

/**
 * struct choice - a format and kind, and how they did on trial
 * @format: the format that was tried
 * @kind: the kind of keys that it sought
 * @good: the number of lines that it understood
 * @claim: what its study of the sample gave
 * @by_chance: it found no key, and as many bad lines as good ones. For example, the header
 *	"network,country" is one of Clash's rules, but the rows are not.
 */
struct choice {
	const struct bl_format *format;
	enum bloomset_key kind;
	u64 good;
	enum bl_claim claim;
	bool by_chance;
};

/**
 * struct ballot - the best choices so far
 * @distinct: the best of the formats that are distinct or have evidence
 * @loose: the best of the other formats
 */
struct ballot {
	struct choice distinct, loose;
};

/* Lets the format of @choice read @sample on trial, and notes in @choice how it did. */
static void try_format(const struct bl_reader *real, const struct bl_sample *sample,
		       struct choice *choice)
{
	struct bl_reader reader = {
		.job = real->job,
		.format = choice->format,
		.kind = choice->kind,
		.trial = true,
		.summary.name = real->summary.name,
	};
	int claim;
	size_t i;

	if (bl_rules_new(&reader.rules, real->job))
		return;
	claim = bl_reader_start(&reader, sample);
	for (i = 0; claim >= 0 && i < sample->count; i++)
		bl_reader_line(&reader, sample->lines[i]);
	bl_reader_end(&reader);
	bl_rules_free(reader.rules);
	choice->good = reader.good;
	choice->claim = claim < 0 ? BL_NO_CLAIM : claim;
	choice->by_chance = choice->format->distinct && reader.bad >= reader.good &&
			    !reader.summary.taken && !reader.summary.exceptions;
}

static bool is_better(const struct choice *choice, const struct choice *best)
{
	if (choice->good == best->good)
		return choice->good && choice->claim > best->claim;
	/* One odd line is a bad line, and no reason for another format. */
	if (choice->good == best->good + 1 && best->good >= TOLERANT_LINES)
		return false;
	return choice->good > best->good;
}

/* Tries @format for @kind, and puts it on @ballot if it is the best of its sort so far. */
static void try_candidate(const struct bl_reader *reader, const struct bl_sample *sample,
			  const struct bl_format *format, enum bloomset_key kind,
			  struct ballot *ballot)
{
	struct choice choice = { .format = format, .kind = kind }, *best;

	try_format(reader, sample, &choice);
	best = format->distinct || choice.claim == BL_EVIDENCE ? &ballot->distinct : &ballot->loose;
	if (is_better(&choice, best) || (best->by_chance && choice.good && !choice.by_chance))
		*best = choice;
}

static bool can_have(const struct bl_format *format, enum bloomset_key kind)
{
	return !format->kind || format->kind == kind || format->also == kind;
}

/*
 * Returns the best choice for @sample. Unless @only is NULL, no other format is tried. If @kind
 * is 0, each kind that can be detected is tried.
 */
static struct choice vote(const struct bl_reader *reader, const struct bl_sample *sample,
			  const struct bl_format *only, enum bloomset_key kind)
{
	const struct bl_job *job = reader->job;
	const struct bl_format *const *each;
	struct ballot ballot = {};
	enum bloomset_key next;

	for (each = bl_formats; *each; each++) {
		const struct bl_format *format = *each;

		if ((only && format != only) || format == &bl_json)
			continue;
		/* A table is a plain list too, but only as a table can it serve these options. */
		if ((job->column && !format->columns) || (job->nr_where && format == &bl_plain))
			continue;
		if (kind) {
			if (can_have(format, kind))
				try_candidate(reader, sample, format, kind, &ballot);
		} else if (format->kind) {
			try_candidate(reader, sample, format, format->kind, &ballot);
			if (format->also)
				try_candidate(reader, sample, format, format->also, &ballot);
		} else {
			for (next = BLOOMSET_KEY_IP; next <= BLOOMSET_KEY_HEX; next++)
				try_candidate(reader, sample, format, next, &ballot);
		}
	}
	if (ballot.distinct.by_chance && ballot.loose.good)
		return ballot.loose;
	return 2 * ballot.distinct.good > ballot.loose.good ? ballot.distinct : ballot.loose;
}

/*
 * Returns the kind of a sample whose lines are one key each, or a digest and its count; and 0
 * for any other sample. Most lists are that simple, and need no vote. Ranges do need one,
 * because a label of hexadecimal digits may look like the start of an IPv6 address.
 */
static enum bloomset_key bare_kind(const struct bl_sample *sample)
{
	enum bloomset_key kind = BLOOMSET_KEY_IP;
	size_t i, keys = 0;

	for (i = 0; i < sample->count; i++) {
		struct span line = span_trim(sample->lines[i]), count = line;
		struct span digest = span_cut(&count, ":");

		if (bl_is_comment(line))
			continue;
		if (!keys++ && !bl_is_key(kind, line))
			kind = bl_is_key(BLOOMSET_KEY_DOMAIN, line) ? BLOOMSET_KEY_DOMAIN :
								      BLOOMSET_KEY_HEX;
		if (kind == BLOOMSET_KEY_HEX && span_has_only(count, SPAN_DIGITS))
			line = digest;
		if (!bl_is_key(kind, line) || (kind == BLOOMSET_KEY_IP && span_has(line, "-")))
			return 0;
	}
	return keys ? kind : 0;
}

static int refuse_kind(const struct bl_reader *reader, struct choice found)
{
	return bloomset_fail(-EINVAL, "%s: has %s keys (format %.*s), but %s keys are needed",
			     reader->summary.name, bl_kind_names[found.kind],
			     (int)strcspn(found.format->names, " "), found.format->names,
			     bl_kind_names[reader->job->kind]);
}

/*
 * Chooses for the kind that the job wants. At first @best is the best choice of any kind, or
 * has no good lines. Returns -EINVAL if the list is plainly of another kind.
 */
static int choose_for_kind(const struct bl_reader *reader, const struct bl_sample *sample,
			   const struct bl_format *named, struct choice *best)
{
	const struct bl_job *job = reader->job;
	struct choice any = *best;

	if (job->kind == BLOOMSET_KEY_STRING && !named && !job->column)
		return 0;
	*best = vote(reader, sample, named, job->kind);
	if (!any.good || job->queries)
		return 0;
	/* A hosts file starts with addresses, and is no list of them. */
	if (!can_have(any.format, job->kind))
		return refuse_kind(reader, any);
	/* The kind that --key picks may start after the sample. */
	if (job->picked && (any.format->also || (!best->good && any.format == &bl_plain)))
		*best = (struct choice){
			.format = any.format,
			.kind = job->kind,
			.good = any.good,
		};
	return best->good ? 0 : refuse_kind(reader, any);
}

static int refuse_nature(const struct bl_reader *reader, const char *nature)
{
	return bloomset_fail(-EBADMSG, "%s: seems to be %s, not a list of keys; check the download, or give --format; --key string takes each line as it is",
			     reader->summary.name, nature);
}

/*
 * Sets @best for a sample that no format has understood, or refuses it as something else than a
 * list.
 */
static int fall_back(const struct bl_reader *reader, const struct bl_sample *sample,
		     const struct bl_format *named, struct choice *best)
{
	const struct bl_job *job = reader->job;
	const char *nature;

	if (named)
		best->format = named;
	else if (job->column || job->nr_where)
		best->format = &bl_table;
	else
		best->format = &bl_plain;
	best->kind = job->kind ?: best->format->kind;
	if (!best->kind)
		best->kind = job->fallback;

	if (job->kind == BLOOMSET_KEY_STRING || job->queries || best->format->kind ||
	    !bl_count_lines(sample, NULL) || bl_is_only_a_header(sample))
		return 0;
	nature = job->column ? NULL : bl_nature_of(sample);
	/* With a kind, the bad lines say best what is wrong with keys that are damaged. */
	if (nature && (!best->kind || best->kind == BLOOMSET_KEY_STRING || bl_markup_of(sample)))
		return refuse_nature(reader, nature);
	best->kind = best->kind ?: BLOOMSET_KEY_STRING;
	return 0;
}

static bool wants_json(const struct bl_job *job, const struct bl_sample *sample,
		       const struct bl_format *named)
{
	if (named)
		return named == &bl_json;
	if (job->kind == BLOOMSET_KEY_STRING && !job->column)
		return false;
	return bl_find_json(sample) < sample->count;
}

/*
 * Sets @best to the format and kind of @sample. @named is the format that the user gave, or
 * NULL.
 */
static int choose(const struct bl_reader *reader, const struct bl_sample *sample,
		  const struct bl_format *named, struct choice *best)
{
	const struct bl_job *job = reader->job;
	int err;

	/* Only all of a document tells its kind, so that reader sees to it. */
	if (wants_json(job, sample, named)) {
		*best = (struct choice){ .format = &bl_json, .kind = job->kind };
		return 0;
	}
	if (named && job->kind && !can_have(named, job->kind))
		return refuse_kind(reader, (struct choice){ .format = named, .kind = named->kind });

	*best = (struct choice){ .format = &bl_plain, .kind = bare_kind(sample) };
	if (best->kind && (!job->kind || job->kind == best->kind) && !named && !job->column &&
	    !job->nr_where)
		return 0;

	*best = (struct choice){};
	if (job->kind != BLOOMSET_KEY_STRING)
		*best = vote(reader, sample, named, 0);
	/* A quarter of the lines is no accident, and then the others are bad ones. */
	if (!(named && named->kind) && 4 * best->good < bl_count_lines(sample, NULL))
		best->good = 0;
	if (job->kind && (!best->good || best->kind != job->kind)) {
		err = choose_for_kind(reader, sample, named, best);
		if (err)
			return err;
	}
	if (!best->good)
		return fall_back(reader, sample, named, best);
	if (best->format == &bl_table && !named && !job->column && bl_markup_of(sample))
		return refuse_nature(reader, bl_markup_of(sample));
	return 0;
}

static int check_options(const struct bl_reader *reader, const struct bl_format *format)
{
	const struct bl_job *job = reader->job;
	const char *name = reader->summary.name;

	if (job->min_count && !format->counts)
		return bloomset_fail(-EINVAL, "%s: its format has no counts for --min-count", name);
	if (job->column && !format->columns)
		return bloomset_fail(-EINVAL, "%s: its format has no columns for --column", name);
	if (job->nr_where && !format->fields)
		return bloomset_fail(-EINVAL, "%s: its format has no fields for --where", name);
	return 0;
}

/*
 * Sets the reader's format, and its kind unless @sample does not tell that. Returns 0, or a
 * negative errno if the text is no list, or not one that the job's options suit.
 */
int bl_detect(struct bl_reader *reader, const struct bl_sample *sample)
{
	const struct bl_job *job = reader->job;
	bool wary = job->wary || job->kind != BLOOMSET_KEY_STRING;
	const struct bl_format *named = NULL;
	const char *name = reader->summary.name;
	struct choice best;
	int err;

	if (wary && bl_is_web_page(sample))
		return bloomset_fail(-EBADMSG,
				     "%s:1: is a web page, not a list; check the download", name);
	if (wary && bl_is_binary(sample))
		return bloomset_fail(-EBADMSG, "%s: is neither text, an archive nor an image",
				     name);
	if (job->entries) {
		err = bl_detect_entries(reader, sample);
		if (err)
			return err;
		return check_options(reader, reader->format);
	}
	if (job->format) {
		err = bl_find_format(job->format, &named);
		if (err)
			return err;
	}
	err = choose(reader, sample, named, &best);
	if (err)
		return err;

	if (best.kind == BLOOMSET_KEY_STRING && best.format == &bl_plain)
		best.format = &bl_strings;
	reader->format = best.format;
	reader->kind = best.kind;
	return check_options(reader, best.format);
}
