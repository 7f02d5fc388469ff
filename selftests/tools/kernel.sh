#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh SERIES	print the directory of Debian's kernel 6.1 or 6.12:
#			vmlinuz, modules/ and build/ (the headers)
# kernel.sh NAME	print such a directory for a kernel that is built from Debian's
#			source, with configurations from selftests/vm:
#			  uml		User-Mode Linux without checkers, for benchmarks
#			  uml-debug	User-Mode Linux with checkers
#			  smp-debug	a PC's kernel with checkers, for races between CPUs
# kernel.sh source	print the directory of the kernel's test and lint tools
set -euo pipefail

# shellcheck source=selftests/tools/cache.sh
source "$(dirname "$(realpath "$0")")/cache.sh"

depends() {
	apt_ cache depends "$1" | awk -v want="$2" '$1 == "Depends:" && $2 ~ want { print $2 }'
}

fetch_source() {
	local top=linux-source-6.12

	apt_ get update
	unpack $top
	tar -x -f usr/src/$top.tar.xz --strip-components=1 --wildcards \
		"$top/tools/testing/selftests/"{lib.mk,'kselftest*',run_kselftest.sh} \
		"$top/"{tools/net/ynl,Documentation/netlink,LICENSES} \
		"$top/scripts/"{checkpatch.pl,spelling.txt,const_structs.checkpatch}
	rm -r usr
}

fetch_tree() {
	apt_ get update
	unpack linux-source-6.12
	tar -x -f usr/src/linux-source-6.12.tar.xz --strip-components=1 \
		--exclude='*/drivers/gpu/drm/amd/include' --exclude='*/Documentation/devicetree'
	rm -r usr/src

	# User-Mode Linux forks itself for each process that it starts. Before Linux 6.13, that
	# copies the page tables of KASAN's shadow memory, which doubles the cost of a process.
	sed -i '/^void kasan_map_memory/,/^}/ s/^}/\tmadvise(start, len, MADV_DONTFORK);\n}/' \
		arch/um/os-Linux/mem.c
}

# Checks slow down both the build and the guest. So UBSAN checks only the module, and KASAN
# leaves out the folders whose code is never handed the module's memory. Make expands this.
# shellcheck disable=SC2016
unchecked=(UBSAN_SANITIZE=n KASAN_SANITIZE_lockdep.o=n
	   'KASAN_SANITIZE=$(if $(filter net% lib kernel% drivers/net,$(obj)),,n)')

# Builds in its final place, which the build's files name.
build_kernel() {
	local make=(make -s -j"$(nproc)" -C "$("$self" tree)" O="$PWD/build") missing modules

	echo "Building the $1 kernel in $PWD; this takes a while, once"
	[[ $1 != uml* ]] || make+=(ARCH=um)
	cat "${configs[@]}" >wanted
	"${make[@]}" allnoconfig KCONFIG_ALLCONFIG="$PWD/wanted"
	if missing=$(grep ^CONFIG wanted | grep -vxFf build/.config); then
		echo "The kernel's configuration lacks: $missing"
		exit 1
	fi
	"${make[@]}" "${unchecked[@]}"
	modules=lib/modules/$(<build/include/config/kernel.release)
	mkdir -p "$modules"
	cp build/modules.{builtin,builtin.modinfo,order} "$modules"
	PATH=$PATH:/usr/sbin:/sbin depmod -b . "${modules##*/}"
	ln -s "$modules" modules
	if [[ $1 == uml* ]]; then
		ln -s build/linux vmlinuz
	else
		ln -s build/arch/x86/boot/bzImage vmlinuz
	fi
}

# Prints the newest release of a series that apt has whole, and its image's package. The
# meta-packages will not do: they lag, and name missing packages, until Debian has signed it.
newest_release() {
	local offered release image

	offered=$(apt_ cache search --names-only "^linux-(headers|image)-$1[.]" | cut -d' ' -f1)
	while read -r release; do
		for image in "linux-image-$release"{,-unsigned}; do
			if grep -qxF "$image" <<<"$offered"; then
				echo "$release $image"
				return
			fi
		done
	done < <(sed -En 's/^linux-headers-(.*[0-9]-amd64)$/\1/p' <<<"$offered" | sort -rV)
}

fetch_kernel() {
	local release image headers parts

	apt_ get update
	if ! read -r release image < <(newest_release "$1"); then
		echo "apt offers no Linux $1; the guests need Debian 12's packages" >&2
		exit 1
	fi
	headers=linux-headers-$release
	mapfile -t parts < <(depends "$headers" '^linux-(headers|kbuild)')
	unpack "$headers" "${parts[@]}" "$image"

	# The headers name their other half by its installed path.
	sed -i "s| /usr/src/| $cache/$1/usr/src/|" "usr/src/$headers/Makefile"
	[[ -d lib ]] || ln -s usr/lib lib
	PATH=$PATH:/usr/sbin:/sbin depmod -b . "$release"
	ln -s "usr/src/$headers" build
	ln -s "lib/modules/$release" modules
	ln -s "boot/vmlinuz-$release" vmlinuz
}

self=$(realpath "$0")
home=$cache/$1
case $1 in
source)
	cached fetch_source
	;;
tree)
	home+=-$(declare -f fetch_tree | cksum | cut -d' ' -f1)
	cached fetch_tree
	;;
uml | *-debug)
	configs=("${self%/*}"/../vm/{common,"$1"}.config)
	[[ $1 == uml ]] || configs+=("${self%/*}"/../vm/{kselftests,checkers}.config)
	home+=-$(cat "${configs[@]}" | cksum | cut -d' ' -f1)
	cached build_kernel "$1"
	;;
*)
	cached fetch_kernel "$1"
	;;
esac
