// SPDX-License-Identifier: GPL-2.0
/* The values of options. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "args.h"

/* 1000000, 1e6 or 1M; Ki, Mi and Gi are powers of 1024. */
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
	*(u64 *)to = value + 1e-3;
	return value - *(u64 *)to < 1e-3;
}

bool parse_byte(const char *text, void *to)
{
	u64 number = 0;
	bool good = parse_number(text, &number) && number < 256;

	*(u32 *)to = number;
	return good;
}

/* The seconds of the unit at @text, which may be spelled out; or 0. */
static double take_unit(const char **text)
{
	static const struct {
		const char *name;
		u32 seconds;
	} units[] = {
		{ "seconds", 1 }, { "minutes", 60 }, { "hours", 3600 }, { "days", 86400 },
		{ "weeks", 604800 }, { "months", 2629800 }, { "years", 31557600 },
	};
	size_t i, len = strspn(*text, "abcdefghijklmnopqrstuvwxyz");

	for (i = 0; i < ARRAY_SIZE(units); i++)
		if (!strncmp(units[i].name, *text, len) && (len || !**text)) {
			*text += len;
			return units[i].seconds;
		}
	return 0;
}

/* 90, 90s, 1.5m, 1h30m or "2 weeks". */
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

/* 0.001, 1e-3 or 0.1%. */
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

bool parse_ratio(const char *text, void *to)
{
	char *end;

	*(double *)to = strtod(text, &end);
	return isdigit(*text) && !*end && *(double *)to > 0;
}

/* A number of up to 32 hexadecimal digits. */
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

static bool take_u32(const char **text, u32 *value)
{
	char *end;
	unsigned long long number = strtoull(*text, &end, 0);
	bool good = isdigit(**text) && number <= U32_MAX;

	*value = number;
	*text = end;
	return good;
}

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

bool parse_priority(const char *text, void *to)
{
	char *end;
	long long value = strtoll(text, &end, 10);

	*(struct priority *)to = (struct priority){ true, value };
	return end != text && !*end && value == (s32)value;
}
