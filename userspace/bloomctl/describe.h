/* SPDX-License-Identifier: GPL-2.0 */
/* Sets and hooks as JSON, from which listings, metrics and backups are made. */
#ifndef BC_DESCRIBE_H
#define BC_DESCRIBE_H

#include "bloomctl.h"

/* What the user calls each enum bloomset_action, from index 1. NULL follows the last. */
extern const char *const action_names[];

int collect_sets(struct bloomset *set, json_t *sets);

/*
 * The four functions below return the member @name of a JSON object as a string, a whole number,
 * a real number and a truth value. If it is missing, they return NULL, 0, 0 and false.
 */
static inline const char *text(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name));
}

static inline u64 count(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

static inline double rate(const json_t *object, const char *name)
{
	return json_number_value(json_object_get(object, name));
}

static inline bool flag(const json_t *object, const char *name)
{
	return json_is_true(json_object_get(object, name));
}

#endif /* BC_DESCRIBE_H */
