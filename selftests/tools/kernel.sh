#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh SERIES	print the directory of Debian's kernel 6.1 or 6.12:
#			vmlinuz, modules/ and build/ (the headers)
# kernel.sh source	print the directory of the kernel's test and lint tools
#
# Packages are unpacked into a cache on first use. They are never installed,
# because that would change how this machine boots.
set -euo pipefail

cache=${BLOOMSET_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/bloomset}

# The package lists are private too, so that no step needs root.
apt_() {
	"apt-$1" -qq -o Dir::State::Lists="$cache/apt" -o Dir::Cache="$cache/apt" \
		-o APT::Sandbox::User="$(id -un)" "${@:2}"
}

depends() {
	apt_ cache depends "$1" | awk -v want="$2" '$1 == "Depends:" && $2 ~ want { print $2 }'
}

unpack() {
	echo "Unpacking into $cache: $*" >&2
	apt_ get download "$@"
	for deb in *.deb; do
		dpkg -x "$deb" .
		rm "$deb"
	done
}

fetch_source() {
	local top=linux-source-6.12

	unpack $top
	tar -x -f usr/src/$top.tar.xz --strip-components=1 --wildcards \
		"$top/tools/testing/selftests/"{lib.mk,'kselftest*',run_kselftest.sh} \
		"$top/"{tools/net/ynl,Documentation/netlink,LICENSES} \
		"$top/scripts/"{checkpatch.pl,spelling.txt,const_structs.checkpatch}
	rm -r usr
}

fetch_kernel() {
	local meta=linux-headers-$1-amd64 headers release parts

	[[ $1 != 6.1 ]] || meta=linux-headers-amd64
	headers=$(depends "$meta" ^linux-headers)
	release=${headers#linux-headers-}
	if [[ $release != "$1".* ]]; then
		echo "apt offers no Linux $1; the guests need Debian 12's packages" >&2
		exit 1
	fi
	mapfile -t parts < <(depends "$headers" '^linux-(headers|kbuild)')
	unpack "$headers" "${parts[@]}" "linux-image-$release"

	# The headers name their other half by its installed path.
	sed -i "s| /usr/src/| $cache/$1/usr/src/|" "usr/src/$headers/Makefile"
	[[ -d lib ]] || ln -s usr/lib lib
	PATH=$PATH:/usr/sbin:/sbin depmod -b . "$release"
	ln -s "usr/src/$headers" build
	ln -s "lib/modules/$release" modules
	ln -s "boot/vmlinuz-$release" vmlinuz
}

mkdir -p "$cache/apt/partial"
exec 9>"$cache/lock"
flock 9
if [[ ! -d $cache/$1 ]]; then
	rm -rf "$cache/partial"
	mkdir "$cache/partial"
	cd "$cache/partial"
	apt_ get update >&2
	if [[ $1 == source ]]; then
		fetch_source
	else
		fetch_kernel "$1"
	fi >&2
	mv "$cache/partial" "$cache/$1"
fi
echo "$cache/$1"
