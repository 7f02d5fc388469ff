// SPDX-License-Identifier: GPL-2.0
/* Cutting an image into messages, and putting it together again. parcel.h has the format. */
#define XXH_INLINE_ALL
#include <stdio.h>
#include <xxhash.h>

#include "parcel.h"

#define PARCEL_VERSION	1
/* The length of the checksum at the start of a head's message. */
#define DIGITS		16
/* The most bytes of an image that go into a chunk, and that go behind a head. */
#define CHUNK_MAX	(256 << 10)
#define INLINE_MAX	(16 << 10)
/* The most that the servers count for a message beside its subject and bytes, and for headers. */
#define RECORD_BYTES	34
#define HEADER_BYTES	128
/* The most that the version and the list of chunks add to a head, and each chunk to that list. */
#define FRAMING_BYTES	32
#define NUMBER_BYTES	21

/**
 * struct cut - how a parcel is cut into messages
 * @largest: the size of the largest message that the servers and the stream take
 * @room: the size of a full chunk
 * @head: the most that the head's message takes, with headers but without chunks and image
 */
struct cut {
	size_t largest, room, head;
};

/**
 * struct sending - a parcel on its way out
 * @link: the stream that it goes to
 * @receipt: counts the bytes that have been sent
 * @chunks: a JSON array with the numbers of the chunks that have been sent
 * @checksums: a JSON array with the XXH64 of each of those chunks
 * @cut: the sizes of its messages
 * @head_is_out: the head is in the stream or may be, so that nodes may need the chunks
 * @size: the number of bytes in @chunk
 * @chunk: the bytes of the image that are yet to be sent
 */
struct sending {
	struct link *link;
	struct receipt *receipt;
	json_t *chunks, *checksums;
	struct cut cut;
	bool head_is_out;
	size_t size;
	char chunk[CHUNK_MAX];
};

/**
 * struct reading - a parcel's image on its way in
 * @link: the stream that has the chunks
 * @parcel: the parcel
 * @next: the index of the next chunk in the head's list; the image's end follows the last
 * @chunk: the message that @at points into, or NULL if it points into none or the parcel
 * @at: the bytes that have been fetched and not yet been read
 * @left: their number
 * @err: why a chunk could not be fetched, or 0
 */
struct reading {
	struct link *link;
	const struct parcel *parcel;
	size_t next;
	natsMsg *chunk;
	const char *at;
	size_t left;
	int err;
};

/* Writes the checksum of a head's message, which covers all but the message's first digits. */
static void format_checksum(char digits[DIGITS + 1], const char *text, size_t size)
{
	sprintf(digits, "%016" PRIx64, (uint64_t)XXH64(text + DIGITS, size - DIGITS, 0));
}

/* Returns the member @index of the JSON @array, or 0 if there is no number there. */
static uint64_t number_at(const json_t *array, size_t index)
{
	return json_integer_value(json_array_get(array, index));
}

static struct cut cut_for(const struct link *link, const json_t *head)
{
	uint64_t largest = MAX(natsConnection_GetMaxPayload(link->connection), 1);
	size_t facts = json_dumpb(head, NULL, 0, JSON_COMPACT);

	if (link->limits.size)
		largest = MIN(largest, link->limits.size);
	return (struct cut){
		.largest = largest,
		.room = MIN(largest, CHUNK_MAX),
		.head = HEADER_BYTES + DIGITS + facts + FRAMING_BYTES,
	};
}

/* Whether the last @rest bytes of an image, after so many full @chunks, need one more chunk. */
static bool rest_needs_chunk(const struct cut *cut, size_t chunks, size_t rest)
{
	if (rest > MIN(INLINE_MAX, cut->room / 2))
		return true;
	return rest && cut->head + chunks * NUMBER_BYTES + rest > cut->largest;
}

static int count_piece(void *context, const void *bytes, size_t size)
{
	*(uint64_t *)context += size;
	return 0;
}

/* Gives the most room that a parcel with @head and @contents takes in the stream. */
int parcel_measure(const struct link *link, const json_t *head,
		   const struct bloomset_contents *contents, struct bulk *bulk)
{
	/* A subject is the stream's name, a dot and a kind; "snapshot" is the longest of those. */
	size_t overhead = RECORD_BYTES + strlen(link->stream) + sizeof("snapshot");
	const struct cut cut = cut_for(link, head);
	uint64_t chunks, size = 0;
	int err;

	err = bloomset_contents_write(contents, count_piece, &size);
	if (err)
		return err;
	chunks = size / cut.room;
	chunks += rest_needs_chunk(&cut, chunks, size % cut.room);
	*bulk = (struct bulk){
		.bytes = size + cut.head + chunks * NUMBER_BYTES + (chunks + 1) * overhead,
		.messages = chunks + 1,
		.chunks = chunks,
	};
	return 0;
}

/* Refuses a parcel that is too large even for an empty stream. It would only push all else out. */
static int check_size(const struct link *link, const json_t *head,
		      const struct bloomset_contents *contents)
{
	const struct limits *limits = &link->limits;
	const struct bulk nothing = {};
	struct bulk bulk;
	int err;

	if (!limits->bytes && !limits->messages && !limits->of_a_kind)
		return 0;
	err = parcel_measure(link, head, contents, &bulk);
	if (err)
		return err;
	return room_check(link->stream, limits, &bulk, &nothing);
}

/* Sends the bytes that have been gathered as a chunk, and notes its number. */
static int send_chunk(struct sending *sending)
{
	uint64_t previous = number_at(sending->chunks, json_array_size(sending->chunks) - 1);
	uint64_t sequence, checksum = XXH64(sending->chunk, sending->size, 0);
	int err;

	err = stream_put(sending->link, "chunk", sending->chunk, sending->size, NULL, &sequence);
	if (err)
		return err;
	sending->receipt->bytes += sending->size;
	sending->size = 0;
	if (json_array_append_new(sending->checksums, json_integer(checksum)) ||
	    json_array_append_new(sending->chunks, json_integer(sequence)))
		return fail_no_memory();
	if (sequence <= previous)
		return bloomset_fail(-EAGAIN, "the stream %s has lost its last messages",
				     sending->link->stream);
	return 0;
}

/* Takes the next piece of the image, and sends each chunk that it fills. */
static int gather_piece(void *context, const void *bytes, size_t size)
{
	struct sending *sending = context;
	const char *at = bytes;

	while (size) {
		size_t step = MIN(size, sending->cut.room - sending->size);

		memcpy(sending->chunk + sending->size, at, step);
		sending->size += step;
		at += step;
		size -= step;
		if (sending->size == sending->cut.room) {
			int err = send_chunk(sending);

			if (err)
				return err;
		}
	}
	return 0;
}

/* Sends the image of @contents as chunks. A rest that fits behind the head stays in @sending. */
static int send_chunks(struct sending *sending, const struct bloomset_contents *contents)
{
	int err;

	err = bloomset_contents_write(contents, gather_piece, sending);
	if (err)
		return err;
	if (rest_needs_chunk(&sending->cut, json_array_size(sending->chunks), sending->size))
		return send_chunk(sending);
	return 0;
}

/* Builds the message with @head and the rest of the image. The caller frees @text either way. */
static int format_head(const struct sending *sending, json_t *head, char **text, size_t *size)
{
	char digits[DIGITS + 1];
	json_t *framing;
	bool failed;
	FILE *file;

	framing = json_pack("{si sO}", "version", PARCEL_VERSION, "chunks", sending->chunks);
	if (json_object_update_new(head, framing))
		return fail_no_memory();
	file = open_memstream(text, size);
	if (!file)
		return fail_no_memory();

	/* Spaces keep the checksum's place until the rest is known. */
	fprintf(file, "%*s", DIGITS, "");
	failed = json_dumpf(head, file, JSON_COMPACT);
	putc('\n', file);
	fwrite(sending->chunk, 1, sending->size, file);
	if (fclose(file) || failed)
		return fail_no_memory();
	format_checksum(digits, *text, *size);
	memcpy(*text, digits, DIGITS);
	return 0;
}

static int send_head(struct sending *sending, const char *kind, json_t *head, const uint64_t *after)
{
	struct receipt *receipt = sending->receipt;
	char *text = NULL;
	size_t size = 0;
	int err;

	err = format_head(sending, head, &text, &size);
	if (!err) {
		err = stream_put(sending->link, kind, text, size, after, &receipt->sequence);
		sending->head_is_out = err ? err != -ENOSPC && err != -EMSGSIZE : receipt->sequence;
	}
	receipt->bytes += size;
	free(text);
	if (err == -EMSGSIZE)
		return bloomset_fail(err, "%s; a message of %zu bytes is needed, and %zu is the most",
				     bloomset_errmsg(), size + HEADER_BYTES, sending->cut.largest);
	return err;
}

/* Returns whether the stream had all the @chunks that a head with the number @sequence lists. */
static bool has_chunks(const struct survey *survey, const json_t *chunks, uint64_t sequence)
{
	size_t i;

	for (i = 0; i < json_array_size(chunks); i++)
		if (number_at(chunks, i) >= sequence || !survey_has(survey, number_at(chunks, i)))
			return false;
	return true;
}

/* Returns whether @parcel can be read, and had all its messages in the stream at @survey. */
bool parcel_is_whole(const struct parcel *parcel, const struct survey *survey)
{
	return parcel->head && survey_has(survey, parcel->sequence) &&
	       has_chunks(survey, json_object_get(parcel->head, "chunks"), parcel->sequence);
}

/* Fails unless the stream still has the chunks that have been sent, and before the head. */
static int check_chunks(const struct sending *sending)
{
	const struct limits *limits = &sending->link->limits;
	const char *stream = sending->link->stream;
	struct survey survey;
	bool whole;
	int err;

	if (!json_array_size(sending->chunks))
		return 0;
	err = stream_survey(sending->link, &survey);
	if (err)
		return err;
	whole = has_chunks(&survey, sending->chunks, sending->receipt->sequence ?: UINT64_MAX);
	survey_drop_gaps(&survey);
	if (whole)
		return 0;
	if (limits->discards_old && (limits->bytes || limits->messages))
		return bloomset_fail(-ENOSPC, "the stream %s is full with %" PRIu64 " bytes, and has discarded chunks",
				     stream, survey.bytes);
	return bloomset_fail(-EAGAIN, "the stream %s has lost chunks that were just sent", stream);
}

static int send_messages(struct sending *sending, const char *kind, json_t *head,
			 const struct bloomset_contents *contents, const uint64_t *after)
{
	int err;

	err = send_chunks(sending, contents);
	if (err)
		return err;
	err = check_chunks(sending);
	if (err)
		return err;
	err = send_head(sending, kind, head, after);
	if (err || !sending->receipt->sequence)
		return err;

	/* The head itself may have pushed a chunk out. */
	return check_chunks(sending);
}

/* Removes the chunk @index of @sending, unless the stream has lost it or reused its number. */
static int take_back_chunk(const struct sending *sending, size_t index)
{
	uint64_t checksum, sequence = number_at(sending->chunks, index);
	natsMsg *chunk;
	int err;

	err = stream_get(sending->link, sequence, &chunk);
	if (err || !chunk)
		return err;
	checksum = XXH64(natsMsg_GetData(chunk), natsMsg_GetDataLength(chunk), 0);
	natsMsg_Destroy(chunk);
	if (checksum != number_at(sending->checksums, index))
		return 0;
	return stream_delete(sending->link, sequence);
}

/* Removes the chunks that have been sent, as far as the servers allow. The error line stays. */
static void take_back_chunks(const struct sending *sending)
{
	char line[ERROR_LINE_SIZE];
	size_t i;

	snprintf(line, sizeof(line), "%s", bloomset_errmsg());
	for (i = 0; i < json_array_size(sending->chunks); i++)
		if (take_back_chunk(sending, i))
			break;
	bloomset_fail(0, "%s", line);
}

/* Adds the size of a parcel that has found no room to the error line, and returns -ENOSPC. */
static int fail_no_room(const struct link *link, json_t *head,
			const struct bloomset_contents *contents)
{
	struct bulk bulk;

	json_object_del(head, "chunks");
	if (parcel_measure(link, head, contents, &bulk))
		return -ENOSPC;
	return bloomset_fail(-ENOSPC, "%s; %" PRIu64 " more bytes are needed", bloomset_errmsg(),
			     bulk.bytes);
}

/*
 * Sends @contents as a parcel of @kind, and tells the other nodes. Takes over the reference
 * to @head, which is NULL if there was no memory for it. Unless @after is NULL, the head is added
 * only if the newest message of @kind has the number at @after, where 0 says that there is none.
 * If it has not, the result is 0, and so is the sequence of @receipt.
 *
 * Returns -ENOSPC if the stream or its account is full. A parcel that has not gone out leaves no
 * chunks behind, if the servers can be reached. After a failure, it may have gone out all the same.
 */
int parcel_send(struct link *link, const char *kind, json_t *head,
		const struct bloomset_contents *contents, const uint64_t *after,
		struct receipt *receipt)
{
	json_t *chunks = json_array(), *checksums = json_array();
	struct sending *sending = malloc(sizeof(*sending));
	int err;

	*receipt = (struct receipt){};
	if (!sending || !chunks || !checksums || !head) {
		err = fail_no_memory();
		goto out;
	}
	err = check_size(link, head, contents);
	if (err)
		goto out;
	sending->link = link;
	sending->receipt = receipt;
	sending->chunks = chunks;
	sending->checksums = checksums;
	sending->cut = cut_for(link, head);
	sending->head_is_out = false;
	sending->size = 0;

	err = send_messages(sending, kind, head, contents, after);
	if (sending->head_is_out)
		link_announce(link);
	else
		take_back_chunks(sending);
	if (err == -ENOSPC)
		err = fail_no_room(link, head, contents);
out:
	json_decref(head);
	json_decref(chunks);
	json_decref(checksums);
	free(sending);
	return err;
}

/*
 * Returns 0 if @parcel has a head. Otherwise it sets the error line, and returns -EPROTONOSUPPORT
 * if a later version of this program could read the parcel, and -EBADMSG if it is damaged.
 */
int parcel_check(const struct parcel *parcel)
{
	if (parcel->head)
		return 0;
	if (parcel->newer)
		return bloomset_fail(-EPROTONOSUPPORT, "message %" PRIu64 " is of a later version; upgrade bloomsync",
				     parcel->sequence);
	return bloomset_fail(-EBADMSG, "it fails its checksum");
}

/* Finds the head and the image in a parcel's message, unless that is damaged or too new. */
static void read_head(struct parcel *parcel)
{
	size_t size = natsMsg_GetDataLength(parcel->message);
	const char *text = natsMsg_GetData(parcel->message);
	const char *newline = NULL;
	char digits[DIGITS + 1];
	json_int_t version;
	json_t *head;

	if (size > DIGITS)
		newline = memchr(text + DIGITS, '\n', size - DIGITS);
	if (newline)
		format_checksum(digits, text, size);
	if (!newline || memcmp(text, digits, DIGITS))
		return;

	head = json_loadb(text + DIGITS, newline - text - DIGITS, 0, NULL);
	version = number_in(head, "version");
	if (version != PARCEL_VERSION) {
		parcel->newer = version > PARCEL_VERSION;
		json_decref(head);
		return;
	}
	parcel->head = head;
	parcel->image = newline + 1;
	parcel->size = text + size - parcel->image;
}

/* Fills in the rest of @parcel from its message, if any. Sets the error line if it has no head. */
static void read_message(struct parcel *parcel)
{
	if (!parcel->message)
		return;
	parcel->sequence = natsMsg_GetSequence(parcel->message);
	parcel->time = stream_time_of(parcel->message);
	read_head(parcel);
	parcel_check(parcel);
}

/*
 * Fetches the first parcel of @kind after the message @after; its sequence is 0 if there is
 * none. @goal is a message that is known to be in the stream. A damaged parcel is no error
 * here, but has no head. The caller frees @parcel, also after a failure.
 */
int parcel_next(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		struct parcel *parcel)
{
	int err;

	*parcel = (struct parcel){};
	err = stream_next(link, kind, after, goal, &parcel->message);
	read_message(parcel);
	return err;
}

/*
 * Fetches the parcel with the number @sequence; its sequence is 0 if even the leader lacks that
 * message. A chunk or a damaged parcel is no error here, but has no head. The caller frees
 * @parcel, also after a failure.
 */
int parcel_get(struct link *link, uint64_t sequence, struct parcel *parcel)
{
	int err;

	*parcel = (struct parcel){};
	if (!sequence)
		return 0;
	err = stream_get(link, sequence, &parcel->message);
	read_message(parcel);
	return err;
}

/* Drops the message and the head of @parcel. Its sequence stays. */
void parcel_free(struct parcel *parcel)
{
	json_decref(parcel->head);
	natsMsg_Destroy(parcel->message);
}

/* Logs that @parcel is passed over, with the error line as the reason. */
void parcel_refuse(const struct link *link, const struct parcel *parcel)
{
	say("%s: message %" PRIu64 " is refused: %s", link->stream, parcel->sequence,
	    bloomset_errmsg());
}

/*
 * Appends all parcels of @kind after the message @after to the array at @parcels, which has
 * @count of them. The caller frees the array and its parcels, also after a failure.
 */
static int fetch_all(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		     struct parcel **parcels, size_t *count)
{
	for (;;) {
		struct parcel *larger = reallocarray(*parcels, *count + 1, sizeof(*larger));
		struct parcel *parcel;
		int err;

		if (!larger)
			return fail_no_memory();
		*parcels = larger;
		parcel = &larger[*count];
		err = parcel_next(link, kind, after, goal, parcel);
		if (err || !parcel->sequence) {
			parcel_free(parcel);
			return err;
		}
		after = parcel->sequence;
		++*count;
	}
}

/*
 * Gives @try the parcels of @kind after the message @after, the newest first. It returns 0 to
 * go on, or -EBADMSG to have the parcel logged as refused and go on. Any other result ends
 * the walk, and is passed on. @goal is a message that is known to be in the stream.
 */
int parcel_try_newest(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		      int (*try)(void *context, const struct parcel *parcel), void *context)
{
	struct parcel *parcels = NULL;
	size_t i, count = 0;
	int result;

	result = fetch_all(link, kind, after, goal, &parcels, &count);
	for (i = count; !result && i > 0; i--) {
		struct parcel *parcel = &parcels[i - 1];

		/* The error line is about a later message by now, so set it again. */
		parcel_check(parcel);
		result = try(context, parcel);
		if (result == -EBADMSG) {
			parcel_refuse(link, parcel);
			result = 0;
		}
	}
	for (i = 0; i < count; i++)
		parcel_free(&parcels[i]);
	free(parcels);
	return result;
}

/* Makes the chunk with the number @sequence the bytes to be read. */
static int fetch_chunk(struct reading *reading, uint64_t sequence)
{
	if (sequence) {
		int err = stream_get(reading->link, sequence, &reading->chunk);

		if (err)
			return err;
	}
	if (!reading->chunk)
		return bloomset_fail(-EBADMSG, "its chunk %" PRIu64 " is not in the stream",
				     sequence);
	reading->at = natsMsg_GetData(reading->chunk);
	reading->left = natsMsg_GetDataLength(reading->chunk);
	return 0;
}

/* Fetches further bytes if all have been read. None are left afterwards only at the image's end. */
static int refill(struct reading *reading)
{
	const json_t *chunks = json_object_get(reading->parcel->head, "chunks");
	size_t count = json_array_size(chunks);

	while (!reading->left && reading->next <= count) {
		size_t index = reading->next++;
		int err;

		natsMsg_Destroy(reading->chunk);
		reading->chunk = NULL;
		if (index == count) {
			reading->at = reading->parcel->image;
			reading->left = reading->parcel->size;
			break;
		}
		err = fetch_chunk(reading, number_at(chunks, index));
		if (err)
			return err;
	}
	return 0;
}

/* Gives the library the next bytes of the image, as read(2) would. */
static ssize_t read_image(void *context, void *to, size_t size)
{
	struct reading *reading = context;

	reading->err = refill(reading);
	if (reading->err)
		return reading->err;
	size = MIN(size, reading->left);
	memcpy(to, reading->at, size);
	reading->at += size;
	reading->left -= size;
	return size;
}

/*
 * Fetches the chunks of @parcel, and gives a reference to the contents of its image.
 * Returns -EBADMSG if a chunk is missing, or the image is damaged or cannot be used; and
 * -EPROTONOSUPPORT if the parcel or its image is of a later version.
 */
int parcel_open(struct link *link, const struct parcel *parcel,
		struct bloomset_contents **contents)
{
	struct reading reading = { .link = link, .parcel = parcel };
	int err;

	err = parcel_check(parcel);
	if (err)
		return err;
	err = bloomset_contents_read(contents, read_image, &reading);
	natsMsg_Destroy(reading.chunk);
	if (reading.err)
		return reading.err;
	if (err == -EPROTONOSUPPORT)
		return bloomset_fail(err, "message %" PRIu64 " has an image of a later version; upgrade bloomsync",
				     parcel->sequence);
	if (err)
		return blame_message(err);
	return 0;
}
