// SPDX-License-Identifier: GPL-2.0
/*
 * The commands publish and follow. One machine sends its set's whole image whenever that
 * changes, and the others install it. The stream keeps the last two images.
 */
#include "local.h"
#include "parcel.h"

/* For publish: what its last look at the local set found. */
static struct watch watch;
/* For follow: whether it has found the stream, and the last image that it has dealt with. */
static bool started;
static uint64_t position;

/**
 * struct latest - the newest image in the stream; zeros if there is none
 * @digest: the checksum of the image
 * @first: the number of its first message
 */
struct latest {
	uint64_t digest, first;
};

/**
 * struct following - one round of follow
 * @options: the command line
 * @link: the connection to the set's stream
 * @newest: the number of the newest image that this round has seen, or 0
 * @taken: the number of the image that the local set has after this round, or 0
 */
struct following {
	const struct options *options;
	struct link *link;
	uint64_t newest, taken;
};

/* Fills in the struct latest at @context from @parcel, and returns 1 to end the walk. */
static int note_latest(void *context, const struct parcel *parcel)
{
	struct latest *latest = context;
	const json_t *chunks;

	if (!parcel->head)
		return -EBADMSG;
	chunks = json_object_get(parcel->head, "chunks");
	latest->digest = number_in(parcel->head, "digest");
	latest->first = json_integer_value(json_array_get(chunks, 0));
	if (!latest->first)
		latest->first = parcel->sequence;
	return 1;
}

/* Looks for the newest image, and leaves @latest alone if there is none. Creates the stream. */
static int find_latest(struct link *link, struct latest *latest)
{
	uint64_t last;
	int result;

	result = stream_open(link, true);
	if (result)
		return result;
	result = stream_last(link, "image", &last);
	if (result || !last)
		return result;
	result = parcel_try_newest(link, "image", last - 1, last, note_latest, latest);
	return result < 0 ? result : 0;
}

/* Sends @contents, whose checksum is @digest, unless they are the stream's newest image. */
static int send_image(const struct options *options, struct link *link,
		      const struct bloomset_contents *contents, uint64_t digest)
{
	struct latest latest = {};
	struct receipt receipt;
	json_t *head;
	int err;

	if (bloomset_contents_info(contents)->delta)
		return bloomset_fail(-EINVAL, "%s: this is a delta, which can only be merged into a set that exists",
				     options->set);
	err = find_latest(link, &latest);
	if (err)
		return err;
	if (latest.digest == digest)
		return 0;

	head = json_pack("{sI}", "digest", (json_int_t)digest);
	err = parcel_send(link, "image", head, contents, NULL, &receipt);
	if (err)
		return err;
	say("%s: published as message %" PRIu64 ", %" PRIu64 " bytes", options->set,
	    receipt.sequence, receipt.bytes);

	/* The image before this one stays, since followers may be in the middle of it. */
	return stream_trim(link, latest.first);
}

static int publish_round(const struct options *options, struct link *link, bool news)
{
	struct bloomset_contents *contents;
	int err;

	err = local_look(options, &watch, &contents);
	if (err || !contents)
		return err;
	err = send_image(options, link, contents, watch.digest);
	bloomset_contents_put(contents);
	return err;
}

/* Refuses @fresh as the successor of @old, which is NULL if the set @name does not exist. */
static int check_image(const char *name, const struct bloomset_contents *fresh,
		       const struct bloomset_contents *old)
{
	const struct bloomset_contents_info *info = bloomset_contents_info(fresh);

	if (info->delta)
		return bloomset_fail(-EBADMSG, "it is a delta, and no whole set");
	/* Firewall rules depend on the key kind, but not on the type. */
	if (old && bloomset_contents_info(old)->key != info->key)
		return bloomset_fail(-EBADMSG, "it has another kind of keys than %s; destroy that to take it",
				     name);
	return 0;
}

/* Gives the local set the image in @parcel, unless its contents @old are that. @old may be NULL. */
static int install(const struct following *following, const struct parcel *parcel,
		   const struct bloomset_contents *old)
{
	const char *name = following->options->set;
	struct bloomset_contents *contents;
	uint64_t digest;
	int err;

	if (old) {
		err = bloomset_contents_digest(old, &digest);
		if (err)
			return err;
		if (digest == number_in(parcel->head, "digest"))
			return 0;
	}
	err = parcel_open(following->link, parcel, &contents);
	if (err)
		return err;
	err = check_image(name, contents, old);
	if (!err)
		err = local_store(name, contents);
	bloomset_contents_put(contents);
	if (err)
		return err;
	say("%s: installed message %" PRIu64, name, parcel->sequence);
	return 0;
}

/* Returns 1 once the local set has the image in @parcel, and -EBADMSG to try an older one. */
static int try_image(void *context, const struct parcel *parcel)
{
	struct following *following = context;
	struct bloomset_contents *old = NULL;
	int err;

	if (!following->newest)
		following->newest = parcel->sequence;
	err = parcel_check(parcel);
	if (err)
		return err;

	/* A set that is missing or damaged is replaced; any other trouble comes up again then. */
	local_fetch(following->options->set, &old);
	err = install(following, parcel, old);
	bloomset_contents_put(old);
	if (err)
		return err;
	following->taken = parcel->sequence;
	return 1;
}

/* Gives the number of the newest image. Returns -ENODATA if there is none, or no stream. */
static int start_following(struct link *link, uint64_t *last)
{
	int err;

	err = stream_open(link, false);
	if (err)
		return err;
	err = stream_last(link, "image", last);
	if (err)
		return err;
	if (!*last)
		return bloomset_fail(-ENODATA, "the stream %s has no image yet", link->stream);
	return 0;
}

static int follow_round(const struct options *options, struct link *link, bool news)
{
	struct following following = { .options = options, .link = link };
	uint64_t last = 0;
	int result;

	if (!started) {
		result = start_following(link, &last);
		if (result)
			return result;
	}
	if (news) {
		result = parcel_try_newest(link, "image", position, last, try_image, &following);
		if (result < 0)
			return result;
	}
	started = true;
	if (following.newest)
		position = following.newest;
	if (options->once && following.taken != following.newest)
		return bloomset_fail(-EBADMSG, "%s: the latest image is not installed",
				     options->set);
	return 0;
}

/* Forgets all about the stream, which may have been made anew meanwhile. */
static void forget_stream(void)
{
	watch = (struct watch){};
	started = false;
	position = 0;
}

const struct mode publish_mode = {
	.name		= "publish",
	.subjects	= { "image", "chunk" },
	.whole_images	= true,
	.round		= publish_round,
	.reset		= forget_stream,
};

const struct mode follow_mode = {
	.name		= "follow",
	.subjects	= { "image", "chunk" },
	.whole_images	= true,
	.round		= follow_round,
	.reset		= forget_stream,
};
