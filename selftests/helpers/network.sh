# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A second namespace, and a cable to it:
#
#   here: v0  192.0.2.1  2001:db8::1  -----  peer: v1  192.0.2.{2,3}  2001:db8::{2,3}

XTABLES_LIBDIR=$BUILD:$(pkg-config --variable=xtlibdir xtables)
export XTABLES_LIBDIR XTABLES_LOCKFILE=xtables.lock

peer() {
	nsenter --net=peer.ns "$@"
}

connect() {
	touch peer.ns
	unshare --net=peer.ns true
	ip -batch - <<-EOF
		link set lo up
		link add v0 type veth peer name v1 netns ./peer.ns
		address add 192.0.2.1/24 dev v0
		address add 2001:db8::1/64 dev v0 nodad
		link set v0 addrgenmode none up
	EOF
	peer ip -batch - <<-EOF
		address add 192.0.2.2/24 dev v1
		address add 192.0.2.3/24 dev v1
		address add 2001:db8::2/64 dev v1 nodad
		address add 2001:db8::3/64 dev v1 nodad
		link set v1 addrgenmode none up
	EOF
	eventually reaches 192.0.2.2
	eventually reaches 2001:db8::2
}

# reaches SOURCE [PING-OPTION...]: whether a ping from the peer is answered here.
reaches() {
	local target=192.0.2.1

	[[ $1 != *:* ]] || target=2001:db8::1
	peer ping -nqc1 -W1 -I "$@" $target >/dev/null
}

blocked() {
	! reaches "$@" || fail "$1 got through"
}

# hits CHAIN: the packets that each of its IPv4 rules has matched.
hits() {
	iptables -nvxL "$1" | awk 'NR > 2 { print $1 }' | xargs
}
