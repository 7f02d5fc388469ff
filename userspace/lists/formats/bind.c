// SPDX-License-Identifier: GPL-2.0
/*
 * BIND's zone statements. A domain is blocked by serving it from an empty zone:
 *
 *   zone "ads.example" { type master; file "null.zone"; };
 *
 * The file is not at hand. It counts as empty if its name says so, or if it
 * serves one zone after the other. The closest zone decides.
 */
#include "userspace/lists/rules.h"
#include "userspace/lists/words.h"

#define EMPTY_WORDS "null nullzone empty sink sinkhole blackhole dummy void nxdomain " \
		    "blockeddomain adblock ads"

/**
 * struct bind - named.conf while it is read
 * @group: the group of its rules, which all BIND lists of the job share
 * @depth: the number of braces that are open
 * @zone_depth: @depth within the present zone statement, or 0 outside of one
 * @zone: the name of the present zone; before its brace, the name that may become that
 * @file: the file that the present zone is served from
 * @shared: a file that the sample has for two zones in a row
 * @primary: the present zone's type is master or primary
 * @in_comment: a comment in C's style is open
 */
struct bind {
	struct bl_group *group;
	u32 depth, zone_depth;
	char zone[BL_KEY_SIZE], file[BL_KEY_SIZE], shared[BL_KEY_SIZE];
	bool primary, in_comment;
};

static bool is_empty_zone(const struct bind *bind)
{
	struct span file = span_of(bind->file);

	/* A real zone's file is often called after it, whatever words that has. */
	if (!bind->primary || !file.len || span_has(file, bind->zone))
		return false;
	return span_is(file, bind->shared) || bl_has_word(file, EMPTY_WORDS) ||
	       bl_sounds_blocking(file);
}

static void end_zone(struct bl_reader *reader, struct bind *bind)
{
	struct bl_rule rule = { .group = bind->group, .scope = BL_TREE };

	rule.effect = is_empty_zone(bind) ? BL_BLOCK : BL_PASS;
	if (span_is(span_of(bind->zone), "."))
		bl_skip(reader, "rules for every name");
	else
		bl_add_rule(reader, span_of(bind->zone), rule);
	bind->zone_depth = 0;
	*bind->zone = 0;
}

/*
 * Reads the text @rest, which was ended by the character @stop, or by the end of the line if
 * that is 0.
 */
static void read_statement(struct bl_reader *reader, struct span rest, char stop)
{
	struct span word = span_word(&rest), value = span_unquote(span_word(&rest));
	struct bind *bind = reader->state;

	if (span_is(word, "zone") && !bind->zone_depth)
		span_copy(bind->zone, sizeof(bind->zone), value);
	else if (bind->zone_depth == bind->depth && span_is(word, "type"))
		bind->primary = span_is_any(value, "master primary");
	else if (bind->zone_depth == bind->depth && span_is(word, "file"))
		span_copy(bind->file, sizeof(bind->file), value);
	else if (!bind->depth && word.len && !stop)
		bl_bad(reader, reader->text, "not a statement of BIND");

	if (stop == '{') {
		bind->depth++;
		if (*bind->zone && !bind->zone_depth) {
			bind->zone_depth = bind->depth;
			bind->primary = false;
			*bind->file = 0;
		}
	}
	if (bind->zone_depth)
		bl_vote(reader);
	if (stop == '}' && bind->depth) {
		if (bind->depth == bind->zone_depth)
			end_zone(reader, bind);
		bind->depth--;
	}
}

static void bind_line(struct bl_reader *reader, struct span line)
{
	struct bind *bind = reader->state;

	while (line.len) {
		struct span part;
		char stop;

		if (bind->in_comment) {
			span_cut(&line, "*");
			bind->in_comment = !span_eat(&line, "/");
			continue;
		}
		part = span_cut_unquoted(&line, "{};#/", &stop);
		read_statement(reader, part, stop);
		if (stop == '#' || (stop == '/' && span_starts(line, "/")))
			return;
		bind->in_comment = stop == '/' && span_eat(&line, "*");
	}
}

/* Looks in the sample for a file that serves two zones in a row. */
static int bind_prepare(struct bl_reader *reader, const struct bl_sample *sample)
{
	struct bind *bind = reader->state;
	struct span previous = span_of("");
	size_t i;

	bind->group = bl_shared_group(reader, BL_CLOSEST, "bind");
	for (i = 0; i < sample->count; i++) {
		struct span rest = sample->lines[i], file;

		while (rest.len && !span_is(span_field(&rest, " \t{;"), "file"))
			;
		file = span_unquote(span_field(&rest, " \t;"));
		if (file.len && span_equals(file, previous))
			span_copy(bind->shared, sizeof(bind->shared), file);
		if (file.len)
			previous = file;
	}
	return BL_NO_CLAIM;
}

static void bind_finish(struct bl_reader *reader)
{
	const struct bind *bind = reader->state;

	if (bind->depth || *bind->zone)
		bl_refuse(reader, "is cut short: a brace is still open");
}

const struct bl_format bl_bind = {
	.names		= "bind",
	.help		= "zone statements that serve a domain from an empty file",
	.kind		= BLOOMSET_KEY_DOMAIN,
	.distinct	= true,
	.state_size	= sizeof(struct bind),
	.prepare	= bind_prepare,
	.line		= bind_line,
	.finish		= bind_finish,
};
