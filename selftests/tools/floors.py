#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Checks that each part of bloomset uses only the parts below it.

floors.py SOURCES BUILD

SOURCES is the top of the source tree. BUILD is a tree in which the module has been built, such
as build/6.12. Prints one line for each finding, and exits with 1 if there is any. The rules are:

1. No objects of the module use one another's symbols in a circle.
2. Every file of kernel/core lies in a floor, and neither uses a symbol nor includes a header of
   a higher floor, or of the module outside the core. The one exception is the functions that
   base/host.h declares, which the module provides for the core.
3. The programs reach the core only through the library's public headers. They include no header
   of the core and no private one of the library, not even by way of other headers.
"""
import collections
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

MODULE = Path('kernel')
CORE = Path('kernel/core')
FLOORS = ('base', 'layouts', 'set', 'types', 'image')  # from the bottom
HOST_HEADER = CORE / 'base/host.h'
LIBRARY = Path('userspace/lib')
PUBLIC_HEADERS = (LIBRARY / 'libbloomset.h',)
PROGRAMS = (Path('userspace/bloomctl'), Path('userspace/lists'), Path('userspace/sync'))
INCLUDE_PATH = (Path('.'), Path('userspace/shim'))

COMMENT = re.compile(r'/\*.*?\*/', re.DOTALL)
INCLUDE = re.compile(r'^\s*#\s*include\s*(["<])([^">]+)', re.MULTILINE)
PROTOTYPE = re.compile(r'^\w[\w *]*?(\w+)\([^{;]*\);', re.MULTILINE)

# uses[a][b] lists the symbols that the source file a takes from the source file b.
Uses = dict[Path, dict[Path, list[str]]]


class Sources:
    """The C files of a source tree. Every path is relative to its top."""

    def __init__(self, top: Path) -> None:
        self.top = top

    def files_in(self, folder: Path) -> list[Path]:
        """Returns the sources and headers below a folder, which must have some."""
        files = sorted(path.relative_to(self.top) for path in (self.top / folder).rglob('*.[ch]'))
        if not files:
            sys.exit(f'{self.top / folder}: no C files to check')
        return files

    def code_of(self, file: Path) -> str:
        """Returns a file's text without its comments."""
        return COMMENT.sub('', (self.top / file).read_text())

    def headers_of(self, file: Path) -> Iterator[Path]:
        """Yields the tree's headers that a file includes itself, whatever #if is around them."""
        for opening, name in INCLUDE.findall(self.code_of(file)):
            folders = (file.parent, *INCLUDE_PATH) if opening == '"' else INCLUDE_PATH
            for folder in folders:
                header = Path(os.path.normpath(folder / name))
                if (self.top / header).is_file():
                    yield header
                    break


def read_symbols(object_file: Path) -> tuple[list[str], list[str]]:
    """Returns the global symbols that an object defines, and those that it takes from others."""
    listing = subprocess.run(['nm', '--extern-only', '--portability', object_file],
                             check=True, stdout=subprocess.PIPE, text=True).stdout
    defined: list[str] = []
    taken: list[str] = []
    for line in listing.splitlines():
        name, kind = line.split()[:2]
        if kind in ('U', 'w', 'v'):
            taken.append(name)
        else:
            defined.append(name)
    return defined, taken


def read_uses(build: Path) -> Uses:
    """Finds which of the module's files take which symbols from which others."""
    definer: dict[str, Path] = {}
    taken_by: dict[Path, list[str]] = {}
    # Kbuild's list leaves out the objects that remain from files which have moved or gone.
    for entry in (build / 'bloomset.mod').read_text().split():
        object_file = (build / entry).resolve()
        file = object_file.relative_to(build.resolve()).with_suffix('.c')
        defined, taken_by[file] = read_symbols(object_file)
        definer.update(dict.fromkeys(defined, file))
    if not taken_by:
        sys.exit(f'{build}: no objects to check')

    uses: Uses = {file: {} for file in taken_by}
    for file, symbols in taken_by.items():
        for symbol in symbols:
            if symbol in definer:
                uses[file].setdefault(definer[symbol], []).append(symbol)
    return uses


def shortest_circle(start: Path, uses: Uses) -> list[Path]:
    """Returns the shortest chain of uses from start back to it, with both ends; [] if none."""
    chains = collections.deque([[start]])
    seen: set[Path] = set()
    while chains:
        chain = chains.popleft()
        for used in sorted(uses[chain[-1]].keys() - seen):
            if used == start:
                return chain + [used]
            seen.add(used)
            chains.append(chain + [used])
    return []


def check_circles(uses: Uses) -> Iterator[str]:
    """Yields circles, the shortest first, until each file that lies on one has been named."""
    named: set[Path] = set()
    for circle in sorted((shortest_circle(file, uses) for file in sorted(uses)), key=len):
        if named.issuperset(circle):
            continue
        named.update(circle)
        steps = (f'{", ".join(uses[user][used])} of {used}'
                 for user, used in zip(circle, circle[1:]))
        yield f'{circle[0]}: is in a circle: it uses {", which uses ".join(steps)}'


def floor_of(file: Path) -> int | None:
    """Returns the number of a file's floor, 0 for the lowest; None if it lies in no floor."""
    for number, name in enumerate(FLOORS):
        if file.is_relative_to(CORE / name):
            return number
    return None


def why_out_of_reach(floor: int, used: Path) -> str | None:
    """Says why a file on that floor of the core must not use another file; None if it may."""
    if used.is_relative_to(MODULE) and not used.is_relative_to(CORE):
        return 'is outside the core'
    used_floor = floor_of(used)
    if used_floor is not None and used_floor > floor:
        return 'is on a higher floor'
    return None


def check_core(sources: Sources, uses: Uses) -> Iterator[str]:
    """Yields the core's files that lie in no floor, and what the others use but must not."""
    from_host = set(PROTOTYPE.findall(sources.code_of(HOST_HEADER)))
    for file in sources.files_in(CORE):
        floor = floor_of(file)
        if floor is None:
            yield f'{file}: lies in none of the floors {", ".join(FLOORS)}'
            continue
        for header in sources.headers_of(file):
            if reason := why_out_of_reach(floor, header):
                yield f'{file}: includes {header}, which {reason}'
        for used, symbols in uses.get(file, {}).items():
            if not used.is_relative_to(CORE):
                symbols = [symbol for symbol in symbols if symbol not in from_host]
            reason = why_out_of_reach(floor, used)
            if symbols and reason:
                yield f'{file}: uses {", ".join(symbols)} of {used}, which {reason}'


def why_hidden_from_programs(header: Path) -> str | None:
    """Says why a program must not include a header; None if it may."""
    if header.is_relative_to(CORE):
        return 'belongs to the core'
    if header.is_relative_to(LIBRARY) and header not in PUBLIC_HEADERS:
        return 'is private to the library'
    return None


def check_program_file(sources: Sources, file: Path) -> Iterator[str]:
    """Yields the hidden headers that a program's file reaches, each with the shortest way to it."""
    chains = collections.deque([[file]])
    seen = {file}
    while chains:
        chain = chains.popleft()
        for header in sources.headers_of(chain[-1]):
            if header in seen:
                continue
            seen.add(header)
            if reason := why_hidden_from_programs(header):
                way = ', which includes '.join(map(str, chain[1:] + [header]))
                yield f'{file}: includes {way}, which {reason}'
            else:
                chains.append(chain + [header])


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sources = Sources(Path(sys.argv[1]))
    uses = read_uses(Path(sys.argv[2]))

    findings = [*check_circles(uses), *check_core(sources, uses)]
    for program in PROGRAMS:
        for file in sources.files_in(program):
            findings += check_program_file(sources, file)
    for finding in findings:
        print(finding)
    return 1 if findings else 0


if __name__ == '__main__':
    sys.exit(main())
