// SPDX-License-Identifier: GPL-2.0
/* Making, cloning, comparing and freeing contents. contents.h tells what they are. */
#include "contents.h"

/* Makes a draft without any layer, from settled @params. Returns 0 or -ENOMEM. */
int bs_contents_new(struct bs_contents **draftp, const struct bs_params *params)
{
	struct bs_contents *draft = kzalloc(sizeof(*draft), BS_GFP);

	if (!draft)
		return -ENOMEM;
	bs_store_init(&draft->present, params);
	draft->present.params.has_outbox = false;
	draft->present.params.repaired = false;
	bs_generations_init(&draft->generations, &draft->present);
	refcount_set(&draft->refs, 1);
	*draftp = draft;
	return 0;
}

/* Makes @draft, which has no spares, as live as @from is, with the very same spares. */
void bs_contents_share_spares(struct bs_contents *draft, const struct bs_contents *from)
{
	bs_live_share(&draft->live, &from->live);
	draft->present.keeps_place = from->present.keeps_place;
}

static int clone_parts(struct bs_contents *draft, const struct bs_contents *contents)
{
	int err;

	err = bs_store_init_as_clone(&draft->present, &contents->present);
	if (err)
		return err;
	err = bs_generations_clone(&draft->generations, &contents->generations);
	if (err)
		return err;
	err = bs_revocations_clone(&draft->revocations, &contents->revocations);
	if (err)
		return err;
	bs_contents_share_spares(draft, contents);
	draft->exchange = contents->exchange;
	draft->joined = contents->joined;
	draft->lineage = contents->lineage;
	if (draft->lineage)
		refcount_inc(&draft->lineage->refs);
	return 0;
}

/*
 * Makes a draft that has the layers of @contents, in lists that the caller may edit.
 * Returns 0 or -ENOMEM. A draft becomes contents by way of promises.h.
 */
int bs_contents_draft(struct bs_contents **draftp, const struct bs_contents *contents)
{
	struct bs_contents *draft;
	int err;

	err = bs_contents_new(&draft, bs_params_of(contents));
	if (err)
		return err;
	err = clone_parts(draft, contents);
	if (err) {
		bs_contents_put(draft);
		return err;
	}
	*draftp = draft;
	return 0;
}

/* Whether a change has surely left all lists as they were, so that its result need not be used. */
bool bs_contents_same(const struct bs_contents *a, const struct bs_contents *b)
{
	return bs_generations_same(&a->generations, &b->generations) &&
	       bs_revocations_same(&a->revocations, &b->revocations) &&
	       bs_live_same(&a->live, &b->live);
}

/* Allocates a lineage of @size zeros, which has to be given to a draft. Returns 0 or -ENOMEM. */
int bs_lineage_new(struct bs_lineage **lineage, u32 size)
{
	*lineage = kvzalloc(sizeof(**lineage) + size, BS_GFP);
	if (!*lineage)
		return -ENOMEM;
	refcount_set(&(*lineage)->refs, 1);
	(*lineage)->size = size;
	return 0;
}

/* Gives @draft the new @lineage, which may be NULL, in place of its own. */
void bs_contents_set_lineage(struct bs_contents *draft, struct bs_lineage *lineage)
{
	if (draft->lineage && refcount_dec_and_test(&draft->lineage->refs))
		kvfree(draft->lineage);
	draft->lineage = lineage;
}

/*
 * Drops a reference to @contents, which may be NULL. The last one frees them at once,
 * so a host whose readers take no reference waits for those to leave first.
 */
void bs_contents_put(struct bs_contents *contents)
{
	if (!contents || !refcount_dec_and_test(&contents->refs))
		return;
	bs_plan_release(&contents->plan);
	bs_contents_set_lineage(contents, NULL);
	bs_live_release(&contents->live);
	bs_generations_release(&contents->generations);
	bs_store_release(&contents->present);
	bs_revocations_release(&contents->revocations);
	kfree_sensitive(contents);
}
