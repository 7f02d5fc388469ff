#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# packages.sh GROUP...: install the Debian packages that the groups lack.
set -euo pipefail

declare -A groups=(
	[build]="gcc make libc6-dev pkgconf libnl-genl-3-dev libjansson-dev
		 libxtables-dev libxxhash-dev libarchive-dev libidn2-dev
		 libunistring-dev libnats-dev zlib1g-dev"
	[deb]="build-essential debhelper dh-dkms"
	[install]="lintian systemd patch lsb-release pahole"
	[guest]="qemu-system-x86 busybox-static cpio kmod xz-utils gcc-12 libelf1
		 iptables iproute2 iputils-ping"
	[test]="gcc-multilib nftables ipset bind9-dnsutils dnsmasq-base openssl
		jq python3-yaml python3-jsonschema bzip2 zstd zip time bible-kjv
		golang-github-dcso-bloom-cli bsdutils curl man-db python3-cryptography
		netbase libevent-2.1-7 libprotobuf-c1 libpython3.11"
	[lint]="sparse cppcheck shellcheck perl git python3-docutils mypy
		pyflakes3 xz-utils kmod gcc-12 libelf1"
	[debug]="clang libclang-rt-dev qemu-user libc6-dev-s390x-cross
		 libgcc-12-dev-s390x-cross binutils-s390x-linux-gnu"
	[kernel]="bc bison flex libelf-dev libssl-dev xz-utils kmod"
	[bench]="libbloom-dev golang-github-dcso-bloom-cli python3 time bible-kjv
		 iproute2 iptables ipset nftables gnuplot-nox busybox-static
		 jq libdpdk-dev libroaring-dev g++ git"
)

# Elsewhere, install.rst says what is needed.
command -v apt-get >/dev/null || exit 0

missing=()
for group; do
	for package in ${groups[$group]}; do
		state=$(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) || true
		[[ $'\n'$state == *$'\n'installed* ]] || missing+=("$package")
	done
done
((${#missing[@]})) || exit 0

echo "Installing with apt-get: ${missing[*]}"
root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || root=(sudo "${root[@]}")
"${root[@]}" apt-get -qq update
"${root[@]}" apt-get -qq install --no-install-recommends "${missing[@]}" >/dev/null
