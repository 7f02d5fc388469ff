// SPDX-License-Identifier: GPL-2.0
/* Reading a file from its first byte to the verdict on its bad lines. */
#include <stdio.h>
#include <stdlib.h>

#include "lines.h"
#include "rules.h"

#define SAMPLE_BYTES	(128 << 10)
/* The sample keeps so many comments of a run, and among them the last, which may name columns. */
#define SAMPLE_COMMENTS	20

/**
 * struct reading - the state of one file that is being read; it is too large for the stack
 * @rules: the rules of all of the job's lists
 * @input: gives the bytes of the file, or of each file in it
 * @lines: the text of the present list
 * @sample: the first lines of @lines
 */
struct reading {
	struct bl_rules *rules;
	struct bl_input input;
	struct bl_lines lines;
	struct bl_sample sample;
};

static bool has_content(struct span text, bool ended)
{
	struct span line;

	while (bl_next_line(&text, ended, &line))
		if (!bl_is_comment(span_trim(line)))
			return true;
	return false;
}

/* Whether enough has been read to detect the format. Queries must not wait for more than a line. */
static bool sample_is_ready(const struct bl_job *job, const struct bl_lines *lines)
{
	if (lines->ended || (job->queries && job->kind >= BLOOMSET_KEY_STRING && !job->column))
		return true;
	if (!job->queries && lines->text.len < SAMPLE_BYTES)
		return false;
	return has_content(lines->text, false) ||
	       (lines->text.len > 8 * SAMPLE_BYTES &&
		memchr(lines->text.at, '\n', lines->text.len));
}

/* Reads ahead, and sets @sample to the first lines. They stay in @lines, to be read again. */
static int take_sample(const struct bl_job *job, struct bl_lines *lines, struct bl_sample *sample)
{
	struct span text, line;
	size_t comments = 0;

	while (!sample_is_ready(job, lines)) {
		int err = bl_lines_fill(lines);

		if (err)
			return err;
	}
	text = lines->text;
	sample->count = 0;
	while (sample->count < BL_SAMPLE_LINES && bl_next_line(&text, lines->ended, &line)) {
		if (!line.len)
			continue;
		comments = bl_is_comment(span_trim(line)) ? comments + 1 : 0;
		sample->count -= comments > SAMPLE_COMMENTS;
		sample->lines[sample->count++] = line;
	}
	sample->goes_on = span_starts(text, "{") || (job->queries && !lines->ended && !text.len &&
						     lines->text.len < BL_KEY_SIZE);
	return 0;
}

/* Hands all lines to the reader. Returns 0 at the end, or the first failure. */
static int read_lines(struct bl_reader *reader, struct bl_lines *lines)
{
	struct bl_job *job = reader->job;
	struct span line;
	int err;

	for (;;) {
		while (!reader->failure && bl_next_line(&lines->text, lines->ended, &line))
			bl_reader_line(reader, line);
		if (reader->failure || lines->ended)
			return reader->failure;
		if (job->idle) {
			err = job->idle(job);
			if (err)
				return err;
		}
		err = bl_lines_fill(lines);
		if (err)
			return err;
	}
}

/*
 * Refuses a list that has both addresses and names. One name among many addresses is just a bad
 * line, but more of them are meant, and would be lost.
 */
static int judge_kinds(const struct bl_reader *reader, bool too_many_bad)
{
	const struct bl_summary *summary = &reader->summary;
	bool of_addresses = reader->kind == BLOOMSET_KEY_IP;
	char where[32] = "";

	if (!reader->foreign)
		return 0;
	if (!summary->taken && !summary->exceptions && reader->foreign == summary->skipped)
		return bloomset_fail(-EINVAL, "%s: has %s keys, but %s keys are needed",
				     summary->name, of_addresses ? "domain" : "ip",
				     bl_kind_names[reader->kind]);
	if (reader->job->picked || (reader->foreign == 1 && (reader->bad > 1 || !too_many_bad)))
		return 0;
	if (reader->foreign_line)
		sprintf(where, ":%llu", reader->foreign_line);
	return bloomset_fail(-EBADMSG, "%s%s: has both addresses (%llu) and names (%llu); --key ip or --key domain picks one kind",
			     summary->name, where,
			     of_addresses ? summary->taken + summary->exceptions : reader->foreign,
			     of_addresses ? reader->foreign : summary->taken + summary->exceptions);
}

/* Decides whether a list that has been read to its end is good enough. Returns 0 if it is. */
static int judge(const struct bl_reader *reader)
{
	const struct bl_summary *summary = &reader->summary;
	u64 all = summary->taken + summary->exceptions + summary->skipped;
	int err = judge_kinds(reader, 100 * reader->bad >= all);

	if (err)
		return err;
	/* An empty table still has its header. Other prose is some server's excuse. */
	if (reader->titles && !reader->good && !summary->taken && !reader->titled_table)
		return bloomset_fail(-EBADMSG, "%s:1: has text, but no %s keys; check the download, or give --key",
				     summary->name, bl_kind_names[reader->kind]);
	if (reader->bad && reader->job->strict)
		return bloomset_fail(-EBADMSG,
				     "%s: %llu of %llu lines are bad, and --strict allows none",
				     summary->name, reader->bad, all);
	if (reader->bad && reader->kind == BLOOMSET_KEY_PACKET)
		return bloomset_fail(-EBADMSG,
				     "%s: %llu of %llu lines are bad, and a list of rules allows none",
				     summary->name, reader->bad, all);
	if (reader->bad && 100 * reader->bad >= all && reader->job->entries)
		return bloomset_fail(-EBADMSG,
				     "%s: %llu of %llu lines are bad, which is not under 1%%",
				     summary->name, reader->bad, all);
	if (reader->bad && 100 * reader->bad >= all)
		return bloomset_fail(-EBADMSG, "%s: %llu of %llu lines are bad, which is not under 1%%; if it is no %s list of %s keys, give --format or --key",
				     summary->name, reader->bad, all, summary->format,
				     bl_kind_names[reader->kind]);
	return 0;
}

/* Reads one list of text: detects its format, reads its lines, and judges the outcome. */
static int read_text(struct bl_job *job, struct reading *reading)
{
	struct bl_reader reader = {
		.job = job,
		.rules = reading->rules,
		.summary.name = reading->input.name,
	};
	enum bloomset_key kind_before = job->kind;
	int err;

	err = take_sample(job, &reading->lines, &reading->sample);
	if (err)
		return err;
	err = bl_detect(&reader, &reading->sample);
	if (err)
		return err;
	if (!reader.kind && reader.format != &bl_json)
		reader.kind = BLOOMSET_KEY_IP;
	job->kind = reader.kind;

	err = bl_reader_start(&reader, &reading->sample);
	reader.failure = err < 0 ? err : read_lines(&reader, &reading->lines);
	bl_reader_end(&reader);
	if (reader.failure)
		return reader.failure;
	err = judge(&reader);
	if (err)
		return err;
	if (job->done)
		job->done(job, &reader.summary);

	/* A list without keys leaves the kind to the next. */
	if (!reader.good && !reader.summary.taken && !reader.summary.exceptions &&
	    (reader.kind < BLOOMSET_KEY_STRING || job->entries))
		job->kind = kind_before;
	return 0;
}

static int read_image(struct bl_job *job, struct bl_input *input, bool dcso)
{
	struct bloomset *image;
	int err;

	if (!job->image)
		return bloomset_fail(-EINVAL,
				     "%s: is an image, not a list; 'bloomctl merge' unites sets",
				     input->name);
	input->image = true;
	if (dcso)
		err = bloomset_open_dcso(&image, input->name, job->kind, bl_input_read, input);
	else
		err = bloomset_open_stream(&image, input->name, bl_input_read, input);
	if (err)
		return err;
	return job->image(job, image);
}

static int read_list_or_image(struct bl_job *job, struct reading *reading)
{
	struct span head = reading->input.head;
	int err;

	/* Only the start of the magic is compared, so that a damaged image is reported as one. */
	if (head.len >= 4 && !memcmp(head.at, BLOOMSET_IMAGE_MAGIC, 4))
		return read_image(job, &reading->input, false);
	if (head.len >= 8 && !memcmp(head.at, BLOOMSET_DCSO_MAGIC, 8))
		return read_image(job, &reading->input, true);
	err = bl_lines_start(&reading->lines, &reading->input, job->encoding);
	if (!err)
		err = read_text(job, reading);
	bl_lines_end(&reading->lines);
	return err;
}

static int read_file(struct bl_job *job, struct bl_rules *rules, const char *path)
{
	struct reading *reading = calloc(1, sizeof(*reading));
	int err;

	if (!reading)
		return bl_no_memory();
	reading->rules = rules;
	reading->input.max_size = job->max_size;
	err = bl_input_open(&reading->input, path);
	while (!err && (err = bl_input_next(&reading->input)) > 0)
		err = read_list_or_image(job, reading);
	bl_input_close(&reading->input);
	free(reading);
	return err;
}

int bl_read(struct bl_job *job, char *const *paths, size_t count)
{
	struct bl_rules *rules = NULL;
	size_t i;
	int err;

	err = bl_check_where(job);
	if (err)
		return err;
	err = bl_rules_new(&rules, job);
	for (i = 0; !err && i < count; i++)
		err = read_file(job, rules, paths[i]);
	if (!err)
		err = bl_rules_settle(rules);
	bl_rules_free(rules);
	return err;
}
