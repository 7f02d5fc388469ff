// SPDX-License-Identifier: GPL-2.0
#include <linux/xxhash.h>
#include <stdio.h>

#include "kernel/core/image/image.h"
#include "parcel.h"

#define PARCEL_VERSION	1
#define DIGITS		16
#define CHUNK_MAX	(256 << 10)
#define INLINE_MAX	(16 << 10)

struct sending {
	struct link *link;
	struct receipt *receipt;
	json_t *chunks;
	size_t room, size;
	u8 piece[BS_PIECE_MAX] __aligned(8);
	u8 chunk[CHUNK_MAX];
};

static int send_chunk(struct sending *sending)
{
	u64 sequence;
	int err = stream_put(sending->link, "chunk", sending->chunk, sending->size, false,
			     &sequence);

	sending->receipt->bytes += sending->size;
	sending->size = 0;
	return err ?: json_array_append_new(sending->chunks, json_integer(sequence)) ?
			      bs_no_memory() : 0;
}

/* A small image stays in @sending. */
static int send_chunks(struct sending *sending, const struct bs_contents *data)
{
	struct bs_writer writer = { .root = data };
	size_t size, at, step;
	int err = 0;

	while (!err && (size = bs_writer_next(&writer, sending->piece)))
		for (at = 0; !err && at < size; at += step) {
			step = min(size - at, sending->room - sending->size);
			memcpy(sending->chunk + sending->size, sending->piece + at, step);
			sending->size += step;
			err = sending->size == sending->room ? send_chunk(sending) : 0;
		}
	if (!err && sending->size > min_t(size_t, INLINE_MAX, sending->room / 2))
		err = send_chunk(sending);
	return err;
}

static int send_head(struct sending *sending, const char *kind, json_t *head, bool only)
{
	char digits[DIGITS + 1], *text = NULL;
	size_t size;
	FILE *file;
	int err;

	file = open_memstream(&text, &size);
	if (!file)
		return bs_no_memory();
	fprintf(file, "%*s", DIGITS, "");
	err = json_object_update_new(head, json_pack("{si sO}", "version", PARCEL_VERSION,
						     "chunks", sending->chunks)) ||
	      json_dumpf(head, file, JSON_COMPACT);
	putc('\n', file);
	fwrite(sending->chunk, 1, sending->size, file);
	err = fclose(file) || err ? bs_no_memory() : 0;
	if (!err) {
		sprintf(digits, "%016llx", (u64)xxh64(text + DIGITS, size - DIGITS, 0));
		memcpy(text, digits, DIGITS);
		err = stream_put(sending->link, kind, text, size, only,
				 &sending->receipt->sequence);
		sending->receipt->bytes += size;
	}
	free(text);
	return err;
}

/* Takes the reference to @head. See stream_put() for @only. */
int parcel_send(struct link *link, const char *kind, json_t *head, const struct bs_contents *data,
		bool only, struct receipt *receipt)
{
	struct sending *sending = malloc(sizeof(*sending));
	json_t *chunks = json_array();
	int err = sending && chunks && head ? 0 : -ENOMEM;

	*receipt = (struct receipt){};
	if (!err) {
		sending->link = link;
		sending->receipt = receipt;
		sending->chunks = chunks;
		sending->size = 0;
		sending->room = clamp((s64)natsConnection_GetMaxPayload(link->connection), (s64)1,
				      (s64)CHUNK_MAX);
		err = send_chunks(sending, data) ?: send_head(sending, kind, head, only);
	}
	if (!err)
		link_announce(link);
	json_decref(head);
	json_decref(chunks);
	free(sending);
	return err == -ENOMEM ? bs_no_memory() : err;
}

static int read_head(struct parcel *parcel)
{
	const char *text = natsMsg_GetData(parcel->message), *end;
	size_t size = natsMsg_GetDataLength(parcel->message);
	char digits[DIGITS + 1];
	json_t *head;

	end = size > DIGITS ? memchr(text + DIGITS, '\n', size - DIGITS) : NULL;
	if (end)
		sprintf(digits, "%016llx", (u64)xxh64(text + DIGITS, size - DIGITS, 0));
	if (!end || memcmp(text, digits, DIGITS))
		return bs_fail_plain(-EBADMSG, "it fails its checksum");
	head = json_loadb(text + DIGITS, end - text - DIGITS, 0, NULL);
	if (number_in(head, "version") != PARCEL_VERSION) {
		json_decref(head);
		return bs_fail_plain(-EBADMSG, "it is not of version 1; upgrade bloomsync");
	}
	parcel->head = head;
	parcel->image = end + 1;
	parcel->size = text + size - parcel->image;
	return 0;
}

/* See stream_next(). parcel_free() follows either way. */
int parcel_next(struct link *link, const char *kind, u64 after, u64 goal, struct parcel *parcel)
{
	int err;

	*parcel = (struct parcel){};
	err = stream_next(link, kind, after, goal, &parcel->message);
	if (parcel->message) {
		parcel->sequence = natsMsg_GetSequence(parcel->message);
		read_head(parcel);
	}
	return err;
}

void parcel_free(struct parcel *parcel)
{
	json_decref(parcel->head);
	natsMsg_Destroy(parcel->message);
}

void parcel_refuse(const struct link *link, const struct parcel *parcel)
{
	say("%s: message %llu is refused: %s", link->stream, parcel->sequence, bloomset_errmsg());
}

/*
 * Gives @try the parcels after one, the newest first, while it returns 0 or
 * -EBADMSG. Passes on any other result.
 */
int parcel_try_newest(struct link *link, const char *kind, u64 after, u64 goal,
		      int (*try)(void *context, const struct parcel *parcel), void *context)
{
	struct parcel *all = NULL, *more;
	size_t count = 0;
	int result;

	do {
		more = reallocarray(all, count + 1, sizeof(*all));
		all = more ?: all;
		result = more ? parcel_next(link, kind, after, goal, all + count) : bs_no_memory();
		after = more ? all[count++].sequence : 0;
	} while (!result && after);

	while (count--) {
		if (!result && all[count].sequence) {
			/* Once more, for the error line. */
			if (!all[count].head)
				read_head(all + count);
			result = try(context, all + count);
		}
		if (result == -EBADMSG) {
			parcel_refuse(link, all + count);
			result = 0;
		}
		parcel_free(all + count);
	}
	free(all);
	return result;
}

static int feed(struct bs_reader *reader, const char *bytes, size_t size)
{
	size_t step;
	int err = 0;

	for (; !err && size; bytes += step, size -= step) {
		void *room = bs_reader_room(reader, &step);

		step = min(step, size);
		memcpy(room, bytes, step);
		err = bs_reader_took(reader, step);
	}
	return err;
}

static int unreadable(const struct bs_reader *reader, int err)
{
	if (!err)
		return 0;
	return bs_fail_plain(err == -ENOMEM ? err : -EBADMSG, bs_explain(err, reader->why));
}

static int feed_chunk(struct link *link, struct bs_reader *reader, u64 sequence)
{
	natsMsg *chunk = NULL;
	int err = sequence ? stream_get(link, sequence, &chunk) : 0;

	if (!chunk)
		return err ?: bs_fail(-EBADMSG, "its chunk %llu is not in the stream", sequence);
	err = unreadable(reader,
			 feed(reader, natsMsg_GetData(chunk), natsMsg_GetDataLength(chunk)));
	natsMsg_Destroy(chunk);
	return err;
}

int parcel_open(struct link *link, const struct parcel *parcel, struct bs_contents **data)
{
	struct bs_reader *reader = calloc(1, sizeof(*reader));
	json_t *chunk;
	int err = 0;
	size_t i;

	if (!reader)
		return bs_no_memory();
	json_array_foreach(json_object_get(parcel->head, "chunks"), i, chunk)
		err = err ?: feed_chunk(link, reader, json_integer_value(chunk));
	err = err ?: unreadable(reader, feed(reader, parcel->image, parcel->size) ?:
					bs_reader_finish(reader, data));
	bs_reader_reset(reader);
	free(reader);
	return err;
}
