# SPDX-License-Identifier: GPL-2.0
"""What a set costs a packet that misses it, with the module packet_bench.

One ruleset has a rule for each set, and each rule is for another destination. A packet passes all
rules, but only its own calls a set. So packets to one more destination measure the empty rules,
and the two sorts can take turns within milliseconds, which is faster than the machine's noise.
"""
import ctypes
import fcntl
import ipaddress
import json
import statistics
import struct
from functools import partial

import peers
from peers import Keys, Peer
from report import Figure, in_turns, quiet_figure, shell

PACKETS = 32768  # as in packet_bench.c
ROUNDS, STRETCHES = 30, 3
NETWORKS = {4: ipaddress.ip_network('192.0.2.0/24'), 16: ipaddress.ip_network('2001:db8::/64')}


def iptables(size: int) -> str:
    return 'iptables-legacy' if size == 4 else 'ip6tables-legacy'


def make_rules(sets: list[Peer], size: int) -> None:
    """The set at place n is for destination n + 1. A last rule drops all."""
    ip, rules = 'ip' if size == 4 else 'ip6', ''
    for place, peer in enumerate(sets):
        destination = NETWORKS[size][place + 1]
        if peer.kind == peers.NFT:
            shell(f'nft add rule {peers.NFT_TABLE} p {ip} daddr {destination}'
                  f' {ip} saddr @{peer.name}')
        else:
            match = 'bloomset' if peer.kind == peers.BLOOMSET else 'set'
            rules += f'-A PREROUTING -d {destination} -m {match} --match-set {peer.name} src\n'
    shell(f'{iptables(size)}-restore', f'*raw\n{rules}-A PREROUTING -j DROP\nCOMMIT\n')


def count_dropped(size: int) -> int:
    return int(shell(f'{iptables(size)} -t raw -nvxL PREROUTING').splitlines()[-1].split()[0])


def count_lookups(peer: Peer) -> int:
    return int(json.loads(shell(f'bloomctl list -j {peer.name}'))['counters']['lookups'])


def time_stretch(sources: Keys, stretch: int, destination: int) -> float:
    start = ctypes.cast(ctypes.c_char_p(sources.packed), ctypes.c_void_p).value or 0
    first = stretch % (sources.number() // PACKETS) * PACKETS
    request = bytearray(struct.pack('Q16sIIQ', start + first * sources.size,
                                    NETWORKS[sources.size][destination].packed, sources.size, 0, 0))
    with open('/proc/packet_bench', 'rb') as file:
        fcntl.ioctl(file, 0, request)
    return int(struct.unpack('Q', request[-8:])[0]) / PACKETS


def time_round(peer: Peer, destination: int, sources: Keys) -> float:
    """The other sets have pushed this one out of the caches, so lookups bring it back first."""
    peer.ask(sources)
    return statistics.median(time_stretch(sources, n, destination) - time_stretch(sources, n, 0)
                             for n in range(STRETCHES))


def above_empty_rule(sets: dict[str, Peer], sources: Keys) -> dict[str, Figure]:
    """Returns the nanoseconds for each set. Checks that the packets have met the rules."""
    ours = next(peer for peer in sets.values() if peer.kind == peers.BLOOMSET)
    before = count_lookups(ours)
    make_rules(list(sets.values()), sources.size)
    figures = in_turns({label: partial(time_round, peer, place + 1, sources)
                        for place, (label, peer) in enumerate(sets.items())},
                       ROUNDS, quiet_figure)
    assert count_dropped(sources.size) == 2 * len(sets) * ROUNDS * STRETCHES * PACKETS
    assert count_lookups(ours) - before == ROUNDS * (sources.number() + STRETCHES * PACKETS)
    shell(f'{iptables(sources.size)} -t raw -F; nft flush chain {peers.NFT_TABLE} p')
    return figures
