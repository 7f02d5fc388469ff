/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Between the three files of the reader. read.c gathers chunks and checks their checksums,
 * and hands each to read_store.c or read_layer.c, which build the contents.
 *
 * A checksum finds accidents, not forgeries, so those two check every field as well. Each
 * function here returns 0, -EBADMSG with a reason in the reader, -ENOMEM, -EDQUOT or -EINTR.
 */
#ifndef BS_READ_H
#define BS_READ_H

#include "image.h"

static inline int bs_damaged(struct bs_reader *reader, const char *sentence)
{
	return bs_refuse(&reader->why, -EBADMSG, sentence);
}

/* read_store.c */
int bs_read_set(struct bs_reader *reader, const struct bloomset_image_set *in);
int bs_read_source(struct bs_reader *reader, const char *name);
int bs_read_lineage(struct bs_reader *reader, const void *in, size_t size);
int bs_read_stamps(struct bs_reader *reader, const struct bloomset_stamp *in, size_t parts);

/* read_layer.c */
int bs_read_layer(struct bs_reader *reader, const struct bloomset_image_layer *in);
size_t bs_read_bits_due(const struct bs_reader *reader);
int bs_read_data(struct bs_reader *reader, const void *in, size_t size);
int bs_read_gaps(struct bs_reader *reader, const u8 *in, size_t size);
int bs_read_close_layer(struct bs_reader *reader);
int bs_read_hits(struct bs_reader *reader, const struct bloomset_image_hits *in, size_t count);

#endif /* BS_READ_H */
