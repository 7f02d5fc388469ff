# SPDX-License-Identifier: GPL-2.0
#
# Run from the top, like userspace/Makefile.
include userspace/Makefile

BENCHMARKS := $(patsubst selftests/bench/%.c,$(O)/%,$(wildcard selftests/bench/*_bench.c))
HELPERS := $(O)/obj/selftests/bench/bench.o $(O)/obj/selftests/unit/unit.o

benchmarks: $(BENCHMARKS)

$(O)/lookup_bench: LIBS += -lbloom
$(O)/tags_bench: LIBS += -lroaring
$(O)/rules_bench: LIBS += -lrte_acl -lrte_eal
$(O)/rules_bench: $(O)/obj/selftests/bench/acl.o
$(O)/obj/selftests/bench/acl.o: INCLUDES = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags libdpdk))
$(O)/spam_bench: $(O)/obj/selftests/unit/spam.o

$(BENCHMARKS): $(O)/%: $(O)/obj/selftests/bench/%.o $(HELPERS) $(O)/libbloomset.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(O)/libbloomset.a $(LIBS)

# Debian 12's Boost is too old, so this is built only on request. Boost gets this CPU's vectors.
$(O)/boost_peer: $(O)/obj/selftests/bench/boost_peer.o selftests/bench/boost.cpp $(HELPERS) \
		 $(O)/libbloomset.a
	$(CXX) -O3 -march=native -DNDEBUG -Wall -Wextra -Werror $(addprefix -isystem ,$(filter-out /usr/include,$(BOOST))) \
		$(LDFLAGS) -o $@ $^ $(LIBS)
