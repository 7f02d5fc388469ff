// SPDX-License-Identifier: GPL-2.0
/* The parsers of options' values. Each writes to @to, and returns whether @text was valid. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "args.h"

/* Reads the name of a type of set, and gives its number as a u32. */
bool parse_type(const char *text, void *to)
{
	const char *name;
	u32 type;

	for (type = 1; (name = bloomset_type_name(type)); type++) {
		if (!strcmp(name, text)) {
			*(u32 *)to = type;
			return true;
		}
	}
	return false;
}

/* Reads a whole number from 1 into a u64: 1000000, 1e6 or 1M. Ki, Mi and Gi are powers of 1024. */
bool parse_number(const char *text, void *to)
{
	static const char units[] = "KMGT";
	const char *unit;
	double value;
	char *end;
	int power;

	value = strtod(text, &end);
	unit = *end ? strchr(units, toupper(*end)) : NULL;
	if (unit) {
		for (power = 0; power <= unit - units; power++)
			value *= end[1] == 'i' ? 1024 : 1000;
		end += 1 + (end[1] == 'i');
	}
	if (!isdigit(*text) || *end || !(value >= 1 && value < 0x1p63))
		return false;
	/* A product such as 4.1 * 1000000 may fall just short of the whole number that is meant. */
	*(u64 *)to = value + 1e-3;
	return value - *(u64 *)to < 1e-3;
}

/* Reads a number from 1 to 255 into a u32. */
bool parse_byte(const char *text, void *to)
{
	u64 number = 0;
	bool good = parse_number(text, &number) && number < 256;

	*(u32 *)to = number;
	return good;
}

/*
 * Returns the seconds in the unit at *@text, and moves past it. The unit is any beginning of a name
 * below, and the end of the text stands for seconds. Returns 0 if there is no such unit.
 */
static double take_unit(const char **text)
{
	static const struct {
		const char *name;
		u32 seconds;
	} units[] = {
		{ .name = "seconds", .seconds = 1 },
		{ .name = "minutes", .seconds = 60 },
		{ .name = "hours", .seconds = 3600 },
		{ .name = "days", .seconds = 86400 },
		{ .name = "weeks", .seconds = 604800 },
		{ .name = "months", .seconds = 2629800 },
		{ .name = "years", .seconds = 31557600 },
	};
	size_t i, len = strspn(*text, "abcdefghijklmnopqrstuvwxyz");

	for (i = 0; i < ARRAY_SIZE(units); i++)
		if (!strncmp(units[i].name, *text, len) && (len || !**text)) {
			*text += len;
			return units[i].seconds;
		}
	return 0;
}

/* Reads 90, 90s, 1.5m, 1h30m or "2 weeks" into a u32, as seconds that are rounded up. */
bool parse_duration(const char *text, void *to)
{
	double number, unit, seconds = 0;
	char *end;

	while (isdigit(*text)) {
		number = strtod(text, &end);
		text = end + strspn(end, " ");
		unit = take_unit(&text);
		if (!unit)
			return false;
		seconds += number * unit;
		text += strspn(text, " ");
	}
	if (*text || !(seconds >= 1 && seconds <= 100 * 31557600.0))
		return false;
	*(u32 *)to = seconds + 0.999;
	return true;
}

/* Reads an error rate into a double: 0.001, 1e-3 or 0.1%. */
bool parse_rate(const char *text, void *to)
{
	char *end;
	double rate = strtod(text, &end);

	if (*end == '%') {
		rate /= 100;
		end++;
	}
	*(double *)to = rate;
	return !*end && rate >= 1e-12 && rate <= 0.5;
}

/* Reads a number above 0 into a double. */
bool parse_ratio(const char *text, void *to)
{
	char *end;

	*(double *)to = strtod(text, &end);
	return isdigit(*text) && !*end && *(double *)to > 0;
}

/* Reads up to 32 hexadecimal digits into a struct seed. Fewer get zeros in front. */
bool parse_seed(const char *text, void *to)
{
	char digits[2 * BLOOMSET_SEED_SIZE];
	u8 key[BLOOMSET_KEY_MAX];
	struct seed *seed = to;
	size_t len;

	text += strncmp(text, "0x", 2) ? 0 : 2;
	len = strlen(text);
	if (!len || len > sizeof(digits))
		return false;
	memset(digits, '0', sizeof(digits));
	memcpy(digits + sizeof(digits) - len, text, len);
	if (bloomset_key_parse(BLOOMSET_KEY_HEX, digits, sizeof(digits), key) < 0)
		return false;
	memcpy(seed->bytes, key, sizeof(seed->bytes));
	seed->given = true;
	return true;
}

/* Reads a 32-bit number as C writes it, and moves *@text past it. Returns whether there was one. */
static bool take_u32(const char **text, u32 *value)
{
	char *end;
	unsigned long long number = strtoull(*text, &end, 0);
	bool good = isdigit(**text) && number <= U32_MAX;

	*value = number;
	*text = end;
	return good;
}

/* Reads a number or "result" into a struct mark. A slash and a mask other than 0 may follow. */
bool parse_mark(const char *text, void *to)
{
	struct mark *mark = to;

	*mark = (struct mark){ .given = true, .mask = U32_MAX };
	mark->result = !strncmp(text, "result", strlen("result"));
	if (mark->result)
		text += strlen("result");
	else if (!take_u32(&text, &mark->value))
		return false;
	if (*text == '/') {
		text++;
		if (!take_u32(&text, &mark->mask))
			return false;
	}
	return !*text && mark->mask;
}

/* Reads a signed 32-bit number into a struct priority. */
bool parse_priority(const char *text, void *to)
{
	char *end;
	long long value = strtoll(text, &end, 10);

	*(struct priority *)to = (struct priority){ .given = true, .value = value };
	return end != text && !*end && value == (s32)value;
}
