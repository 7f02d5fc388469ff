/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sharing. The local set is always the common set as of its stamp, plus changes
 * that the stream does not have yet. So:
 *
 *   to send      the local set minus the common set
 *   to receive   the common set now minus the common set then, with a new stamp
 *
 * Before it sends, a node puts a random ticket into the stamp. The delta that
 * comes back with that ticket is in the local set already. Since the stamp is
 * part of the set, this holds through a crash, a backup and a reboot; nothing
 * else that a node keeps is more than a cache.
 */
#ifndef SYNC_SHARE_H
#define SYNC_SHARE_H

#include "common.h"

/**
 * struct node - this machine's part in a shared set
 * @options: the command line
 * @link: the connection to the set's stream
 * @stamp: the stamp that the local set has
 * @settled: the common set as of @stamp: the part of the local set that all nodes have
 * @goal: the number of a delta that is known to be in the stream, so that receiving
 *	must get at least that far
 */
struct node {
	const struct options *options;
	struct link *link;
	struct bloomset_stamp stamp;
	struct common settled;
	uint64_t goal;
};

/* join.c */
int node_join(struct node *node);

/* share.c */
int node_advance(struct node *node, const struct bloomset_contents *news, const struct common *to,
		 uint64_t ticket);

#endif /* SYNC_SHARE_H */
