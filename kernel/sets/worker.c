// SPDX-License-Identifier: GPL-2.0
/* The workqueue on which the workers of all sets run. */
#include <linux/memcontrol.h>
#include <linux/sched.h>

#include "worker.h"

static struct workqueue_struct *queue;

/* Makes @task the function that a zeroed @worker runs. It first runs when it is woken. */
void bs_worker_prepare(struct bs_worker *worker, work_func_t task)
{
	INIT_DELAYED_WORK(&worker->work, task);
}

/*
 * Lets the caller's cgroup pay for what @worker allocates, unless another cgroup does already.
 * Needs the lock of the worker's set.
 */
void bs_worker_charge_caller(struct bs_worker *worker)
{
	if (!worker->memcg)
		worker->memcg = get_mem_cgroup_from_mm(current->mm);
}

/* Makes @worker run at once, even if it was to run later. Needs no lock, and never sleeps. */
void bs_worker_wake(struct bs_worker *worker)
{
	mod_delayed_work(queue, &worker->work, 0);
}

/* Makes @worker run after a delay, unless a run is pending already. Needs no lock. */
void bs_worker_wake_later(struct bs_worker *worker, unsigned int milliseconds)
{
	queue_delayed_work(queue, &worker->work, msecs_to_jiffies(milliseconds));
}

/*
 * Ends @worker for good, and waits for it if it is running. The caller must hold neither the
 * set's lock nor bs_lock, because the worker takes both.
 */
void bs_worker_stop(struct bs_worker *worker)
{
	cancel_delayed_work_sync(&worker->work);
	mem_cgroup_put(worker->memcg);
}

/* Creates the workqueue. Returns 0 or -ENOMEM. */
int bs_workers_init(void)
{
	/* A flood of packets uses up a set's spare room in milliseconds, hence the priority. */
	queue = alloc_workqueue(KBUILD_MODNAME, WQ_UNBOUND | WQ_HIGHPRI, 0);
	return queue ? 0 : -ENOMEM;
}

/* Destroys the workqueue, once no set is left. */
void bs_workers_exit(void)
{
	destroy_workqueue(queue);
}
