/* SPDX-License-Identifier: GPL-2.0 */
/* Replacing a file so that neither a crash nor a second writer loses anything. */
#ifndef BS_REPLACE_H
#define BS_REPLACE_H

#include "io.h"

int bs_lock_file(const char *name, int *fd);
int bs_replace_file(const char *name, int old, const struct bs_contents *contents);
int bs_rename_file(const char *from, const char *to, unsigned int flags);

#endif /* BS_REPLACE_H */
