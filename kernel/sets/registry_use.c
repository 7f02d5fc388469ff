// SPDX-License-Identifier: GPL-2.0
/*
 * How a rule, a hook or a module becomes a user of a set, and stops being one.
 *
 * Most users need only bs_lock for that, and so never wait for a long change of the set. The
 * exception is the first writer: the contents have to be made live for it, under the set's lock.
 */
#include "change.h"
#include "registry.h"

/* Refuses a set that is not called @name any more, or that cannot serve @use. Needs bs_lock. */
static int check_set(struct bs_set *set, const char *name, const struct bs_use *use,
		     const char **why)
{
	int err;

	if (!set->net || strncmp(set->name, name, sizeof(set->name)))
		return bs_refuse(why, -ENOENT, "no such set");
	rcu_read_lock();
	err = bs_use_check(use, rcu_dereference(set->contents), why);
	rcu_read_unlock();
	return err;
}

/* Counts a new user. A first writer gets -EAGAIN unless the caller has @made_live the contents. */
static int add_user(struct bs_set *set, const char *name, const struct bs_use *use, bool made_live,
		    const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = check_set(set, name, use, why);
	if (!err && use->adds && !set->users.writers && !made_live)
		err = -EAGAIN;
	if (!err)
		bs_users_add(&set->users, use);
	mutex_unlock(&bs_lock);
	return err;
}

/* Makes the contents live, and counts their first writer. */
static int add_first_writer_locked(struct bs_set *set, const char *name, const struct bs_use *use,
				   const char **why)
{
	int err;

	lockdep_assert_held(&set->lock);
	/* During the wait for the lock, the set may have changed or got another writer. */
	err = add_user(set, name, use, false, why);
	if (err != -EAGAIN)
		return err;

	bs_worker_charge_caller(&set->worker);
	err = bs_set_make_live(set, why);
	if (err)
		return err;
	return add_user(set, name, use, true, why);
}

static int add_first_writer(struct bs_set *set, const char *name, const struct bs_use *use,
			    bool may_wait, const char **why)
{
	int err;

	if (may_wait) {
		if (mutex_lock_killable(&set->lock))
			return -EINTR;
	} else if (!mutex_trylock(&set->lock)) {
		return -EAGAIN;
	}
	err = add_first_writer_locked(set, name, use, why);
	mutex_unlock(&set->lock);
	return err;
}

static int use_set(struct net *net, const char *name, const struct bs_use *use, bool may_wait,
		   struct bs_set **result, const char **why)
{
	struct bs_set *set;
	int err;

	err = bs_registry_get(net, name, &set, why);
	if (err)
		return err;
	err = add_user(set, name, use, false, why);
	if (err == -EAGAIN)
		err = add_first_writer(set, name, use, may_wait, why);
	if (err) {
		bs_set_put(set);
		return err;
	}
	*result = set;
	return 0;
}

/*
 * Makes the caller a user of the set @name, and stores that set in @set. Until bs_registry_unuse(),
 * the set keeps its name and has contents that serve @use. Returns 0 or an error. A first writer
 * waits for the set's lock, so this must not be called under RTNL.
 */
int bs_registry_use(struct net *net, const char *name, const struct bs_use *use,
		    struct bs_set **set, const char **why)
{
	return use_set(net, name, use, true, set, why);
}

/*
 * Makes the caller a user of the set @name without waiting for the set's lock, and stores that set
 * in @set. Returns 0, -EAGAIN if it needs that lock and a change holds it, or another error.
 */
int bs_registry_try_use(struct net *net, const char *name, const struct bs_use *use,
			struct bs_set **set, const char **why)
{
	return use_set(net, name, use, false, set, why);
}

/*
 * Ends the caller's @use of @set, and drops its reference. No packet may still be running for
 * this user. Takes bs_lock, and never waits for a command that changes the set.
 */
void bs_registry_unuse(struct bs_set *set, const struct bs_use *use)
{
	mutex_lock(&bs_lock);
	bs_users_remove(&set->users, use);
	mutex_unlock(&bs_lock);
	/* If this was the last writer, the worker frees the room that was kept for packets. */
	if (use->adds)
		bs_worker_wake(&set->worker);
	bs_set_put(set);
}
