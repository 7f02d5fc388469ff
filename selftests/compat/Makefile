# SPDX-License-Identifier: GPL-2.0
#
# Run from the top, like userspace/Makefile: make -f selftests/compat/Makefile [O=DIR] compat
#
# Builds each release's programs against that release's headers, and no others.
include userspace/Makefile

COMPAT := selftests/compat
RELEASED := $(patsubst selftests/%.c,$(O)/%,$(wildcard $(COMPAT)/release-*/*.c))

.PHONY: compat
compat: all $(RELEASED)

# The linker sees a library of empty functions with the release's version script. So a program
# asks for the released version of each symbol, as one that was built at the time does.
$(O)/compat/%/stub.so: $(COMPAT)/%/headers/userspace/lib/libbloomset.map
	@mkdir -p $(@D)
	sed -n 's/^\s*\(bloomset_\w*\);/void \1(void) {}/p' $< | \
		$(CC) -shared -x c - -o $@ -Wl,-soname,libbloomset.so.1,--version-script=$<

$(filter %/library,$(RELEASED)): %/library: %/stub.so
$(filter %/netlink,$(RELEASED)): LIBNL = $(shell pkg-config --cflags --libs libnl-genl-3.0)

$(RELEASED): $(O)/%: selftests/%.c $(wildcard $(COMPAT)/*.h $(COMPAT)/*/*.h)
	@mkdir -p $(@D)
	$(CC) -std=gnu11 -D_GNU_SOURCE $(WARNINGS) $(CFLAGS) $(LDFLAGS) -I$(<D)/headers -o $@ $< \
		$(filter %.so,$^) $(LIBNL)
