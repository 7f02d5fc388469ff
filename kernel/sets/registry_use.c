// SPDX-License-Identifier: GPL-2.0
/* How rules, hooks and modules take hold of a set. */
#include "registry.h"

/* Under bs_lock. Refuses a set that is not @name any more, or that cannot serve @use. */
static int check(struct bs_set *set, const char *name, const struct bs_use *use, const char **why)
{
	int err;

	if (!set->net || strncmp(set->name, name, sizeof(set->name)))
		return bs_refuse(why, -ENOENT, "no such set");
	rcu_read_lock();
	err = bs_use_check(use, rcu_dereference(set->data), why);
	rcu_read_unlock();
	return err;
}

/* Unless the caller has @made_live the contents, a first writer gets -EAGAIN. */
static int enrol(struct bs_set *set, const char *name, const struct bs_use *use, bool made_live,
		 const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = check(set, name, use, why);
	if (!err && use->adds && !set->users.writers && !made_live)
		err = -EAGAIN;
	if (!err)
		bs_users_add(&set->users, use);
	mutex_unlock(&bs_lock);
	return err;
}

/* Under the set's lock. The set may have changed since it was last checked. */
static int enrol_first_writer(struct bs_set *set, const char *name, const struct bs_use *use,
			      const char **why)
{
	int err = enrol(set, name, use, false, why);

	if (err != -EAGAIN)
		return err;
	bs_upkeep_charge_caller(set);
	err = bs_set_make_live(set, why);
	if (err)
		return err;
	return enrol(set, name, use, true, why);
}

static int lock_set(struct bs_set *set, bool may_wait)
{
	if (may_wait)
		return mutex_lock_killable(&set->lock);
	return mutex_trylock(&set->lock) ? 0 : -EAGAIN;
}

static int use_set(struct net *net, const char *name, const struct bs_use *use, bool may_wait,
		   struct bs_set **setp, const char **why)
{
	struct bs_set *set;
	int err;

	err = bs_registry_get(net, name, &set, why);
	if (err)
		return err;
	err = enrol(set, name, use, false, why);
	if (err == -EAGAIN) {
		err = lock_set(set, may_wait);
		if (!err) {
			err = enrol_first_writer(set, name, use, why);
			mutex_unlock(&set->lock);
		}
	}
	if (err)
		bs_set_put(set);
	else
		*setp = set;
	return err;
}

/*
 * Until bs_registry_unuse(), the set keeps its name and has contents that serve @use.
 * Only the first user that adds keys has to wait for a change that is under way.
 */
int bs_registry_use(struct net *net, const char *name, const struct bs_use *use,
		    struct bs_set **set, const char **why)
{
	return use_set(net, name, use, true, set, why);
}

/* Like bs_registry_use(), but gives -EAGAIN where that would wait for a change. */
int bs_registry_try_use(struct net *net, const char *name, const struct bs_use *use,
			struct bs_set **set, const char **why)
{
	return use_set(net, name, use, false, set, why);
}

/* No packet may still be running for this user. Never waits for a change. */
void bs_registry_unuse(struct bs_set *set, const struct bs_use *use)
{
	mutex_lock(&bs_lock);
	bs_users_remove(&set->users, use);
	mutex_unlock(&bs_lock);
	if (use->adds)
		bs_upkeep_call(set);
	bs_set_put(set);
}
