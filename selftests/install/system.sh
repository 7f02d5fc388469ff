#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# In a guest: the packages, DKMS, loading on demand, and two boots of systemd.
# Each case goes on from the one before.
# shellcheck source=selftests/helpers/lib.sh
source "$(dirname "$0")/../helpers/lib.sh"
source "$selftests/helpers/network.sh"
# shellcheck source=selftests/helpers/nats.sh
source "$selftests/helpers/nats.sh"
PATH=${PATH#*:}
unset XTABLES_LIBDIR

if [[ ! -x /run/busybox ]]; then
	echo "1..0 # SKIP this installs packages, and is only for a guest"
	exit 4
fi

loaded() {
	[[ -d /sys/module/bloomset ]]
}

# depmod would take minutes for all of Debian's modules.
thin_out_modules() {
	local modules kernel

	modules=/lib/modules/$(uname -r)
	kernel=$(readlink "$modules")
	modprobe -a nft_compat nft_chain_nat veth bridge autofs4
	rm "$modules"
	mkdir "$modules"
	cp "$kernel"/modules.{builtin*,order} "$kernel"/kernel/net/netfilter/x_tables.ko* "$modules"
	ln -s "${kernel%/*}/build" "$modules/build"
}

test_dkms_builds_the_module() {
	thin_out_modules
	rm -rf /etc/systemd/system/*
	DEBIAN_FRONTEND=noninteractive dpkg --no-triggers -i "$BUILD"/programs/dkms_*.deb \
		"$BUILD"/deb/{bloom{set-dkms,ctl,sync},libbloomset{1,-dev}}_*.deb
	says 'bloomset/.*: installed' dkms status -k "$(uname -r)"
	is /usr/bin/bloomctl "$(command -v bloomctl)"
	! loaded || fail 'nothing has asked for the module yet'
}

test_each_way_in_loads_the_module() {
	bloomctl list
	rmmod bloomset
	bloomctl load bad - <<<192.0.2.2
	rmmod bloomset
	iptables -A INPUT -m bloomset --match-set none src || true
	rmmod bloomset
	says 'c! /dev/bloomset 0600 - - - 10:251' kmod static-nodes --format=tmpfiles
	mknod node c 10 251
	: <node
	rmmod bloomset
}

inside() {
	nsenter --all --target "$systemd" "$@"
}

is_up() {
	systemd=$(<"/proc/${pids[systemd]}/task/${pids[systemd]}/children")
	systemd=${systemd% }
	inside systemctl is-active multi-user.target
}

# As the first process of its own namespaces, but for the network's.
boot() {
	spawn systemd unshare --pid --fork --mount-proc --cgroup --uts --ipc sh -c \
		'mount -t tmpfs run /run && container=test exec /lib/systemd/systemd --unit=multi-user.target'
	eventually is_up || eventually is_up
}

shut_down() {
	inside systemctl --no-block poweroff || true
	wait "${pids[systemd]}" || true
	unset 'pids[systemd]'
}

# unit NAME ORDER START STOP: stands in for the machine's own.
unit() {
	lines '[Unit]' DefaultDependencies=no Conflicts=shutdown.target Before=shutdown.target "$2" \
	      '[Service]' Type=oneshot RemainAfterExit=yes "ExecStart=$3" "ExecStop=$4" \
	      '[Install]' WantedBy=multi-user.target >"/etc/systemd/system/$1.service"
	systemctl --root=/ enable "$1"
}

test_sets_hooks_and_feeds_outlast_a_reboot() {
	cd "$(mktemp -d)" || return # the peer's namespace stays mounted there
	connect
	lone_server
	systemctl --root=/ mask {console-getty,systemd-logind,dbus,systemd-{journal-flush,sysctl}}.service \
		dbus.socket systemd-{tmpfiles-setup,update-utmp,random-seed,firstboot}.service ldconfig
	# The machine may have udev. With that running in the guest, the peer's pings get no answer.
	systemctl --root=/ mask systemd-{udevd,udev-trigger,hwdb-update}.service \
		systemd-udevd-{control,kernel}.socket
	unit bridges 'Before=network-online.target
		After=network-pre.target' 'ip link add late0 type bridge' 'ip link del late0'
	mkdir www
	lines 192.0.2.2 >www/feed
	spawn web busybox httpd -f -p "127.0.0.1:${port[2]}" -h www
	is 600 "$(stat -c %a /etc/bloomset/feeds.conf)"
	echo "bad http://127.0.0.1:${port[2]}/feed" >>/etc/bloomset/feeds.conf
	echo "ARGS=publish bad --url $url" >/etc/bloomset/sync-bad.conf

	boot
	inside systemctl start bloomset-feeds.timer
	eventually answers bad maybe 192.0.2.2
	eventually test -e /var/lib/bloomset/bad.bloom
	is 700 "$(stat -c %a /var/cache/bloomset-feeds)"
	lines '<html>Go away</html>' >www/feed
	exits 1 '' inside systemctl start bloomset-feeds
	rm www/feed
	exits 1 '' inside systemctl start bloomset-feeds
	inside systemctl start bloomsync@bad
	eventually bloomsync follow ./copy --stream bad --url "$url" --once
	answers ./copy maybe 192.0.2.2

	bloomctl load more - <<<2001:db8::2
	bloomctl attach more --hook prerouting --field src --drop
	bloomctl attach more --hook ingress --dev late0 --field src --count
	shut_down
	bloomctl detach more
	rmmod bloomset
	reaches 192.0.2.2

	# This fails unless the set is there before it.
	unit netfilter-persistent Before=network-pre.target \
		'iptables -A INPUT -m bloomset --match-set bad src -j DROP' 'iptables -F'
	boot
	inside systemctl is-active bloomset netfilter-persistent
	blocked 192.0.2.2
	blocked 2001:db8::2
	reaches 192.0.2.3
	is "late0 false" "$(figure more '.hooks[1] | .dev, .waiting')"
	inside systemctl enable --now bloomset-late
	shut_down
}

(($#)) || set -- dkms_builds_the_module each_way_in_loads_the_module \
	sets_hooks_and_feeds_outlast_a_reboot
run_here "$@"
