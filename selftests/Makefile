# SPDX-License-Identifier: GPL-2.0
#
# With the module loaded, "make -C selftests run_tests" runs the kselftests on this machine.
# Documentation/testing.rst says what the other folders hold.
all run_tests clean:
	$(MAKE) -C kselftests $@

.PHONY: all run_tests clean
