# SPDX-License-Identifier: GPL-2.0
"""Sets in the shapes that use gives them. Each has the same million keys, and the default rate."""
import random
from pathlib import Path
from typing import NamedTuple

import inputs
from report import MILLION, shell

PREFIXES = 10000
NAME_SIZE = 24


class Kind(NamedTuple):
    """The files of a kind start with its title. A packed key has the size."""
    title: str
    size: int
    key: str


IPV4, IPV6, NAMES = KINDS = (Kind('IPv4', 4, 'ip'), Kind('IPv6', 16, 'ip'),
                             Kind('names', NAME_SIZE, 'domain'))
SHAPES = ('fresh', 'exact', 'prefixes', 'grown', 'expiring', 'merged', 'counting')


def names(seed: str, count: int) -> bytes:
    rng = random.Random(seed)
    return ''.join(f'www.{rng.getrandbits(48):012x}.example' for _ in range(count)).encode()


def lines_of(kind: Kind, packed: bytes) -> list[str]:
    if kind != NAMES:
        return inputs.address_lines(packed, kind.size)
    return [packed[at:at + NAME_SIZE].decode() + '\n' for at in range(0, len(packed), NAME_SIZE)]


def prefixes(kind: Kind) -> list[str]:
    """They lie among the members and the misses alike. Names get wildcards."""
    if kind == NAMES:
        return [line.replace('www', '*') for line in lines_of(kind, names('wildcards', PREFIXES))]
    packed = bytearray(inputs.random_addresses('prefixes', kind.size, PREFIXES, range(11, 168)))
    kept = 3 if kind == IPV4 else 6
    for byte in range(kept, kind.size):
        packed[byte::kind.size] = bytes(PREFIXES)
    return [f'{line[:-1]}/{8 * kept}\n' for line in lines_of(kind, bytes(packed))]


def write_pieces(lines: list[str], count: int) -> list[str]:
    """Returns the names of so many files, which together have the lines."""
    for n in range(count):
        Path(f'piece-{n}').write_text(''.join(lines[n::count]), 'ascii')
    return [f'piece-{n}' for n in range(count)]


def write_sets(kind: Kind, lines: list[str]) -> None:
    def run(command: str, shape: str, rest: str = '') -> None:
        shell(f'bloomctl {command} -q ./{kind.title}.{shape} {rest} 2>/dev/null')

    whole, = write_pieces(lines, 1)
    Path('prefixes').write_text(''.join(prefixes(kind)), 'ascii')
    run('load', 'fresh', whole)
    run('load', 'exact', f'{whole} --type exact')
    run('load', 'counting', f'{whole} --type counting')
    run('load', 'prefixes', f'{whole} prefixes')

    # From the default capacity, that makes five layers.
    run('create', 'grown', f'--key {kind.key}')
    for piece in write_pieces(lines, 20):
        run('add', 'grown', f'-f {piece}')

    run('create', 'expiring', f'--key {kind.key} --capacity {MILLION // 5} --expire 10y')
    for n, piece in enumerate(write_pieces(lines, 5)):
        if n:
            run('rotate', 'expiring')
        run('add', 'expiring', f'-f {piece}')

    # Each has a seed of its own, so all eight stay layers.
    for piece in write_pieces(lines, 8):
        run('load', piece, piece)
        run('merge', 'merged', f'./{kind.title}.{piece}')


def write_all() -> None:
    """Writes KIND.SHAPE for each set, and packed keys to KIND.members, KIND.hit and KIND.miss."""
    for kind in KINDS:
        if Path(f'{kind.title}.merged').exists():
            continue
        if kind == NAMES:
            members, others = names('members', MILLION), names('others', inputs.PROBES)
        else:
            members = inputs.members(kind.size, MILLION)
            others = inputs.others(kind.size, inputs.PROBES)
        inputs.write_probes(kind.title, members, others, kind.size)
        write_sets(kind, lines_of(kind, members))
