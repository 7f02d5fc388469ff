#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# help2roff.sh PAGE: a program's commands and options, from its own help.
set -euo pipefail
program=build/${1%%.*}

to_roff() {
	sed -E -e "s/'/\\\\(aq/g; s/-/\\\\-/g" -e '
		/^Examples:/,$ {
			s/\\n/\\en/g
			s/^Examples:/.PP\n.EX/
			s/^  /\\\&/
			$ s/$/\n.EE/
			b
		}
		s/^Formats:$/.PP\nFormats:/
		/^(Commands|Options):$|^$|\\-help +print this$/d
		s/^Usage: (.*)/.SS \1/
		s/^ +((\\-., )?\\-\\-[^ ]+( [A-Z][^ ]*)?) +/.TP\n.B "\1"\n/
		s/^  ([a-z][a-z0-9.]*)  +/.TP\n.B \1\n/
		s/^ +//'
}

if [[ $program == */bloomctl ]]; then
	for command in $($program --help | sed -n '/^Commands:/,/^$/ s/^  \([a-z]*\).*/\1/p'); do
		$program "$command" --help | to_roff
	done
else
	$program --help | to_roff
fi
