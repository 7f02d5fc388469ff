# SPDX-License-Identifier: GPL-2.0
"""The benchmarks that run in a kernel that has both modules, on the files that inputs.py left.

Run it in a network namespace of its own. It adds the figures for a plot to lookups.dat.
"""
import ctypes
import os
import re
import time
from functools import partial
from pathlib import Path

import peers
from inputs import BLOOMSETS
from peers import Keys, Peer
from report import MILLION, Figure, bytes_of, in_turns, row, seconds, shell

PACKETS = 100000
# For IPv4: keys, outcome, ours, theirs, and how much faster ours has to be.
TARGETS = ((MILLION, 'miss', '1e-6', 'ipset', 6), (MILLION, 'miss', '1e-6', 'nft', 6),
           (10 * MILLION, 'miss', '1e-6', 'ipset', 3), (10 * MILLION, 'miss', '1e-6', 'nft', 3),
           (MILLION, 'miss', '1e-3', 'bpf 1e-3', 3), (MILLION, 'hit', '1e-3', 'bpf 1e-3', 3),
           (MILLION, 'miss', '1e-6', 'bpf 1e-6', 3), (MILLION, 'hit', '1e-6', 'bpf 1e-6', 3),
           (MILLION, 'miss', 'exact', 'ipset', 5), (MILLION, 'hit', 'exact', 'ipset', 2))


def time_lookups(peer: Peer, keys: Keys, hits: bool) -> float:
    nanoseconds, found = peer.ask(keys)
    assert found == keys.number() if hits else found < keys.number() / 500, (peer, found)
    return nanoseconds


def show(title: str, figures: dict[str, Figure]) -> None:
    print(f'{title}: ' + ', '.join(f'{name} {figure}' for name, figure in figures.items()),
          flush=True)


def ratio(what: str, figures: dict[str, Figure], ours: str, theirs: str, target: float) -> None:
    a, b = figures[ours].median, figures[theirs].median
    row(f'  {what}', f'{ours} {a:.1f}, {theirs} {b:.1f}', b / a, target)


def lookups(title: str, name: str, size: int, sets: dict[str, Peer],
            outcome: str) -> dict[str, Figure]:
    keys = Keys(Path(f'{name}.{outcome}').read_bytes(), size)
    figures = in_turns({label: partial(time_lookups, peer, keys, outcome == 'hit')
                        for label, peer in sets.items()})
    show(f'{title}, {outcome}, ns', figures)
    return figures


def pktgen(file: str, *commands: str) -> None:
    for command in commands:
        Path(f'/proc/net/pktgen/{file}').write_text(command + '\n', 'ascii')


def start_packets() -> None:
    """Packets from random sources that no set has arrive on v0, and are dropped at prerouting."""
    shell('ip link add v0 address 02:00:00:00:00:01 type veth peer name v1 &&'
          ' ip link set v0 up && ip link set v1 up')
    pktgen('kpktgend_0', 'add_device v0')
    pktgen('v0', 'xmit_mode netif_receive', f'count {PACKETS}', 'pkt_size 64', 'flag NO_TIMESTAMP',
           'dst_mac 02:00:00:00:00:01', 'dst 192.0.2.1', 'src_min 128.0.0.0',
           'src_max 167.255.255.255', 'flag IPSRC_RND')


def time_packets(rules: str) -> float:
    """Rules for iptables start with a dash. A last one drops all."""
    if rules.startswith('-'):
        shell(f'nft flush chain {peers.NFT_TABLE} p; iptables-legacy-restore',
              f'*raw\n{rules}\n-A PREROUTING -j DROP\nCOMMIT\n')
    else:
        shell(f'iptables-legacy -t raw -F; nft "flush chain {peers.NFT_TABLE} p;'
              f' add rule {peers.NFT_TABLE} p {rules}; add rule {peers.NFT_TABLE} p drop"')
    pktgen('pgctrl', 'start')
    result = re.search(r'OK: (\d+)\(.* usec, (\d+) ', Path('/proc/net/pktgen/v0').read_text('ascii'))
    assert result and int(result[2]) == PACKETS
    return 1000 * int(result[1]) / PACKETS


def packets(title: str, sets: dict[str, Peer]) -> None:
    rules = {'empty rule': '-A PREROUTING', 'empty nft rule': 'ip saddr 0.0.0.1'}
    for label, peer in sets.items():
        if peer.kind == peers.NFT:
            rules[label] = f'ip saddr @{peer.name}'
        elif peer.kind != peers.BPF:
            match = 'bloomset' if peer.kind == peers.BLOOMSET else 'set'
            rules[label] = f'-A PREROUTING -m {match} --match-set {peer.name} src'
    show(f'{title}, whole packets that miss, ns',
         in_turns({label: partial(time_packets, rule) for label, rule in rules.items()}, 5))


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
        packets(title, sets)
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
    found = sorted(tuple(map(int, path.stem.split('-'))) for path in Path().glob('*.members'))
    peers.start()
    start_packets()
    for size, count in found if 'addresses' in parts else ():
        addresses(size, count)
    for path in sorted(Path().glob('prefix-*.txt')) if 'prefixes' in parts else ():
        prefixes(path.stem)
    if 'loading' in parts:
        loading(max(count for _, count in found if count <= MILLION))


main()
