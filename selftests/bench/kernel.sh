#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# kernel.sh SCRIPT: runs kernel.py, kernel_shapes.py, paths.py or chains.py on the files
# in this directory, in User-Mode Linux. With HERE=1, the first two use the running
# kernel, which must have bloomset loaded.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
export XTABLES_LIBDIR XTABLES_LOCKFILE=xtables.lock
XTABLES_LIBDIR=$top/build:$(pkg-config --variable=xtlibdir xtables)
modules=selftests/bench/kernel
script=$top/selftests/bench/$1

if [[ ${HERE-} && $1 == kernel*.py ]]; then
	"$top/selftests/tools/module.sh" running -j"$(nproc)" BLOOMSET_BENCH=m
	modprobe -a ip_set nf_tables
	insmod "$top/build/running/$modules/bloomset_bench.ko"
	trap 'rmmod bloomset_bench packet_bench' EXIT
	insmod "$top/build/running/$modules/packet_bench.ko"
	unshare --net /usr/bin/python3 -B "$script"
	exit
fi

"$top/selftests/tools/packages.sh" kernel
"$top/selftests/tools/module.sh" uml -j"$(nproc)" ARCH=um BLOOMSET_BENCH=m
if [[ ${BASELINE-} && $1 == paths.py ]]; then
	uml=$("$top/selftests/tools/kernel.sh" uml)
	mkdir -p baseline
	git -C "$top" archive "$BASELINE" Kbuild kernel uapi | tar -x -C baseline
	make -s -j"$(nproc)" -C "$uml/build" M="$PWD/baseline" ARCH=um modules
fi
cat >init <<EOF
#!/bin/bash
export PATH=${PATH@Q} XTABLES_LIBDIR=${XTABLES_LIBDIR@Q} XTABLES_LOCKFILE=xtables.lock
export ${PARTS:+PARTS=${PARTS@Q}} LC_ALL=C.UTF-8 TMPDIR=${PWD@Q}
export PYTHONPATH=${top@Q}/selftests/helpers
export MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=30000000
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
ln -s /proc/self/fd/0 /dev/stdin
busybox mount -t hostfs -o ${PWD@Q} work ${PWD@Q}
cd ${PWD@Q}
for module in bloomset $modules/{bloomset,hook,packet}_bench; do
	insmod ${top@Q}/build/uml/\$module.ko
done
/usr/bin/python3 -B ${script@Q} && touch finished
busybox poweroff -f
EOF
chmod +x init

# It has no network card, and can write only to this directory. It signals its
# whole process group as it ends.
setsid --wait "$("$top/selftests/tools/kernel.sh" uml)/vmlinuz" mem=6G rootfstype=hostfs ro \
	loglevel=3 init="$PWD/init" uml_dir="$PWD" con=null con0=null,fd:1 </dev/null 2>kernel.log |
	cat || true
[[ -e finished ]] || { cat kernel.log; exit 1; }
