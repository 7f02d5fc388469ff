#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# portable.sh i386|s390x: the core's tests with 32 bits, or big-endian. Speaks TAP.
#
# Debian has the libraries for netlink and Unicode only for the machine's own
# architecture. So unicode_test is left out. The other tests never call those
# libraries, and their symbols stay unresolved.
set -euo pipefail
cd "$(dirname "$0")/../.."

out=build/$1
if [[ $1 == i386 ]]; then
	compiler='gcc -m32 -D_FILE_OFFSET_BITS=64'
else
	compiler='clang --target=s390x-linux-gnu -idirafter /usr/include'
fi

tests=()
for source in selftests/unit/*_test.c; do
	[[ $source != */unicode_test.c ]] || continue
	tests+=("$out/$(basename "$source" .c)")
done
make -s -j"$(nproc)" -f selftests/unit/Makefile O="$out" CC="$compiler" \
	LIBS='-lm -static -Wl,--unresolved-symbols=ignore-all' "${tests[@]}"
for test in "${tests[@]}"; do
	"qemu-$1" "$test" # not every x86-64 kernel runs 32-bit programs
done
