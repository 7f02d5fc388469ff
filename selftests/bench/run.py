# SPDX-License-Identifier: GPL-2.0
"""run.py [NAME...]: the benchmarks.

$PREFIX_LISTS may name real lists of prefixes, and $CORPUS a directory or archive of texts.
$CLASSBENCH may name a directory or archive of ClassBench's rule sets.
$ROUNDS is the number of rounds for each of the spam paper's figures.
$SIZES are those of the sets in the kernel, and $PARTS picks among kernel.py's parts, or the kinds
of keys in kernel_shapes.py.
$BASELINE may name a commit whose module paths.py, or whose library batches, is to compare with.
$BOOST may name the directory of Boost's headers.
"""
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Callable

import inputs
import shapes as sets_in_shapes
from coca import figure
from report import MILLION, bytes_of, in_turns, row, seconds, shell

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[1] / 'build'
PREFIX_LISTS = [Path(name).resolve() for name in os.environ.get('PREFIX_LISTS', '').split()]
CORPUS = [Path(name).resolve() for name in [os.environ.get('CORPUS')] if name]
CLASSBENCH = [Path(name).resolve() for name in [os.environ.get('CLASSBENCH')] if name]
RELEASE_1 = 'f5004de'
SIZES = [int(size) for size in os.environ.get('SIZES', '10000 1000000 10000000').split()]


def compare(what: str, ours: str, theirs: str, target: float) -> None:
    a, b = (figure.median for figure in
            in_turns({command: partial(seconds, command) for command in (ours, theirs)}).values())
    row(what, f'{ours.split()[0]} {a:.3f} s, {theirs.split()[0]} {b:.3f} s', b / a, target)


def commands() -> None:
    inputs.write_list('listed', inputs.members(4, MILLION), 4)
    inputs.write_list('others', inputs.others(4, MILLION) + inputs.members(4, MILLION)[:4], 4)
    compare('load 1 M addresses at 1e-6', 'bloomctl load -q a.bloom listed',
            f'bloom create -p 1e-6 -n {MILLION} a.dcso <listed', 3)
    for name, target in (('listed', 8), ('others', 0)):
        compare(f'query 1 M {name}', f'bloomctl query a.bloom -m -f {name} >/dev/null',
                f'bloom check a.dcso <{name} >/dev/null', target)
    shell('bloomctl load -q a.bloom listed --capacity 50M')
    compare('load and save an image of 190 MB', 'bloomctl save a.bloom - >copy', 'cat a.bloom >copy',
            0.5)
    compare('load that image', 'bloomctl query -qv a.bloom ::1', 'cat a.bloom >/dev/null', 0.5)


def memory() -> None:
    for millions, allowed in ((1, 32), (10, 64)):
        inputs.write_list('listed', inputs.members(4, millions * MILLION), 4)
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


def limits() -> None:
    subprocess.run(['limits_bench'], check=True)


def kernel() -> None:
    for count in SIZES:
        inputs.write_addresses(4, count)
        inputs.write_addresses(16, count)
    for path in PREFIX_LISTS:
        inputs.write_prefixes(f'prefix-{path.stem}', path)
    subprocess.run([HERE / 'kernel.sh', 'kernel.py'], check=True)
    if Path('lookups.dat').exists():
        shell(f'gnuplot {HERE}/lookups.gp >lookups.svg')
        print('The plot is', shutil.copy('lookups.svg', BUILD))


def shapes() -> None:
    sets_in_shapes.write_all()
    subprocess.run([HERE / 'kernel.sh', 'kernel_shapes.py'], check=True)


def baseline_library() -> Path:
    """That of release 1, unless another commit is named. Without a git history, today's."""
    commit = os.environ.get('BASELINE', RELEASE_1)
    if subprocess.run(['git', '-C', BUILD.parent, 'cat-file', '-e', commit], check=False).returncode:
        print(f'There is no commit {commit}, so the baseline is this build.')
        return BUILD / 'libbloomset.so'
    shell(f'mkdir library && git -C {BUILD.parent} archive {commit} | tar -x -C library &&'
          f' make -s -j{os.cpu_count()} -C library -f userspace/Makefile build/libbloomset.so')
    return Path('library/build/libbloomset.so').resolve()


def batches() -> None:
    sets_in_shapes.write_all()
    library = baseline_library()
    for kind in sets_in_shapes.KINDS:
        subprocess.run(['batches_bench', library, kind.title, str(kind.size)], check=True)


def boost() -> None:
    headers = Path(os.environ.get('BOOST', '/usr/include'))
    if not (headers / 'boost/bloom.hpp').exists():
        print('Boost.Bloom is not measured: BOOST names no headers that have it.')
        return
    shell(f'make -s -C {BUILD.parent} -f selftests/bench/Makefile BOOST={headers} build/boost_peer')
    subprocess.run(['boost_peer'], check=True)


def paths() -> None:
    subprocess.run([HERE / 'kernel.sh', 'paths.py'], check=True)


def chains() -> None:
    subprocess.run([HERE / 'kernel.sh', 'chains.py'], check=True)


def sync() -> None:
    subprocess.run([HERE / 'sync.sh'], check=True)


def huge() -> None:
    subprocess.run(['huge_bench'], check=True)


def arrays() -> None:
    subprocess.run(['array_bench'], check=True)


def tags() -> None:
    subprocess.run(['tags_bench'], check=True)


def rules() -> None:
    """ClassBench's rule sets may be in a directory, or in an archive."""
    Path('classbench').mkdir()
    for path in CLASSBENCH:
        if path.is_dir():
            shutil.copytree(path, 'classbench', dirs_exist_ok=True)
        else:
            shutil.unpack_archive(path, 'classbench')
    if not CLASSBENCH:
        print('Only made-up rules are measured: CLASSBENCH names no others.')
    files = sorted(path for path in Path('classbench').rglob('*') if path.is_file())
    subprocess.run(['rules_bench', *files], check=True)


def coca() -> None:
    if CORPUS:
        figure(CORPUS[0])
    else:
        print('COCA is not measured: CORPUS names no texts.')


def spam() -> None:
    subprocess.run(['spam_bench', *os.environ.get('ROUNDS', '').split()], check=True)


def words() -> None:
    """The Bible's words: what sparse and split cells save, and how well they are counted."""
    shell("bible -f gen1:1-rev22:21 | cut -d' ' -f2- | tr -cs A-Za-z '\\n' | tr A-Z a-z >words")
    truth = Counter(Path('words').read_text('ascii').split())
    Path('distinct').write_text('\n'.join(truth), 'ascii')
    for cells in ('--layout sparse', '--layout dense', '--base-bits 7 --slots 8', '--base-bits 5',
                  '--base-bits 3 --slots 56'):
        shell(f'bloomctl load -q a.bloom words --key string --type counting --error 1e-3 {cells}')
        lines = shell('bloomctl query a.bloom -f distinct').splitlines()
        wrong = sum(int(count) != truth[word] for word, count in map(str.split, lines))
        print(f'{cells:26} {bytes_of("a.bloom"):7} bytes,'
              f' {wrong} of {len(truth)} counts too high')
    print(shell('bloomctl count words --sweep --bits 60000'), end='')


def main() -> None:
    every: list[Callable[[], None]] = [kernel, shapes, paths, chains, commands, memory, lookups,
                                       batches, boost, limits, huge, arrays, tags, rules, coca,
                                       spam, words, sync]
    named = {benchmark.__name__: benchmark for benchmark in every}
    if set(sys.argv[1:]) - set(named):
        sys.exit(f'The benchmarks are: {" ".join(named)}')
    os.environ['PATH'] = f'{BUILD}:{os.environ["PATH"]}:/usr/sbin:/sbin'
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        for name in sys.argv[1:] or named:
            named[name]()


main()
