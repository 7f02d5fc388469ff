// SPDX-License-Identifier: GPL-2.0
/* Messages on standard error, and helpers for printing results as text and as JSON. */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bloomctl.h"

/* What each error message starts with: in a batch its file and line, and otherwise nothing. */
char error_prefix[PATH_MAX];

/* Returns whether the @left bytes at @c start with a control character, of one byte or two. */
static bool is_control(const u8 *c, size_t left)
{
	return *c < ' ' || *c == 0x7f || (*c == 0xc2 && left > 1 && c[1] >= 0x80 && c[1] < 0xa0);
}

/*
 * Prints a line on standard error, with "?" for each control character but the tab. Messages quote
 * lists that others wrote, and those must not be able to send escape sequences to the terminal.
 */
static void print_message(const char *who, const char *where, const char *format, va_list args)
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

/* Prints a summary or a warning on standard error. */
void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_message("", "", format, args);
	va_end(args);
}

/* Prints an error on standard error, and returns EXIT_ERROR. */
int fail(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	print_message("bloomctl: ", error_prefix, format, args);
	va_end(args);
	return EXIT_ERROR;
}

/* Prints a warning of the list readers. */
void warn_line(const char *line)
{
	note("%s", line);
}

/*
 * Turns a result of the library or the list readers into an exit status. If it is negative, this
 * prints their message and returns EXIT_ERROR. Otherwise it returns 0.
 */
int fail_on_error(int err)
{
	return err < 0 ? fail("%s", bloomset_errmsg()) : 0;
}

/* Returns @memory, or ends the program if it is NULL. Only small allocations are treated so. */
void *or_exit(void *memory)
{
	if (!memory)
		exit(fail("out of memory"));
	return memory;
}

/*
 * Returns the name of @value in @names, which start at index 1 and end with NULL. A value beyond
 * them, as a later module may give, is "unknown".
 */
const char *name_in(const char *const *names, u32 value)
{
	u32 i;

	for (i = 1; names[i]; i++)
		if (i == value)
			return names[i];
	return "unknown";
}

/* Returns the name of a type of set, or "unknown" for one that only a later module has. */
const char *type_name(u32 type)
{
	const char *name = bloomset_type_name(type);

	return name ? name : "unknown";
}

const char *plural(u64 count)
{
	return count == 1 ? "" : "s";
}

/* Writes a size such as "1.5 MiB" to @text, and returns @text. */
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

/* Returns @text as a JSON string. JSON has only Unicode, so text that is not UTF-8 is Latin-1. */
json_t *json_text(const char *text, size_t len)
{
	json_t *string = json_stringn(text, len);
	size_t i, size = 0;
	char *wide;

	if (string)
		return string;
	wide = or_exit(malloc(2 * len + 1));
	for (i = 0; i < len; i++) {
		u8 byte = text[i];

		if (byte < 0x80) {
			wide[size++] = byte;
		} else {
			wide[size++] = 0xc0 | byte >> 6;
			wide[size++] = 0x80 | (byte & 0x3f);
		}
	}
	string = json_stringn(wide, size);
	free(wide);
	return or_exit(string);
}

/* Returns @count as a JSON number. Jansson's are signed, so a larger one becomes the largest. */
json_t *json_count(u64 count)
{
	return json_integer(count > LLONG_MAX ? LLONG_MAX : (json_int_t)count);
}

/* Prints @value on one line of standard output, and drops the caller's reference to it. */
void print_json(json_t *value)
{
	progress_clear();
	json_dumpf(or_exit(value), stdout, JSON_REAL_PRECISION(6));
	putchar('\n');
	json_decref(value);
}

/*
 * Prints @item as the next of a JSON array that has @before items so far, and drops the caller's
 * reference to it. Answers are so printed as they come; finish_answers() closes the array.
 */
void print_in_array(json_t *item, u64 before)
{
	fputs(before ? ",\n" : "[", stdout);
	json_dumpf(or_exit(item), stdout, JSON_ENCODE_ANY);
	json_decref(item);
}

/* Ends a query's output: prints the count for -c, or closes the JSON array of @printed items. */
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

/*
 * Prints a label with "?" for each control character. A label that somebody else wrote can then
 * neither send escape sequences to a terminal, nor pass for two labels by means of a tab.
 */
void print_label(const char *label, size_t len)
{
	size_t i;

	for (i = 0; i < len; i++) {
		bool control = is_control((const u8 *)label + i, len - i);

		putchar_unlocked(control ? '?' : label[i]);
		if (control && label[i] == '\xc2')
			i++;
	}
}

/* Ends a command that has no result. With -j it prints the first operand as "name". Returns 0. */
int report_done(const struct args *args)
{
	const char *name = *args->operands.at;

	if (args->json)
		print_json(json_pack("{so}", "name", json_text(name, strlen(name))));
	return 0;
}

/* Ends a command that has no result but @err, which the library returned. */
int report_result(const struct args *args, int err)
{
	if (err < 0)
		return fail_on_error(err);
	return report_done(args);
}
