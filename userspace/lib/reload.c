// SPDX-License-Identifier: GPL-2.0
/*
 * Giving a set new keys, from a download that nobody has looked at.
 *
 * The new contents are built with the old ones' parameters, and their extent is
 * compared with that of the old. Only then does the set's place exchange them, and
 * carry the revocations made by hand over under the set's lock; see core/set/origins.h.
 */
#include <stdarg.h>
#include <stdio.h>

#include "extent.h"
#include "kernel/core/set/origins.h"
#include "kernel/core/set/promises.h"
#include "set.h"

#define RELOAD_FLAGS	(BLOOMSET_RELOAD_FORCE | BLOOMSET_RELOAD_ALLOW_EMPTY)

/**
 * struct reload - one reload
 * @set: the set that gets the new keys
 * @force: nothing is refused for being unlike the old contents
 * @allow_empty: there need not be any keys
 * @exists: there are old contents, which @params, @origins and @extent describe
 * @kind_open: they are an empty array, which may get any kind of keys
 * @shared: other machines have copies of them
 * @damaged: there is a file that cannot be read, and that @force replaces
 * @params: what the old contents were made with
 * @origins: where their revocations came from, as bs_origins_of() says
 * @extent: how much they hold
 */
struct reload {
	struct bloomset *set;
	bool force, allow_empty;
	bool exists, kind_open, shared, damaged;
	struct bs_params params;
	u8 origins;
	struct bs_extent extent;
};

/* Says what is amiss with the new keys, and returns -ECANCELED. */
static __printf(2, 3) int refuse(const struct reload *reload, const char *format, ...)
{
	char reason[512];
	va_list args;

	va_start(args, format);
	vsnprintf(reason, sizeof(reason), format, args);
	va_end(args);
	return bs_fail(-ECANCELED, "%s: %s, so the set stays; --force overrides", reload->set->name,
		       reason);
}

/* Notes in @reload what the set is like at present. It need not exist. */
static int look_at_old(struct reload *reload)
{
	struct bloomset *set = reload->set;
	struct bs_contents *old;
	int err;

	bs_forget(set);
	err = set->place->fetch(set, &old);
	reload->damaged = err == -EBADMSG;
	if (err == -ENOENT || (reload->damaged && reload->force))
		return 0;
	if (err)
		return err;

	reload->exists = true;
	reload->kind_open = bs_kind_is_open(old);
	reload->shared = bs_contents_is_replica(old);
	reload->params = *bs_params_of(old);
	reload->origins = bs_origins_of(old);
	reload->extent = bs_extent_of(old);
	if (old->exchange.is_delta)
		err = bs_fail(-EINVAL, "%s: " BS_IS_A_DELTA, set->name);
	/* The old contents need not wait in memory beside the new. */
	bs_contents_put(old);
	bs_forget(set);
	return err;
}

/* Fills in @reload, for @set and the caller's @flags. */
static int start_reload(struct reload *reload, struct bloomset *set, unsigned int flags)
{
	*reload = (struct reload){
		.set = set,
		.force = flags & BLOOMSET_RELOAD_FORCE,
		.allow_empty = flags & RELOAD_FLAGS,
	};
	if (flags & ~RELOAD_FLAGS)
		return bs_fail_plain(-EINVAL, "unknown flags");
	if (bloomset_is_file(set) && bs_is_sink(set))
		return bs_fail(-EINVAL, "%s: is not a regular file, and has no set to reload",
			       set->name);
	return look_at_old(reload);
}

/*
 * Whether the old capacity was somebody's choice, and so is to stay. Only a load records that.
 * Otherwise it shows in the room that is left: a capacity that was taken from the keys is used
 * up, while that of "create" is not. The latter is kept for as long as the new keys fit.
 */
static bool keeps_capacity(const struct reload *reload, const struct bloomset_lists *lists)
{
	const struct bs_params *params = &reload->params;
	const u64 *keys = lists->keys[0]->census.keys;
	u64 before = reload->extent.singles;

	if (params->capacity_given)
		return true;
	return !lists->names && before + before / 64 + 8 < params->capacity &&
	       keys[BLOOMSET_CLASS_SINGLE] + keys[BLOOMSET_CLASS_WILDCARD] <= params->capacity;
}

/* Fills in @params for the new contents: the old ones, with the changes that @opts asks for. */
static int choose_params(const struct reload *reload, struct bs_params *params,
			 const struct bloomset_opts *opts, const struct bloomset_lists *lists)
{
	int err;

	if (!reload->exists || opts->like) {
		err = bs_params_from(params, opts);
		params->capacity_given = params->capacity;
		return err;
	}
	*params = reload->params;
	if (!keeps_capacity(reload, lists))
		params->capacity = 0;
	err = bs_params_amend(params, opts);
	params->capacity_given = params->capacity && (params->capacity_given || opts->capacity);
	return err;
}

/*
 * Refuses @fresh if the old revocations that are to stay cannot be carried over to them.
 * @replaces_allowed says that the new contents have allow lists of their own.
 */
static int check_revocations(const struct reload *reload, const struct bs_contents *fresh,
			     bool replaces_allowed)
{
	if (bs_params_of(fresh)->key != reload->params.key && !reload->kind_open)
		return refuse(reload, "the new keys are of another kind");
	if (!replaces_allowed && (reload->origins & BS_LOADED) == BS_LOADED)
		return bs_fail(-ECANCELED, "%s: the keys of its --except are mixed with its lists' exceptions, so the set stays; give --except again, or --force to drop them",
			       reload->set->name);
	return 0;
}

/* Refuses new contents that are empty, cover far more addresses, or have lost most keys. */
static int check_extent(const struct reload *reload, const struct bs_extent *fresh)
{
	const struct bs_extent *old = &reload->extent;

	if (!fresh->keys && reload->allow_empty)
		return 0;
	if (!fresh->keys)
		return refuse(reload, "it has %llu keys, and would have 0", old->keys);
	if (!old->keys)
		return 0;
	if (bs_covers_far_more(fresh, old, BLOOMSET_CLASS_RANGE4))
		return refuse(reload, "it covers %.0f IPv4 addresses, and would cover %.0f: far more",
			      old->addresses[0], fresh->addresses[0]);
	if (bs_covers_far_more(fresh, old, BLOOMSET_CLASS_RANGE6))
		return refuse(reload, "it covers %.3g IPv6 addresses, and would cover %.3g: far more",
			      old->addresses[1], fresh->addresses[1]);
	if (2 * fresh->keys < old->keys)
		return refuse(reload, "it has %llu keys, and would have %llu: over half are lost",
			      old->keys, fresh->keys);
	return 0;
}

/* Refuses @fresh, which has @extent, if it looks like a mistake and the reload is not forced. */
static int check_fresh(const struct reload *reload, const struct bs_contents *fresh,
		       const struct bs_extent *extent, bool replaces_allowed)
{
	if (reload->force)
		return 0;
	if (reload->exists) {
		int err = check_revocations(reload, fresh, replaces_allowed);

		if (err)
			return err;
	}
	return check_extent(reload, extent);
}

/* Gives the set @fresh, which has @extent, unless check_fresh() refuses that. */
static int finish_reload(const struct reload *reload, struct bs_contents *fresh,
			 const struct bs_extent *extent, bool replaces_allowed)
{
	struct bloomset *set = reload->set;
	int err;

	err = check_fresh(reload, fresh, extent, replaces_allowed);
	if (err)
		return err;
	if (reload->damaged)
		return set->place->store(set, fresh);
	return set->place->reload(set, fresh, !replaces_allowed);
}

/* Refuses an allow list or a source without keys, which the extent of the whole would not show. */
static int check_not_empty(const struct reload *reload, const struct bloomset_lists *lists)
{
	size_t i;

	if (reload->allow_empty)
		return 0;
	if (lists->allowed && !bloomset_keys_count(lists->allowed))
		return refuse(reload, "the allow list has 0 keys");
	for (i = 0; lists->names && i < lists->count; i++)
		if (!bloomset_keys_count(lists->keys[i]))
			return refuse(reload, "its source %s would have 0 keys", lists->names[i]);
	return 0;
}

int bloomset_reload(struct bloomset *set, const struct bloomset_opts *given,
		    const struct bloomset_lists *given_lists, unsigned int flags)
{
	struct bloomset_lists lists;
	struct bloomset_opts opts;
	struct bs_extent extent;
	struct bs_params params;
	struct reload reload;
	struct bs_contents *fresh;
	int err;

	err = bs_copy_lists(&lists, given_lists);
	if (err)
		return err;
	err = bs_opts_for_lists(set, &opts, given, &lists);
	if (err)
		return err;
	err = start_reload(&reload, set, flags);
	if (err)
		return err;
	if (reload.shared)
		return bs_refuse_shared(set);
	err = check_not_empty(&reload, &lists);
	if (err)
		return err;
	err = choose_params(&reload, &params, &opts, &lists);
	if (!err && !(reload.exists && reload.params.sparse))
		err = bs_params_suit(&params, set, given);
	if (err)
		return err;
	err = bs_build(set, &fresh, &params, &lists);
	if (err)
		return err;

	extent = bs_extent_of_built(fresh, &lists);
	err = finish_reload(&reload, fresh, &extent, lists.allowed);
	bs_contents_put(fresh);
	return err;
}

/*
 * Reloads with @image, the contents of the set @name. An image is a list like any other here:
 * its revocations last until the next one comes.
 */
static int take_image(const struct reload *reload, const struct bs_contents *image,
		      const char *name)
{
	struct bs_extent extent = bs_extent_of(image);
	struct bs_contents *fresh, *draft;
	const char *why = NULL;
	int err;

	if (image->exchange.is_delta)
		return bs_fail(-EINVAL, "%s: " BS_IS_A_DELTA, name);
	if (reload->shared && !bs_contents_is_replica(image))
		return bs_refuse_shared(reload->set);
	if (reload->exists && !reload->force && bs_params_of(image)->type != reload->params.type)
		return refuse(reload, "%s is a set of another type", name);
	if (bs_contents_draft(&draft, image))
		return bs_no_memory();
	bs_origins_set(draft, BLOOMSET_SET_FROM_LISTS);
	err = bs_draft_finish(&fresh, draft, 0, &why);
	if (err)
		return bs_report(reload->set, err, &why);
	err = finish_reload(reload, fresh, &extent, false);
	bs_contents_put(fresh);
	return err;
}

int bloomset_reload_from(struct bloomset *set, struct bloomset *source, unsigned int flags)
{
	struct reload reload;
	struct bs_contents *image;
	int err;

	err = start_reload(&reload, set, flags);
	if (err)
		return err;
	err = source->place->fetch(source, &image);
	if (err)
		return err;
	err = take_image(&reload, image, source->name);
	bs_contents_put(image);
	return err;
}
