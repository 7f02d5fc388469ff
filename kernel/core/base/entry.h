/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The entries of arrays, as batches hold them.
 *
 * An entry is a key with its mark and label, a key for each element, and an empty key. The
 * entry "X" = {a, b} with the mark 7 takes 15 bytes:
 *
 *   05 00  07 00 00 00  'X'    01 00  'a'    01 00  'b'    00 00
 *
 * The first of those keys is the entry's head. A search answers with the heads of the entries
 * that match.
 */
#ifndef BS_ENTRY_H
#define BS_ENTRY_H

#include "key.h"

#define BS_MARK_SIZE 4

/**
 * struct bs_entry - an entry of a batch
 * @head: where it starts in the batch
 * @mark: the number that a search gives with the label, and a rule gives to a packet
 * @label: the entry's name
 * @elements: the batch from the entry's first element on; an empty key follows its last
 * @count: the number of its elements
 */
struct bs_entry {
	const u8 *head;
	u32 mark;
	struct bs_key label;
	struct bs_batch elements;
	u32 count;
};

/* Returns the size of the head at @head, with the length before it. */
static inline u32 bs_head_size(const u8 *head)
{
	return BS_KEY_HEAD + get_unaligned_le16(head);
}

static inline u32 bs_head_mark(const u8 *head)
{
	return get_unaligned_le32(head + BS_KEY_HEAD);
}

static inline struct bs_key bs_head_label(const u8 *head)
{
	return (struct bs_key){
		.bytes = head + BS_KEY_HEAD + BS_MARK_SIZE,
		.len = get_unaligned_le16(head) - BS_MARK_SIZE,
	};
}

/* Whether a head can be a key of @len bytes. */
static inline bool bs_head_can_have(u32 len)
{
	return len > BS_MARK_SIZE && len <= BS_MARK_SIZE + BLOOMSET_LABEL_MAX;
}

bool bs_entry_next(struct bs_batch *batch, struct bs_entry *entry);
int bs_entries_check(struct bs_batch batch, const char **why);
bool bs_label_gives_mark(const struct bs_key *label, u32 *mark);

#endif /* BS_ENTRY_H */
