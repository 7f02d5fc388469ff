# SPDX-License-Identifier: GPL-2.0
obj-m := bloomset.o

bloomset-y := $(addprefix kernel/, main.o api.o memory.o)
bloomset-y += $(addprefix kernel/sets/, \
	users.o worker.o set.o events.o query.o change.o upkeep.o \
	registry.o registry_contents.o registry_merge.o registry_use.o)
bloomset-y += $(addprefix kernel/netfilter/, \
	packet.o payload.o names.o dns.o tls.o rules.o vrf.o defrag.o \
	xtables.o hooks.o hook_bind.o hook_run.o)
bloomset-y += $(addprefix kernel/netlink/, sets.o keys.o list.o hooks.o events.o family.o)
bloomset-y += $(addprefix kernel/device/, keys.o image.o map.o device.o)

# Every file of the core is built, so that a new type or layout needs no line here.
bloomset-core := $(sort $(wildcard $(src)/kernel/core/*/*.c $(src)/kernel/core/*/*/*.c))
bloomset-y += $(patsubst $(src)/%.c,%.o,$(bloomset-core))

ccflags-y := -I$(src)

# Distributions backport, so look for features and not at versions.
ccflags-y += $(if $(wildcard $(srctree)/include/linux/unaligned.h),,-DBS_ASM_UNALIGNED)
ccflags-y += $(shell grep -qsw vm_flags_clear $(srctree)/include/linux/mm.h && echo -DBS_VM_FLAGS)

obj-$(BLOOMSET_API_TEST) += selftests/kselftests/api/bloomset_api_test.o

obj-$(BLOOMSET_BENCH) += $(addprefix selftests/bench/kernel/, \
	bloomset_bench.o hook_bench.o packet_bench.o)
ifdef BLOOMSET_BENCH
ccflags-y += $(shell grep -qs 'nft_set_ext \*.*\*lookup' \
	$(srctree)/include/net/netfilter/nf_tables.h && echo -DBS_NFT_LOOKUP_EXT)
ccflags-y += $(shell grep -qs 'import_ns, ns' $(srctree)/include/linux/module.h && \
	echo -DBS_QUOTED_NAMESPACES)
endif
