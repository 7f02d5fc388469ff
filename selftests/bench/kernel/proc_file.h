/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the benchmarks' modules share. While one is loaded, /proc has a file with its name, and an
 * ioctl on that file calls the module's own bench_ioctl().
 */
#ifndef BENCH_PROC_FILE_H
#define BENCH_PROC_FILE_H

#include <linux/module.h>
#include <linux/proc_fs.h>

static long bench_ioctl(struct file *file, unsigned int command, unsigned long address);

static const struct proc_ops bench_ops = {
	.proc_ioctl = bench_ioctl,
};

static int __init bench_init(void)
{
	return proc_create(KBUILD_MODNAME, 0600, NULL, &bench_ops) ? 0 : -ENOMEM;
}

static void __exit bench_exit(void)
{
	remove_proc_entry(KBUILD_MODNAME, NULL);
}

#endif /* BENCH_PROC_FILE_H */
