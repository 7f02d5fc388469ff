// SPDX-License-Identifier: GPL-2.0
/*
 * The command follow, which keeps the local set at the stream's newest image.
 *
 * Servers may give a message's number to another message, and anybody may change the local set.
 * So a follower keeps no place in the stream. Whenever the stream or the set has changed, it goes
 * through the images from the newest on, until it meets one that the set has or can be given.
 */
#include <stdio.h>

#include "events.h"
#include "local.h"
#include "parcel.h"

/**
 * struct follower - what follow knows between rounds; starts as zeros
 * @opened: the stream has been found since the last failure
 * @seen: the stream when its images were last gone through; zeros if that is due
 * @newest_time: when the newest head of @seen was stored; 0 if the set has changed since
 * @sent_digest: the checksum in the head of the image that the set has; 0 if it has none
 * @own_digest: the checksum that the set had when it got that image
 * @file: the state of the set's file when it was last looked at
 * @due: when the set may be looked at again, by milliseconds(); a set that others keep changing
 *	must not take all the time
 * @too_new: why an image waits for an upgrade; empty if none does
 */
struct follower {
	bool opened;
	struct survey seen;
	uint64_t newest_time, sent_digest, own_digest;
	struct file_state file;
	uint64_t due;
	char too_new[ERROR_LINE_SIZE];
};

/**
 * struct walk - one walk through the stream's images
 * @link: the connection to the set's stream
 * @newest_time: when the first head that the walk has met was stored, or 0
 * @behind: the walk has passed over an image
 */
struct walk {
	struct link *link;
	uint64_t newest_time;
	bool behind;
};

static struct follower self;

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

/*
 * Gives a reference to the contents of the set @name, and their checksum. A set that is missing
 * or damaged gives NULL and 0, and so gets replaced; any other trouble comes up again then.
 */
static void fetch_own(const char *name, struct bloomset_contents **contents, uint64_t *digest)
{
	*contents = NULL;
	*digest = 0;
	if (!local_fetch(name, contents))
		bloomset_contents_digest(*contents, digest);
}

/*
 * Gives the local set the image in @parcel. It has the contents @old, which may be NULL, and the
 * checksum at @digest, which this updates.
 */
static int install(struct link *link, const struct parcel *parcel,
		   const struct bloomset_contents *old, uint64_t *digest)
{
	const char *name = link->options->set;
	struct bloomset_contents *contents;
	uint64_t old_digest = *digest;
	int err;

	err = parcel_open(link, parcel, &contents);
	if (err)
		return err;
	err = check_image(name, contents, old);
	if (err)
		goto out;

	/* Keys that have expired since the image was sent are gone from both by now. */
	err = bloomset_contents_digest(contents, digest);
	if (err || *digest == old_digest)
		goto out;
	err = local_store(name, contents);
	if (err)
		goto out;
	events_expect_load();
	say("%s: installed message %" PRIu64, name, parcel->sequence);
out:
	bloomset_contents_put(contents);
	return err;
}

/* Sees to it that the local set has the image in @parcel. */
static int take_image(struct link *link, const struct parcel *parcel)
{
	uint64_t digest, sent_digest = number_in(parcel->head, "digest");
	struct bloomset_contents *old;
	int err;

	err = parcel_check(parcel);
	if (err)
		return err;
	if (sent_digest && sent_digest == self.sent_digest)
		return 0;

	fetch_own(link->options->set, &old, &digest);
	if (!old || digest != sent_digest)
		err = install(link, parcel, old, &digest);
	bloomset_contents_put(old);
	if (err)
		return err;
	self.sent_digest = sent_digest;
	self.own_digest = digest;
	return 0;
}

/* Returns 1 once the local set has the image in @parcel, and 0 or -EBADMSG to try an older one. */
static int try_image(void *context, const struct parcel *parcel)
{
	struct walk *walk = context;
	int err;

	if (!walk->newest_time) {
		walk->newest_time = parcel->time;
		/* Only chunks have come or gone, so this walk would end as the last one did. */
		if (parcel->time == self.newest_time)
			return 1;
		self.newest_time = 0;
		*self.too_new = 0;
	}
	err = take_image(walk->link, parcel);
	if (!err)
		return 1;

	walk->behind = true;
	if (err != -EPROTONOSUPPORT)
		return err;
	if (!*self.too_new)
		snprintf(self.too_new, sizeof(self.too_new), "%s", bloomset_errmsg());
	return 0;
}

/* For --once: fails for a newest image that was refused, when the stream was as @before. */
static int fail_behind(struct link *link, const struct survey *before)
{
	struct survey now;
	int err;

	err = stream_survey(link, &now);
	if (err)
		return err;
	survey_drop_gaps(&now);

	/* The publisher may have trimmed that image away while it was being fetched. */
	err = survey_is_like(&now, before) ? -EBADMSG : -EAGAIN;
	return bloomset_fail(err, "%s: the latest image is not installed", link->options->set);
}

/* Goes through the images, if the stream has changed. Returns -ENODATA if it has none. */
static int look_at_stream(struct link *link)
{
	struct walk walk = { .link = link };
	struct survey survey;
	uint64_t last;
	int result;

	result = stream_survey(link, &survey);
	if (result)
		return result;
	survey_drop_gaps(&survey);
	if (survey_is_like(&survey, &self.seen))
		return 0;
	result = stream_last(link, "image", &last);
	if (result)
		return result;
	if (!last)
		return bloomset_fail(-ENODATA, "the stream %s has no image yet", link->stream);

	result = parcel_try_newest(link, "image", 0, last, try_image, &walk);
	if (result < 0)
		return result;
	if (link->options->once && walk.behind && !*self.too_new)
		return fail_behind(link, &survey);
	self.seen = survey;
	self.newest_time = walk.newest_time;
	return 0;
}

/* Returns whether the file at @path may have lost its image since the last call. */
static bool file_has_changed(const char *path)
{
	struct bloomset_contents *contents;
	uint64_t digest;

	if (local_file_is_as_before(path, &self.file))
		return false;
	/* This program's own writing changes the file too. */
	fetch_own(path, &contents, &digest);
	bloomset_contents_put(contents);
	return !self.sent_digest || digest != self.own_digest;
}

/* Makes a walk through the images due if somebody has changed the local set. */
static int look_at_set(const char *name)
{
	int result = local_is_file(name) ? file_has_changed(name) : events_came(name);

	if (result <= 0)
		return result;
	self.sent_digest = 0;
	self.newest_time = 0;
	self.seen = (struct survey){};
	return 0;
}

static int follow_round(const struct options *options, struct link *link, bool news)
{
	uint64_t start = milliseconds();
	int err;

	if (!self.opened) {
		err = stream_open(link, false);
		if (err)
			return err;
		self.opened = true;
	}
	if (!options->once && start >= self.due) {
		err = look_at_set(options->set);
		if (err)
			return err;
	}
	if (news || !self.seen.created) {
		err = look_at_stream(link);
		if (err)
			return err;
		self.due = local_next_look(start);
	}
	if (*self.too_new)
		return bloomset_fail(-EPROTONOSUPPORT, "%s", self.too_new);
	return 0;
}

/* All else that a follower knows is held against the stream and the set before it is used. */
static void follow_reset(void)
{
	self.opened = false;
}

const struct mode follow_mode = {
	.name		= "follow",
	.subjects	= { "image", "chunk" },
	.whole_images	= true,
	.round		= follow_round,
	.reset		= follow_reset,
};
