# SPDX-License-Identifier: GPL-2.0
#
# Run from the top, like userspace/Makefile.
include userspace/Makefile

simulation: $(O)/simulation

# bloomsync itself, but for its main loop, its other commands and the files that use libnats.
SHARE := $(filter-out $(addprefix %/,main.o connection.o stream.o publish.o follow.o events.o \
				      options.o),$(call objects,userspace/sync))
# world.c stands between the nodes and these.
WRAPPED := time usleep arc4random getrandom fsync say local_merge cache_write

$(O)/obj/selftests/simulation/%.o: INCLUDES := $(PACKAGE_INCLUDES)

$(O)/simulation: $(call objects,selftests/simulation) $(SHARE) $(O)/libbloomset.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(WRAPPED:%=-Wl,--wrap=%) $(LIBS)
