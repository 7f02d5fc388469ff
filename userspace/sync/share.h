/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Sharing. The local set is always the common set as of its stamp, plus changes that the stream
 * does not have yet. It makes those in its tables and ranges in place. Those for its filters wait
 * in its outbox, as hashes.
 *
 * Bits that nodes set at the same time would overfill a filter. So the nodes take turns. A node
 * reads the stream to its end, and pours its outbox into the common filters as they are then.
 * The servers take the resulting delta only if no other has come meanwhile. If one has, the node
 * reads on and pours again. With room for 1,000 more keys in the filter A:
 *
 *   node a   800 keys   pours them into A, and sends
 *   node b   800 keys   pours them into A, and is too late
 *   node b              reads the delta of a; pours 200 into A and 600 into a new filter
 *
 * Before it sends, a node puts a random ticket into the stamp, and seals the outbox. The delta
 * that comes back with that ticket empties it. Since the stamp and the outbox are part of the set,
 * this holds through a crash, a backup and a reboot; all else that a node keeps is a cache.
 *
 *   share.c    a round; receiving
 *   send.c     sending
 *   step.c     changing the local set
 *   join.c     starting, and becoming a member
 *   search.h   finding the local set's place in a stream that may have lost some of its past
 */
#ifndef SYNC_SHARE_H
#define SYNC_SHARE_H

#include "common.h"
#include "local.h"

/* Set in the ticket if the stream may have the deletions in the outbox, which are then dropped. */
#define TICKET_DOUBTED 2

/**
 * struct node - this machine's part in a shared set; starts as zeros but for the first two
 * @options: the command line
 * @link: the connection to the set's stream
 * @stamp: the stamp that the local set has
 * @time: the time beside that stamp
 * @settled: the common set as of @stamp: the part of the local set that all nodes have. Before
 *	the node has joined, it is the cache. Its stream is 0 if it had to be guessed.
 * @ahead: the common set as far as the stream has been read
 * @leapt: @ahead has all that @settled has, but did not come of it delta by delta
 * @goal: the number of a delta that is known to be in the stream, so that receiving
 *	must get at least that far
 * @hole: the number of a delta before which the stream has lost one, or 0
 * @snapshot: the number of the newest snapshot, when the node last looked
 * @snapshot_needs: that snapshot is of use while the stream has this message and all after it
 * @snapshot_due: when it is to look again, by milliseconds()
 * @watch: what the last look at the local set found
 * @started: the cache has been read
 * @joined: node_join() has run, and @ahead has passed no delta that needed a step of its own
 * @cached: the anchor of the common set that was last written to the cache
 * @cache_due: when the cache may be written again, by milliseconds()
 */
struct node {
	const struct options *options;
	struct link *link;
	struct bloomset_stamp stamp;
	uint64_t time;
	struct common settled, ahead;
	bool leapt;
	uint64_t goal, hole;
	uint64_t snapshot, snapshot_needs, snapshot_due;
	struct watch watch;
	bool started, joined;
	struct anchor cached;
	uint64_t cache_due;
};

/* share.c */
int node_round(struct node *node, bool news);
void node_reset(struct node *node);
void node_finish(struct node *node);
int node_read_ahead(struct node *node);
int node_note_hole(struct node *node, int err, const struct parcel *parcel);
int node_check_snapshots(struct node *node);

/* step.c */
int node_step(struct node *node, struct bloomset_advance *step);
int node_take_ticket(struct node *node, uint64_t flags, bool seal);
int node_settle(struct node *node, uint64_t ticket, uint32_t steps);
int node_settle_own(struct node *node, const struct bloomset_contents *before, const json_t *head);

/* send.c */
int node_send_changes(struct node *node);
int node_send_lost(struct node *node, const struct bloomset_contents *whole,
		   const struct bloomset_contents *base, json_t *restores);

/* join.c */
int node_join(struct node *node);

/* start.c */
int node_fail_no_start(const struct node *node);

/* recover.c */
int node_start_empty(struct node *node);

/* search.c */
#define NEWCOMER 1

bool node_cache_is_current(const struct node *node);
int node_find_place(struct node *node, const struct bloomset_contents *local);

#endif /* SYNC_SHARE_H */
