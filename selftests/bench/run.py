# SPDX-License-Identifier: GPL-2.0
"""run.py [NAME...]: the benchmarks.

$PREFIX_LISTS may name real lists of prefixes, and $CORPUS a directory or archive of texts.
$ROUNDS is the number of rounds for each of the spam paper's figures.
"""
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Callable

from coca import figure

BUILD = Path(__file__).resolve().parents[2] / 'build'
PREFIX_LISTS = [Path(name).resolve() for name in os.environ.get('PREFIX_LISTS', '').split()]
CORPUS = [Path(name).resolve() for name in [os.environ.get('CORPUS')] if name]
ROUNDS = 7
MILLION = 10**6


def shell(command: str) -> str:
    return subprocess.run(command, shell=True, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def row(what: str, figures: str, ratio: float, target: float) -> None:
    verdict = f'  target {target:g}: {"met" if ratio >= target else "MISSED"}'
    print(f'{what:42} {figures:46} {ratio:8.2f}x{verdict if target else ""}', flush=True)


def compare(what: str, ours: str, theirs: str, target: float) -> None:
    times: dict[str, list[float]] = {ours: [], theirs: []}
    for _ in range(ROUNDS):
        for command, seen in times.items():
            start = time.perf_counter()
            shell(f'{command} >/dev/null')
            seen.append(time.perf_counter() - start)
    a, b = (statistics.median(seen) for seen in times.values())
    row(what, f'{ours.split()[0]} {a:.3f} s, {theirs.split()[0]} {b:.3f} s', b / a, target)


def write_addresses(name: str, count: int) -> None:
    """Public ones, so that no load warns."""
    rng = random.Random(name)
    with open(name, 'w', encoding='ascii') as file:
        for _ in range(count):
            address = rng.randrange(11 << 24, 100 << 24) + rng.choice((0, 120 << 24))
            print(socket.inet_ntoa(address.to_bytes(4, 'big')), file=file)


def bytes_of(name: str) -> int:
    return int(json.loads(shell(f'bloomctl list -j {name}'))['bytes'])


def commands() -> None:
    write_addresses('listed', MILLION)
    write_addresses('others', MILLION)
    compare('load 1 M addresses at 1e-6', 'bloomctl load -q a.bloom listed 2>&1',
            f'bloom create -p 1e-6 -n {MILLION} a.dcso <listed', 3)
    compare('query 1 M listed addresses', 'bloomctl query a.bloom -m -f listed',
            'bloom check a.dcso <listed', 8)
    shell('head -1 listed >>others')
    compare('query 1 M other addresses', 'bloomctl query a.bloom -m -f others',
            'bloom check a.dcso <others', 0)


def memory() -> None:
    for millions, allowed in ((1, 32), (10, 64)):
        write_addresses('listed', millions * MILLION)
        for kind in ('bloom', 'exact'):
            shell(f'/usr/bin/time -f %M -o peak bloomctl load -q a.bloom - --type {kind}'
                  ' <listed 2>&1')
            size = bytes_of('a.bloom')
            extra = (int(Path('peak').read_text('ascii')) * 1024 - size) / MILLION
            row(f'peak memory of a load, {millions} M, {kind}',
                f'set {size / MILLION:.1f} MB + {extra:.1f} MB, allowed + {allowed} MB',
                allowed / extra, 1)


def lookups() -> None:
    for path in PREFIX_LISTS:
        shell(f'bloomctl load -q ./{path.stem} {path}')
    subprocess.run(['lookup_bench', *(path.stem for path in PREFIX_LISTS)], check=True)


def huge() -> None:
    subprocess.run(['huge_bench'], check=True)


def arrays() -> None:
    subprocess.run(['array_bench'], check=True)


def coca() -> None:
    if CORPUS:
        figure(CORPUS[0])
    else:
        print('COCA is not measured: CORPUS names no texts.')


def spam() -> None:
    subprocess.run(['spam_bench', *os.environ.get('ROUNDS', '').split()], check=True)


def words() -> None:
    """The Bible's words: what split cells save, and how well they are counted."""
    shell("bible -f gen1:1-rev22:21 | cut -d' ' -f2- | tr -cs A-Za-z '\\n' | tr A-Z a-z >words")
    truth = Counter(Path('words').read_text('ascii').split())
    Path('distinct').write_text('\n'.join(truth), 'ascii')
    for cells in ('', '--base-bits 7 --slots 8', '--base-bits 5', '--base-bits 3 --slots 56'):
        shell(f'bloomctl load -q a.bloom words --key string --type counting --error 1e-3 {cells}')
        lines = shell('bloomctl query a.bloom -f distinct').splitlines()
        wrong = sum(int(count) != truth[word] for word, count in map(str.split, lines))
        print(f'{cells or "16-bit cells":26} {bytes_of("a.bloom"):7} bytes,'
              f' {wrong} of {len(truth)} counts too high')
    print(shell('bloomctl count words --sweep --bits 60000'), end='')


def main() -> None:
    every: list[Callable[[], None]] = [commands, memory, lookups, huge, arrays, coca, spam,
                                       words]
    named = {benchmark.__name__: benchmark for benchmark in every}
    if set(sys.argv[1:]) - set(named):
        sys.exit(f'The benchmarks are: {" ".join(named)}')
    os.environ['PATH'] = f'{BUILD}:{os.environ["PATH"]}'
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        for name in sys.argv[1:] or named:
            named[name]()


main()
