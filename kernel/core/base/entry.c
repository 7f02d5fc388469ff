// SPDX-License-Identifier: GPL-2.0
/* Taking entries off a batch, and checking those that come from outside; see entry.h. */
#include "conditions.h"
#include "entry.h"

/* A label's number has at most so many characters. */
#define MARK_DIGITS 11

/* Takes the next entry off a batch that bs_entries_check() has passed. False at its end. */
bool bs_entry_next(struct bs_batch *batch, struct bs_entry *entry)
{
	const u8 *head = batch->at;
	struct bs_key key;

	if (!bs_batch_next(batch, &key))
		return false;
	*entry = (struct bs_entry){
		.head = head,
		.mark = bs_head_mark(head),
		.label = bs_head_label(head),
		.elements = *batch,
	};
	while (bs_batch_next(batch, &key) && key.len)
		entry->count++;
	return true;
}

static bool is_field(const struct bs_key *element)
{
	return bs_field_is_prefix(element) || bs_condition_is_valid(element);
}

/*
 * Checks that the keys of @batch, which bs_batch_check() has passed, make whole entries.
 * Returns 0, or -EINVAL with the reason in @why.
 */
int bs_entries_check(struct bs_batch batch, const char **why)
{
	bool within = false;
	struct bs_key key;
	u64 round = 0;

	while (bs_batch_next(&batch, &key)) {
		if (!within && !bs_head_can_have(key.len))
			return bs_refuse(why, -EINVAL,
					 "an entry starts with a mark and a label of 1 to 4096 bytes");
		if (within && key.len && batch.kind == BLOOMSET_KEY_PACKET && !is_field(&key))
			return bs_refuse(why, -EINVAL, "a rule has an element that is no field");
		within = key.len;
		bs_pause(round++);
	}
	if (within)
		return bs_refuse(why, -EINVAL, "the batch ends inside an entry");
	return 0;
}

/* Returns the value of the hexadecimal digit @c, or 16 if it is none. */
static u32 digit_of(u8 c)
{
	if (c >= '0' && c <= '9')
		return c - '0';
	c |= 'a' - 'A';
	return c >= 'a' && c <= 'f' ? c - 'a' + 10 : 16;
}

/*
 * Whether @label is a number of 32 bits, or ends in "=" and such a number. If so, that is put in
 * @mark. The number is decimal, or hexadecimal after "0x".
 */
bool bs_label_gives_mark(const struct bs_key *label, u32 *mark)
{
	const u8 *end = label->bytes + label->len, *at = end;
	u32 base = 10;
	u64 number = 0;

	while (at > label->bytes && at[-1] != '=')
		at--;
	if (at == end || end - at > MARK_DIGITS)
		return false;
	if (end - at > 2 && at[0] == '0' && (at[1] == 'x' || at[1] == 'X')) {
		base = 16;
		at += 2;
	}
	for (; at < end; at++) {
		if (digit_of(*at) >= base)
			return false;
		number = number * base + digit_of(*at);
	}
	if (number > U32_MAX)
		return false;
	*mark = number;
	return true;
}
