// SPDX-License-Identifier: GPL-2.0
/* query SET KEY: cc query.c $(pkg-config --cflags --libs libbloomset) */
#include <libbloomset.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
	struct bloomset_keys *keys = NULL;
	struct bloomset *set = NULL;
	enum bloomset_type type;
	enum bloomset_key kind;
	uint64_t found = 0;
	int status = 2;

	if (argc != 3)
		fputs("usage: query SET KEY\n", stderr);
	else if (bloomset_open(&set, argv[1], 0) || bloomset_kind(set, &type, &kind) ||
		 bloomset_keys_new(&keys, kind) ||
		 bloomset_keys_add_text(keys, argv[2], strlen(argv[2])) ||
		 bloomset_query(set, keys, &found))
		fprintf(stderr, "%s\n", bloomset_errmsg());
	else
		status = !found;
	if (status != 2)
		puts(found ? "listed" : "not listed");
	bloomset_keys_free(keys);
	bloomset_close(set);
	return status;
}
