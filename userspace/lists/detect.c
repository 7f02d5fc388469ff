// SPDX-License-Identifier: GPL-2.0
/* Choosing a list's format and key kind, by letting every format try a sample. */
#include <stdio.h>

#include "format.h"

/* The earlier wins a tie, so those that would read a line more closely come first. */
static const struct bl_format *const formats[] = {
	&bl_hosts, &bl_ipfilter, &bl_p2p, &bl_ipset, &bl_nft, &bl_dnsmasq, &bl_unbound, &bl_jsonl,
	&bl_plain, &bl_table, &bl_adblock,
};

struct choice {
	const struct bl_format *format;
	enum bloomset_key kind;
	u64 score;	/* two for each line, and one to break a tie */
};

static bool is_web_page(const struct bl_sample *sample)
{
	static const char *const tags[] = {
		"<!doctype", "<html", "<?xml", "<head", "<body", "<title", "<h1",
	};
	size_t i, j;

	for (i = 0; i < sample->count; i++) {
		struct span line = span_trim(sample->lines[i]);

		if (!line.len)
			continue;
		if (*line.at != '<')
			break;
		for (j = 0; j < ARRAY_SIZE(tags); j++)
			if (span_has(line, tags[j]))
				return true;
	}
	return false;
}

static bool is_json(const struct bl_sample *sample)
{
	struct span line = sample->count ? span_trim(sample->lines[0]) : span_of("");

	if (!span_eat(&line, "[") && !span_eat(&line, "{"))
		return false;
	line = span_trim(line);
	return !line.len || span_starts(line, "{\"");
}

static bool is_binary(const struct bl_sample *sample)
{
	size_t i, binary = 0;

	for (i = 0; i < sample->count; i++)
		binary += !!memchr(sample->lines[i].at, 0, sample->lines[i].len);
	return 4 * binary > sample->count;
}

static u64 count_content(const struct bl_sample *sample)
{
	size_t i, count = 0;

	for (i = 0; i < sample->count; i++)
		count += !bl_is_comment(span_trim(sample->lines[i]));
	return count;
}

static void try_format(const struct bl_reader *real, const struct bl_sample *sample,
		       struct choice candidate, struct choice *best)
{
	struct bl_reader reader = {
		.job = real->job,
		.format = candidate.format,
		.kind = candidate.kind,
		.trial = true,
		.summary.name = real->summary.name,
	};
	int bonus = bl_reader_start(&reader, sample);
	size_t i;

	for (i = 0; bonus >= 0 && i < sample->count; i++)
		bl_reader_line(&reader, sample->lines[i]);
	bl_reader_end(&reader);
	candidate.score = reader.good ? 2 * reader.good + bonus : 0;
	if (candidate.score > best->score)
		*best = candidate;
}

/* The best among @only or all formats, for @kind or any kind that can be detected. */
static struct choice vote(const struct bl_reader *reader, const struct bl_sample *sample,
			  const struct bl_format *only, enum bloomset_key kind)
{
	struct choice best = {}, next = {};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(formats); i++) {
		next.format = formats[i];
		if ((only && next.format != only) || (reader->job->column && !next.format->columns))
			continue;
		for (next.kind = kind ?: BLOOMSET_KEY_IP; next.kind <= (kind ?: BLOOMSET_KEY_HEX);
		     next.kind++)
			if (!next.format->kind || next.format->kind == next.kind)
				try_format(reader, sample, next, &best);
	}
	return best;
}

static int find_named(const char *name, const struct bl_format **format)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(formats); i++)
		if (span_is_any(span_of(name), formats[i]->names)) {
			*format = formats[i];
			return 0;
		}
	return bs_fail(-EINVAL, "%s: unknown format; there are plain, csv, tsv, jsonl, p2p, ipfilter, ipset, nft, hosts, adblock, dnsmasq and unbound",
		       name);
}

static int other_kind(const struct bl_reader *reader, struct choice found)
{
	return bs_fail(-EINVAL, "%s: has %s keys (format %.*s), but %s keys are needed",
		       reader->summary.name, bl_kind_names[found.kind],
		       (int)strcspn(found.format->names, " "), found.format->names,
		       bl_kind_names[reader->job->kind]);
}

static int choose(const struct bl_reader *reader, const struct bl_sample *sample,
		  const struct bl_format *named, struct choice *best)
{
	const struct bl_job *job = reader->job;
	u64 content = count_content(sample);
	struct choice any = {};

	if (named && named->kind) {
		*best = (struct choice){ named, named->kind, 0 };
		return job->kind && job->kind != named->kind ? other_kind(reader, *best) : 0;
	}
	if (job->kind != BLOOMSET_KEY_STRING)
		any = vote(reader, sample, named, 0);
	/* A quarter of the lines is no accident, and then the others are bad ones. */
	if (2 * any.score < content)
		any.score = 0;

	*best = any;
	if (job->kind && (!any.score || any.kind != job->kind)) {
		if (job->kind != BLOOMSET_KEY_STRING || named || job->column)
			*best = vote(reader, sample, named, job->kind);
		/* A hosts file starts with addresses, and is no list of them. */
		if (any.score && !job->queries && (!best->score || any.format->kind))
			return other_kind(reader, any);
	}
	if (!best->score) {
		best->format = named ?: job->column ? &bl_table : &bl_plain;
		best->kind = job->kind ?: job->fallback ?: content ? BLOOMSET_KEY_STRING : 0;
	}
	return 0;
}

/* Sets the reader's format, and its kind unless the sample has only comments. */
int bl_detect(struct bl_reader *reader, const struct bl_sample *sample)
{
	const struct bl_job *job = reader->job;
	const struct bl_format *named = NULL;
	const char *name = reader->summary.name;
	struct choice best;
	int err;

	if (job->kind != BLOOMSET_KEY_STRING && is_web_page(sample))
		return bs_fail(-EBADMSG, "%s:1: is a web page, not a list; check the download",
			       name);
	if (job->kind != BLOOMSET_KEY_STRING && is_binary(sample))
		return bs_fail(-EBADMSG, "%s: is neither text, an archive nor an image", name);
	if (job->entries) {
		best = (struct choice){ &bl_entries, bl_entries_kind(job, sample), 1 };
		err = job->format ? bs_fail_plain(-EINVAL, "an array's list has one format") : 0;
	} else {
		err = job->format ? find_named(job->format, &named) : 0;
		err = err ?: choose(reader, sample, named, &best);
	}
	if (err)
		return err;

	if (!best.score && !named && !job->column && job->kind != BLOOMSET_KEY_STRING &&
	    is_json(sample))
		return bs_fail(-EBADMSG, "%s:1: is JSON, but not a key's object on each line; jq can take the keys out",
			       name);
	if (best.kind == BLOOMSET_KEY_STRING && best.format == &bl_plain)
		best.format = &bl_strings;
	if (job->min_count && !best.format->counts)
		return bs_fail(-EINVAL, "%s: its format has no counts for --min-count", name);
	if (job->column && !best.format->columns)
		return bs_fail(-EINVAL, "%s: its format has no columns for --column", name);
	reader->format = best.format;
	reader->kind = best.kind;
	return 0;
}

void bl_print_formats(void)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(formats); i++)
		printf("  %s\n", formats[i]->names);
}
