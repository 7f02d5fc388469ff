#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Runs kernel.py on the files in this directory: in User-Mode Linux, or with
# HERE=1 in the running kernel, which must have bloomset loaded.
set -euo pipefail

top=$(realpath "$(dirname "$0")/../..")
export XTABLES_LIBDIR XTABLES_LOCKFILE=xtables.lock
XTABLES_LIBDIR=$top/build:$(pkg-config --variable=xtlibdir xtables)
module=selftests/bench/kernel/bloomset_bench.ko

if [[ ${HERE-} ]]; then
	"$top/selftests/tools/module.sh" running -j"$(nproc)" BLOOMSET_BENCH=m
	modprobe -a ip_set nf_tables pktgen
	insmod "$top/build/running/$module"
	trap 'rmmod bloomset_bench' EXIT
	unshare --net /usr/bin/python3 -B "$top/selftests/bench/kernel.py"
	exit
fi

"$top/selftests/tools/packages.sh" kernel
"$top/selftests/tools/module.sh" uml -j"$(nproc)" ARCH=um BLOOMSET_BENCH=m
cat >init <<EOF
#!/bin/bash
export PATH=${PATH@Q} XTABLES_LIBDIR=${XTABLES_LIBDIR@Q} XTABLES_LOCKFILE=xtables.lock
export ${PARTS:+PARTS=${PARTS@Q}} LC_ALL=C.UTF-8 TMPDIR=${PWD@Q}
export MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=30000000
mount -t proc proc /proc
mount -t devtmpfs dev /dev
ln -s /proc/self/fd/0 /dev/stdin
busybox mount -t hostfs -o ${PWD@Q} work ${PWD@Q}
cd ${PWD@Q}
insmod ${top@Q}/build/uml/bloomset.ko && insmod ${top@Q}/build/uml/$module &&
	/usr/bin/python3 -B ${top@Q}/selftests/bench/kernel.py && touch finished
busybox poweroff -f
EOF
chmod +x init

# It has no network card, and can write only to this directory. It signals its
# whole process group as it ends.
setsid --wait "$("$top/selftests/tools/kernel.sh" uml)/vmlinuz" mem=6G rootfstype=hostfs ro \
	loglevel=3 init="$PWD/init" uml_dir="$PWD" con=null con0=null,fd:1 </dev/null 2>kernel.log |
	cat || true
[[ -e finished ]] || { cat kernel.log; exit 1; }
