#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Builds Debian's packages from a copy of the tree, and leaves them in build/deb.
set -euo pipefail
cd "$(dirname "$0")/../.."

tree=build/deb/source
rm -rf build/deb
mkdir -p $tree
tar -c --exclude='*.o' --exclude='.*.cmd' Makefile Kbuild README.md COPYING uapi kernel \
	userspace Documentation | tar -x -C $tree
cp -r userspace/packaging/debian $tree
maintainer=$(sed -n 's/^Maintainer: //p' $tree/debian/control)
cat >$tree/debian/changelog <<EOF
bloomset ($(<userspace/packaging/version)) unstable; urgency=medium

  * Built from the source tree.

 -- $maintainer  $(date -R -d "@${SOURCE_DATE_EPOCH:-$EPOCHSECONDS}")
EOF
if ! (cd $tree && env -u MAKEFLAGS dpkg-buildpackage --build=binary --no-sign) \
     >build/deb/log 2>&1; then
	cat build/deb/log >&2
	exit 1
fi
rm -r $tree
ls build/deb/*.deb
