// SPDX-License-Identifier: GPL-2.0
/* The commands that give a named set other contents: create, load, flush, rotate and swap. */
#include "change.h"
#include "kernel/core/image/replica.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/promises.h"
#include "kernel/core/types/types.h"
#include "registry.h"

/* Makes an empty set @name. Returns 0, -EEXIST if the name is taken, or another error. */
int bs_registry_create(struct net *net, const char *name, const struct bs_params *params,
		       const char **why)
{
	struct bs_contents *contents;
	int err;

	err = bs_contents_create(&contents, params, why);
	if (err)
		return err;
	return bs_registry_add(net, name, contents, BLOOMSET_EVENT_CREATE, why);
}

/* Gives a locked set a copy of @image. For a reload, it has the revocations that are to stay. */
static int load_into(struct bs_set *set, const struct bs_contents *image, u32 flags,
		     const char **why)
{
	struct bs_contents *contents;
	int err;

	if (flags & BLOOMSET_COMMIT_RELOAD)
		err = bs_origins_carry(&contents, image, bs_set_contents(set),
				       flags & BLOOMSET_COMMIT_ALLOWED, why);
	else
		err = bs_contents_copy(&contents, image, why);
	if (err)
		return err;
	return bs_set_replace(set, contents, BLOOMSET_EVENT_LOAD, why);
}

static int load_as_new(struct net *net, const char *name, const struct bs_contents *image,
		       const char **why)
{
	struct bs_contents *contents;
	int err;

	err = bs_contents_copy(&contents, image, why);
	if (err)
		return err;
	return bs_registry_add(net, name, contents, BLOOMSET_EVENT_LOAD, why);
}

/*
 * Loads a copy of @image. Returns -EEXIST if the set was missing, and another command has created
 * it first. @image is then as it was, and can be tried again.
 */
static int try_load(struct net *net, const char *name, const struct bs_contents *image, u32 flags,
		    const char **why)
{
	const char *ignored_why;
	struct bs_set *set;
	int err;

	*why = NULL;
	err = bs_registry_lock(net, name, &set, &ignored_why);
	if (err == -ENOENT)
		return load_as_new(net, name, image, why);
	if (err)
		return err;
	err = load_into(set, image, flags, why);
	bs_registry_unlock(set);
	return err;
}

/*
 * Makes @image the contents of the set @name, which is created if it is missing. @flags may have
 * BLOOMSET_COMMIT_RELOAD and BLOOMSET_COMMIT_ALLOWED. Takes over the caller's reference to @image,
 * even on failure. Returns 0 or an error.
 */
int bs_registry_load(struct net *net, const char *name, struct bs_contents *image, u32 flags,
		     const char **why)
{
	int err;

	if (image->exchange.is_delta) {
		bs_contents_put(image);
		return bs_refuse(why, -EINVAL, BS_IS_A_DELTA);
	}
	do {
		err = try_load(net, name, image, flags, why);
	} while (err == -EEXIST);
	bs_contents_put(image);
	return err;
}

/* Gives the set @name empty contents with the parameters that it has. Returns 0 or an error. */
int bs_registry_flush(struct net *net, const char *name, const char **why)
{
	struct bs_contents *empty;
	struct bs_set *set;
	int err;

	err = bs_registry_lock(net, name, &set, why);
	if (err)
		return err;
	err = bs_contents_flush(&empty, bs_set_contents(set), why);
	if (!err)
		err = bs_set_replace(set, empty, BLOOMSET_EVENT_FLUSH, why);
	bs_registry_unlock(set);
	return err;
}

/* Makes all keys of the set @name a period older. Returns 0 or an error. */
int bs_registry_rotate(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	err = bs_registry_lock(net, name, &set, why);
	if (err)
		return err;
	err = bs_set_rotate(set, true, why);
	bs_worker_wake(&set->worker);
	bs_registry_unlock(set);
	return err;
}

/*
 * Swaps @a, whose lock is held, with the set @other. To wait for the second lock would let a long
 * change of that set hold up @a too, so this returns -EAGAIN if that lock is taken.
 */
static int try_swap(struct net *net, struct bs_set *a, const char *other, const char **why)
{
	struct bs_set *b;
	int err;

	err = bs_registry_get(net, other, &b, why);
	if (err)
		return err;

	err = -EAGAIN;
	if (a == b) {
		err = bs_set_swap(a, a, why);
	} else if (mutex_trylock(&b->lock)) {
		if (bs_set_is_still_named(b, other))
			err = bs_set_swap(a, b, why);
		mutex_unlock(&b->lock);
	}
	bs_set_put(b);
	return err;
}

/*
 * Exchanges the contents of the sets @name and @other. Names, users and counters stay where they
 * are. Returns 0, -EBUSY if one's contents cannot serve the other's users, or another error.
 */
int bs_registry_swap(struct net *net, const char *name, const char *other, const char **why)
{
	struct bs_set *set;
	int err;

	for (;;) {
		err = bs_registry_lock(net, name, &set, why);
		if (err)
			return err;
		err = try_swap(net, set, other, why);
		bs_registry_unlock(set);
		if (err != -EAGAIN)
			return err;

		/* Wait for the other set to be free, with nothing held. */
		err = bs_registry_lock(net, other, &set, why);
		if (err)
			return err;
		bs_registry_unlock(set);
	}
}
