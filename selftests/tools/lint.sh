#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# All linters and type checks. Any finding fails it.
set -euo pipefail
cd "$(dirname "$0")/../.."

source=$(selftests/tools/kernel.sh source)
failed=()
test_modules=(selftests/{kselftests/api,bench/kernel})
# What a release wrote, which is kept as it was.
recorded=('selftests/compat/release-*/'{'headers/*','images/*','stream/*','*.txt'})

files() {
	git ls-files -z --cached --others --exclude-standard -- "$@" "${recorded[@]/#/:!}"
}

# In userspace, the shim defines the kernel's helpers, jansson's formats repeat
# words, macros fill argument lists and define fixtures, and messages name commands.
userspace_habits=NEW_TYPEDEFS,PREFER_DEFINED_ATTRIBUTE_MACRO,MACRO_ARG_UNUSED,VOLATILE
userspace_habits+=,REPEATED_WORD,COMPLEX_MACRO,EMBEDDED_FUNCTION_NAME,MULTISTATEMENT_MACRO_USE_DO_WHILE

# This header's macros expand one list of names into declarations, which cannot have parentheses.
list_of_types=kernel/core/types/types.h

run_checkpatch() {
	xargs -0 -n16 -P"$(nproc)" perl "$source/scripts/checkpatch.pl" --no-tree --terse \
		--no-summary --show-types --file "$@"
}

lint_checkpatch() {
	local status=0

	files 'kernel/*.[ch]' 'uapi/*.h' "${test_modules[@]/%//*.c}" 'Documentation/*.c' \
	      ":!$list_of_types" | run_checkpatch || status=1
	files $list_of_types | run_checkpatch --ignore COMPLEX_MACRO,TRAILING_SEMICOLON || status=1
	files 'userspace/*.[ch]' 'selftests/*.[ch]' "${test_modules[@]/#/:!}" |
		run_checkpatch --ignore $userspace_habits && return $status
}

# For whole files, checkpatch counts long lines only among its optional checks.
lint_lines() {
	files '*.[ch]' | run_checkpatch --strict --types LONG_LINE,LONG_LINE_COMMENT
}

lint_sparse() {
	local series

	for series in 6.1 6.12; do
		selftests/tools/module.sh $series -j"$(nproc)" C=2 CF=-Wsparse-error || return
	done
}

# The module's objects are up to date if lint_sparse has just run, and are built here if not.
lint_floors() {
	selftests/tools/floors_test.py --quiet &&
	selftests/tools/module.sh 6.12 -j"$(nproc)" &&
	selftests/tools/floors.py . build/6.12
}

# It takes "x = f() ?: x" for a self-assignment, and a buffer's address for its use.
lint_cppcheck() {
	files 'kernel/core/*.c' 'userspace/*.c' 'selftests/*.c' "${test_modules[@]/#/:!}" \
	      Documentation/examples/query.c |
		xargs -0 cppcheck --quiet -j"$(nproc)" --error-exitcode=1 --inline-suppr \
			--enable=warning,portability --suppress={selfAssignment,legacyUninitvar} \
			-D__GNUC__ -DVERSION='""' '-Djson_array_foreach(a,i,v)=while((v=json_array_get(a,i=0)))' \
			'-Djson_object_foreach(o,k,v)=while((v=json_object_get(o,k="")))' \
			-I. -Iuserspace/shim -I"$source/tools/testing/selftests" \
			--suppress="*:$source/*"
}

lint_shellcheck() {
	files '*.sh' .ci/run selftests/vm/init userspace/packaging/{bloomset-feeds.in,completion} |
		xargs -0 shellcheck --format=gcc --external-sources --source-path=selftests
}

lint_python() {
	files '*.py' | xargs -0 pyflakes3 &&
	files 'selftests/bench/*.py' selftests/files/feed_server.py selftests/tools/floors.py \
	      'selftests/compat/*.py' |
		MYPYPATH=selftests/helpers xargs -0 /usr/bin/mypy --strict --cache-dir=build/mypy
}

lint_manual() {
	files 'Documentation/*.rst' | xargs -0 -I{} /usr/bin/rst2html --strict {} /dev/null
}

lint_spdx() {
	! files ':!COPYING' ':!*.md' ':!*.svg' ':!.gitignore' ':!selftests/data/'{lists,arrays,golden} \
		':!selftests/kselftests/'{config,settings} ':!userspace/packaging/version' |
		xargs -0 grep -L SPDX-License-Identifier | grep .
}

(($#)) || set -- checkpatch lines sparse floors cppcheck shellcheck python manual spdx
for linter; do
	echo "$linter"
	"lint_$linter" || failed+=("$linter")
done
((!${#failed[@]})) || { echo "Findings from: ${failed[*]}"; exit 1; }
