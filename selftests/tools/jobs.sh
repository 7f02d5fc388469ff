# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Runs tests side by side, and counts their cases. A job is any command that speaks TAP.

logs=build/logs
started=()

# Many tests wait for timers, so there are more jobs at once than CPUs.
most_jobs=${TEST_JOBS:-$((2 * $(nproc)))}

# Prints the numbers of good and of bad cases in a job's log. A skipped case is a bad
# one. So is a job that fails without naming a case, or that has no cases at all.
count_cases() {
	local log=$logs/$1 good bad

	# If a guest has booted twice, the cases that passed the first time do not count again.
	good=$(tac "$log" | sed '/boots once more/q' | grep -E '^(# )?ok [0-9]' |
	       grep -Evc '# SKIP|^ok [0-9]+ selftests:' || true)
	bad=$(grep -Ec '^(# )?(not ok [0-9]|ok [0-9].*# SKIP)' "$log" || true)
	if ((!bad)) && [[ $good == 0 || $(<"$log.status") != 0 ]]; then
		bad=1
	fi
	echo "$good $bad"
}

# run_job NAME COMMAND...: keeps the output in a log, and the exit status beside it.
# Prints one line, and before it what went wrong.
run_job() {
	local name=$1 log=$logs/$1 status=0 good bad TIMEFORMAT='%0R s (CPU: %0U + %0S s)'

	{ time "${@:2}" >"$log" 2>&1 </dev/null || status=$?; } 2>"$log.time"
	echo $status >"$log.status"
	read -r good bad < <(count_cases "$name")
	((!bad)) || grep -Ev '^(# )?ok [0-9]+ [^#]*$|^lines ' "$log" || true
	echo "$name: $good ok, $bad not ok, in $(<"$log.time")"
}

# start NAME COMMAND...: waits until there is room, and runs the job in the background.
start() {
	while (($(jobs -rp | wc -l) >= most_jobs)); do
		wait -n || true
	done
	mkdir -p $logs
	rm -f "$logs/$1"{,.status}
	started+=("$1")
	run_job "$@" &
}

# Waits for all jobs and prints the sum of their cases. Fails if any case was bad.
finish() {
	local name good bad passed=0 failed=0

	wait
	for name in "${started[@]}"; do
		read -r good bad < <(count_cases "$name")
		passed=$((passed + good))
		failed=$((failed + bad))
	done
	echo "$passed passed, $failed failed, after $SECONDS s"
	((!failed))
}
