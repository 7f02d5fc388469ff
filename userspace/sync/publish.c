// SPDX-License-Identifier: GPL-2.0
/* publish and follow: whole images, of which the stream keeps the last two. */
#include "local.h"
#include "parcel.h"

static struct watch watch;
static bool started;
static u64 position;	/* of the last image that follow has dealt with */

struct latest {
	u64 digest, first;
};

static int note_latest(void *context, const struct parcel *parcel)
{
	struct latest *latest = context;

	if (!parcel->head)
		return -EBADMSG;
	latest->digest = number_in(parcel->head, "digest");
	latest->first = json_integer_value(json_array_get(json_object_get(parcel->head, "chunks"),
							  0)) ?: (s64)parcel->sequence;
	return 1;
}

/* Followers may be in the middle of the image before this one. */
static int send_image(const struct options *options, struct link *link, const struct bs_contents *data)
{
	struct latest latest = {};
	struct receipt receipt;
	u64 last;
	int err;

	if (data->delta)
		return bs_fail(-EINVAL, "%s: %s", options->set, BS_IS_A_DELTA);
	err = stream_open(link, true) ?: stream_last(link, "image", &last);
	if (!err && last)
		err = parcel_try_newest(link, "image", last - 1, last, note_latest, &latest);
	if (err < 0 || latest.digest == watch.digest)
		return min(err, 0);
	err = parcel_send(link, "image", json_pack("{sI}", "digest", (json_int_t)watch.digest),
			  data, false, &receipt);
	if (err)
		return err;
	say("%s: published as message %llu, %llu bytes", options->set, receipt.sequence,
	    receipt.bytes);
	return stream_trim(link, latest.first);
}

static int publish(const struct options *options, struct link *link, bool news)
{
	struct bs_contents *data;
	int err = local_look(options, &watch, &data);

	if (data)
		err = send_image(options, link, data);
	bs_contents_put(data);
	return err;
}

struct following {
	const struct options *options;
	struct link *link;
	u64 newest, taken;
};

/* @old may be NULL. Rules depend on the key kind, but not on the type. */
static int install(const struct following *following, const struct parcel *parcel,
		   const struct bs_contents *old)
{
	const char *name = following->options->set;
	struct bs_contents *data;
	int err;

	if (old && digest_of(old) == number_in(parcel->head, "digest"))
		return 0;
	err = parcel_open(following->link, parcel, &data);
	if (err)
		return err;
	if (data->delta)
		err = bs_fail_plain(-EBADMSG, "it is a delta, and no whole set");
	else if (old && old->params.key != data->params.key)
		err = bs_fail(-EBADMSG, "it has another kind of keys than %s; destroy that to take it",
			      name);
	else
		err = local_store(name, data);
	if (!err)
		say("%s: installed message %llu", name, parcel->sequence);
	bs_contents_put(data);
	return err;
}

static int try_image(void *context, const struct parcel *parcel)
{
	struct following *following = context;
	struct bs_contents *old = NULL;
	int err;

	following->newest = following->newest ?: parcel->sequence;
	if (!parcel->head)
		return -EBADMSG;
	/* A set that is missing or damaged is replaced; any other trouble comes up again then. */
	local_fetch(following->options->set, &old);
	err = install(following, parcel, old);
	bs_contents_put(old);
	following->taken = err ? 0 : parcel->sequence;
	return err ?: 1;
}

static int follow(const struct options *options, struct link *link, bool news)
{
	struct following following = { options, link };
	u64 last = 0;
	int err = 0;

	if (!started)
		err = stream_open(link, false) ?: stream_last(link, "image", &last);
	if (!err && !started && !last)
		err = bs_fail(-ENODATA, "the stream %s has no image yet", link->stream);
	if (!err && news)
		err = parcel_try_newest(link, "image", position, last, try_image, &following);
	if (err < 0)
		return err;
	started = true;
	position = following.newest ?: position;
	if (options->once && following.taken != following.newest)
		return bs_fail(-EBADMSG, "%s: the latest image is not installed", options->set);
	return 0;
}

/* The stream may have been made anew meanwhile. */
static void reset(void)
{
	watch = (struct watch){};
	started = false;
	position = 0;
}

const struct mode publish_mode = { "publish", { "image", "chunk" }, publish, reset };
const struct mode follow_mode = { "follow", { "image", "chunk" }, follow, reset };
