#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# "make install" into a directory, and what it puts there.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
top=$selftests/..

installed() {
	PREFIX=$PWD/p "$top/userspace/packaging/install.sh" install
	PATH=$PWD/p/bin:$PATH
}

# Lists the files of a tree from which DKMS builds the module.
sources_in() {
	(cd "$1" && find kernel uapi -name '*.[ch]' | sort)
}

test_uninstall_removes_all_but_the_users_feeds() {
	export DESTDIR=$PWD/root
	"$top/userspace/packaging/install.sh" install
	ls root/usr/src/bloomset-*/{dkms.conf,Kbuild} root/usr/local/bin/bloomctl \
	   "root$(pkg-config --variable=xtlibdir xtables)/libxt_BLOOMSET.so"
	diff <(sources_in "$top") <(sources_in root/usr/src/bloomset-*)
	is '' "$(grep -rlI -e '@[A-Z]\+@' -e "$DESTDIR" root)"
	"$top/userspace/packaging/install.sh" uninstall
	is '' "$(find root ! -type d)"
	"$top/userspace/packaging/install.sh" install
	echo mine >root/etc/bloomset/feeds.conf
	"$top/userspace/packaging/install.sh" install
	"$top/userspace/packaging/install.sh" uninstall
	is mine "$(find root ! -type d -exec cat {} +)"
}

test_the_example_uses_the_shared_library() {
	local flags

	installed
	read -ra flags < <(PKG_CONFIG_PATH=p/lib/pkgconfig pkg-config --cflags --libs libbloomset)
	cc -Wall -Wextra -Werror -o query "$top/Documentation/examples/query.c" "${flags[@]}"
	says 'NEEDED +libbloomset.so.1' objdump -p query
	lines 192.0.2.1 | bloomctl load ./a -
	export LD_LIBRARY_PATH=p/lib
	is listed "$(./query ./a 192.0.2.1)"
	exits 1 '' ./query ./a 192.0.2.2
	refuses 'no such file' ./query ./b 192.0.2.2
	diff <(grep -oP '^(\w[\w *]*?\b)?\Kbloomset_\w+(?=\()' p/include/bloomset/libbloomset.h | sort) \
	     <(nm -D --defined-only p/lib/libbloomset.so | awk -F'[ @]' '$2 != "A" { print $3 }' | sort)
}

test_man_pages_are_sound_and_have_every_option() {
	local page

	installed
	for page in p/share/man/*/*; do
		is '' "$(MANWIDTH=100 man --warnings -l "$page" 2>&1 >"${page##*/}")"
	done
	says 'bloomctl restore.*DIR' cat bloomctl.8
	grep -F -- '--cell-bits B' bloomctl.8
	grep -F "printf 'create seen\\nadd" bloomctl.8
	grep -F -- '--password-file FILE' bloomsync.8
}

# completes WANTED WORD...
completes() {
	COMP_WORDS=(bloomctl "${@:2}") COMP_CWORD=$(($# - 1))
	_bloomctl bloomctl "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}" || true
	is "$1" "${COMPREPLY[*]}"
}

test_completion() {
	installed
	# shellcheck source=/dev/null
	source p/share/bash-completion/completions/bloomctl
	completes 'merge monitor metrics' m
	completes '--capacity --cells --cell-bits --counters --column' load a --c
	completes 'exact' create a --type e
	completes 'ipfilter ipset iptables' load a --format ip
}

run_here "$@"
