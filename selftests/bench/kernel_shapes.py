# SPDX-License-Identifier: GPL-2.0
"""Lookups and packets in a kernel, for the sets that shapes.py has left in this directory."""
import os
from pathlib import Path

import packets
import peers
from peers import Keys, Peer
from report import MILLION, Figure, bytes_of, ratio, row, shell, show
from shapes import IPV4, KINDS, NAMES, SHAPES, Kind

ROUNDS = 30
# A miss may take so many times as long as one in a fresh set.
SLOWER = {'prefixes': 1.3, 'grown': 2, 'expiring': 2, 'counting': 2, 'merged': 3}


def judge(misses: dict[str, Figure], hits: dict[str, Figure], costs: dict[str, Figure]) -> None:
    for shape, times in SLOWER.items():
        ratio('miss', misses, shape, 'fresh', 1 / times)
    ratio('hit', hits, 'exact', 'nft', 1)
    for shape in SHAPES:
        ratio('packet', costs, shape, 'ipset', 4)
        ratio('packet', costs, shape, 'nft', 2)
    row('  memory', f'exact {bytes_of("exact") / MILLION:.2f} bytes a key, allowed 5.5',
        5.5 * MILLION / bytes_of('exact'), 1)


def measure(kind: Kind) -> None:
    def keys(which: str) -> Keys:
        return Keys(Path(f'{kind.title}.{which}').read_bytes(), kind.size)

    for shape in SHAPES:
        shell(f'bloomctl load -q {shape} ./{kind.title}.{shape}')
    sets = {shape: Peer(peers.BLOOMSET, shape) for shape in SHAPES}
    if kind != NAMES:
        sets.update(nft=peers.nft('n', keys('members')), ipset=peers.ipset('i', keys('members')))

    misses = peers.time_lookups(sets, keys('miss'), False, ROUNDS)
    show(f'{kind.title}, miss, ns', misses)
    hits = peers.time_lookups(sets, keys('hit'), True, ROUNDS)
    show(f'{kind.title}, hit, ns', hits)
    if kind != NAMES:
        costs = packets.above_empty_rule(sets, keys('miss'))
        show(f'{kind.title}, a packet that misses, ns above an empty rule', costs)
    print(f'{kind.title}, bytes a key: ' +
          ', '.join(f'{shape} {bytes_of(shape) / MILLION:.1f}' for shape in SHAPES), flush=True)
    if kind == IPV4:
        judge(misses, hits, costs)
    peers.clear(sets)


def main() -> None:
    peers.start()
    for kind in KINDS:
        if kind.title in os.environ.get('PARTS', kind.title).split():
            measure(kind)


main()
