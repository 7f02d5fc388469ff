# SPDX-License-Identifier: GPL-2.0
#
# Run from the top, like userspace/Makefile.
include userspace/Makefile

HARNESS := $(shell selftests/tools/kernel.sh source)/tools/testing/selftests
UNITS := $(patsubst selftests/unit/%.c,$(O)/%,$(wildcard selftests/unit/*_test.c))

units: $(UNITS) $(O)/bloomctl $(O)/bloomsync

$(O)/obj/selftests/unit/%.o: INCLUDES += -isystem $(HARNESS) -Wno-sign-compare

$(O)/image_test $(O)/revoke_test: $(O)/obj/selftests/unit/samples.o
$(O)/rules_test: $(O)/obj/selftests/unit/rules_model.o
$(O)/counting_test: $(O)/obj/selftests/unit/spam.o

$(UNITS): $(O)/%: $(O)/obj/selftests/unit/%.o $(O)/obj/selftests/unit/unit.o $(O)/libbloomset.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $(filter %.o,$^) $(O)/libbloomset.a $(LIBS)
