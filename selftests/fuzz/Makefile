# SPDX-License-Identifier: GPL-2.0
#
# Run from the top: make -f selftests/fuzz/Makefile fuzzers
O := build/fuzz
CC := clang
SANITIZE := 1
CFLAGS := -O1 -g -fsanitize=fuzzer-no-link
include userspace/Makefile

FUZZERS := $(patsubst selftests/fuzz/%.c,$(O)/%,$(wildcard selftests/fuzz/*_fuzz.c))
INCLUDES += -Iselftests/fuzz

fuzzers: $(FUZZERS)

$(O)/image_fuzz: $(addprefix $(O)/obj/selftests/unit/,unit.o samples.o)
$(O)/lists_fuzz: $(LISTS)
$(O)/names_fuzz: $(addprefix $(O)/obj/kernel/netfilter/,dns.o tls.o)

$(FUZZERS): $(O)/%: $(O)/obj/selftests/fuzz/%.o $(O)/libbloomset.a
	$(CC) $(CFLAGS) -fsanitize=fuzzer -o $@ $(filter %.o,$^) $(O)/libbloomset.a $(LIBS)
