/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An image and some facts about it, as messages. The one that counts is sent
 * last, so a sender that dies midway has sent nothing:
 *
 *   XXH64 of the rest, as 16 digits | a JSON object | newline | the image
 *
 * A large image is not in it, but in the "chunks" whose numbers the object has.
 * The image's own checksums guard those.
 */
#ifndef SYNC_PARCEL_H
#define SYNC_PARCEL_H

#include <jansson.h>

#include "link.h"

/* @head is NULL if the message is damaged, and the error line says how. */
struct parcel {
	u64 sequence;
	natsMsg *message;
	json_t *head;
	const char *image;
	size_t size;
};

/* Of what was sent: @sequence, and all its @bytes. */
struct receipt {
	u64 sequence, bytes;
};

static inline u64 number_in(const json_t *object, const char *name)
{
	return json_integer_value(json_object_get(object, name));
}

int parcel_send(struct link *link, const char *kind, json_t *head, const struct bs_contents *data,
		bool only, struct receipt *receipt);
int parcel_next(struct link *link, const char *kind, u64 after, u64 goal, struct parcel *parcel);
int parcel_try_newest(struct link *link, const char *kind, u64 after, u64 goal,
		      int (*try)(void *context, const struct parcel *parcel), void *context);
int parcel_open(struct link *link, const struct parcel *parcel, struct bs_contents **data);
void parcel_refuse(const struct link *link, const struct parcel *parcel);
void parcel_free(struct parcel *parcel);

#endif /* SYNC_PARCEL_H */
