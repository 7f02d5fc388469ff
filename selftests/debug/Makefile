# SPDX-License-Identifier: GPL-2.0
#
# Run from the top, like userspace/Makefile. These tests need the debug kernel.
HARNESS := $(shell selftests/tools/kernel.sh source)/tools/testing/selftests
PROGRAMS := $(patsubst selftests/debug/%.c,build/debug-%,$(wildcard selftests/debug/*.c))

all: $(PROGRAMS)

build/debug-%: selftests/debug/%.c selftests/debug/sets.h build/libbloomset.a
	$(CC) -O2 -g -D_GNU_SOURCE -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
		-Wno-missing-field-initializers -I. -isystem $(HARNESS) -o $@ $< \
		build/libbloomset.a $(shell pkg-config --cflags --libs libnl-genl-3.0 libidn2) \
		-lunistring -lm
