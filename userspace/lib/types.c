// SPDX-License-Identifier: GPL-2.0
/* What callers may know of the core's types: their names and their properties. */
#include "set.h"

const char *bloomset_type_name(enum bloomset_type number)
{
	const struct bs_type *type = bs_type_by_number(number);

	return type ? type->name : NULL;
}

bool bloomset_type_has(enum bloomset_type number, enum bloomset_property property)
{
	const struct bs_type *type = bs_type_by_number(number);

	if (!type)
		return false;
	switch (property) {
	case BLOOMSET_EXACT_ANSWERS:
		return type->exact;
	case BLOOMSET_COUNTS:
		return type->counts;
	case BLOOMSET_SOURCES:
		return type->has_sources;
	case BLOOMSET_ENTRIES:
		return type->has_entries;
	}
	return false;
}
