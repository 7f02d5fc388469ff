// SPDX-License-Identifier: GPL-2.0
/* Messages on standard error, and the small change of printing results. */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* In a batch, its file and line. */
char error_prefix[PATH_MAX];

static bool is_control(const u8 *c, size_t left)
{
	return *c < ' ' || *c == 0x7f || (*c == 0xc2 && left > 1 && c[1] >= 0x80 && c[1] < 0xa0);
}

/* Messages quote strangers' lists, which must not get to steer the terminal. */
static void say(const char *who, const char *where, const char *format, va_list args)
{
	char line[2048];
	u8 *c;

	vsnprintf(line, sizeof(line), format, args);
	for (c = (u8 *)line; *c; c++)
		if (*c != '\t' && is_control(c, 2))
			memset(c, '?', *c == 0xc2 ? 2 : 1);
	progress_clear();
	fflush(stdout);
	fprintf(stderr, "%s%s%s\n", who, where, line);
}

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say("", "", format, args);
	va_end(args);
}

int fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	say("bloomctl: ", error_prefix, format, args);
	va_end(args);
	return EXIT_ERROR;
}

void warn_line(const char *line)
{
	note("%s", line);
}

/* Turns a result of the library or the list readers into an exit status. */
int check(int err)
{
	return err < 0 ? fail("%s", bloomset_errmsg()) : 0;
}

/* For small allocations. */
void *need(void *memory)
{
	if (!memory)
		exit(fail("out of memory"));
	return memory;
}

/* @names start at 1. A later kernel may know more of them. */
const char *name_in(const char *const *names, u32 value)
{
	u32 i;

	for (i = 1; names[i]; i++)
		if (i == value)
			return names[i];
	return "unknown";
}

const char *plural(u64 count)
{
	return count == 1 ? "" : "s";
}

const char *human_size(char text[16], u64 bytes)
{
	const char *unit = "KMGTPE";
	double size = bytes / 1024.0;

	for (; size >= 1024; size /= 1024)
		unit++;
	if (bytes < 1024)
		sprintf(text, "%llu B", bytes);
	else
		snprintf(text, 16, "%.1f %ciB", size, *unit);
	return text;
}

/* JSON has only Unicode, so bytes that are not UTF-8 stand for Latin-1. */
json_t *json_text(const char *text, size_t len)
{
	json_t *string = json_stringn(text, len);
	size_t i, size = 0;
	char *wide;

	if (string)
		return string;
	wide = need(malloc(2 * len + 1));
	for (i = 0; i < len; i++) {
		u8 byte = text[i];

		if (byte >= 0x80)
			wide[size++] = 0xc0 | byte >> 6;
		wide[size++] = byte >= 0x80 ? byte & 0xbf : byte;
	}
	string = json_stringn(wide, size);
	free(wide);
	return need(string);
}

json_t *json_count(u64 count)
{
	return json_integer(count > LLONG_MAX ? LLONG_MAX : (json_int_t)count);
}

/* On one line. Takes the reference. */
void print_json(json_t *value)
{
	progress_clear();
	json_dumpf(need(value), stdout, JSON_REAL_PRECISION(6));
	putchar('\n');
	json_decref(value);
}

/* One of a stream of answers, after so many @before. Takes the reference. */
void print_in_array(json_t *item, u64 before)
{
	fputs(before ? ",\n" : "[", stdout);
	json_dumpf(need(item), stdout, JSON_ENCODE_ANY);
	json_decref(item);
}

void finish_answers(const struct args *args, u64 matched, u64 printed)
{
	if (args->quiet)
		return;
	if (args->count && args->json)
		print_json(json_pack("{so}", "count", json_count(matched)));
	else if (args->count)
		printf("%llu\n", matched);
	else if (args->json)
		puts(printed ? "]" : "[]");
}

/* A stranger's label must not get to steer a terminal, nor to pass for two. */
void print_label(const char *label, size_t len)
{
	size_t i;

	for (i = 0; i < len; i++) {
		bool control = is_control((const u8 *)label + i, len - i);

		putchar_unlocked(control ? '?' : label[i]);
		i += control && label[i] == '\xc2';
	}
}

/* For commands that have nothing to say, but must with -j. */
int report_done(const struct args *args)
{
	const char *name = *args->operands.at;

	if (args->json)
		print_json(json_pack("{so}", "name", json_text(name, strlen(name))));
	return 0;
}
