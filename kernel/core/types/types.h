/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The list of all types, and the making of sets from a type's number.
 *
 * To add a type, write a file in this folder that defines bs_NAME_type, a whole
 * struct bs_type, and add a line for NAME to the list below. bloom.c is the shortest
 * example. Its number comes from enum bloomset_type, as part of the interface to userspace.
 */
#ifndef BS_TYPES_H
#define BS_TYPES_H

#include "kernel/core/set/contents.h"

#define BS_EACH_TYPE(each)	\
	each(bloom)		\
	each(exact)		\
	each(offset)		\
	each(array)		\
	each(counting)		\
	/* end of the list */

#define BS_DECLARE_TYPE(name) extern const struct bs_type bs_##name##_type;
BS_EACH_TYPE(BS_DECLARE_TYPE)

/* Types are numbered from 1 on without gaps, so BS_NR_TYPES is also the highest number. */
#define BS_COUNT_TYPE(name) BS_INDEX_OF_##name,
enum {
	BS_EACH_TYPE(BS_COUNT_TYPE)
	BS_NR_TYPES
};

const struct bs_type *bs_type_by_number(u32 number);
int bs_params_settle(struct bs_params *params, const char **why);
int bs_contents_create(struct bs_contents **contents, const struct bs_params *params,
		       const char **why);

#endif /* BS_TYPES_H */
