# SPDX-License-Identifier: GPL-2.0
#
# Run from the top: make -f userspace/Makefile [O=DIR] [SANITIZE=1] [TARGET]
O ?= build
VERSION := $(file <userspace/packaging/version)

PACKAGES := libnl-genl-3.0 libidn2 libarchive zlib jansson
CFLAGS ?= -O2 -g
ifdef SANITIZE
override CFLAGS += -fsanitize=address,undefined -fno-sanitize-recover=all
endif
WARNINGS := -Wall -Wextra -Werror -Wno-unused-parameter -Wno-missing-field-initializers \
	    -Wmissing-prototypes -Wshadow
COMPILE = $(CC) -std=gnu11 -D_GNU_SOURCE -DVERSION='"$(VERSION)"' -I. $(WARNINGS) -fPIC \
	  -fno-semantic-interposition -fno-strict-aliasing -MMD -MP $(CPPFLAGS) $(CFLAGS)
PACKAGE_INCLUDES := $(shell pkg-config --cflags $(PACKAGES))
INCLUDES := -Iuserspace/shim $(PACKAGE_INCLUDES)
LIBS := $(shell pkg-config --libs $(PACKAGES)) -lunistring -lm

objects = $(patsubst %.c,$(O)/obj/%.o,$(wildcard $(addsuffix /*.c,$(1))))
LIBRARY := $(call objects,kernel/core/* kernel/core/*/* userspace/shim userspace/lib)
LISTS := $(call objects,userspace/lists userspace/lists/formats)

all: $(addprefix $(O)/,bloomctl libbloomset.a libxt_bloomset.so libxt_BLOOMSET.so libbloomset.so)

# Nothing else needs libnats.
ifeq ($(shell pkg-config --exists libnats && echo yes),yes)
all: $(O)/bloomsync
endif

$(O)/obj/%.o: %.c userspace/Makefile
	@mkdir -p $(@D)
	$(COMPILE) $(INCLUDES) -c -o $@ $<

$(O)/libbloomset.a: $(LIBRARY)
	rm -f $@
	$(AR) rcs $@ $^

$(O)/libbloomset.so.1: $(LIBRARY) userspace/lib/libbloomset.map
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -o $@ $(LIBRARY) -Wl,--as-needed $(LIBS) \
		-Wl,-soname,$(@F),--version-script=$(lastword $^),--no-undefined-version

$(O)/libbloomset.so: $(O)/libbloomset.so.1
	ln -sf $(<F) $@

# bloomsync uses only the public header. Without the shim, no other would compile.
$(O)/obj/userspace/sync/%.o: INCLUDES := $(PACKAGE_INCLUDES)

$(O)/bloomsync: $(call objects,userspace/sync) $(O)/libbloomset.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -Wl,--as-needed $(LIBS) $(shell pkg-config --libs libnats)

$(O)/bloomctl: $(call objects,userspace/bloomctl) $(LISTS) $(O)/libbloomset.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(O)/libxt_bloomset.so: userspace/xtables/libxt_bloomset.c
	@mkdir -p $(@D)
	$(COMPILE) $(LDFLAGS) -shared -o $@ $< $(shell pkg-config --cflags --libs xtables)

$(O)/libxt_BLOOMSET.so: $(O)/libxt_bloomset.so
	ln -sf $(<F) $@

-include $(wildcard $(O)/*.d $(O)/obj/*/*/*.d $(O)/obj/*/*/*/*.d $(O)/obj/*/*/*/*/*.d)
