// SPDX-License-Identifier: GPL-2.0
/* The device itself: opening descriptors, and deciding which ioctls each may use. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/uaccess.h>

#include "descriptor.h"
#include "device.h"
#include "kernel/sets/registry.h"

/*
 * Only a device with a fixed minor number has a node before its module is loaded, so that open()
 * can load it. This number is from the range for local use.
 */
#define BLOOMSET_MINOR 251

/* The argument of any ioctl. Each starts with @why, the address for the sentence of a refusal. */
union argument {
	__u64 why;
	struct bloomset_ioc_bind bind;
	struct bloomset_ioc_batch batch;
	struct bloomset_ioc_commit commit;
	struct bloomset_ioc_layer layer;
	struct bloomset_ioc_search search;
	struct bloomset_ioc_classify classify;
};

static int check_privilege(const char **why)
{
	if (capable(CAP_NET_ADMIN))
		return 0;
	return bs_refuse(why, -EPERM, "this needs CAP_NET_ADMIN in the initial user namespace");
}

/* Serves BIND: ties the descriptor to a set for good, and tells that set's type and key kind. */
static int bind_set(struct bs_descriptor *desc, struct bloomset_ioc_bind *arg, const char **why)
{
	struct bs_contents *contents;
	struct bs_set *set;
	int err;

	err = check_privilege(why);
	if (err)
		return err;
	err = bs_registry_get(desc->net, arg->name, &set, why);
	if (err)
		return err;

	err = bs_set_pin(set, &contents, why);
	if (err)
		goto put_set;
	arg->type = bs_params_of(contents)->type;
	arg->key = bs_params_of(contents)->key;
	bs_contents_put(contents);

	if (cmpxchg(&desc->set, NULL, set)) {
		err = bs_refuse(why, -EBUSY, "the descriptor is bound already");
		goto put_set;
	}
	return 0;

put_set:
	bs_set_put(set);
	return err;
}

/* Serves the ioctls that work on the set to which the descriptor is bound. */
static int dispatch_to_set(struct bs_descriptor *desc, unsigned int command, union argument *arg,
			   const char **why)
{
	/* Pairs with the cmpxchg() in bind_set(). */
	struct bs_set *set = smp_load_acquire(&desc->set);

	if (!set)
		return bs_refuse(why, -ENOTCONN, "the descriptor is not bound to a set");

	switch (command) {
	case BLOOMSET_IOC_QUERY:
		return bs_device_query(set, &arg->batch, why);
	case BLOOMSET_IOC_SEARCH:
		return bs_device_search(set, &arg->search, why);
	case BLOOMSET_IOC_CLASSIFY:
		return bs_device_classify(set, &arg->classify, why);
	case BLOOMSET_IOC_ADD:
		return bs_device_change(set, BS_ADD, &arg->batch, why);
	case BLOOMSET_IOC_DEL:
		return bs_device_change(set, BS_DEL, &arg->batch, why);
	case BLOOMSET_IOC_REVOKE:
		return bs_device_change(set, BS_REVOKE, &arg->batch, why);
	case BLOOMSET_IOC_SNAPSHOT:
		return bs_device_snapshot(desc, set, false, why);
	case BLOOMSET_IOC_SNAPSHOT_ALL:
		return bs_device_snapshot(desc, set, true, why);
	case BLOOMSET_IOC_LAYER:
		return bs_device_layer(desc, &arg->layer, why);
	default:
		return -ENOTTY;
	}
}

/* A read-only descriptor may be given away, so it can neither change a set nor copy one. */
static bool is_allowed_read_only(unsigned int command)
{
	return command == BLOOMSET_IOC_BIND || command == BLOOMSET_IOC_QUERY ||
	       command == BLOOMSET_IOC_SEARCH || command == BLOOMSET_IOC_CLASSIFY;
}

static int dispatch(struct file *file, unsigned int command, union argument *arg, const char **why)
{
	struct bs_descriptor *desc = file->private_data;
	int err;

	if (!(file->f_mode & FMODE_WRITE) && !is_allowed_read_only(command))
		return bs_refuse(why, -EBADF, "a read-only descriptor can only query");

	/* BIND and COMMIT can name any set, so whoever calls them has to have the privilege. */
	switch (command) {
	case BLOOMSET_IOC_BIND:
		return bind_set(desc, &arg->bind, why);
	case BLOOMSET_IOC_COMMIT:
		err = check_privilege(why);
		if (err)
			return err;
		return bs_device_commit(desc, &arg->commit, why);
	default:
		return dispatch_to_set(desc, command, arg, why);
	}
}

static bool is_known(unsigned int command)
{
	switch (command) {
	case BLOOMSET_IOC_BIND:
	case BLOOMSET_IOC_QUERY:
	case BLOOMSET_IOC_ADD:
	case BLOOMSET_IOC_DEL:
	case BLOOMSET_IOC_REVOKE:
	case BLOOMSET_IOC_COMMIT:
	case BLOOMSET_IOC_SNAPSHOT:
	case BLOOMSET_IOC_SNAPSHOT_ALL:
	case BLOOMSET_IOC_LAYER:
	case BLOOMSET_IOC_SEARCH:
	case BLOOMSET_IOC_CLASSIFY:
		return true;
	default:
		return false;
	}
}

/* Copies the sentence for @err to the caller's @address, unless that is 0. Returns the errno. */
static int explain_to_caller(u64 address, int err, const char *why)
{
	char sentence[BLOOMSET_WHY_SIZE];

	if (!address)
		return err;
	strscpy_pad(sentence, bs_explain(err, why), sizeof(sentence));
	if (copy_to_user(u64_to_user_ptr(address), sentence, sizeof(sentence)))
		return -EFAULT;
	return err;
}

static long device_ioctl(struct file *file, unsigned int command, unsigned long address)
{
	const size_t size = min_t(size_t, _IOC_SIZE(command), sizeof(union argument));
	void __user *user = (void __user *)address;
	union argument arg = {};
	const char *why = NULL;
	int err;

	if (!is_known(command))
		return -ENOTTY;
	if (copy_from_user(&arg, user, size))
		return -EFAULT;

	err = dispatch(file, command, &arg, &why);
	if (err)
		return explain_to_caller(arg.why, err, why);
	if ((_IOC_DIR(command) & _IOC_READ) && copy_to_user(user, &arg, size))
		return -EFAULT;
	return 0;
}

static int device_open(struct inode *inode, struct file *file)
{
	struct bs_descriptor *desc;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	desc = kzalloc(sizeof(*desc), BS_GFP);
	if (!desc)
		return -ENOMEM;
	desc->net = get_net(current->nsproxy->net_ns);
	mutex_init(&desc->lock);
	spin_lock_init(&desc->snapshot_lock);
	file->private_data = desc;
	return stream_open(inode, file);
}

static int device_release(struct inode *inode, struct file *file)
{
	struct bs_descriptor *desc = file->private_data;

	bs_device_release_images(desc);
	bs_set_put(desc->set);
	put_net(desc->net);
	kfree(desc);
	return 0;
}

static const struct file_operations device_ops = {
	.owner		= THIS_MODULE,
	.open		= device_open,
	.release	= device_release,
	.read		= bs_device_read,
	.write		= bs_device_write,
	.mmap		= bs_device_mmap,
	.unlocked_ioctl	= device_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};

static struct miscdevice device = {
	.minor	= BLOOMSET_MINOR,
	.name	= "bloomset",
	.fops	= &device_ops,
	.mode	= 0600,
};

/* Registers the device, with any free minor number if its own is taken. Returns 0 or an error. */
int bs_device_init(void)
{
	int err = misc_register(&device);

	if (err != -EBUSY)
		return err;
	device.minor = MISC_DYNAMIC_MINOR;
	return misc_register(&device);
}

/* Removes the device. No descriptor is open, because each holds a reference to the module. */
void bs_device_exit(void)
{
	misc_deregister(&device);
}

MODULE_ALIAS_MISCDEV(BLOOMSET_MINOR);
MODULE_ALIAS("devname:bloomset");
