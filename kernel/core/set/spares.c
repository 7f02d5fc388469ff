// SPDX-License-Identifier: GPL-2.0
/* Making, sharing and freeing the spares of spares.h. */
#include "spares.h"

/* Makes a spare that still lacks its layer. Returns 0 or -ENOMEM. */
int bs_spare_new(struct bs_spare **sparep, const struct bs_params *params)
{
	struct bs_spare *spare = kzalloc(sizeof(*spare), BS_GFP);

	if (!spare)
		return -ENOMEM;
	bs_store_init(&spare->store, params);
	refcount_set(&spare->refs, 1);
	*sparep = spare;
	return 0;
}

/* Takes a reference to @spare, and returns it. It may be NULL. */
struct bs_spare *bs_spare_get(struct bs_spare *spare)
{
	if (spare)
		refcount_inc(&spare->refs);
	return spare;
}

/* Drops a reference to @spare, which may be NULL. */
void bs_spare_put(struct bs_spare *spare)
{
	if (!spare || !refcount_dec_and_test(&spare->refs))
		return;
	bs_spare_put(spare->overflow.next_layer);
	bs_store_release(&spare->store);
	kfree_sensitive(spare);
}

/* Gives @to, which has no spares, the state and the spares of @from. */
void bs_live_share(struct bs_live *to, const struct bs_live *from)
{
	*to = *from;
	bs_spare_get(to->next_generation);
	bs_spare_get(to->overflow.next_layer);
}

/* Whether packets would be treated alike by both. */
bool bs_live_same(const struct bs_live *a, const struct bs_live *b)
{
	return a->on == b->on && a->next_generation == b->next_generation &&
	       a->overflow.next_layer == b->overflow.next_layer &&
	       a->overflow.low_water.keys == b->overflow.low_water.keys &&
	       a->overflow.low_water.bytes == b->overflow.low_water.bytes;
}

/* Lets go of the spares, and leaves @live as in contents that no packet adds to. */
void bs_live_release(struct bs_live *live)
{
	bs_spare_put(live->next_generation);
	bs_spare_put(live->overflow.next_layer);
	memset(live, 0, sizeof(*live));
}

static u64 bytes_of(const struct bs_spare *spare)
{
	if (!spare)
		return 0;
	return spare->store.layers[0]->bytes + bytes_of(spare->overflow.next_layer);
}

/* The memory that the layers of all spares hold. */
u64 bs_live_spare_bytes(const struct bs_live *live)
{
	return bytes_of(live->next_generation) + bytes_of(live->overflow.next_layer);
}
