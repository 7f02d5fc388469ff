/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each set has a worker: a piece of delayed work that may sleep and allocate, which packets may
 * not. The worker is the set's own, so that no set waits for another's long change.
 *
 * This is only about when a worker runs, and who pays for its memory. upkeep.c has what it does.
 */
#ifndef BS_WORKER_H
#define BS_WORKER_H

#include <linux/workqueue.h>

/**
 * struct bs_worker - a set's worker
 * @work: its entry in the module's workqueue
 * @memcg: the cgroup that pays for what it allocates, which is that of the set's first writer;
 *	NULL if there has been none. It is guarded by the set's lock.
 */
struct bs_worker {
	struct delayed_work work;
	struct mem_cgroup *memcg;
};

int bs_workers_init(void);
void bs_workers_exit(void);

void bs_worker_prepare(struct bs_worker *worker, work_func_t task);
void bs_worker_charge_caller(struct bs_worker *worker);
void bs_worker_wake(struct bs_worker *worker);
void bs_worker_wake_later(struct bs_worker *worker, unsigned int milliseconds);
void bs_worker_stop(struct bs_worker *worker);

#endif /* BS_WORKER_H */
