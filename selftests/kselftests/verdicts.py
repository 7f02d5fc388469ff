#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0
"""Which packets arrive, behind the module's own hooks and behind both back ends of iptables."""
import itertools
import json
import random
import socket
import struct
from functools import partial
from pathlib import Path

import tap
from frames import (AH, BAD, DESTINATION, FRAGMENT, GOOD, HERE, HOP_BY_HOP, MORE_FRAGMENTS, PEER,
                    PEER6, TCP, UDP, authenticated, extension, fragment6, hello, ipv4, ipv6, pppoe,
                    question, sized, tagged, tcp, udp, udp6, vxlan)
from wires import (FIREWALLS, Hooks, Wire, arrivals, bloomctl, figures, listener, raw_listener, run)

UDP_SEGMENT = 103
RELEASE_1 = Path(__file__).resolve().parents[1] / 'compat/release-1'
# As long as BAD, so that queries for the two can be merged.
FINE = b'yes.example'
idents = itertools.count(1)


def load_names(*names):
    bloomctl('create names --key domain --type exact --capacity 10',
             'add names ' + b' '.join(names).decode())


def load_rules(*rules):
    run('bloomctl load rules - --type array', *(f'1\t{rule}' for rule in rules))


def split4(protocol, body, at):
    ident = next(idents)
    return [ipv4(protocol, body[:at], MORE_FRAGMENTS, ident=ident),
            ipv4(protocol, body[at:], at // 8, ident=ident)]


def split6(protocol, body, at):
    ident = next(idents)
    return [ipv6(HOP_BY_HOP, extension(FRAGMENT, piece))
            for piece in (fragment6(protocol, 0, body[:at], ident=ident),
                          fragment6(protocol, at, body[at:], more=False, ident=ident))]


def in_fragments(body, port=53):
    """Three datagrams, whose first fragments end with the UDP header."""
    return (split4(UDP, udp(body, port), 8) + split6(UDP, udp6(body, port), 8) +
            split6(DESTINATION, extension(UDP, udp6(body, port)), 24))


def test_names_are_read_in_whole_datagrams(firewall):
    wire, server, segments = Wire(), listener(), raw_listener(TCP)
    load_names(BAD)
    firewall.drop('names', 'dns', 'prerouting', '--match-unknown')
    firewall.drop('names', 'sni', 'prerouting')
    wire.send(*in_fragments(question(BAD)), *in_fragments(question(GOOD)))
    assert arrivals(server) == [question(GOOD)] * 3
    wire.send(*split4(TCP, tcp(hello(BAD)), 24), *split4(TCP, tcp(hello(GOOD)), 24))
    assert [GOOD in segment for segment in arrivals(segments)] == [True]


def test_ports_are_read_in_whole_datagrams_and_behind_ah(firewall):
    wire, closed, opened = Wire(), listener(53), listener(54)
    sealed = raw_listener(AH), raw_listener(AH, socket.AF_INET6)
    load_rules('proto=udp dport=53')
    firewall.drop('rules', 'packet', 'prerouting', '--match-unknown')
    for port in (53, 54):
        wire.send(*in_fragments(bytes(99), port),
                  *(family(AH, authenticated(UDP, udp(b'', port))) for family in (ipv4, ipv6)))
    assert (len(arrivals(closed)), len(arrivals(opened))) == (0, 3)
    assert [[packet[-8:] for packet in arrivals(each)] for each in sealed] == [[udp(b'', 54)]] * 2

    # Netfilter does not reassemble a datagram whose first fragment lacks the ports.
    wire.send(*split6(DESTINATION, extension(UDP, udp6(bytes(99))), 16))
    assert figures('rules')['counters']['unknown'] == 1


def negating_test_an_allow_list_keeps_large_datagrams(firewall):
    wire, server = Wire(), listener()
    load_rules('proto=udp')
    firewall.allow_only('rules', 'packet', 'prerouting')
    wire.send(*in_fragments(bytes(99)))
    assert len(arrivals(server)) == 3


def own_test_ingress_reads_through_tags_and_pppoe(firewall):
    wire = Wire()
    run('ip -batch -', 'link add link t0 name t0.5 up type vlan id 5',
        'link add link t0.5 name t0.5.5 up type vlan id 5')
    sessions = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK,
                             socket.htons(0x8864))
    server = listener()
    bloomctl('create bad --capacity 10', f'add bad {PEER}', 'create rates --type counting')
    firewall.drop('bad', 'src', 'ingress', '--dev t0')
    firewall.limit('rates', 'src', 'ingress', 99, 't+')
    for source in (PEER, '192.0.2.3'):
        frame = ipv4(UDP, udp(source.encode()), source=source)
        wire.send(tagged(tagged(frame)), pppoe(frame), tagged(pppoe(frame)))
    assert arrivals(server) == [b'192.0.2.3']
    assert [frame[-9:] for frame in arrivals(sessions)] == [b'192.0.2.3'] * 2
    # The wildcard has met these on up to three devices each.
    assert run('bloomctl query rates 192.0.2.3') == '192.0.2.3\t3\n'


def test_a_vrf_counts_each_packet_once(firewall):
    wire = Wire(vrf='red')
    server = listener(device='red')
    places = [('prerouting', None), ('prerouting', 'red'), ('prerouting', 't0'), ('input', 'red'),
              ('output', None), ('output', 'red'), ('output', 't0')]
    if isinstance(firewall, Hooks):
        places.append(('input', 't0'))
    names = [f'{hook}-{device}' for hook, device in places]
    bloomctl(*(f'create {name} --type counting --capacity 100' for name in names))
    for name, (hook, device) in zip(names, places):
        firewall.limit(name, 'dst' if hook == 'output' else 'src', hook, 11, device)

    for _ in range(10):
        wire.send(ipv4(UDP, udp(b'')), ipv6(UDP, udp6(b'')))
        server.sendto(b'', (f'::ffff:{PEER}', 9))
        server.sendto(b'', (PEER6, 9))
    assert bloomctl(*(f'query {name} {PEER} {PEER6}' for name in names)) == \
        f'{PEER}\t10\n{PEER6}\t10\n' * len(names)
    wire.send(ipv4(UDP, udp(b'')), ipv6(UDP, udp6(b'')))
    assert len(arrivals(server)) == 20


def test_a_rule_knows_a_vrfs_packet_by_both_devices(firewall):
    wire = Wire(vrf='red')
    servers = [listener(port, 'red') for port in (1, 2, 3)]
    load_rules('proto=udp iif=t0 dport=1', 'proto=udp iif=red dport=2')
    firewall.drop('rules', 'packet')
    for port in (1, 2, 3):
        wire.send(ipv4(UDP, udp(b'', port)), ipv6(UDP, udp6(b'', port)))
    assert [len(arrivals(server)) for server in servers] == [0, 0, 2]


def send_merged(*datagrams):
    """As one packet. A dropped one is an error on output, and none on input."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client:
        client.setsockopt(socket.IPPROTO_UDP, UDP_SEGMENT, len(datagrams[0]))
        try:
            client.sendto(b''.join(datagrams), (HERE, 53))
        except PermissionError:
            pass


def passing(wire, *name_lists):
    """For merged datagrams, a segment and a message of each list of names: whether it arrives."""
    with listener() as server, raw_listener(TCP) as segments:
        def arrives(receiver, send, *packets):
            send(*packets)
            return any(b'example' in packet for packet in arrivals(receiver))

        return [[arrives(server, send_merged, *map(question, names)),
                 arrives(segments, wire.send,
                         ipv4(TCP, tcp(b''.join(sized(2, question(n)) for n in names), 53))),
                 arrives(server, wire.send, ipv4(UDP, udp(question(*names))))]
                for names in name_lists]


def test_each_name_of_a_packet_is_judged(firewall):
    wire = Wire()
    load_names(BAD)
    firewall.drop('names', 'dns')
    assert passing(wire, (FINE, BAD), (BAD, FINE), (FINE,) * 30 + (BAD,), (FINE, FINE)) == \
        [[False] * 3] * 3 + [[True] * 3]


def negating_test_each_name_of_a_packet_is_negated(firewall):
    wire = Wire()
    load_names(FINE)
    firewall.allow_only('names', 'dns')
    assert passing(wire, (FINE, BAD), (BAD, FINE), (FINE, FINE)) == [[False] * 3] * 2 + [[True] * 3]


def test_merged_datagrams_count_one_by_one(firewall):
    wire, server = Wire(), listener()
    bloomctl('create rates --type counting --capacity 10')
    firewall.limit('rates', 'src', 'input', 11)
    for _ in range(4):
        send_merged(*[b'data'] * 4)
    assert len(arrivals(server)) == 8
    wire.send(ipv4(UDP, udp(b'from another source')))
    assert len(arrivals(server)) == 1


def test_other_protocols_have_no_names(firewall):
    wire, tunnel, segments = Wire(), listener(4789), raw_listener(TCP)
    load_names(GOOD)
    firewall.add('names', 'dns')
    firewall.drop('names', 'sni', options='--match-unknown')
    if firewall.negates:
        firewall.allow_only('names', 'dns')
    wire.send(*(ipv4(UDP, udp(vxlan(vni), 4789)) for vni in range(256, 512)[::11]))
    assert len(arrivals(tunnel)) == 24
    finished = b'\x16\3\3\0\x28' + struct.pack('<Q', 1) + bytes(32)
    wire.send(*(ipv4(TCP, tcp(body)) for body in (b'\x16', finished, hello(BAD)[:60])))
    assert [packet[44:] for packet in arrivals(segments) if packet[44:]] == [b'\x16', finished]
    assert figures('names')['entries'] == 1


def own_test_an_unknown_packet_counts_once(firewall):
    wire = Wire()
    load_names(GOOD)
    firewall.add('names', 'dns')
    wire.send(ipv4(UDP, udp(question(BAD)[:20])))
    assert figures('names')['counters']['unknown'] == 1


def random_rule(rng, ipv6):
    """Returns one rule in bloomset's words, and in those of iptables."""
    protocol = rng.choice(['tcp', 'tcp', 'udp', 'icmpv6' if ipv6 else 'icmp'])
    first, host = rng.randrange(8), rng.randrange(0, 16, 4)
    ports = f'{first}:{first + rng.randrange(3)}'
    network = f'2001:db8::1{host:x}/126' if ipv6 else f'192.0.2.{16 + host}/30'
    device = rng.choice(['t0', 't+', 'e+'])
    terms = [('src', network, f'-s {network}'), ('iif', device, f'-i {device}')]
    if protocol in ('tcp', 'udp'):
        terms += [('dport', ports, f'--dport {ports}'), ('sport', '4000', '--sport 4000')]
    else:
        message = rng.choice(['3', '3/1', '13'])
        terms.append((f'{protocol}-type', message, f'--{protocol}-type {message}'))
    if protocol == 'tcp':
        flags = rng.choice(['SYN', 'SYN,ACK', 'NONE'])
        terms.append(('tcp-flags', f'{flags.replace(",", "+")}/syn+ack+rst',
                      f'--tcp-flags SYN,ACK,RST {flags}'))
    chosen = [(rng.random() < 0.3, *term) for term in rng.sample(terms, 3)]
    return (f'proto={protocol} ' + ' '.join(f'{field}{"!" * negated}={value}'
                                            for negated, field, value, _ in chosen),
            f'-p {protocol} ' + ' '.join(f'{"! " * negated}{words}' for negated, *_, words in chosen))


def random_frame(rng, is_ipv6):
    protocol, host = rng.choice([TCP, TCP, UDP, 58 if is_ipv6 else 1]), 16 + rng.randrange(16)
    segment = bytearray(tcp(bytes(rng.randrange(9)), rng.randrange(10)))
    segment[13] = rng.choice([0, 0x02, 0x12, 0x04, 0x0a, 0x10])
    body = {TCP: bytes(segment), UDP: udp(b'', rng.randrange(10))}.get(
        protocol, bytes([rng.choice([3, 13, 14]), rng.randrange(2)]) + bytes(18))
    if not is_ipv6:
        return ipv4(protocol, body, options=b'\1' * rng.choice([0, 4]), source=f'192.0.2.{host}')
    if rng.random() < 0.3:
        protocol, body = DESTINATION, extension(protocol, body)
    return ipv6(protocol, body, f'2001:db8::{host:x}')


def own_test_each_rule_counts_what_it_does_in_an_iptables_chain(firewall):
    wire, rng = Wire(), random.Random(1)
    bloomctl('create rules --type array --counters')
    firewall.drop('rules', 'packet', 'prerouting', '--priority -200')
    for is_ipv6, tool in ((False, 'iptables-legacy'), (True, 'ip6tables-legacy')):
        rules = [random_rule(rng, is_ipv6) for _ in range(60)]
        run(f'{tool}-restore', '*raw', *(f'-A PREROUTING {theirs} -j ACCEPT' for _, theirs in rules),
            'COMMIT')
        run('bloomctl reload rules -', 'gone\tproto=gre', *(f'r\t{ours}' for ours, _ in rules))
        wire.send(*(random_frame(rng, is_ipv6) for _ in range(200)))
        bloomctl('del rules gone')
        wire.send(*(random_frame(rng, is_ipv6) for _ in range(200)))

        wanted = [list(map(int, line.split()[:2]))
                  for line in run(f'{tool} -t raw -vxnL PREROUTING').splitlines()[2:]]
        listed = json.loads(run('bloomctl list -j rules --members'))['entry_list']
        assert [[rule['packets'], rule['bytes']] for rule in listed] == wanted
        assert sum(packets > 0 for packets, _ in wanted) > 12


def own_test_flags_beyond_a_first_fragment_are_unknown(firewall):
    wire = Wire()
    load_rules('tcp-flags=syn')
    firewall.drop('rules', 'packet', 'ingress', '--dev t0')
    wire.send(split4(TCP, tcp(bytes(99)), 8)[0], split4(TCP, tcp(bytes(99)), 16)[0])
    assert figures('rules')['counters']['unknown'] == 1


def own_test_filters_of_release_1_work_beside_kept_rules(firewall):
    wire, servers = Wire(), [listener(port) for port in (1, 2, 3)]
    bloomctl(f'load rules {RELEASE_1}/images/rules/rules.bloom', 'add rules a proto=udp dport=1 iif=t0',
             'add rules b dport=2,3 dport!=3')
    assert [layer['layout'] for layer in figures('rules')['layer_list']][-2:] == ['array', 'rules']
    firewall.drop('rules', 'packet')
    for port in (1, 2, 3):
        wire.send(ipv4(UDP, udp(b'', port)), ipv6(UDP, udp6(b'', port)))
    assert [len(arrivals(server)) for server in servers] == [0, 0, 2]


def cases():
    """A test is for all firewalls, for the module's own hooks, or for those that can negate."""
    chosen = {'test': FIREWALLS, 'own_test': FIREWALLS[:1], 'negating_test': FIREWALLS[1:]}
    return {f'{firewall.name}_{name[len(kind) + 1:]}': partial(test, firewall)
            for name, test in globals().items() for kind, firewalls in chosen.items()
            if name.startswith(f'{kind}_') for firewall in firewalls}


tap.run(cases())
