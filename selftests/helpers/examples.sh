# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Takes the commands from a page of the manual, and runs them.
#
# An example is indented by two spaces, or stands in a fenced block of Markdown. There,
# a line is a command if it starts with the prompt "$ ", or with one of the programs that
# examples_in() names. The lines below a prompt are output that the command must print.

declare -A stand_ins

# stand_in MADE_UP REAL: where a command has the text MADE_UP, such as a URL, it runs with REAL.
stand_in() {
	stand_ins[$1]=$2
}

# examples_in [FILE]: prints each command on one line, and each line of output after a "=".
examples_in() {
	awk '
		/^```/ { fenced = !fenced }
		!fenced && !sub(/^  /, "") { prompted = 0; next }
		/\\$/ { sub(/\\$/, ""); begun = begun $0; next }
		{ $0 = begun $0; begun = "" }
		sub(/^\$ /, "") { prompted = 1; print; next }
		prompted { print "=" $0; next }
		/^(bloomctl|bloomsync|ip6?tables|ipset|nft|cp)  ?[^ ]/ { print }' "$@"
}

# count_commands EXAMPLES: prints the number of commands in what examples_in() has printed.
count_commands() {
	grep -c '^[^=]' <<<"$1" || true
}

# run_examples EXAMPLES [SHELL...]: runs what examples_in() has printed, and checks the output.
# SHELL gets each command as one argument. By default that is eval, in a subshell.
run_examples() {
	local shell=("${@:2}") examples line made_up output

	mapfile -t examples < <(printf %s "$1")
	for line in "${examples[@]}"; do
		if [[ $line == =* ]]; then
			grep -Fx -- "${line#=}" <<<"$output" || fail "no '${line#=}' in: $output"
			continue
		fi
		for made_up in "${!stand_ins[@]}"; do
			line=${line//"$made_up"/"${stand_ins[$made_up]}"}
		done
		echo "$line"
		# A query exits with 1 if no key matches, which is no failure.
		output=$("${shell[@]:-eval}" "$line" 2>&1) ||
			[[ $? == 1 && $line == 'bloomctl query'* ]] || fail "failed: $output"
	done
}
