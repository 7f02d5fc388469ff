// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>
#include <linux/moduleparam.h>
#include <net/netns/generic.h>

#include "events.h"
#include "kernel/core/base/name.h"
#include "kernel/core/set/origins.h"
#include "registry.h"

/* nf_tables lets go of a deleted rule only a moment after it has answered. */
#define LINGER_MS	500
#define LINGER_STEP_MS	25

/* Names are found by walking a list. */
static unsigned int max_sets = 16384;
module_param(max_sets, uint, 0644);
MODULE_PARM_DESC(max_sets, "Sets in each network namespace (default: 16384)");

static unsigned int net_id __read_mostly;
static unsigned long last_id;	/* under bs_lock */

static struct list_head *sets_of(struct net *net)
{
	lockdep_assert_held(&bs_lock);
	return net_generic(net, net_id);
}

static struct bs_set *lookup(struct net *net, const char *name)
{
	struct bs_set *set;

	list_for_each_entry(set, sets_of(net), list)
		if (!strncmp(set->name, name, sizeof(set->name)))
			return set;
	return NULL;
}

static int check_new_name(struct net *net, const char *name, const char **why)
{
	if (!bs_name_valid(name))
		return bs_refuse(why, -EINVAL, BS_NAME_RULE);
	return lookup(net, name) ? bs_refuse(why, -EEXIST, "a set of that name exists") : 0;
}

static int link_set(struct net *net, const char *name, struct bs_set *set, const char **why)
{
	int err = check_new_name(net, name, why);
	unsigned int count = 0;
	struct bs_set *other;

	if (err)
		return err;
	list_for_each_entry(other, sets_of(net), list)
		count++;
	if (count >= READ_ONCE(max_sets))
		return bs_refuse(why, -ENOSPC,
				 "there are as many sets as the module's parameter max_sets allows");
	strscpy(set->name, name, sizeof(set->name));
	set->net = net;
	set->id = ++last_id;
	list_add_tail(&set->list, sets_of(net));
	return 0;
}

/* Leaves the registry's reference to the caller, who must not drop it under bs_lock. */
static void unlink_set(struct bs_set *set)
{
	list_del(&set->list);
	set->net = NULL;
}

/* Makes a new set of @data. Takes the reference even on failure. */
int bs_registry_add(struct net *net, const char *name, struct bs_contents *data,
		    enum bloomset_event event, const char **why)
{
	bool expires = data->params.expire;
	struct bs_set *set = bs_set_new(data);
	int err;

	if (!set)
		return -ENOMEM;
	mutex_lock(&bs_lock);
	err = link_set(net, name, set, why);
	if (!err) {
		bs_event(set, event, NULL, 0);
		if (expires)
			bs_upkeep_call(set);
	}
	mutex_unlock(&bs_lock);
	if (err)
		bs_set_put(set);
	return err;
}

int bs_registry_get(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	mutex_lock(&bs_lock);
	*set = lookup(net, name);
	if (*set)
		bs_set_get(*set);
	mutex_unlock(&bs_lock);
	return *set ? 0 : bs_refuse(why, -ENOENT, "no such set");
}

/* A reference to the first set whose id lies above @after, or NULL. */
struct bs_set *bs_registry_next(struct net *net, unsigned long after)
{
	struct bs_set *set, *found = NULL;

	mutex_lock(&bs_lock);
	list_for_each_entry(set, sets_of(net), list)
		if (set->id > after) {
			found = bs_set_get(set);
			break;
		}
	mutex_unlock(&bs_lock);
	return found;
}

/* Under the set's lock, which may have taken long to get. */
static bool is_still(const struct bs_set *set, const char *name)
{
	return bs_set_contents(set) && !strncmp(set->name, name, sizeof(set->name));
}

/* Waits for the lock of the set @name. While that is held, it has contents and that name. */
int bs_registry_lock(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	for (;;) {
		int err = bs_registry_get(net, name, set, why);

		if (err)
			return err;
		if (mutex_lock_killable(&(*set)->lock)) {
			bs_set_put(*set);
			return -EINTR;
		}
		if (is_still(*set, name))
			return 0;
		bs_registry_unlock(*set);
	}
}

void bs_registry_unlock(struct bs_set *set)
{
	mutex_unlock(&set->lock);
	bs_set_put(set);
}

/* Gives a set that has no user. On success the caller holds its lock, and bs_lock. */
static int lock_unused(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	int waited, err;

	for (waited = 0;; waited += LINGER_STEP_MS) {
		err = bs_registry_lock(net, name, set, why);
		if (err)
			return err;
		mutex_lock(&bs_lock);
		if (!(*set)->users.count)
			return 0;
		mutex_unlock(&bs_lock);
		bs_registry_unlock(*set);

		if (waited >= LINGER_MS)
			return bs_refuse(why, -EBUSY,
					 "the set is in use by a rule, a hook or a module; remove those first");
		msleep(LINGER_STEP_MS);
	}
}

int bs_registry_create(struct net *net, const char *name, const struct bs_params *params,
		       const char **why)
{
	struct bs_contents *data;
	int err;

	err = bs_contents_create(&data, params, why);
	if (err)
		return err;
	return bs_registry_add(net, name, data, BLOOMSET_EVENT_CREATE, why);
}

/* Gives -EEXIST if another command has created the set just now. */
static int try_load(struct net *net, const char *name, const struct bs_contents *image, u32 flags,
		    const char **why)
{
	struct bs_contents *data;
	struct bs_set *set;
	const char *missing;
	int err;

	*why = NULL;
	err = bs_contents_clone(&data, image);
	if (err)
		return err;
	err = bs_registry_lock(net, name, &set, &missing);
	if (err == -ENOENT)
		return bs_registry_add(net, name, data, BLOOMSET_EVENT_LOAD, why);
	if (err) {
		bs_contents_put(data);
		return err;
	}
	if (flags & BLOOMSET_COMMIT_RELOAD)
		err = bs_origins_carry(data, bs_set_contents(set), flags & BLOOMSET_COMMIT_ALLOWED,
				       why);
	if (err)
		bs_contents_put(data);
	else
		err = bs_set_replace(set, data, BLOOMSET_EVENT_LOAD, why);
	bs_registry_unlock(set);
	return err;
}

/* Creates or replaces, as the @flags of a COMMIT say. Takes the reference even on failure. */
int bs_registry_load(struct net *net, const char *name, struct bs_contents *data, u32 flags,
		     const char **why)
{
	int err = data->delta ? bs_refuse(why, -EINVAL, BS_IS_A_DELTA) : -EEXIST;

	while (err == -EEXIST)
		err = try_load(net, name, data, flags, why);
	bs_contents_put(data);
	return err;
}

int bs_registry_flush(struct net *net, const char *name, const char **why)
{
	struct bs_contents *data;
	struct bs_set *set;
	int err;

	err = bs_registry_lock(net, name, &set, why);
	if (err)
		return err;
	err = bs_contents_create(&data, &bs_set_contents(set)->params, why);
	if (!err)
		err = bs_set_replace(set, data, BLOOMSET_EVENT_FLUSH, why);
	bs_registry_unlock(set);
	return err;
}

int bs_registry_rotate(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	err = bs_registry_lock(net, name, &set, why);
	if (err)
		return err;
	err = bs_set_rotate(set, true, why);
	bs_upkeep_call(set);
	bs_registry_unlock(set);
	return err;
}

int bs_registry_destroy(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	err = lock_unused(net, name, &set, why);
	if (err)
		return err;
	bs_event(set, BLOOMSET_EVENT_DESTROY, NULL, 0);
	/* A descriptor may keep the set for long, but not its memory. */
	bs_set_publish(set, NULL);
	unlink_set(set);
	mutex_unlock(&bs_lock);
	bs_registry_unlock(set);
	bs_set_put(set);
	return 0;
}

/* Saved rules name their set, so a set in use keeps its name. */
int bs_registry_rename(struct net *net, const char *name, const char *to, const char **why)
{
	struct bs_set *set;
	int err;

	err = lock_unused(net, name, &set, why);
	if (err)
		return err;
	err = check_new_name(net, to, why);
	if (!err) {
		bs_event(set, BLOOMSET_EVENT_RENAME, to, 0);
		strscpy_pad(set->name, to, sizeof(set->name));
	}
	mutex_unlock(&bs_lock);
	bs_registry_unlock(set);
	return err;
}

/*
 * Swaps with @a, whose lock is held. It does not wait for the other lock, since a
 * change of @b would then hold up @a; it gives -EAGAIN.
 */
static int try_swap(struct net *net, struct bs_set *a, const char *other, const char **why)
{
	struct bs_set *b;
	int err;

	err = bs_registry_get(net, other, &b, why);
	if (err)
		return err;
	if (a == b) {
		err = bs_set_swap(a, a, why);
	} else if (mutex_trylock(&b->lock)) {
		err = is_still(b, other) ? bs_set_swap(a, b, why) : -EAGAIN;
		mutex_unlock(&b->lock);
	} else {
		err = -EAGAIN;
	}
	bs_set_put(b);
	return err;
}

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

static int __net_init net_init(struct net *net)
{
	INIT_LIST_HEAD(net_generic(net, net_id));
	return 0;
}

/* Rules may outlive this; their references keep the sets. */
static void __net_exit net_exit(struct net *net)
{
	struct bs_set *set;

	do {
		mutex_lock(&bs_lock);
		set = list_first_entry_or_null(sets_of(net), struct bs_set, list);
		if (set)
			unlink_set(set);
		mutex_unlock(&bs_lock);
		bs_set_put(set);
	} while (set);
}

static struct pernet_operations net_ops = {
	.init	= net_init,
	.exit	= net_exit,
	.id	= &net_id,
	.size	= sizeof(struct list_head),
};

int bs_registry_init(void)
{
	return register_pernet_subsys(&net_ops);
}

void bs_registry_exit(void)
{
	unregister_pernet_subsys(&net_ops);
}
