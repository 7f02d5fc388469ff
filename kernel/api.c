// SPDX-License-Identifier: GPL-2.0
/* The functions that other modules can call. The holder of a handle is a user of its set. */
#include <linux/export.h>

#include "bloomset.h"
#include "sets/registry.h"

/**
 * struct bloomset - a handle, which other modules cannot look into
 * @set: the set that it holds
 * @use: what its holder needs of that set
 */
struct bloomset {
	struct bs_set *set;
	struct bs_use use;
};

/**
 * bloomset_get() - take hold of a set; may sleep
 * @net: its namespace
 * @name: its name
 * @kind: the kind of keys that it must have
 * @writable: whether bloomset_add() will be called
 *
 * The handle follows every load and swap. While it is held, the set cannot be
 * destroyed or renamed. A writable one may wait for a change of the set, so do
 * not ask for it under RTNL.
 *
 * Return: a handle, or an ERR_PTR(): -ENOENT, -EPROTOTYPE for another kind or an
 * array, -EOPNOTSUPP if an offset set is to be writable, -ENOMEM, -EDQUOT at the
 * module's memory cap, or -EINTR.
 */
struct bloomset *bloomset_get(struct net *net, const char *name, enum bloomset_key kind,
			      bool writable)
{
	struct bloomset *handle;
	const char *why;
	int err;

	if (kind > BLOOMSET_KEY_STRING)
		return ERR_PTR(-EPROTOTYPE);
	handle = kmalloc(sizeof(*handle), BS_GFP);
	if (!handle)
		return ERR_PTR(-ENOMEM);
	handle->use = (struct bs_use){ .kind = kind, .adds = writable };
	err = bs_registry_use(net, name, &handle->use, &handle->set, &why);
	if (err) {
		kfree(handle);
		return ERR_PTR(err);
	}
	return handle;
}
EXPORT_SYMBOL_GPL(bloomset_get);

/**
 * bloomset_put() - let go of a set; may sleep
 * @handle: from bloomset_get(), and no longer in use on any CPU
 */
void bloomset_put(struct bloomset *handle)
{
	bs_registry_unuse(handle->set, &handle->use);
	kfree(handle);
}
EXPORT_SYMBOL_GPL(bloomset_put);

/* Makes @key of @bytes. Returns false unless they are a valid single key of the handle's kind. */
static __always_inline bool make_single_key(const struct bloomset *handle, const void *bytes,
					    size_t len, struct bs_key *key)
{
	const char *why;

	*key = (struct bs_key){ .bytes = bytes, .len = len, .class = BLOOMSET_CLASS_SINGLE };
	if (likely(handle->use.kind == BLOOMSET_KEY_IP))
		return len == 4 || len == 16;
	if (bs_key_check(handle->use.kind, bytes, len, &why))
		return false;
	*key = bs_key_of(handle->use.kind, bytes, len);
	return key->class == BLOOMSET_CLASS_SINGLE;
}

/**
 * bloomset_test() - look a key up; takes no lock and never sleeps
 * @handle: from bloomset_get()
 * @key: a single key: no range and no wildcard
 * @len: its length
 *
 * Return: whether the set has, or may have, the key; false for an invalid one.
 */
bool bloomset_test(struct bloomset *handle, const void *key, size_t len)
{
	struct bs_key single;
	bool found;

	if (!make_single_key(handle, key, len, &single))
		return false;
	rcu_read_lock();
	found = bs_set_test(handle->set, &single);
	rcu_read_unlock();
	return found;
}
EXPORT_SYMBOL_GPL(bloomset_test);

/**
 * bloomset_add() - add a key; never sleeps, but needs interrupts enabled
 * @handle: from bloomset_get(), and writable
 * @key: a single key: no range and no wildcard
 * @len: its length
 *
 * The key is found from then on. If the set is full and cannot grow in time, the
 * key is counted as lost.
 *
 * Return: 0, -EINVAL for an invalid key, or -EBADF if the handle is not writable.
 */
int bloomset_add(struct bloomset *handle, const void *key, size_t len)
{
	struct bs_key single;

	if (!handle->use.adds)
		return -EBADF;
	if (!make_single_key(handle, key, len, &single))
		return -EINVAL;
	rcu_read_lock();
	bs_set_add(handle->set, &single);
	rcu_read_unlock();
	return 0;
}
EXPORT_SYMBOL_GPL(bloomset_add);
