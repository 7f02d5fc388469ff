# SPDX-License-Identifier: GPL-2.0
"""The library and the module must export all that they did in a release."""
import re
from pathlib import Path

from common import output_of, require


def released_symbols(release: Path) -> set[str]:
    """Returns NAME@VERSION for each function in the release's version script."""
    script = (release / 'headers/userspace/lib/libbloomset.map').read_text()
    symbols = {f'{name}@{version}' for version, body in re.findall(r'(?ms)^(\S+) \{(.*?)\}', script)
               for name in re.findall(r'(\w+);', body)}
    require(symbols, 'the version script names no function')
    return symbols


def dynamic_symbols(binary: Path, which: str) -> set[str]:
    """Returns NAME@VERSION for each symbol that is "defined" or "undefined" in the binary."""
    listing = output_of('nm', '--dynamic', f'--{which}-only', '--just-symbols', binary)
    return set(listing.replace('@@', '@').split())


def check_library(release: Path, build: Path) -> None:
    missing = released_symbols(release) - dynamic_symbols(build / 'libbloomset.so.1', 'defined')
    require(not missing, f'the library lacks {sorted(missing)}')


def check_program_calls_all(release: Path, program: Path) -> None:
    unused = released_symbols(release) - dynamic_symbols(program, 'undefined')
    require(not unused, f'{program.name} does not call {sorted(unused)}')


def module_exports(directory: Path) -> list[str]:
    """Returns the name, licence and namespace of each export of the module that was built there."""
    rows = [line.split('\t') for line in (directory / 'Module.symvers').read_text().splitlines()]
    return sorted(f'{name} {licence} {space}'.strip() for _, name, _, licence, space in rows)


def check_module(release: Path, directory: Path) -> None:
    released = (release / 'exports.txt').read_text().splitlines()
    missing = set(released) - set(module_exports(directory))
    require(not missing, f'the module does not export {sorted(missing)}')
