# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154 # the callers have and use these
#
# Processes that end with the case, and ports on loopback for them.

declare -A pids

# spawn NAME COMMAND...: its output goes to NAME.log.
spawn() {
	"${@:2}" >>"$1.log" 2>&1 &
	pids[$1]=$!
}

# end NAME [SIGNAL]: without a signal, it has to end well.
end() {
	local pid=${pids[$1]}

	unset "pids[$1]"
	kill "-${2:-TERM}" "$pid"
	wait "$pid" 2>/dev/null || [[ ${2-} ]]
}

end_all() {
	local status=$? name

	for name in "${!pids[@]}"; do
		end "$name" KILL || true
	done
	((!status)) || tail -n 8 ./*.log
}

listens() {
	: <"/dev/tcp/127.0.0.1/$1"
}

take_ports() {
	trap end_all EXIT
	read -ra port < <("$selftests/helpers/nats.py" ports 10)
}
