// SPDX-License-Identifier: GPL-2.0
/* Joining and thinning inverted indexes. layouts/inverted.h says what such a layer is. */
#include "forms.h"
#include "kernel/core/layouts/inverted.h"

static const u8 *inverted_head(const struct bs_layer *layer, u32 number)
{
	return bs_inverted_head(bs_inverted_of(layer), number);
}

static u64 inverted_copy_entry(const struct bs_layer *layer, u32 number, u8 *to)
{
	const u8 *head = inverted_head(layer, number);
	struct bs_walk walk = bs_walk_from(head);
	u64 size = bs_head_size(head);

	if (to)
		memcpy(to, head, size);
	while (bs_walk_next(&walk, &number)) {
		struct bs_key element = bs_lexicon_at(&bs_inverted_of(layer)->lexicon, number);

		if (to)
			bs_key_put(to + size, &element);
		size += BS_KEY_HEAD + element.len;
	}
	if (to)
		put_unaligned_le16(0, to + size);
	return size + BS_KEY_HEAD;
}

static int inverted_join(struct bs_layer **both, const struct bs_params *params,
			 const struct bs_layer *a, const struct bs_layer *b)
{
	const struct bs_layer *sources[2] = { a, b };

	return bs_kept_rebuild(both, &bs_inverted_form, params, sources, NULL);
}

static int inverted_without(struct bs_layer **rest, const struct bs_params *params,
			    struct bs_layer *layer, const struct bs_layer *labels)
{
	return bs_kept_without(rest, &bs_inverted_form, params, layer, labels);
}

const struct bs_form bs_inverted_form = {
	.build		= bs_inverted_build,
	.can_join	= bs_kept_can_join,
	.stays_apart	= bs_is_under_half,
	.join		= inverted_join,
	.without	= inverted_without,
	.search		= bs_inverted_search,
	.head		= inverted_head,
	.copy_entry	= inverted_copy_entry,
};
