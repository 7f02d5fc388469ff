# SPDX-License-Identifier: GPL-2.0
#
# The kselftests. With the module loaded: make -C selftests run_tests
# They work in namespaces of their own, and leave the machine's sets and rules alone.
ifndef KSRC
KSRC := $(shell ../tools/kernel.sh source)
endif
export KSRC

export PATH := $(abspath ../../build):$(PATH):/usr/sbin:/sbin
export XTABLES_LIBDIR := $(abspath ../../build):$(shell pkg-config --variable=xtlibdir xtables)
export PYTHONPATH := $(abspath ../helpers)

OUTPUT := $(abspath ../../build/selftests)
$(shell mkdir -p $(OUTPUT))

CFLAGS += -O2 -g -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	  -Wno-missing-field-initializers -I../.. -isystem $(KSRC)/tools/testing/selftests

TEST_GEN_PROGS := addresses device device32 traffic
TEST_PROGS := commands.sh sets.sh netlink.py iptables.sh names.sh hooks.sh devices.sh \
	      users.sh verdicts.py sync.sh manual.sh recipes.sh
TEST_FILES := packets.py
LOCAL_HDRS := ../../uapi/bloomset.h

# The runner looks for the settings only within the kernel's tree.
export kselftest_override_timeout := $(shell sed -n 's/^timeout=//p' settings)

include $(KSRC)/tools/testing/selftests/lib.mk

$(OUTPUT)/device32: device.c $(LOCAL_HDRS)
	$(LINK.c) -m32 -D_FILE_OFFSET_BITS=64 $< -o $@

$(OUTPUT)/addresses: addresses.c
$(OUTPUT)/traffic: $(wildcard traffic/*.[ch])
$(OUTPUT)/addresses $(OUTPUT)/traffic: ../../build/libbloomset.a
	$(LINK.c) -D_GNU_SOURCE= $(filter %.c,$^) $(filter %.a,$^) -o $@ -pthread \
		$(shell pkg-config --libs libnl-genl-3.0 libidn2) -lunistring -lm

# What "make test" runs in User-Mode Linux, which cannot run 32-bit programs.
list_native:
	@echo $(filter-out device32,$(notdir $(TEST_GEN_PROGS))) $(TEST_PROGS) programs.py

.PHONY: list_native
