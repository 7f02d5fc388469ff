# SPDX-License-Identifier: GPL-2.0
"""What each kind of rule costs a packet. The sets are small, so that the code's own time shows.

It runs in User-Mode Linux. If kernel.sh has built the module of another commit, that takes
turns with this one.
"""
import json
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import NamedTuple

from frames import TCP, UDP, hello, ipv4, question, tcp, udp
from hook_timer import ROUNDS, SOURCES, STRETCHES, enter_new_namespace, time_hook
from report import quiet_figure, row, shell

MODULE = Path(__file__).resolve().parents[2] / 'build/uml/bloomset.ko'
BASELINE = Path('baseline/bloomset.ko')
KEYS = 10000

PLAIN = ipv4(UDP, udp(bytes(range(64, 128)), 9))
QUERY = ipv4(UDP, udp(question(b'www.unlisted.example')))
HELLO = ipv4(TCP, tcp(hello(b'www.unlisted.example', before=100, after=200)))
STREAM = ipv4(TCP, tcp(b'\x17\3\3\4\0' + bytes(1024)))
SETS = {
    'addresses': 'load addresses addresses.txt',
    'names': 'load names names.txt',
    'rules': 'load rules rules.txt --type array',
    'rates': f'create rates --type counting --capacity {KEYS} --error 1e-3 --expire 1d',
    'seen': f'create seen --capacity {KEYS} --expire 1d',
    'table': f'create table --type exact --capacity {KEYS}',
}


class Case(NamedTuple):
    """The rule is for iptables if it starts with -m or -j, and else the arguments of attach."""
    title: str
    packet: bytes
    name: str
    rule: str


CASES = (
    Case('iptables, src', PLAIN, 'addresses', '-m bloomset --match-set addresses src'),
    Case('prerouting, src', PLAIN, 'addresses', '--hook prerouting --field src'),
    Case('ingress, src', PLAIN, 'addresses', '--hook ingress --dev lo --field src'),
    Case('iptables, rate limit', PLAIN, 'rates', '-j BLOOMSET --add-set rates src\n'
         '-A PREROUTING -m bloomset --match-set rates src --min-count 9999'),
    Case('prerouting, rate limit', PLAIN, 'rates',
         '--hook prerouting --field src --add --min-count 9999'),
    Case('iptables, add to a bloom set', PLAIN, 'seen', '-j BLOOMSET --add-set seen src'),
    Case('iptables, add to an exact set', PLAIN, 'table', '-j BLOOMSET --add-set table src'),
    Case('prerouting, dns, a query', QUERY, 'names', '--hook prerouting --field dns'),
    Case('prerouting, dns, other UDP', PLAIN, 'names', '--hook prerouting --field dns'),
    Case('prerouting, sni, a hello', HELLO, 'names', '--hook prerouting --field sni'),
    Case('prerouting, sni, other TCP', STREAM, 'names', '--hook prerouting --field sni'),
    Case('prerouting, 1,000 rules', PLAIN, 'rules', '--hook prerouting --field packet'),
)


def write_lists() -> None:
    lists = {'addresses': (f'11.0.{n // 128}.{n % 128 * 2}' for n in range(KEYS)),
             'names': (f'{"*." if n % 2 else ""}host{n}.example' for n in range(KEYS)),
             'rules': (f'{n}\tproto=udp src={11 + n % 80}.{n // 80}.0.0/{16 + n % 9} dport={n}'
                       for n in range(1000, 2000))}
    for name, lines in lists.items():
        Path(f'{name}.txt').write_text('\n'.join(lines) + '\n', 'ascii')


def check_that_packets_came(case: Case) -> None:
    described = json.loads(shell(f'bloomctl list -j {case.name}'))
    if described['hooks']:
        assert described['hooks'][0]['packets'] == STRETCHES * SOURCES, described
    else:
        assert described['counters']['lookups'] or described['entries'] == SOURCES, described


def time_case(case: Case) -> float:
    """In a namespace of its own, where the packets meet no table of an earlier case."""
    by_iptables = case.rule.startswith(('-m', '-j'))
    enter_new_namespace()
    shell(f'bloomctl {SETS[case.name]} -q')
    if by_iptables:
        shell('iptables-legacy-restore', f'*raw\n-A PREROUTING {case.rule}\nCOMMIT\n')
    else:
        shell(f'bloomctl attach -q {case.name} {case.rule} --count')
    nanoseconds = time_hook(case.packet, 'ingress' in case.rule)
    check_that_packets_came(case)
    shell('iptables-legacy -t raw -F' if by_iptables else f'bloomctl detach -q {case.name}')
    return nanoseconds


def main() -> None:
    modules = [MODULE, BASELINE] if BASELINE.exists() else [MODULE]
    times: dict[tuple[Case, Path], list[float]] = defaultdict(list)
    write_lists()
    shell('rmmod bloomset_bench')
    for _, case, module in product(range(ROUNDS), CASES, modules):
        shell(f'rmmod bloomset && insmod {module}')
        times[case, module].append(time_case(case))

    for case in CASES:
        ours, *theirs = (quiet_figure(times[case, module]) for module in modules)
        if theirs:
            row(case.title, f'{ours} ns, baseline {theirs[0]} ns', theirs[0].median / ours.median, 1)
        else:
            print(f'{case.title:42} {ours} ns')


main()
