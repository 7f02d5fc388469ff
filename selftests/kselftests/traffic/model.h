/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a firewall should do with each packet, while commands change it.
 *
 * One thread makes the changes, and notes beforehand the state that each leads to.
 * A packet that overlaps a change may meet the state before it or after it. So it
 * has a span of states, and its verdict has to be right for one of them.
 */
#ifndef MODEL_H
#define MODEL_H

#include <stdbool.h>
#include <stdint.h>

#define GENERATIONS	5
#define MOST_CHANGES	1000
#define SENDERS		2
/* Packets that a source sends in all. */
#define VISITS		6

/* A blocklist of up to 32 destinations: a bit for each, in each generation and as revoked. */
struct list {
	uint32_t generations[GENERATIONS], revoked;
};

/**
 * struct state - the firewall after some change
 * @listed: the blocklist that rules use
 * @spare: one that it is swapped with
 * @named: for each sender, whether its device has the name that the blocklist is for
 * @steps: how often the set that packets add to was rotated; emptying it counts for five
 */
struct state {
	struct list listed, spare;
	bool named[SENDERS];
	unsigned int steps;
};

/* A moment, as the changes that had begun or ended, and the clock's periods. */
struct moment {
	unsigned int changes;
	long period;
};

/* Something happened after @from and before @to. */
struct span {
	struct moment from, to;
};

/* When each packet of a source was added to the set. */
struct source {
	unsigned int added;
	struct span spans[VISITS];
};

enum verdict {
	PASSES = 1,
	IS_DROPPED = 2,
	EITHER = PASSES | IS_DROPPED,
};

struct state model_state(void);
void model_begin_change(const struct state *next);
void model_end_change(void);
struct moment model_before(int period_seconds);
struct moment model_after(int period_seconds);

void list_add(struct list *list, uint32_t keys);
void list_delete(struct list *list, uint32_t keys);
void list_rotate(struct list *list);

enum verdict model_blocklist(struct span packet, int sender, int destination);
enum verdict model_limit(struct span packet, const struct source *source, unsigned int allowed);

#endif /* MODEL_H */
