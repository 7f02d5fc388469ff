// SPDX-License-Identifier: GPL-2.0
/*
 * The record of a set: the names of the deltas and states that it has had, with the latest last.
 * See lineage.h.
 *
 * It is bounded, and forgets the oldest names. The states that a series has reached have a bound
 * of their own, so that a busy series does not make the set forget a quiet one.
 */
#include "lineage.h"

/* How many states are kept from which a series may go on, and how many other names. */
#define MOST_REACHED	1024
#define MOST_PASSED	3000

/* The state with @name in @record, which may be NULL; or NULL if there is none. */
struct bloomset_image_state *bs_record_find(const struct bs_lineage *record, __le64 name)
{
	struct bloomset_image_state *state;

	if (!record)
		return NULL;
	bs_for_each_state(state, record)
		if (state->name == name)
			return state;
	return NULL;
}

/* Whether a series in @record, which may be NULL, has reached a state with that @signature. */
bool bs_record_has_relative(const struct bs_lineage *record, __le32 signature)
{
	const struct bloomset_image_state *state;

	if (!record)
		return false;
	bs_for_each_state(state, record)
		if (state->copies && state->signature == signature)
			return true;
	return false;
}

/*
 * Gives @draft a record of its own, with what it has had so far. At most @more names may be added
 * to that, and then bs_record_close() has to follow. Returns 0 or -ENOMEM.
 */
int bs_record_open(struct bs_contents *draft, u32 more)
{
	const struct bs_lineage *old = draft->lineage;
	u32 size = old ? old->size : bs_lineage_size(0, 0);
	struct bs_lineage *record;
	int err;

	err = bs_lineage_new(&record, size + more * BS_STATE_SIZE);
	if (err)
		return err;
	if (old)
		memcpy(record->chunk, old->chunk, size);
	record->size = size;
	bs_contents_set_lineage(draft, record);
	return 0;
}

/* Makes @name the latest in the open @record, and adds it if it is new. Returns its state. */
struct bloomset_image_state *bs_record_touch(struct bs_lineage *record, __le64 name,
					     __le32 signature)
{
	struct bloomset_image_state *end = bs_states(record) + bs_nr_states(record);
	struct bloomset_image_state *found = bs_record_find(record, name), state;

	cond_resched();
	if (!found) {
		*end = (struct bloomset_image_state){ .name = name, .signature = signature };
		record->size += BS_STATE_SIZE;
		return end;
	}
	state = *found;
	memmove(found, found + 1, (end - found - 1) * sizeof(state));
	end[-1] = state;
	return end - 1;
}

/* Says that the set has so many more @copies of @state, or fewer if that is below 0. */
void bs_record_add_copies(struct bloomset_image_state *state, s64 copies)
{
	copies += le16_to_cpu(state->copies);
	state->copies = cpu_to_le16(clamp(copies, (s64)0, (s64)0xffff));
}

/* Forgets the oldest names in the open @record, as far as there are too many. */
void bs_record_close(struct bs_lineage *record)
{
	struct bloomset_image_state *state, *kept = bs_states(record);
	u32 reached = 0, passed;

	bs_for_each_state(state, record)
		reached += !!state->copies;
	passed = bs_nr_states(record) - reached;

	bs_for_each_state(state, record) {
		if (state->copies && reached > MOST_REACHED)
			reached--;
		else if (!state->copies && passed > MOST_PASSED)
			passed--;
		else
			*kept++ = *state;
	}
	record->size = bs_lineage_size(0, reached + passed);
}
