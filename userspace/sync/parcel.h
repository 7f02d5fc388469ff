/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A parcel is an image and some facts about it, as messages. The facts are its head.
 * The message with the head is sent last, so a sender that dies midway has sent nothing:
 *
 *   XXH64 of the rest, as 16 digits | a JSON object | newline | the image
 *
 * A large image goes ahead in messages of the kind "chunk", and the head lists their
 * numbers. Only a short rest of it may follow the head. The image's own checksums guard
 * the chunks.
 */
#ifndef SYNC_PARCEL_H
#define SYNC_PARCEL_H

#include <jansson.h>

#include "link.h"

/**
 * struct parcel - a parcel that has been received, without its chunks
 * @sequence: the number of @message in the stream, or 0 if there is no parcel
 * @time: when the servers stored @message, in nanoseconds since 1970; it tells @message from
 *	another that has had its number
 * @message: the message that has the head
 * @head: the JSON object; NULL if the message is damaged or @newer, and the error line says so
 * @image: the end of the image, which follows the head within @message
 * @size: the number of bytes at @image
 * @newer: the message is whole, but its head has a later version than this program reads
 */
struct parcel {
	uint64_t sequence, time;
	natsMsg *message;
	json_t *head;
	const char *image;
	size_t size;
	bool newer;
};

/**
 * struct receipt - what became of a parcel that was sent
 * @sequence: the number of the message with the head, or 0 if the stream did not take it
 * @bytes: the size of all its messages
 */
struct receipt {
	uint64_t sequence, bytes;
};

/* Returns the member @name of @object, or 0 if that is no number. @object may be NULL. */
static inline uint64_t number_in(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

/* Returns the member @name of @object, or NULL if that is no string. @object may be NULL. */
static inline const char *string_in(const json_t *object, const char *name)
{
	return json_string_value(json_object_get(object, name));
}

int parcel_measure(const struct link *link, const json_t *head,
		   const struct bloomset_contents *contents, struct bulk *bulk);
int parcel_send(struct link *link, const char *kind, json_t *head,
		const struct bloomset_contents *contents, const uint64_t *after,
		struct receipt *receipt);
int parcel_next(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		struct parcel *parcel);
int parcel_get(struct link *link, uint64_t sequence, struct parcel *parcel);
int parcel_try_newest(struct link *link, const char *kind, uint64_t after, uint64_t goal,
		      int (*try)(void *context, const struct parcel *parcel), void *context);
int parcel_check(const struct parcel *parcel);
bool parcel_is_whole(const struct parcel *parcel, const struct survey *survey);
int parcel_open(struct link *link, const struct parcel *parcel,
		struct bloomset_contents **contents);
void parcel_refuse(const struct link *link, const struct parcel *parcel);
void parcel_free(struct parcel *parcel);

#endif /* SYNC_PARCEL_H */
