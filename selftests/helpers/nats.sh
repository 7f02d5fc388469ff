# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154 # lib.sh sets $selftests
#
# NATS servers on loopback. Server N has the port ${port[N]}; those from 7 on are spare.

# shellcheck source=selftests/helpers/background.sh
source "$selftests/helpers/background.sh"

# start_server N [CONFIGURATION]
start_server() {
	[[ -e s$1.conf ]] || lines "listen: 127.0.0.1:${port[$1]}" "server_name: s$1" \
		"jetstream { store_dir: s$1 }" "${2-}" >"s$1.conf"
	spawn "s$1" nats-server -c "s$1.conf"
	eventually listens "${port[$1]}"
}

configured_server() {
	take_ports
	start_server 1 "$1"
	url=nats://127.0.0.1:${port[1]}
}

lone_server() {
	configured_server ''
}

# The servers do not advertise each other, so that a node can be cut off.
cluster() {
	local n

	take_ports
	for n in 1 2 3; do
		start_server $n "cluster { name: test, listen: 127.0.0.1:${port[n + 3]}, no_advertise: true
			routes: [$(printf '"nats://127.0.0.1:%s", ' "${port[@]:4:3}")] }"
	done
	url=$(printf 'nats://127.0.0.1:%s,' "${port[@]:1:3}")
}

# relay N SERVER [MOST]: ${port[N]} leads to the server.
relay() {
	spawn "relay$1" "$selftests/helpers/nats.py" relay "${port[$1]}" "${port[$2]}" "${@:3}"
	eventually listens "${port[$1]}"
}

# relayed N LEAST: whether so many bytes have passed.
relayed() {
	(($(<"relay.${port[$1]}") >= $2))
}

# meddler N SERVER: ${port[N]} leads to the server, with the faults that nats.py describes.
meddler() {
	spawn "meddler$1" "$selftests/helpers/nats.py" meddle "${port[$1]}" "${port[$2]}"
	eventually listens "${port[$1]}"
}

# api SERVER REQUEST JSON FILTER
api() {
	printf %s "$3" | "$selftests/helpers/nats.py" request "${port[$1]}" "\$JS.API.$2" | tee api.log |
		jq -er "$4"
}

# share SET NODE [OPTION...]
share() {
	bloomsync share "$1" --node "$2" --url "$url" "${@:3}"
}

# sharing SET NODE [OPTION...]: the same in the background.
sharing() {
	spawn "$2" bloomsync share "$1" --node "$2" --url "$url" --verbose "${@:3}"
}

# answer_alike FILE SET OTHER...
answer_alike() {
	local other

	for other in "${@:3}"; do
		cmp <(bloomctl query "$2" -f "$1") <(bloomctl query "$other" -f "$1") || return
	done
}

# everywhere DIRECTORY...: each node in turn, and again, so that all have heard all. Each has the
# set s.bloom, and the further arguments in the array "options".
everywhere() {
	local node

	for node in "$@" "$@"; do
		share "$node/s.bloom" "$node" --once "${options[@]}"
	done
}
options=()

# body STREAM REQUEST: of the message that the JSON of the request picks.
body() {
	api 1 "STREAM.MSG.GET.bloomset-$1" "$2" .message.data | base64 -d
}

# inject STREAM.KIND: adds standard input as a message, and prints its number.
inject() {
	"$selftests/helpers/nats.py" request "${port[1]}" "bloomset.$1" | jq -e .seq
}
