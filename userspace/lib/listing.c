// SPDX-License-Identifier: GPL-2.0
/*
 * Listing the entries of an array, and those of its rules that others hide. Each function passes
 * on a nonzero result of the caller's visitor at once.
 */
#include "kernel/core/layouts/inverted.h"
#include "rule_text.h"
#include "set.h"
#include "words.h"

/**
 * struct listing - one walk through an array's entries
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 * @place: the place of the last entry that was visited
 * @stream: writes the elements of one entry to @text
 * @text: what has been written, as of the last flush
 * @len: its length
 */
struct listing {
	int (*visit)(void *context, const struct bloomset_entry *entry);
	void *context;
	u64 place;
	FILE *stream;
	char *text;
	size_t len;
};

static struct bloomset_entry entry_at(u64 place, const u8 *head)
{
	struct bs_key label = bs_head_label(head);

	return (struct bloomset_entry){
		.place = place,
		.label = (const char *)label.bytes,
		.label_len = label.len,
		.mark = bs_head_mark(head),
	};
}

/* Visits the entry with @head, whose elements are now in the stream. @hits may be NULL. */
static int visit_written(struct listing *listing, const u8 *head, const struct bs_hits *hits)
{
	struct bloomset_entry entry = entry_at(++listing->place, head);

	if (fputc(0, listing->stream) || fflush(listing->stream) || ferror(listing->stream))
		return bs_no_memory();
	entry.elements = listing->text;
	entry.elements_len = listing->len - 1;
	if (hits) {
		entry.counted = true;
		entry.packets = atomic64_read(&hits->packets);
		entry.bytes = atomic64_read(&hits->bytes);
	}
	rewind(listing->stream);
	return listing->visit(listing->context, &entry);
}

static int list_rules(struct listing *listing, const struct bs_rules *rules)
{
	int err = 0;
	u32 n;

	for (n = 0; !err && n < rules->list.count; n++) {
		const u8 *head = bs_rule_head(&rules->list, n);

		bs_format_rule(listing->stream, head, bs_rule_at(&rules->list, n));
		err = visit_written(listing, head, rules->hits ? rules->hits[n] : NULL);
	}
	return err;
}

/* Writes the elements of the entry at @head, sorted, so that their order is the same in any set. */
static int write_elements(FILE *to, const struct bs_inverted *inverted, const u8 *head)
{
	struct bs_walk walk = bs_walk_from(head);
	struct bs_key *elements = calloc(walk.left + 1, sizeof(*elements));
	u32 i, number, count = 0;

	if (!elements)
		return bs_no_memory();
	while (bs_walk_next(&walk, &number))
		elements[count++] = bs_lexicon_at(&inverted->lexicon, number);
	qsort(elements, count, sizeof(*elements), bs_compare_keys);
	for (i = 0; i < count; i++) {
		fputs(i ? " " : "", to);
		fwrite(elements[i].bytes, 1, elements[i].len, to);
	}
	free(elements);
	return 0;
}

static int list_inverted(struct listing *listing, const struct bs_inverted *inverted)
{
	int err = 0;
	u32 n;

	for (n = 0; !err && n < inverted->count; n++) {
		err = write_elements(listing->stream, inverted, bs_inverted_head(inverted, n));
		if (!err)
			err = visit_written(listing, bs_inverted_head(inverted, n), NULL);
	}
	return err;
}

static int list_filters(struct listing *listing, const struct bs_array *array)
{
	int err = 0;
	u32 block;

	for (block = 0; !err && block < array->nr_blocks; block++) {
		const struct bloomset_image_entry *record = bs_record(array, block);
		struct bloomset_entry entry = {
			.label = (const char *)bs_record_label(array, record),
			.label_len = le16_to_cpu(record->label_len),
			.mark = le32_to_cpu(record->mark),
		};

		if (!entry.label_len)
			continue;
		entry.place = ++listing->place;
		err = listing->visit(listing->context, &entry);
	}
	return err;
}

static int list_layer(struct listing *listing, const struct bs_layer *layer)
{
	if (layer->layout == BLOOMSET_LAYOUT_RULES)
		return list_rules(listing, bs_rules_of(layer));
	if (layer->layout == BLOOMSET_LAYOUT_INVERTED)
		return list_inverted(listing, bs_inverted_of(layer));
	return list_filters(listing, bs_array_of(layer));
}

/* Visits each entry of the array @contents. */
int bs_list_entries(const struct bs_contents *contents,
		    int (*visit)(void *context, const struct bloomset_entry *entry), void *context)
{
	struct listing listing = { .visit = visit, .context = context };
	int err = 0;
	u32 i;

	listing.stream = open_memstream(&listing.text, &listing.len);
	if (!listing.stream)
		return bs_no_memory();
	for (i = 0; !err && i < contents->present.nr_layers; i++)
		err = list_layer(&listing, contents->present.layers[i]);
	fclose(listing.stream);
	free(listing.text);
	return err;
}

/* Gives a reference to the @contents of @set, if that is an array. */
static int fetch_array(struct bloomset *set, struct bs_contents **contents)
{
	int err = set->place->fetch(set, contents);

	if (err || bs_type_of(*contents)->has_entries)
		return err;
	bs_contents_put(*contents);
	return bs_fail(-EINVAL, "%s: the set is no array", set->name);
}

int bloomset_each_entry(struct bloomset *set,
			int (*visit)(void *context, const struct bloomset_entry *entry),
			void *context)
{
	struct bs_contents *contents;
	int err;

	err = fetch_array(set, &contents);
	if (err)
		return err;
	err = bs_list_entries(contents, visit, context);
	bs_contents_put(contents);
	return err;
}

/**
 * struct hiding - one call of bloomset_each_hidden_rule()
 * @visit: the caller's visitor
 * @context: the first argument of @visit
 */
struct hiding {
	int (*visit)(void *context, const struct bloomset_entry *hidden,
		     const struct bloomset_entry *by);
	void *context;
};

static int visit_hidden(void *context, const struct bs_hidden *found)
{
	const struct bloomset_entry hidden = entry_at(found->place, found->head);
	const struct bloomset_entry by = entry_at(found->by_place, found->by_head);
	const struct hiding *hiding = context;

	return hiding->visit(hiding->context, &hidden, &by);
}

int bloomset_each_hidden_rule(struct bloomset *set,
			      int (*visit)(void *context, const struct bloomset_entry *hidden,
					   const struct bloomset_entry *by),
			      void *context)
{
	struct hiding hiding = { .visit = visit, .context = context };
	struct bs_contents *contents;
	int err;
	u32 i;

	err = fetch_array(set, &contents);
	if (err)
		return err;
	for (i = 0; !err && i < contents->present.nr_layers; i++)
		err = bs_each_hidden_rule(contents->present.layers, i, contents->present.layers[i],
					  visit_hidden, &hiding);
	bs_contents_put(contents);
	return err;
}
