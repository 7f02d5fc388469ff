# SPDX-License-Identifier: GPL-2.0
KDIR ?= /lib/modules/$(shell uname -r)/build
MAKEFLAGS += --no-print-directory

INSTALL_PACKAGES := selftests/tools/packages.sh
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

WITHOUT_BTF = $(if $(shell command -v pahole),,CONFIG_DEBUG_INFO_BTF_MODULES=)

all: module tools

module:
	@test -d $(KDIR) || { echo "$(KDIR): no kernel headers;" \
		"install linux-headers-$$(uname -r), or set KDIR" >&2; exit 1; }
	$(MAKE) $(JOBS) -C $(KDIR) M=$(CURDIR) $(WITHOUT_BTF) modules

tools:
	@$(INSTALL_PACKAGES) build
	@$(MAKE) -s $(JOBS) -f userspace/Makefile

install: tools
install uninstall:
	@userspace/packaging/install.sh $@

deb:
	@$(INSTALL_PACKAGES) build deb
	@userspace/packaging/deb.sh

demo:
	@$(INSTALL_PACKAGES) build guest
	@$(MAKE) tools
	@selftests/tools/module.sh 6.12 $(JOBS)
	@selftests/vm/run.sh 6.12 selftests/vm/demo.sh build/6.12/bloomset.ko

test:
	@$(INSTALL_PACKAGES) build guest test kernel
	@$(MAKE) tools
	@selftests/tools/test.sh

test-debug:
	@$(INSTALL_PACKAGES) build guest test kernel debug
	@$(MAKE) tools
	@selftests/tools/test.sh debug

test-kernels:
	@$(INSTALL_PACKAGES) build guest test kernel
	@$(MAKE) tools
	@selftests/tools/test.sh kernels

test-install:
	@$(INSTALL_PACKAGES) build guest test deb install
	@$(MAKE) tools deb
	@selftests/tools/test.sh packaged

lint:
	@$(INSTALL_PACKAGES) build lint
	@selftests/tools/lint.sh

bench:
	@$(INSTALL_PACKAGES) build bench
	@$(MAKE) tools
	@$(MAKE) -s $(JOBS) -f selftests/bench/Makefile benchmarks
	@/usr/bin/python3 -B selftests/bench/run.py $(ONLY)

clean:
	rm -rf build
	rm -f bloomset.ko bloomset.o bloomset.mod* Module.symvers modules.order .*.cmd .*.o
	find kernel \( -name '*.o' -o -name '.*.cmd' -o -name '.*.d' \) -delete

.PHONY: all module tools install uninstall deb demo lint bench clean
.PHONY: test test-debug test-kernels test-install
