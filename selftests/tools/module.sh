#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# module.sh SERIES [MAKE-ARGUMENT...]: build the module, the one that tests its
# exports and the example, for a guest's kernel or the "running" one. They end
# up in build/SERIES.
#
# Before Linux 6.13, Kbuild writes beside the sources. So each kernel gets a
# tree of links to them.
set -euo pipefail

top=$(dirname "$(realpath "$0")")/../..
top=$(realpath "$top")
kernel=/lib/modules/$(uname -r)
[[ $1 == running ]] || kernel=$("$top/selftests/tools/kernel.sh" "$1")
tree=$top/build/$1
[[ $1 != uml* ]] || export ARCH=um
[[ $1 != *-debug ]] || export GCOV_PROFILE=y
shift

mkdir -p "$tree"
find "$tree" -type l -delete
cp -rs "$top"/{Kbuild,uapi} "$tree"
(cd "$top" && find kernel selftests/{kselftests/api,bench/kernel} -name '*.[ch]' ! -name '*.mod.c') |
	while read -r file; do
		mkdir -p "$tree/${file%/*}"
		ln -s "$top/$file" "$tree/$file"
	done

make -s -C "$kernel/build" M="$tree" W=1 KCFLAGS=-Werror CONFIG_DEBUG_INFO_BTF_MODULES= \
	BLOOMSET_API_TEST=m "$@" modules
mkdir -p "$tree/example"
ln -s "$top"/Documentation/examples/module/* "$tree/example"
make -s -C "$kernel/build" M="$tree/example" W=1 KCFLAGS=-Werror CONFIG_DEBUG_INFO_BTF_MODULES= \
	BLOOMSET="$tree" "$@" modules
