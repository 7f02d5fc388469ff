#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh [OPTION...]: run each fuzzer from its samples, seeded, and briefly unless
# libFuzzer's options say otherwise. Findings stay in build/fuzz. Speaks TAP.
set -euo pipefail
cd "$(dirname "$0")/../.."

(($#)) || set -- -seed=1 -runs=10000
number=0
for fuzzer in ${FUZZERS:-image lists names}; do
	corpus=build/fuzz/$fuzzer-corpus
	rm -rf "$corpus"
	mkdir "$corpus"
	longest=16384
	case $fuzzer in
	image) cp selftests/data/golden/*.bloom "$corpus" ;;
	lists)
		# Each format reads each line on trial, so short lists find more in the same time.
		longest=1024
		find selftests/data/lists -maxdepth 1 -type f -exec cp -t "$corpus" {} +
		env -C "$corpus" /usr/bin/python3 -B "$PWD/selftests/files/cases.py" write \
			"$PWD"/selftests/data/lists/cases/*
		find selftests/data/arrays -type f ! -name '*.expect' -exec cp -t "$corpus" {} +
		echo '@192.0.2.0/24 0.0.0.0/0 0 : 65535 8 : 9 0x01/0xFF 0x0/0x2' >"$corpus/classbench"
		printf 'a=1\tproto=tcp dport=1-9,80 src=::/3\nb\tiif=lo\n' >"$corpus/rules"
		gzip -n <selftests/data/lists/hosts >"$corpus/packed"
		;;
	names)
		/usr/bin/python3 -B - "$corpus" <<-EOF
			import pathlib, sys
			sys.path.insert(0, 'selftests/helpers')
			from frames import BAD, GOOD, hello, labelled, message
			pathlib.Path(sys.argv[1], 'hello').write_bytes(hello(GOOD, BAD))
			pathlib.Path(sys.argv[1], 'query').write_bytes(message(labelled(BAD), b'\1a\xc0\x0c'))
		EOF
		;;
	esac
	"build/fuzz/${fuzzer}_fuzz" "$corpus" -max_len=$longest -timeout=25 \
		-artifact_prefix=build/fuzz/ "$@" 2>&1 | tail -n 40 | sed 's/^/# /' || printf 'not '
	echo "ok $((++number)) $fuzzer"
done
