// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>
#include <linux/moduleparam.h>
#include <net/netns/generic.h>

#include "core/name.h"
#include "events.h"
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

static int find(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	*set = lookup(net, name);
	return *set ? 0 : bs_refuse(why, -ENOENT, "no such set");
}

/* Drops bs_lock while it waits. */
static int find_unused(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	int waited, err;

	for (waited = 0;; waited += LINGER_STEP_MS) {
		err = find(net, name, set, why);
		if (err || !(*set)->users)
			return err;
		if (waited >= LINGER_MS)
			return bs_refuse(why, -EBUSY,
					 "the set is in use by a rule, a hook or a module; remove those first");
		mutex_unlock(&bs_lock);
		msleep(LINGER_STEP_MS);
		mutex_lock(&bs_lock);
	}
}

static int check_new_name(struct net *net, const char *name, const char **why)
{
	if (!bs_name_valid(name))
		return bs_refuse(why, -EINVAL, BS_NAME_RULE);
	return lookup(net, name) ? bs_refuse(why, -EEXIST, "a set of that name exists") : 0;
}

static int check_kind(const struct bs_set *set, const struct bs_data *data, const char **why)
{
	if (set->users && bs_set_data(set)->params.key != data->params.key)
		return bs_refuse(why, -EBUSY, "the set is in use, so its key kind cannot change");
	if (set->writers && !bs_type_of(data->params.type)->fed)
		return bs_refuse(why, -EBUSY, "a rule adds to the set, which this type does not allow");
	return 0;
}

static int link_new(struct net *net, const char *name, struct bs_set **setp, const char **why)
{
	int err = check_new_name(net, name, why);
	unsigned int count = 0;
	struct bs_set *set;

	if (err)
		return err;
	list_for_each_entry(set, sets_of(net), list)
		count++;
	if (count >= READ_ONCE(max_sets))
		return bs_refuse(why, -ENOSPC,
				 "there are as many sets as the module's parameter max_sets allows");
	set = bs_set_new();
	if (!set)
		return -ENOMEM;
	strscpy(set->name, name, sizeof(set->name));
	set->net = net;
	set->id = ++last_id;
	list_add_tail(&set->list, sets_of(net));
	bs_expiry_watch(set);
	*setp = set;
	return 0;
}

static void unlink_set(struct bs_set *set)
{
	list_del(&set->list);
	list_del(&set->all);
	set->net = NULL;
	bs_set_put(set);
}

/* Gives @data to @set, or to a new set if that is NULL. Takes the reference even on failure. */
static int install(struct net *net, const char *name, struct bs_set *set, struct bs_data *data,
		   enum bloomset_event event, const char **why)
{
	int err = data->delta ? bs_refuse(why, -EINVAL, BS_IS_A_DELTA) : 0;

	err = err ?: set ? check_kind(set, data, why) : link_new(net, name, &set, why);
	if (err) {
		bs_data_put(data);
		return err;
	}
	bs_set_publish(set, data);
	bs_event(set, event, NULL, 0);
	if (data->params.expire)
		bs_expiry_kick();
	return 0;
}

int bs_registry_get(struct net *net, const char *name, struct bs_set **set, const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = find(net, name, set, why);
	if (!err)
		bs_set_get(*set);
	mutex_unlock(&bs_lock);
	return err;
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

/* Until bs_registry_unuse(), the set has contents, and their keys are of @kind. */
int bs_registry_use(struct net *net, const char *name, u8 kind, bool writer, struct bs_set **set,
		    const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = find(net, name, set, why);
	if (!err && bs_set_data(*set)->params.key != kind)
		err = bs_refuse(why, -EPROTOTYPE,
				"src and dst need a set of ip keys, dns and sni one of domain keys, and packet an array of rules");
	if (!err && writer && !bs_type_of(bs_set_data(*set)->params.type)->fed)
		err = bs_refuse(why, -EOPNOTSUPP, "packets cannot add to a set of this type");
	if (!err && writer)
		err = bs_feed_prepare(*set);
	if (!err) {
		bs_set_get(*set)->users++;
		(*set)->writers += writer;
	}
	mutex_unlock(&bs_lock);
	return err;
}

void bs_registry_unuse(struct bs_set *set, bool writer)
{
	if (writer)
		bs_feed_flush(set);
	mutex_lock(&bs_lock);
	set->users--;
	set->writers -= writer;
	mutex_unlock(&bs_lock);
	bs_set_put(set);
}

int bs_registry_create(struct net *net, const char *name, const struct bs_params *params,
		       const char **why)
{
	struct bs_data *data;
	int err;

	err = bs_data_create(&data, params, why);
	if (err)
		return err;
	mutex_lock(&bs_lock);
	err = install(net, name, NULL, data, BLOOMSET_EVENT_CREATE, why);
	mutex_unlock(&bs_lock);
	return err;
}

/* Creates or replaces. Takes the reference to @data even on failure. */
int bs_registry_load(struct net *net, const char *name, struct bs_data *data, const char **why)
{
	int err;

	mutex_lock(&bs_lock);
	err = install(net, name, lookup(net, name), data, BLOOMSET_EVENT_LOAD, why);
	mutex_unlock(&bs_lock);
	return err;
}

static int merge_named(struct net *net, const struct bs_set *dest, const char *name,
		       struct bs_merge *merge)
{
	struct bs_set *source = lookup(net, name);
	int err;

	if (!source)
		return bs_refuse(&merge->why, -ENOENT, "one of the sources does not exist");
	if (source == dest)
		return 0;
	bs_set_freeze(source);
	err = bs_merge_add(merge, bs_set_data(source), merge->offset ? name : NULL);
	bs_set_thaw(source);
	return err;
}

int bs_registry_merge(struct net *net, const char *name, const struct bs_sources *sources,
		      struct bs_merge *merge)
{
	struct bs_set *dest;
	int err = 0;
	u32 i;

	mutex_lock(&bs_lock);
	dest = lookup(net, name);
	if (dest) {
		bs_set_freeze(dest);
		err = bs_data_clone(&merge->result, bs_set_data(dest));
	}
	if (!err && sources->image)
		err = bs_merge_add(merge, sources->image, NULL);
	for (i = 0; !err && i < sources->count; i++)
		err = merge_named(net, dest, sources->names[i], merge);

	if (err)
		bs_data_put(merge->result);
	else
		err = install(net, name, dest, merge->result, BLOOMSET_EVENT_MERGE, &merge->why);
	if (dest)
		bs_set_thaw(dest);
	mutex_unlock(&bs_lock);
	return err;
}

int bs_registry_flush(struct net *net, const char *name, const char **why)
{
	struct bs_data *data;
	struct bs_set *set;
	int err;

	mutex_lock(&bs_lock);
	err = find(net, name, &set, why) ?: bs_data_create(&data, &bs_set_data(set)->params, why) ?:
	      install(net, name, set, data, BLOOMSET_EVENT_FLUSH, why);
	mutex_unlock(&bs_lock);
	return err;
}

int bs_registry_rotate(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	mutex_lock(&bs_lock);
	err = find(net, name, &set, why) ?: bs_expiry_rotate(set, true, why);
	mutex_unlock(&bs_lock);
	bs_expiry_kick();
	return err;
}

int bs_registry_destroy(struct net *net, const char *name, const char **why)
{
	struct bs_set *set;
	int err;

	mutex_lock(&bs_lock);
	err = find_unused(net, name, &set, why);
	if (!err) {
		bs_event(set, BLOOMSET_EVENT_DESTROY, NULL, 0);
		/* A descriptor may keep the set for long, but not its memory. */
		bs_set_publish(set, NULL);
		unlink_set(set);
	}
	mutex_unlock(&bs_lock);
	return err;
}

/* Saved rules name their set, so a set in use keeps its name. */
int bs_registry_rename(struct net *net, const char *name, const char *to, const char **why)
{
	struct bs_set *set;
	int err;

	mutex_lock(&bs_lock);
	err = find_unused(net, name, &set, why) ?: check_new_name(net, to, why);
	if (!err) {
		bs_event(set, BLOOMSET_EVENT_RENAME, to, 0);
		strscpy_pad(set->name, to, sizeof(set->name));
	}
	mutex_unlock(&bs_lock);
	return err;
}

int bs_registry_swap(struct net *net, const char *name, const char *other, const char **why)
{
	struct bs_set *a, *b;
	struct bs_data *data;
	int err;

	mutex_lock(&bs_lock);
	err = find(net, name, &a, why) ?: find(net, other, &b, why) ?:
	      check_kind(a, bs_set_data(b), why) ?: check_kind(b, bs_set_data(a), why);
	if (!err) {
		bs_set_freeze(a);
		bs_set_freeze(b);
		data = bs_set_data(a);
		rcu_assign_pointer(a->data, bs_set_data(b));
		rcu_assign_pointer(b->data, data);
		bs_set_thaw(a);
		bs_set_thaw(b);
		bs_event(a, BLOOMSET_EVENT_SWAP, other, 0);
	}
	mutex_unlock(&bs_lock);
	return err;
}

static int __net_init net_init(struct net *net)
{
	INIT_LIST_HEAD(net_generic(net, net_id));
	return 0;
}

/* Rules may outlive this; their references keep the sets. */
static void __net_exit net_exit(struct net *net)
{
	struct bs_set *set, *next;

	mutex_lock(&bs_lock);
	list_for_each_entry_safe(set, next, sets_of(net), list)
		unlink_set(set);
	mutex_unlock(&bs_lock);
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
	bs_expiry_exit();
}
