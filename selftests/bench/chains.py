# SPDX-License-Identifier: GPL-2.0
"""An array of rules beside the same rules as an iptables chain, and as an nftables set of
concatenated ranges. It runs in User-Mode Linux.

Each contender has a namespace of its own, and they take turns. One packet satisfies no rule, and
the other satisfies the rule in the middle. Rules that differ in their sources are the best case
for a chain, which then never has to look at a port.
"""
import ctypes
import os
import re
from collections import defaultdict
from typing import NamedTuple

from frames import UDP, ipv4, udp
from hook_timer import CLONE_NEWNET, ROUNDS, SOURCES, enter_new_namespace, time_hook
from report import quiet_figure, row, shell

FIRST_PORT = 1000
# Each rule has two ports of its own, since an nftables set takes no ranges that overlap.
PORTS_A_RULE = 2
STRETCHES = 5


class Rule(NamedTuple):
    source: str
    first_port: int


def make_rules(count: int, with_sources: bool) -> list[Rule]:
    def source(n: int) -> str:
        if not with_sources:
            return '0.0.0.0/0'
        return '128.0.0.0/16' if n == count // 2 else f'{11 + n % 80}.{n // 80}.0.0/{16 + n % 9}'

    return [Rule(source(n), FIRST_PORT + PORTS_A_RULE * n) for n in range(count)]


def load_array(rules: list[Rule]) -> None:
    shell('bloomctl load -q r - --type array',
          ''.join(f'r{port}\tproto=udp src={source} dport={port}-{port + 1}\n'
                  for source, port in rules))


def restore(program: str, lines: list[str]) -> None:
    shell(f'{program}-restore', '\n'.join(['*raw', *lines, 'COMMIT\n']))


def array_in_iptables(rules: list[Rule]) -> None:
    load_array(rules)
    restore('iptables-legacy', ['-A PREROUTING -m bloomset --match-set r packet -j ACCEPT'])


def array_in_own_hook(rules: list[Rule]) -> None:
    load_array(rules)
    shell('bloomctl attach -q r --hook prerouting --field packet --count')


def chain(rules: list[Rule]) -> None:
    restore('iptables-legacy', [f'-A PREROUTING -p udp -s {source} --dport {port}:{port + 1} -j ACCEPT'
                                for source, port in rules])


def nft_set(rules: list[Rule]) -> None:
    shell('nft -f -', """table ip t {
        set s { type ipv4_addr . inet_proto . inet_service; flags interval; }
        chain c {
            type filter hook prerouting priority raw;
            ip saddr . ip protocol . th dport @s counter accept
        }
    }\n""")
    for at in range(0, len(rules), 1000):
        shell('nft -f -', 'add element ip t s { ' + ', '.join(
            f'{source} . udp . {port}-{port + 1}' for source, port in rules[at:at + 1000]) + ' }\n')


# How each is set up, and a command that prints the number of packets that it has matched.
CONTENDERS = {
    'array': (array_in_iptables, 'bloomctl list -j r | jq .counters.matched'),
    'own hook': (array_in_own_hook, 'bloomctl list -j r | jq .counters.matched'),
    'chain': (chain, "iptables-legacy -t raw -vxnL | awk '/ACCEPT.*dpts/ { n += $1 } END { print n }'"),
    'nft set': (nft_set, "nft list chain ip t c | grep -o 'packets [0-9]*'"),
}


def enter(namespace: int) -> None:
    assert ctypes.CDLL(None).setns(namespace, CLONE_NEWNET) == 0


def measure(count: int, with_sources: bool) -> None:
    rules = make_rules(count, with_sources)
    packets = {'miss': ipv4(UDP, udp(bytes(22), 9)),
               'hit': ipv4(UDP, udp(bytes(22), rules[count // 2].first_port))}
    times: dict[tuple[str, str], list[float]] = defaultdict(list)
    namespaces = {}
    for name, (set_up, _) in CONTENDERS.items():
        enter_new_namespace()
        set_up(rules)
        namespaces[name] = os.open('/proc/self/ns/net', os.O_RDONLY)

    for _ in range(ROUNDS):
        for name, namespace in namespaces.items():
            enter(namespace)
            for outcome, packet in packets.items():
                times[name, outcome].append(time_hook(packet, stretches=STRETCHES))
    matched = set()
    for name, namespace in namespaces.items():
        enter(namespace)
        matched.add(int(re.sub(r'\D', '', shell(CONTENDERS[name][1]))))
        os.close(namespace)
    assert matched == {ROUNDS * STRETCHES * SOURCES}, matched

    for outcome in packets:
        ours, own, linear, nft = (quiet_figure(times[name, outcome]).median for name in CONTENDERS)
        what = f'{count} rules by {"source" if with_sources else "port"}, a {outcome}'
        row(what, f'array {ours:.1f} ns, chain {linear:.1f} ns', linear / ours, 1)
        row(what, f'own hook {own:.1f} ns, nft set {nft:.1f} ns', nft / own, 0)


for size in 10, 30, 100, 1000, 10000:
    measure(size, True)
for size in 10, 30:
    measure(size, False)
