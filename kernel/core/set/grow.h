/* SPDX-License-Identifier: GPL-2.0 */
/* Making room: how large a new layer is, and which error rate it may have. */
#ifndef BS_GROW_H
#define BS_GROW_H

#include "contents.h"

/**
 * struct bs_need - the room that a change needs
 * @census: the keys at hand; ranges are ignored
 * @more: keys that are expected soon after
 * @tight: a first layer gets no room to spare
 */
struct bs_need {
	struct bs_census census;
	u64 more;
	bool tight;
};

/* The first layers get most of a set's rate; the rest is kept for growth. */
static inline u64 bs_first_error(u64 error)
{
	return error - error / 8;
}

/* Whether new keys of @class go into @layer. Merges may bring in layers that take none. */
static inline bool bs_contents_fills(const struct bs_contents *data, const struct bs_layer *layer, u8 class)
{
	return layer->class == class && layer->layout == bs_params_layout(&data->params);
}

int bs_contents_create(struct bs_contents **data, const struct bs_params *params, const char **why);
struct bs_layer *bs_contents_open_layer(const struct bs_contents *data, const struct bs_key *key);
bool bs_contents_fits(const struct bs_contents *data, const struct bs_census *census);
bool bs_contents_has_room(const struct bs_contents *data, struct bs_room room);
int bs_contents_add_next_filter(struct bs_contents *spare, const struct bs_contents *data, u64 more,
			    const char **why);
int bs_contents_grow(struct bs_contents *data, const struct bs_need *need, const char **why);
int bs_contents_unite_table(struct bs_contents *data, const struct bs_layer *other, const char **why);
int bs_contents_table_of(struct bs_contents *data, const struct bs_layer *from,
		     const struct bs_layer *unless, const char **why);
int bs_table_of_size(struct bs_layer **table, const struct bs_params *params, struct bs_room size,
		     const char **why);
int bs_table_copy(struct bs_layer **copy, const struct bs_params *params,
		  const struct bs_layer *from, struct bs_room size, const char **why);

#endif /* BS_GROW_H */
