// SPDX-License-Identifier: GPL-2.0
/*
 * The command publish, which sends the set's whole image whenever that changes, or has left the
 * stream. The stream never needs room for more than two images, since it is tidied first:
 *
 *   | older images | the newest whole image | what failed runs left |
 *       trimmed            stays                    removed           the new image goes here
 */
#include <unistd.h>

#include "local.h"
#include "parcel.h"

/* Chunks without a head are left over, and not on their way, if no message follows so soon. */
#define QUIET_MS	1000
/* The servers of a cluster learn so soon that an account holds less. */
#define ACCOUNTING_MS	2000

/**
 * struct image - an image in the stream; zeros if there is none
 * @digest: its checksum; 0 if it is of a later version
 * @first: the number of its first message
 * @sequence: the number of its last message, which has the head
 * @time: when that message was stored
 * @chunks: how many messages it has beside that one
 */
struct image {
	uint64_t digest, first, sequence, time, chunks;
};

/**
 * struct holdings - what the stream holds
 * @survey: which messages it has
 * @last_head: the number of its newest head, even of a damaged image; or 0
 * @newest: its newest whole image
 */
struct holdings {
	struct survey survey;
	uint64_t last_head;
	struct image newest;
};

/* What the last look at the local set found. */
static struct watch watch;
/* The image that stands for the local set, and the stream when that was last found in order. */
static struct image published;
static struct survey checked;

/* Notes @parcel as the newest image of the holdings at @context, and returns 1, if it is whole. */
static int note_image(void *context, const struct parcel *parcel)
{
	const json_t *chunks = json_object_get(parcel->head, "chunks");
	struct holdings *holdings = context;
	struct image *newest = &holdings->newest;

	/* The chunks of a later version are unknown, so it keeps all since the head before it. */
	if (newest->sequence) {
		newest->first = parcel->sequence + 1;
		return 1;
	}
	if (parcel->sequence > holdings->last_head)
		return 0;
	if (!parcel->newer && !parcel_is_whole(parcel, &holdings->survey))
		return 0;

	*newest = (struct image){
		.digest = number_in(parcel->head, "digest"),
		.sequence = parcel->sequence,
		.time = parcel->time,
		.chunks = json_array_size(chunks),
	};
	if (parcel->newer)
		return 0;
	newest->first = json_integer_value(json_array_get(chunks, 0));
	if (!newest->first)
		newest->first = parcel->sequence;
	return 1;
}

static int fail_not_alone(const struct link *link)
{
	return bloomset_fail(-EAGAIN, "another publisher is sending to %s", link->stream);
}

/* Fills in the rest of @holdings, which has only its survey yet. */
static int find_newest(struct link *link, struct holdings *holdings)
{
	int result;

	result = stream_last(link, "image", &holdings->last_head);
	if (result || !holdings->last_head)
		return result;
	if (holdings->last_head > holdings->survey.last)
		return fail_not_alone(link);
	result = parcel_try_newest(link, "image", 0, holdings->last_head, note_image, holdings);
	return MIN(result, 0);
}

/* Gives a survey that does not say which numbers are gaps, and need not be freed. */
static int survey_briefly(struct link *link, struct survey *survey)
{
	int err = stream_survey(link, survey);

	survey_drop_gaps(survey);
	return err;
}

/* Fails if the stream ends in chunks that another publisher is still adding to. */
static int check_quiet(struct link *link, const struct holdings *holdings)
{
	const struct survey *before = &holdings->survey;
	struct survey now;
	int err;

	if (before->last == holdings->last_head || !survey_has(before, before->last))
		return 0;
	usleep(1000 * QUIET_MS);
	err = survey_briefly(link, &now);
	if (err)
		return err;
	if (now.last != before->last)
		return fail_not_alone(link);
	return 0;
}

/* Removes the messages after the newest whole image. Any that stay only take room for a while. */
static void remove_leftovers(struct link *link, const struct holdings *holdings)
{
	uint64_t sequence;

	for (sequence = holdings->survey.last; sequence > holdings->newest.sequence; sequence--) {
		if (survey_has(&holdings->survey, sequence) && stream_delete(link, sequence)) {
			say("warning: %s", bloomset_errmsg());
			return;
		}
	}
}

/*
 * Removes what failed runs have left, and before @sending the older images too. The newest whole
 * image stays: followers may be in the middle of it, and the next one may never be complete.
 */
static int tidy(struct link *link, const struct holdings *holdings, bool sending)
{
	const struct survey *survey = &holdings->survey;
	int err;

	if (!survey->messages)
		return 0;
	err = check_quiet(link, holdings);
	if (err)
		return err;
	if (!holdings->newest.sequence)
		return stream_trim(link, survey->last + 1);
	remove_leftovers(link, holdings);
	if (!sending || holdings->newest.first <= survey->first)
		return 0;
	return stream_trim(link, holdings->newest.first);
}

/* Returns a head for an image with @digest, or NULL if there is no memory. */
static json_t *head_for(uint64_t digest)
{
	return json_pack("{sI}", "digest", (json_int_t)digest);
}

/* Refuses @contents unless they fit beside the image @newest and all else that @survey found. */
static int check_room(const struct link *link, const struct bloomset_contents *contents,
		      const struct survey *survey, const struct image *newest)
{
	struct bulk needed, kept = {
		.bytes = survey->bytes,
		.messages = survey->messages,
		.chunks = newest->chunks,
	};
	json_t *head = head_for(INT64_MIN);	/* no digest takes more characters */
	int err;

	if (!head)
		return fail_no_memory();
	err = parcel_measure(link, head, contents, &needed);
	json_decref(head);
	if (err)
		return err;

	/* A single message may push the old image out, as it takes its place in the same step. */
	if (!needed.chunks && link->limits.discards_old)
		kept = (struct bulk){};
	return room_check(link->stream, &link->limits, &needed, &kept);
}

/* Sends @contents, whose checksum is @digest, to the stream that held @before and is now tidy. */
static int send_image(struct link *link, const struct bloomset_contents *contents, uint64_t digest,
		      const struct holdings *before)
{
	struct receipt receipt;
	struct survey tidied;
	uint64_t after;
	int err;

	/* In this order, another's head either shows in the survey or fails the condition below. */
	err = stream_last(link, "image", &after);
	if (err)
		return err;
	err = survey_briefly(link, &tidied);
	if (err)
		return err;
	if (tidied.last > before->survey.last)
		return fail_not_alone(link);
	err = check_room(link, contents, &tidied, &before->newest);
	if (err)
		return err;

	/* With the condition, a head that is held up on its way cannot overrule a later image. */
	err = parcel_send(link, "image", head_for(digest), contents, &after, &receipt);
	if (err == -ENOSPC && tidied.bytes < before->survey.bytes) {
		usleep(1000 * ACCOUNTING_MS);
		err = parcel_send(link, "image", head_for(digest), contents, &after, &receipt);
	}
	if (err)
		return err;
	if (!receipt.sequence)
		return fail_not_alone(link);
	say("%s: published as message %" PRIu64 ", %" PRIu64 " bytes", link->options->set,
	    receipt.sequence, receipt.bytes);
	return 0;
}

/* Fills in @holdings. The caller drops the gaps of its survey, also after a failure. */
static int take_stock(struct link *link, struct holdings *holdings)
{
	int err;

	*holdings = (struct holdings){};
	err = stream_survey(link, &holdings->survey);
	if (err)
		return err;
	return find_newest(link, holdings);
}

/* Checks that the image with @digest is the newest whole one, and notes it as published. */
static int confirm(struct link *link, uint64_t digest)
{
	struct holdings holdings;
	int err;

	err = take_stock(link, &holdings);
	survey_drop_gaps(&holdings.survey);
	if (err)
		return err;
	if (holdings.newest.digest != digest)
		return bloomset_fail(-EAGAIN, "the stream %s has not kept the image", link->stream);
	published = holdings.newest;
	checked = holdings.survey;
	return 0;
}

/* Makes @contents, whose checksum is @digest, the stream's newest image. Creates the stream. */
static int publish(struct link *link, const struct bloomset_contents *contents, uint64_t digest)
{
	struct holdings holdings;
	bool sending;
	int err;

	if (bloomset_contents_info(contents)->delta)
		return bloomset_fail(-EINVAL, "%s: this is a delta, which can only be merged into a set that exists",
				     link->options->set);
	err = stream_open(link, true);
	if (err)
		return err;
	err = take_stock(link, &holdings);
	sending = holdings.newest.digest != digest ||
		  holdings.newest.sequence != holdings.last_head;
	if (!err)
		err = tidy(link, &holdings, sending);
	if (!err && sending)
		err = send_image(link, contents, digest, &holdings);
	survey_drop_gaps(&holdings.survey);
	if (err)
		return err;
	return confirm(link, digest);
}

/* Whether the stream's @newest image is the published one, or another publisher's since then. */
static bool is_in_order(const struct image *newest)
{
	if (newest->digest == published.digest)
		return true;
	return newest->sequence > published.sequence && newest->time > published.time;
}

/* Returns 1 if the published image has left the stream and no later one has come, and else 0. */
static int is_lost(struct link *link)
{
	struct holdings holdings = {};
	int err;

	err = stream_survey(link, &holdings.survey);
	if (err == -ESTALE)
		return 1;
	if (err)
		return err;
	if (survey_is_like(&holdings.survey, &checked))
		holdings.newest = published;
	else
		err = find_newest(link, &holdings);
	survey_drop_gaps(&holdings.survey);
	if (err)
		return err;
	if (!is_in_order(&holdings.newest))
		return 1;
	checked = holdings.survey;
	return 0;
}

/* Makes the next round hold the local set against the stream, as if the program had just begun. */
static void publish_reset(void)
{
	watch = (struct watch){};
	published = (struct image){};
}

static int publish_round(const struct options *options, struct link *link, bool news)
{
	struct bloomset_contents *contents;
	int result = 0;

	if (news && published.sequence)
		result = is_lost(link);
	if (result < 0)
		return result;
	if (result) {
		say("%s: its image has left the stream %s", options->set, link->stream);
		publish_reset();
	}

	result = local_look(options, &watch, &contents);
	if (result || !contents)
		return result;
	result = publish(link, contents, watch.digest);
	bloomset_contents_put(contents);
	return result;
}

const struct mode publish_mode = {
	.name		= "publish",
	.subjects	= { "image", "chunk" },
	.whole_images	= true,
	.round		= publish_round,
	.reset		= publish_reset,
};
