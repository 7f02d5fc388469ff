#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh SERIES COMMAND...: run a command as root in a throw-away guest.
#
# The guest has no network card. It sees this machine's files through a
# read-only mount with memory on top, so nothing that it writes survives. The
# exit status is the command's, or 1 if the kernel complained or died.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

here=$(dirname "$(realpath "$0")")
kernel=$("$here/../tools/kernel.sh" "$1")
release=$(basename "$(readlink "$kernel/modules")")
shift

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir -p "$work"/root/{bin,modules}
cp /bin/busybox "$work/root/bin"
cp "$here/init" "$work/root"
modprobe -d "$kernel" -S "$release" --show-depends -a virtio_pci 9pnet_virtio 9p overlay |
	awk '$1 == "insmod" && !seen[$2]++ { printf "%02d %s\n", NR, $2 }' |
	while read -r order module; do
		xz -dcf "$module" >"$work/root/modules/$order.ko"
	done
{
	printf 'mkdir -p /lib/modules\nln -sfn %q /lib/modules/%q\n' "$kernel/modules" "$release"
	printf 'cd %q &&' "$PWD"
	printf ' %q' "$@"
} >"$work/root/job"
(cd "$work/root" && find . | cpio --quiet -o -H newc) >"$work/initrd"

options='console=ttyS0 loglevel=5 panic=-1 oops=panic mitigations=off cryptomgr.notests'
# With the kernel's checkers on, ACPI's interpreter times out on the PCI routing.
[[ $kernel != */debug-* ]] || options+=' pci=noacpi noapic'

# Serial ports: the kernel's log, the command's output, its exit status.
boot() {
	timeout --foreground "${GUEST_TIMEOUT:-1500}" qemu-system-x86_64 \
		-accel "${GUEST_ACCEL:-tcg,thread=multi}" -cpu max -smp 2 -m 3G \
		-nodefaults -nic none -display none -no-reboot \
		-kernel "$kernel/vmlinuz" -initrd "$work/initrd" \
		-append "$options" \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
		-serial "file:$work/console" -serial stdio -serial "file:$work/status" \
		</dev/null | cat || true
}

# An emulated kernel may crash while it boots. No code of ours has run by then.
boot
if grep -q 'Kernel panic' "$work/console" && ! grep -q 'The job starts' "$work/console"; then
	echo "The guest crashed before its job, and boots once more. Its kernel said:" >&2
	cat "$work/console" >&2
	boot
fi

if [[ ! -s $work/status ]] ||
   grep -Eq 'WARNING:|BUG:|Oops|Call Trace|Kernel panic|UBSAN:|rcu.*stall|INFO: (task|trying)' "$work/console"; then
	echo "The guest did not finish cleanly. Its kernel said:" >&2
	cat "$work/console" >&2
	exit 1
fi
exit "$(tr -dc 0-9 <"$work/status")"
