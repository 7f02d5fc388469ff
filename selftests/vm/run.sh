#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh KERNEL COMMAND...: run a command as root in a throw-away guest.
#
# KERNEL is one that tools/kernel.sh knows. uml-debug runs natively, as a process
# with one CPU. For the others, QEMU emulates a PC with two, or with GUEST_CPUS.
#
# The guest has no network card. It sees this machine's files through a
# read-only mount with memory on top, so nothing that it writes survives. The
# exit status is the command's, or 1 if the kernel complained or died.
#
# GUEST_OPTIONS adds to the kernel's command line; without it, the slow kmemleak is
# off. GUEST_TIMEOUT is the guest's longest life in seconds.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

here=$(dirname "$(realpath "$0")")
name=$1
shift
kernel=$("$here/../tools/kernel.sh" "$name")
release=$(basename "$(readlink "$kernel/modules")")
seconds=${GUEST_TIMEOUT:-1500}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Debian's kernels need modules to reach the host's files.
copy_modules() {
	local order module

	modprobe -d "$kernel" -S "$release" --show-depends -a virtio_pci 9pnet_virtio 9p overlay |
		awk '$1 == "insmod" && !seen[$2]++ { printf "%02d %s\n", NR, $2 }' |
		while read -r order module; do
			xz -dcf "$module" >"$work/root/modules/$order.ko"
		done
}

make_initrd() {
	mkdir -p "$work"/root/{bin,modules}
	cp /bin/busybox "$work/root/bin"
	cp "$here/init" "$work/root"
	[[ $name == *-debug ]] || copy_modules
	{
		printf 'mkdir -p /lib/modules\n'
		printf 'ln -sfn %q /lib/modules/%q\n' "$kernel/modules" "$release"
		printf 'export GUEST_KERNEL=%q KSRC=%q\n' "$name" "$("$here/../tools/kernel.sh" source)"
		printf 'cd %q &&' "$PWD"
		printf ' %q' "$@"
	} >"$work/root/job"
	(cd "$work/root" && find . | cpio --quiet -o -H newc) >"$work/initrd"
}

# Either sort of guest has three terminals. The first takes the kernel's log to
# $work/console, the second the command's output to ours, and the third its exit
# status to $work/status. The kernel hands "terminal" to init.
options="loglevel=5 panic=-1 oops=panic cryptomgr.notests ${GUEST_OPTIONS-kmemleak=off}"

boot_qemu() {
	local more='console=ttyS0 terminal=/dev/ttyS mitigations=off'

	# With the kernel's checkers on, ACPI's interpreter times out on the PCI routing.
	[[ $name != *-debug ]] || more+=' pci=noacpi noapic'
	timeout --foreground "$seconds" qemu-system-x86_64 \
		-accel "${GUEST_ACCEL:-tcg,thread=multi}" -cpu max -smp "${GUEST_CPUS:-2}" -m 3G \
		-nodefaults -nic none -display none -no-reboot \
		-kernel "$kernel/vmlinuz" -initrd "$work/initrd" -append "$options $more" \
		-virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
		-serial "file:$work/console" -serial stdio -serial "file:$work/status"
}

# Each system call in User-Mode Linux is a switch between two of its processes, which is
# quickest if they share a CPU. So it stays on the CPU that the scheduler has just chosen.
# It has a session of its own, which Ctrl-C does not reach, so it is told to end with us.
run_uml() {
	taskset -c "$(awk '{ print $39 }' /proc/self/stat)" \
		setpriv --pdeathsig TERM timeout --kill-after 5 "$seconds" "$kernel/vmlinuz" \
		mem=2G initrd="$work/initrd" uml_dir="$work" "$options terminal=/dev/tty" \
		con=null con0=null,fd:1 con1=null,fd:3 con2=null,fd:4
}

# Its terminals have to be pipes.
boot_uml() {
	{ { run_uml 2>&1 | cat >"$work/console"; } 4>&1 | cat >"$work/status"; } 3>&1
}

boot() {
	if [[ $name == uml* ]]; then
		boot_uml
	else
		boot_qemu
	fi </dev/null | cat || true
}

complaints='WARNING:|BUG:|Oops|int3: |Call Trace|Kernel panic|UBSAN:|BUG .*[Tt]ainted|pagealloc:'
complaints+='|rcu.*stall|INFO: (task|trying)'

# An emulated kernel may crash while it boots. No code of ours has run by then.
crashed_at_boot() {
	grep -q 'Kernel panic' "$work/console" && ! grep -q 'The job starts' "$work/console"
}

# The kernel patches its own code by way of a breakpoint, the byte cc. Before version 8.1,
# QEMU may go on running that breakpoint on another CPU after it is gone. The kernel's first
# complaint is then of a breakpoint, and its dump of the code shows none before the "<".
hit_a_stale_breakpoint() {
	[[ $(grep -Em1 "$complaints" "$work/console") == *'int3: '* &&
	   $(grep -m1 ' Code: ' "$work/console") != *'cc <'* ]]
}

make_initrd "$@"
boot
if crashed_at_boot || hit_a_stale_breakpoint; then
	echo "The emulated machine failed, and boots once more. Its kernel said:" >&2
	cat "$work/console" >&2
	boot
fi

if [[ ! -s $work/status ]] || grep -Eq "$complaints" "$work/console"; then
	echo "The guest did not finish cleanly. Its kernel said:" >&2
	cat "$work/console" >&2
	exit 1
fi
exit "$(tr -dc 0-9 <"$work/status")"
