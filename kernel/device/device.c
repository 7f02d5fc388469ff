// SPDX-License-Identifier: GPL-2.0
/* Descriptors, and who may do what with them. */
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/nsproxy.h>
#include <linux/uaccess.h>

#include "device.h"

/* Only a fixed number gets a node before the module is loaded. This one is for local use. */
#define BLOOMSET_MINOR 251

union argument {
	__u64 why;
	struct bloomset_ioc_bind bind;
	struct bloomset_ioc_batch batch;
	struct bloomset_ioc_commit commit;
	struct bloomset_ioc_layer layer;
	struct bloomset_ioc_search search;
};

static int check_privilege(const char **why)
{
	if (capable(CAP_NET_ADMIN))
		return 0;
	return bs_refuse(why, -EPERM, "this needs CAP_NET_ADMIN in the initial user namespace");
}

static int bind_set(struct bs_file *own, struct bloomset_ioc_bind *arg, const char **why)
{
	struct bs_contents *data;
	struct bs_set *set;
	int err;

	err = check_privilege(why) ?: bs_registry_get(own->net, arg->name, &set, why);
	if (err)
		return err;
	err = bs_set_pin(set, &data, why);
	if (!err) {
		arg->type = data->params.type;
		arg->key = data->params.key;
		bs_contents_put(data);
		if (cmpxchg(&own->set, NULL, set))
			err = bs_refuse(why, -EBUSY, "the descriptor is bound already");
	}
	if (err)
		bs_set_put(set);
	return err;
}

static int dispatch(struct file *file, unsigned int command, union argument *arg, const char **why)
{
	struct bs_file *own = file->private_data;
	/* Pairs with the cmpxchg() in bind_set(). */
	struct bs_set *set = smp_load_acquire(&own->set);

	if (command == BLOOMSET_IOC_BIND)
		return bind_set(own, &arg->bind, why);
	if (command != BLOOMSET_IOC_QUERY && command != BLOOMSET_IOC_SEARCH &&
	    !(file->f_mode & FMODE_WRITE))
		return bs_refuse(why, -EBADF, "a read-only descriptor can only query");
	if (command == BLOOMSET_IOC_COMMIT)
		return check_privilege(why) ?: bs_device_commit(own, &arg->commit, why);
	if (!set)
		return bs_refuse(why, -ENOTCONN, "the descriptor is not bound to a set");
	if (command == BLOOMSET_IOC_SNAPSHOT || command == BLOOMSET_IOC_SNAPSHOT_ALL)
		return bs_device_snapshot(own, set, command == BLOOMSET_IOC_SNAPSHOT_ALL, why);
	if (command == BLOOMSET_IOC_LAYER)
		return bs_device_layer(own, &arg->layer, why);
	if (command == BLOOMSET_IOC_SEARCH)
		return bs_device_search(set, &arg->search, why);
	return bs_device_keys(set, command, &arg->batch, why);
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
		return true;
	default:
		return false;
	}
}

static long device_ioctl(struct file *file, unsigned int command, unsigned long address)
{
	void __user *user = (void __user *)address;
	char sentence[BLOOMSET_WHY_SIZE];
	union argument arg = {};
	const char *why = NULL;
	int err;

	if (!is_known(command))
		return -ENOTTY;
	if (copy_from_user(&arg, user, min_t(size_t, _IOC_SIZE(command), sizeof(arg))))
		return -EFAULT;

	err = dispatch(file, command, &arg, &why);
	if (!err && _IOC_DIR(command) & _IOC_READ &&
	    copy_to_user(user, &arg, min_t(size_t, _IOC_SIZE(command), sizeof(arg))))
		return -EFAULT;
	if (err && arg.why) {
		strscpy_pad(sentence, bs_explain(err, why), sizeof(sentence));
		if (copy_to_user(u64_to_user_ptr(arg.why), sentence, sizeof(sentence)))
			return -EFAULT;
	}
	return err;
}

static int device_open(struct inode *inode, struct file *file)
{
	struct bs_file *own;

	if (!capable(CAP_NET_ADMIN))
		return -EPERM;
	own = kzalloc(sizeof(*own), BS_GFP);
	if (!own)
		return -ENOMEM;
	own->net = get_net(current->nsproxy->net_ns);
	mutex_init(&own->lock);
	spin_lock_init(&own->snapshot_lock);
	file->private_data = own;
	return stream_open(inode, file);
}

static int device_release(struct inode *inode, struct file *file)
{
	struct bs_file *own = file->private_data;

	bs_device_release_images(own);
	bs_set_put(own->set);
	put_net(own->net);
	kfree(own);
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

int bs_device_init(void)
{
	int err = misc_register(&device);

	if (err != -EBUSY)
		return err;
	device.minor = MISC_DYNAMIC_MINOR;
	return misc_register(&device);
}

void bs_device_exit(void)
{
	misc_deregister(&device);
}

MODULE_ALIAS_MISCDEV(BLOOMSET_MINOR);
MODULE_ALIAS("devname:bloomset");
