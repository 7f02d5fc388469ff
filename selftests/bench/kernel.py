# SPDX-License-Identifier: GPL-2.0
"""The benchmarks that run in a kernel that has the modules, on the files that inputs.py left.

Run it in a network namespace of its own. It adds the figures for a plot to lookups.dat.
"""
import ctypes
import os
import time
from functools import partial
from pathlib import Path

import packets
import peers
from inputs import BLOOMSETS
from peers import Keys, Peer
from report import MILLION, Figure, bytes_of, in_turns, ratio, row, seconds, shell, show

# For IPv4: keys, outcome, ours, theirs, and how much faster ours has to be.
TARGETS = ((MILLION, 'miss', '1e-6', 'ipset', 6), (MILLION, 'miss', '1e-6', 'nft', 6),
           (10 * MILLION, 'miss', '1e-6', 'ipset', 3), (10 * MILLION, 'miss', '1e-6', 'nft', 3),
           (MILLION, 'miss', '1e-3', 'bpf 1e-3', 3), (MILLION, 'hit', '1e-3', 'bpf 1e-3', 3),
           (MILLION, 'miss', '1e-6', 'bpf 1e-6', 3), (MILLION, 'hit', '1e-6', 'bpf 1e-6', 3),
           (MILLION, 'miss', 'exact', 'ipset', 5), (MILLION, 'hit', 'exact', 'ipset', 2))


def lookups(title: str, name: str, size: int, sets: dict[str, Peer],
            outcome: str) -> dict[str, Figure]:
    keys = Keys(Path(f'{name}.{outcome}').read_bytes(), size)
    figures = peers.time_lookups(sets, keys, outcome == 'hit')
    show(f'{title}, {outcome}, ns', figures)
    return figures


def addresses(size: int, count: int) -> None:
    name, title = f'{size}-{count}', f'{count} IPv{4 if size == 4 else 6} addresses'
    keys = Keys(Path(f'{name}.members').read_bytes(), size)
    for kind in BLOOMSETS:
        shell(f'bloomctl load -q {kind} {name}.{kind}')
    sets = {kind: Peer(peers.BLOOMSET, kind) for kind in BLOOMSETS}
    sets.update({'ipset': peers.ipset('i', keys), 'nft': peers.nft('n', keys),
                 'bpf 1e-3': peers.bpf(keys, 1e-3), 'bpf 1e-6': peers.bpf(keys, 1e-6)})
    for outcome in ('miss', 'hit'):
        figures = lookups(title, name, size, sets, outcome)
        for target in TARGETS:
            if (4, *target[:2]) == (size, count, outcome):
                ratio(outcome, figures, *target[2:])
        with open('lookups.dat', 'a', encoding='ascii') as file:
            print(size, outcome, count, *(figure.median for figure in figures.values()), file=file)
    if size == 4:
        with_rules = {label: peer for label, peer in sets.items() if peer.kind != peers.BPF}
        show(f'{title}, a packet that misses, ns above an empty rule',
             packets.above_empty_rule(with_rules, Keys(Path(f'{name}.miss').read_bytes(), size)))
    peers.clear(sets)


def prefixes(name: str) -> None:
    nets = Path(f'{name}.txt').read_text('ascii').split()
    version = 6 if ':' in nets[0] else 4
    shell(f'bloomctl load -q b {name}.txt 2>/dev/null')
    shell('ipset restore', f'create i hash:net family inet{"6" if version == 6 else ""} hashsize'
          f' {4 * len(nets)} maxelem {len(nets)}\n' + ''.join(f'add i {net}\n' for net in nets))
    shell('nft -f -', f'add set {peers.NFT_TABLE} n {{ type ipv{version}_addr; flags interval;'
          f' auto-merge; elements = {{ {", ".join(nets)} }}; }}')
    sets = {'bloomset': Peer(peers.BLOOMSET, 'b'), 'ipset': Peer(peers.IPSET, 'i'),
            'nft': Peer(peers.NFT, 'n')}
    for outcome in ('miss', 'hit'):
        figures = lookups(f'{len(nets)} prefixes of {name[7:]}', name, 4 if version == 4 else 16,
                          sets, outcome)
        ratio(outcome, figures, 'bloomset', 'ipset', 5)
        ratio(outcome, figures, 'bloomset', 'nft', 1)
    peers.clear(sets)


def time_nft(count: int, pieces: list[bytes]) -> float:
    """What nft -f runs, but in pieces: in one, it takes gigabytes, and page faults are slow here."""
    shell(f'nft "add table ip t; delete table ip t; add table ip t;'
          f' add set ip t s {{ type ipv4_addr; size {count}; }}"')
    library = ctypes.CDLL('libnftables.so.1')
    library.nft_ctx_new.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.nft_ctx_new(0))
    start = time.perf_counter()
    assert not any(library.nft_run_cmd_from_buffer(context, piece) for piece in pieces)
    return 1000 * (time.perf_counter() - start)


def loading(count: int) -> None:
    """With each tool's own command, and ipset's own choice of size."""
    name = f'4-{count}.txt'
    listed = Path(name).read_text('ascii').split()
    Path('restore').write_text(f'create i hash:ip maxelem {count}\n' +
                               ''.join(f'add i {address}\n' for address in listed), 'ascii')
    pieces = [f'add element ip t s {{ {", ".join(listed[at:at + 2000])} }}'.encode()
              for at in range(0, count, 2000)]

    def afresh(clear: str, command: str) -> float:
        shell(f'{clear} 2>/dev/null || true')
        return 1000 * seconds(command)

    figures = in_turns({'bloomctl': partial(afresh, 'true', f'bloomctl load -q b {name}'),
                        'ipset': partial(afresh, 'ipset destroy i', 'ipset -! restore <restore'),
                        'nft': partial(time_nft, count, pieces)}, 3)
    show(f'{count} addresses from a list to a set, ms', figures)
    ratio('load', figures, 'bloomctl', 'ipset', 30)
    ratio('load', figures, 'bloomctl', 'nft', 30)
    theirs = int(shell('ipset list -t i').split('Size in memory:')[1].split()[0])
    for kind, target in (('1e-3', 12), ('1e-6', 6), ('exact', 3)):
        shell(f'bloomctl load -q b 4-{count}.{kind}')
        row('  memory', f'{kind} {bytes_of("b")}, ipset {theirs}', theirs / bytes_of('b'), target)
    shell('bloomctl destroy b; ipset destroy i; nft delete table ip t')


def main() -> None:
    parts = os.environ.get('PARTS', 'addresses prefixes loading').split()
    found = sorted(tuple(map(int, path.stem.split('-'))) for path in Path().glob('*-*.members'))
    peers.start()
    for size, count in found if 'addresses' in parts else ():
        addresses(size, count)
    for path in sorted(Path().glob('prefix-*.txt')) if 'prefixes' in parts else ():
        prefixes(path.stem)
    if 'loading' in parts:
        loading(max(count for _, count in found if count <= MILLION))


main()
