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

/**
 * struct sending - a parcel on its way out
 * @link: the stream that it goes to
 * @receipt: counts the bytes that have been sent
 * @chunks: a JSON array with the numbers of the chunks that have been sent
 * @room: the size of a full chunk, which the servers may limit
 * @size: the number of bytes in @chunk
 * @chunk: the bytes of the image that are yet to be sent
 */
struct sending {
	struct link *link;
	struct receipt *receipt;
	json_t *chunks;
	size_t room, size;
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

/* Sends the bytes that have been gathered as a chunk, and notes its number. */
static int send_chunk(struct sending *sending)
{
	uint64_t sequence;
	int err;

	err = stream_put(sending->link, "chunk", sending->chunk, sending->size, NULL, &sequence);
	if (err)
		return err;
	sending->receipt->bytes += sending->size;
	sending->size = 0;
	if (json_array_append_new(sending->chunks, json_integer(sequence)))
		return fail_no_memory();
	return 0;
}

/* Takes the next piece of the image, and sends each chunk that it fills. */
static int gather_piece(void *context, const void *bytes, size_t size)
{
	struct sending *sending = context;
	const char *at = bytes;

	while (size) {
		size_t step = MIN(size, sending->room - sending->size);

		memcpy(sending->chunk + sending->size, at, step);
		sending->size += step;
		at += step;
		size -= step;
		if (sending->size == sending->room) {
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
	if (sending->size > MIN(INLINE_MAX, sending->room / 2))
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
	char *text = NULL;
	size_t size = 0;
	int err;

	err = format_head(sending, head, &text, &size);
	if (!err)
		err = stream_put(sending->link, kind, text, size, after,
				 &sending->receipt->sequence);
	sending->receipt->bytes += size;
	free(text);
	return err;
}

/*
 * Sends @contents as a parcel of @kind, and tells the other nodes. Takes over the reference
 * to @head, which is NULL if there was no memory for it. Unless @after is NULL, the head is added
 * only if the newest message of @kind has the number at @after, where 0 says that there is none.
 * If it has not, the result is 0, and so is the sequence of @receipt.
 */
int parcel_send(struct link *link, const char *kind, json_t *head,
		const struct bloomset_contents *contents, const uint64_t *after,
		struct receipt *receipt)
{
	int64_t max_payload = natsConnection_GetMaxPayload(link->connection);
	struct sending *sending = malloc(sizeof(*sending));
	json_t *chunks = json_array();
	int err;

	*receipt = (struct receipt){};
	if (!sending || !chunks || !head) {
		err = fail_no_memory();
		goto out;
	}
	sending->link = link;
	sending->receipt = receipt;
	sending->chunks = chunks;
	sending->room = MIN(MAX(max_payload, 1), CHUNK_MAX);
	sending->size = 0;

	err = send_chunks(sending, contents);
	if (err)
		goto out;
	err = send_head(sending, kind, head, after);
	if (err)
		goto out;
	link_announce(link);
out:
	json_decref(head);
	json_decref(chunks);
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
		err = fetch_chunk(reading, json_integer_value(json_array_get(chunks, index)));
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
