#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""compat.py files|kernel [WORD...]: check today's build against each release-* folder.

"files" needs neither root nor the module. "kernel" needs both, and $MODULES, the directory that
the module was built in. $BUILD is that of the programs, "build" by default. Words pick the cases
that have one of them in their names. Speaks TAP. See Documentation/compatibility.rst.
"""
import ctypes
import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Callable, Iterator

sys.dont_write_bytecode = True

import headers
import images
import options
import symbols
import transcripts
from common import Broken, output_of, require

HERE = Path(__file__).resolve().parent
TOP = HERE.parent.parent
BUILD = Path(os.environ.get('BUILD', TOP / 'build')).resolve()
CLONE_NEWNET = 0x40000000

Cases = Iterator[tuple[str, Callable[[], object]]]


def program(release: Path, name: str) -> Path:
    """Returns the path of a program that the Makefile built against the release's headers."""
    return BUILD / 'compat' / release.name / name


def run_with_ip_tables(*command: object) -> None:
    """The kernel does not load ip_tables on demand. modprobe may fail where that is built in."""
    subprocess.run(['modprobe', '-q', 'ip_tables'])
    output_of(*command)


def image_cases(release: Path, set_name: str) -> Cases:
    for answers in sorted(release.glob('images/*/*.answers')):
        yield (f'image {answers.parent.name}/{answers.stem}',
               partial(images.check, answers.with_suffix('.bloom'), set_name))


def file_cases(release: Path) -> Cases:
    library = program(release, 'library')
    for header in headers.HEADERS:
        yield f'header {header}', partial(headers.check, header, release / 'headers', TOP)
    yield 'library symbols', partial(symbols.check_library, release, BUILD)
    yield 'library program calls all', partial(symbols.check_program_calls_all, release, library)
    yield 'library program', partial(output_of, library, 'files', release / 'images')
    yield 'options', partial(options.check, release)
    yield 'commands', partial(transcripts.check, release / 'files.transcript')
    yield from image_cases(release, './set')


def kernel_cases(release: Path) -> Cases:
    samples = release / 'images'
    yield 'module symbols', partial(symbols.check_module, release,
                                    Path(os.environ['MODULES']).resolve())
    yield 'library program', partial(output_of, program(release, 'library'), 'kernel', samples)
    for name in 'device', 'netlink':
        yield f'{name} program', partial(output_of, program(release, name), samples)
    yield 'xtables program', partial(run_with_ip_tables, program(release, 'xtables'), samples)
    yield 'commands', partial(transcripts.check, release / 'kernel.transcript')
    yield from image_cases(release, 'set')


def passes(case: Callable[[], object], in_kernel: bool) -> bool:
    """Runs a case in an empty directory and, for kernel sets, a network namespace of its own."""
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        try:
            if in_kernel:
                require(ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0, 'this needs root')
            case()
        except (Broken, OSError, LookupError, ValueError) as error:
            print(re.sub('(?m)^', '# ', f'{type(error).__name__}: {error}'))
            return False
        finally:
            os.chdir(TOP)
    return True


def main(place: str, words: list[str]) -> int:
    os.environ['PATH'] = f'{BUILD}:{os.environ["PATH"]}:/usr/sbin:/sbin'
    os.environ['LD_LIBRARY_PATH'] = str(BUILD)
    transcripts.find_extension_in(BUILD)
    cases_of = kernel_cases if place == 'kernel' else file_cases
    cases = [(f'{release.name} {name}', case) for release in sorted(HERE.glob('release-*'))
             for name, case in cases_of(release) if any(word in name for word in words or [''])]

    failures = 0
    print(f'TAP version 13\n1..{len(cases)}')
    for number, (name, case) in enumerate(cases, 1):
        passed = passes(case, place == 'kernel')
        print('ok' if passed else 'not ok', number, name, flush=True)
        failures += not passed
    return 1 if failures or not cases else 0


if __name__ == '__main__':
    if sys.argv[1:2] not in (['files'], ['kernel']):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], sys.argv[2:]))
