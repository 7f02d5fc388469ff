// SPDX-License-Identifier: GPL-2.0
/* Each namespace's list of sets: adding, finding, locking, renaming and destroying them. */
#include <linux/delay.h>
#include <linux/moduleparam.h>
#include <net/netns/generic.h>

#include "events.h"
#include "kernel/core/base/name.h"
#include "registry.h"
#include "upkeep.h"

/*
 * nf_tables lets go of a deleted rule only a moment after it has answered. So a command that
 * needs a set without users looks again at these steps, for this long, before it gives up.
 */
#define LINGER_MS	500
#define LINGER_STEP_MS	25

/* There is a limit because names are found by walking a list. */
static unsigned int max_sets = 16384;
module_param(max_sets, uint, 0644);
MODULE_PARM_DESC(max_sets, "Sets in each network namespace (default: 16384)");

static unsigned int net_id __read_mostly;
static unsigned long last_id;	/* of the latest set; guarded by bs_lock */

static struct list_head *sets_of(struct net *net)
{
	lockdep_assert_held(&bs_lock);
	return net_generic(net, net_id);
}

static struct bs_set *find_set(struct net *net, const char *name)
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
	if (find_set(net, name))
		return bs_refuse(why, -EEXIST, "a set of that name exists");
	return 0;
}

/* Names @set and puts it on the list, which takes over the caller's reference. Needs bs_lock. */
static int link_set(struct net *net, const char *name, struct bs_set *set, const char **why)
{
	unsigned int count = 0;
	struct bs_set *other;
	int err;

	err = check_new_name(net, name, why);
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

/*
 * Takes @set off its list. Needs bs_lock. The list's reference goes to the caller, who must
 * release bs_lock before dropping it.
 */
static void unlink_set(struct bs_set *set)
{
	list_del(&set->list);
	set->net = NULL;
}

/*
 * Makes a set @name of @contents, and announces @event. Takes over the caller's reference to
 * @contents, even on failure. Returns 0, -EEXIST if the name is taken, or another error.
 */
int bs_registry_add(struct net *net, const char *name, struct bs_contents *contents,
		    enum bloomset_event event, const char **why)
{
	const bool needs_upkeep = bs_params_of(contents)->expire ||
				  bs_contents_look_overfull(contents);
	struct bs_set *set = bs_set_new(contents, bs_upkeep);
	int err;

	if (!set)
		return -ENOMEM;
	mutex_lock(&bs_lock);
	err = link_set(net, name, set, why);
	if (!err) {
		bs_announce_locked(set, event, NULL);
		if (needs_upkeep)
			bs_worker_wake(&set->worker);
	}
	mutex_unlock(&bs_lock);
	if (err)
		bs_set_put(set);
	return err;
}

/* Stores a reference to the set @name in @set, for bs_set_put(). Returns 0 or -ENOENT. */
int bs_registry_get(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	mutex_lock(&bs_lock);
	*set = find_set(net, name);
	if (*set)
		bs_set_get(*set);
	mutex_unlock(&bs_lock);
	if (!*set)
		return bs_refuse(why, -ENOENT, "no such set");
	return 0;
}

/* Returns a reference to the set with the lowest id above @after, or NULL if there is none. */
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

/*
 * Finds the set @name, waits for its lock, and stores it in @set. Until bs_registry_unlock(), the
 * set has contents and keeps that name. Returns 0, -ENOENT, or -EINTR if the caller is killed.
 */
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
		if (bs_set_is_still_named(*set, name))
			return 0;
		bs_registry_unlock(*set);
	}
}

/* Releases the lock and the reference that the caller got from bs_registry_lock(). */
void bs_registry_unlock(struct bs_set *set)
{
	mutex_unlock(&set->lock);
	bs_set_put(set);
}

/*
 * Locks the set @name as bs_registry_lock() does, but refuses one that has users. On success the
 * caller also holds bs_lock, which keeps new users away.
 */
static int lock_unused(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	int waited_ms, err;

	for (waited_ms = 0;; waited_ms += LINGER_STEP_MS) {
		err = bs_registry_lock(net, name, set, why);
		if (err)
			return err;
		mutex_lock(&bs_lock);
		if (!(*set)->users.count)
			return 0;
		mutex_unlock(&bs_lock);
		bs_registry_unlock(*set);

		if (waited_ms >= LINGER_MS)
			return bs_refuse(why, -EBUSY,
					 "the set is in use by a rule, a hook or a module; remove those first");
		msleep(LINGER_STEP_MS);
	}
}

/* Destroys the set @name. Returns 0, -EBUSY if it has users, or another error. */
int bs_registry_destroy(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	err = lock_unused(net, name, &set, why);
	if (err)
		return err;
	bs_announce_locked(set, BLOOMSET_EVENT_DESTROY, NULL);
	/* A descriptor may keep the set for long, but is not to keep the memory of its keys. */
	bs_set_publish(set, NULL);
	unlink_set(set);
	mutex_unlock(&bs_lock);
	bs_registry_unlock(set);
	bs_set_put(set);	/* the list's reference */
	return 0;
}

/*
 * Gives the set @name the name @to. Saved rules name their set, so a set that has users keeps its
 * name. Returns 0, -EBUSY if it has users, -EEXIST if @to is taken, or another error.
 */
int bs_registry_rename(struct net *net, const char *name, const char *to, const char **why)
{
	struct bs_set *set;
	int err;

	err = lock_unused(net, name, &set, why);
	if (err)
		return err;
	err = check_new_name(net, to, why);
	if (!err) {
		bs_announce_locked(set, BLOOMSET_EVENT_RENAME, to);
		strscpy_pad(set->name, to, sizeof(set->name));
	}
	mutex_unlock(&bs_lock);
	bs_registry_unlock(set);
	return err;
}

static int __net_init net_init(struct net *net)
{
	INIT_LIST_HEAD(net_generic(net, net_id));
	return 0;
}

/* Empties the list of a dying namespace. Rules that outlive this keep their sets by reference. */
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

/* Gives every namespace, present or future, an empty list of sets. Returns 0 or an error. */
int bs_registry_init(void)
{
	return register_pernet_subsys(&net_ops);
}

/* Drops the sets of all namespaces. */
void bs_registry_exit(void)
{
	unregister_pernet_subsys(&net_ops);
}
