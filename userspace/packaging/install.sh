#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# install.sh install|uninstall: for the Makefile, after "make tools".
#
# With PREFIX /usr or /usr/local, what iptables, DKMS and the services look for
# goes where they look. With any other, everything stays below it.
set -euo pipefail
cd "$(dirname "$0")/../.."

action=$1
here=userspace/packaging
VERSION=$(<$here/version)
: "${DESTDIR=}" "${PREFIX:=/usr/local}" "${LIBDIR:=$PREFIX/lib}" "${UNITDIR:=$PREFIX/lib/systemd/system}"
if [[ $PREFIX == /usr || $PREFIX == /usr/local ]]; then
	: "${SYSCONFDIR:=/etc}" "${SRCDIR:=/usr/src}"
	: "${XTLIBDIR:=$(pkg-config --variable=xtlibdir xtables)}"
else
	: "${SYSCONFDIR:=$PREFIX/etc}" "${SRCDIR:=$PREFIX/src}" "${XTLIBDIR:=$LIBDIR/xtables}"
fi
sources=$SRCDIR/bloomset-$VERSION
share=$PREFIX/share

contents() {
	local text name

	[[ $1 == *.in ]] || { cat "$1"; return; }
	text=$(<"$1")
	for name in VERSION PREFIX LIBDIR SYSCONFDIR; do
		text=${text//@$name@/"${!name}"}
	done
	[[ $text != *@HELP@* ]] || text=${text/@HELP@/"$($here/help2roff.sh "${1##*/}")"}
	printf '%s\n' "$text"
}

# place MODE DIRECTORY FILE...: a name loses its ".in".
place() {
	local file to

	for file in "${@:3}"; do
		to=$DESTDIR$2/$(basename "$file" .in)
		rm -f "$to"
		[[ $action == install ]] || continue
		install -D -m "$1" /dev/null "$to"
		contents "$file" >"$to"
	done
}

# alias_of TARGET PATH
alias_of() {
	rm -f "$DESTDIR$2"
	[[ $action != install ]] || ln -s "$1" "$DESTDIR$2"
}

place 755 "$PREFIX/bin" build/bloomctl $here/bloomset-feeds.in
if [[ -e build/bloomsync || $action != install ]]; then
	place 755 "$PREFIX/bin" build/bloomsync
	place 644 "$share/man/man8" Documentation/man/bloomsync.8.in
	place 644 "$UNITDIR" $here/systemd/bloomsync@.service.in
fi
place 644 "$XTLIBDIR" build/libxt_bloomset.so
alias_of libxt_bloomset.so "$XTLIBDIR/libxt_BLOOMSET.so"
place 644 "$UNITDIR" $here/systemd/bloomset*
place 644 "$share/bash-completion/completions" $here/completion/bloomctl
place 644 "$share/man/man8" Documentation/man/bloom{ctl,set-feeds}.8.in
place 644 "$share/doc/bloomset" README.md Documentation/*.{rst,svg}

place 644 "$LIBDIR" build/libbloomset.so.1
alias_of libbloomset.so.1 "$LIBDIR/libbloomset.so"
place 644 "$LIBDIR/pkgconfig" $here/libbloomset.pc.in
place 644 "$PREFIX/include/bloomset" userspace/lib/libbloomset.h
place 644 "$PREFIX/include/bloomset/uapi" uapi/*
place 644 "$share/man/man3" Documentation/man/libbloomset.3.in

place 644 "$sources" Kbuild $here/dkms.conf.in
find uapi kernel -name '*.[ch]' | while read -r file; do
	place 644 "$sources/${file%/*}" "$file"
done

# The user's feeds are never replaced or removed. Their URLs may hold tokens.
feeds=$DESTDIR$SYSCONFDIR/bloomset/feeds.conf
if [[ ! -e $feeds ]] || cmp -s $here/feeds.conf "$feeds"; then
	place 600 "$SYSCONFDIR/bloomset" $here/feeds.conf
fi

if [[ $action != install ]]; then
	for directory in "$sources" "$PREFIX/include/bloomset" "$share/doc/bloomset" \
			 "$SYSCONFDIR/bloomset"; do
		[[ ! -d $DESTDIR$directory ]] || find "$DESTDIR$directory" -type d -empty -delete
	done
elif [[ ! $DESTDIR && $SRCDIR == /usr/src ]]; then
	echo "Next: ldconfig; dkms install bloomset/$VERSION; systemctl enable --now bloomset"
fi
