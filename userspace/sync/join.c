// SPDX-License-Identifier: GPL-2.0
/* Finding out where a node stands: at its start, and after any failure. */
#include "local.h"
#include "share.h"

/**
 * struct search - for the common set that the local one is built on
 * @node: gets the result
 * @local: the local set, or NULL
 * @found: a snapshot, or the cache
 * @first: the stream's oldest message
 * @stream: its identity, once a snapshot has told it
 * @founder: this node started it, just now
 */
struct search {
	struct node *node;
	struct bs_contents *local;
	struct common found;
	u64 first, stream;
	bool founder;
};

static bool is_member(const struct search *search)
{
	return le64_to_cpu(search->node->stamp.stream) == search->stream;
}

/* The last delta that the local set has. A newcomer can start anywhere. */
static u64 reach(const struct search *search)
{
	return is_member(search) ? le64_to_cpu(search->node->stamp.sequence) : U64_MAX;
}

static bool leads_on(const struct search *search, u64 applied, u64 position)
{
	return applied <= reach(search) && position + 1 >= search->first;
}

/* Whether the cache is just what the local set has, and the snapshot hides no delta of ours. */
static bool can_leap(const struct search *search, const json_t *head)
{
	const struct node *node = search->node;

	return node->settled.stream == search->stream && node->settled.applied == reach(search) &&
	       number_in(head, "position") + 1 >= search->first &&
	       (!node->stamp.ticket ||
		number_in(json_object_get(head, "nodes"), node->options->node) <= reach(search));
}

static int try_snapshot(void *context, const struct parcel *parcel)
{
	struct search *search = context;
	const struct common *cache = &search->node->settled;
	const json_t *head = parcel->head;

	if (!head)
		return -EBADMSG;
	search->stream = number_in(head, "stream");
	search->founder = !strcmp(json_string_value(json_object_get(head, "founder")) ?: "",
				  search->node->options->node);
	if (cache->data && cache->stream == search->stream &&
	    leads_on(search, cache->applied, cache->position))
		return common_copy(&search->found, cache) ?: 1;
	if (leads_on(search, number_in(head, "applied"), number_in(head, "position")) ||
	    can_leap(search, head))
		return snapshot_open(search->node->link, parcel, &search->found) ?: 1;
	return 0;
}

static int find_common(struct search *search)
{
	struct link *link = search->node->link;
	const char *name = link->options->set;
	u64 last = 0;
	int result;

	result = stream_open(link, search->local) ?: stream_last(link, "snapshot", &last);
	if (!result && !last && search->local)
		result = snapshot_found(link, &search->local->params) ?:
			 stream_last(link, "snapshot", &last);
	if (result == -ENODATA || (!result && !last))
		return bs_fail(-ENODATA, "%s: neither the set nor its stream exists; 'bloomctl create' makes the set on one node",
			       name);
	result = result ?: stream_first(link, &search->first) ?:
		 parcel_try_newest(link, "snapshot", 0, last, try_snapshot, search);
	if (result)
		return min(result, 0);
	if (!search->stream || !is_member(search))
		return bs_fail(-EIO, "the stream %s has no snapshot to start from", link->stream);
	return bs_fail(-ERANGE, "%s: is behind all that the stream keeps; 'bloomctl flush' drops its unsent changes, and lets it join anew",
		       name);
}

/* Brings the common set up to what the local one has already. */
static int replay(struct search *search)
{
	struct link *link = search->node->link;
	struct common *common = &search->found;
	struct parcel parcel;
	int result = 0;

	while (common->position < reach(search) && (result >= 0 || result == -EBADMSG)) {
		result = common_next(link, common, reach(search), &parcel) ?:
			 common_apply(link, common, &parcel);
		parcel_free(&parcel);
	}
	return result < 0 ? result : common_copy(&search->node->settled, common);
}

static int check_newcomer(const struct search *search)
{
	const struct bs_params *own = &search->local->params, *common = &search->found.data->params;
	const char *name = search->node->options->set;

	if (own->type != common->type || own->key != common->key || own->expire != common->expire ||
	    own->cells.update != common->cells.update)
		return bs_fail(-EINVAL, "%s: differs from the shared set in type, key kind, expiry or update; destroy it, and it is made from the stream",
			       name);
	if (own->type == BLOOMSET_TYPE_COUNTING && bs_contents_is_replica(search->local) &&
	    !search->founder)
		return bs_fail(-EINVAL, "%s: has the counts of another stream, which would count twice; 'bloomctl flush' drops them",
			       name);
	return 0;
}

/* All that the local set has becomes its first change. */
static int enter(struct search *search)
{
	struct node *node = search->node;
	const struct bs_params *params = &search->found.data->params;
	int err = search->local ? check_newcomer(search) : local_create(node->options->set, params);

	common_free(&node->settled);
	if (!err && bs_contents_new(&node->settled.data, params))
		err = bs_no_memory();
	err = err ?: node_advance(node, search->found.data, &search->found, 0);
	if (!err)
		say("%s: has joined %s", node->options->set, node->link->stream);
	return err;
}

static int settle(struct search *search)
{
	const struct common *found = &search->found;

	if (!is_member(search))
		return enter(search);
	if (found->applied <= reach(search))
		return replay(search);
	return node_advance(search->node, found->data, found,
			    le64_to_cpu(search->node->stamp.ticket));
}

int node_join(struct node *node)
{
	struct search search = { node };
	int err = local_fetch(node->options->set, &search.local);

	if (err && err != -ENOENT)
		return err;
	if (search.local &&
	    (search.local->delta || !bs_type_of(search.local->params.type)->expires))
		err = bs_fail(-EINVAL, "%s: only bloom, exact and counting sets can be shared; publish takes any",
			      node->options->set);
	else
		err = 0;
	node->stamp = search.local ? search.local->stamp : (struct bloomset_stamp){};
	err = err ?: find_common(&search) ?: settle(&search) ?:
	      stream_last(node->link, "delta", &node->goal);
	common_free(&search.found);
	bs_contents_put(search.local);
	return err;
}
