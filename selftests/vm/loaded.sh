#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# loaded.sh COMMAND...: in a guest, load the module, run the command and unload the
# module. The command finds the programs and the kselftests by their names.
set -euo pipefail

export MODULES=$PWD/build/$GUEST_KERNEL
export PATH=$PWD/build:$PWD/build/selftests:$PWD/selftests/kselftests:$PATH:$PWD/build/programs
export XTABLES_LIBDIR=$PWD/build:/usr/lib/x86_64-linux-gnu/xtables
export PYTHONPATH=$PWD/selftests/helpers

modprobe x_tables
insmod "$MODULES/bloomset.ko"
status=0
"$@" || status=$?

# Dead namespaces let go of their rules and hooks in the background.
for _ in {1..300}; do
	[[ $(</sys/module/bloomset/refcnt) != 0 ]] || break
	sleep 0.2
done
rmmod bloomset
exit $status
