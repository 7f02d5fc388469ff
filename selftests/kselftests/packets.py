# SPDX-License-Identifier: GPL-2.0
"""Sends odd packets into v1, and checks what the ingress hooks on v0 make of them."""
import json
import os
import random
import socket
import struct
import subprocess
import time

from frames import (AH, BAD, DESTINATION, FRAGMENT, GOOD, HOP_BY_HOP, MORE_FRAGMENTS, TCP, UDP,
                    authenticated, dns, extension, fragment6, hello, ipv4, ipv6, labelled, message,
                    pppoe, question, sized, tagged, tcp, udp, vxlan)

# A packet socket leaves all of a frame this long, but for its Ethernet header, in pages.
PAGED = bytes(6000)
OTHER_PORT = 5353
ADDRESS_RECORD = b'\xc0\x0c' + struct.pack('>HHI', 1, 1, 60) + sized(2, bytes(4))
FINISHED = b'\x16\3\3\0\x28\1'


def cuts(packet, start, end):
    return [packet[:size] for size in range(start, end)]


def name_end(packet):
    return packet.index(b'example') + len(b'example')


def wrapped(frame):
    """In all the ways that links carry it."""
    return [tagged(frame), tagged(tagged(frame), 0x88a8), tagged(tagged(tagged(frame, 0x9100))),
            pppoe(frame), pppoe(frame, compressed=True), tagged(tagged(pppoe(frame)))]


def elsewhere(body):
    return ipv4(UDP, udp(body, port=OTHER_PORT))


def with_count(body, place, count):
    return body[:4 + 2 * place] + struct.pack('>H', count) + body[6 + 2 * place:]


def first_fragments(protocol, start):
    return [ipv4(protocol, start, fragment=MORE_FRAGMENTS),
            ipv6(FRAGMENT, fragment6(protocol, 0, start)),
            ipv6(HOP_BY_HOP, extension(FRAGMENT, fragment6(DESTINATION, 0,
                                                           extension(protocol, start))))]


def browsers_hellos():
    with open(os.path.join(os.path.dirname(__file__), '../data/hellos.tsv'), encoding='ascii') as file:
        return [bytes.fromhex(line.split('\t')[2]) for line in file if not line.startswith('#')]


def noise(count, start=b''):
    seeded = random.Random(1)
    return [start + seeded.randbytes(39) for _ in range(count)]


QUERY = ipv4(UDP, udp(question(BAD)))
QUERY6 = ipv6(HOP_BY_HOP, extension(DESTINATION, extension(UDP, udp(question(BAD)))))
HELLO = ipv4(TCP, tcp(hello(BAD)))
# The second name is "bad" and a pointer to the first one's "example".
POINTING = message(labelled(b'good', b'example'), sized(1, b'bad') + b'\xc0\x11')
MALFORMED = [question(GOOD, flags=0x140), question(GOOD, flags=0x103),
             question(GOOD, kind=b'\0\1\0\7'), question(GOOD, kind=b'\0\0\0\1'),
             with_count(question(GOOD), 0, 2), with_count(question(GOOD), 1, 1),
             question(GOOD, records=[ADDRESS_RECORD])[:-1], question(GOOD)[:-2]]

CASES = (
    ('dns', 'matches', [
        QUERY, QUERY6,
        ipv4(UDP, udp(question(b'A.b.ADS.example'), port=OTHER_PORT), options=b'\1' * 8),
        ipv4(UDP, udp(question(BAD) + PAGED)),
        ipv6(UDP, udp(question(BAD) + PAGED)),
        ipv4(UDP, udp(question(BAD)), fragment=MORE_FRAGMENTS),
        ipv6(FRAGMENT, fragment6(UDP, 0, udp(question(BAD)))),
        ipv4(AH, authenticated(UDP, udp(question(BAD)))),
        ipv6(AH, authenticated(UDP, udp(question(BAD)))),
        ipv4(UDP, udp(dns(b'\0odd.label', b'ads', b'example'))),
        *wrapped(QUERY), *wrapped(QUERY6)]),
    ('dns', 'matches', [
        ipv4(TCP, tcp(sized(2, question(GOOD)) * 40 + sized(2, question(BAD)), port=53)),
        ipv4(TCP, tcp(sized(2, question(BAD) + bytes(999))[:99], port=OTHER_PORT)),
        elsewhere(question(GOOD, BAD, kind=b'\0\1\x80\1')), elsewhere(POINTING),
        elsewhere(question(BAD, flags=0x8183, records=[ADDRESS_RECORD] * 3)),
        elsewhere(with_count(question(BAD, flags=0x8380), 1, 9)),
        *(ipv4(UDP, udp(body.replace(b'\4good', b'\3bad'))) for body in MALFORMED)]),
    ('dns', None, [
        ipv4(UDP, udp(question(GOOD))),
        ipv4(UDP, udp(question(GOOD, b'notads.example'))),
        ipv4(UDP, udp(question(b'x.ok.ads.example'))),
        ipv4(UDP, udp(dns(BAD))),
        ipv4(UDP, udp(dns())),
        ipv4(UDP, udp(question(BAD)), fragment=1),
        ipv6(FRAGMENT, fragment6(UDP, 8, udp(question(BAD)))),
        ipv4(UDP, udp(b'\xff' * 40, port=123)),
        ipv4(TCP, tcp(b'', port=53)),
        ipv4(1, udp(question(BAD))),
        elsewhere(vxlan(300)),
        *(elsewhere(body.replace(b'\4good', b'\3bad')) for body in MALFORMED),
        *first_fragments(UDP, udp(b'\xff' * 99, port=OTHER_PORT)[:48]),
        *cuts(QUERY, 2, 22)]),
    ('dns', 'unknown', [
        ipv4(UDP, udp(question(BAD))[:24], fragment=MORE_FRAGMENTS),
        ipv4(UDP, udp(question(BAD))[:24]) + question(BAD)[16:],
        ipv4(UDP, udp(question(BAD)[:12] + b'\xc0\x0c')),
        ipv4(UDP, udp(dns(*[b'x' * 63] * 4))),
        ipv4(UDP, udp(message(labelled(*[b'x' * 60] * 4), *[b'\xc0\x0c'] * 99))),
        *(ipv4(UDP, udp(body)) for body in MALFORMED),
        *first_fragments(UDP, udp(question(BAD))[:8]),
        *first_fragments(UDP, udp(question(BAD), port=OTHER_PORT)[:8]),
        *first_fragments(UDP, struct.pack('>4H', 4000, 53, 0, 0)),
        *first_fragments(TCP, tcp(b'', port=53)),
        *cuts(QUERY, 30, name_end(QUERY) + 1),
        *cuts(QUERY6, 42, 82)]),
    ('sni', 'matches', [
        HELLO,
        ipv4(TCP, tcp(hello(b'WWW.ads.example.'))),
        ipv4(TCP, tcp(hello(BAD, before=len(PAGED)))),
        ipv6(DESTINATION, extension(TCP, tcp(hello(BAD)))),
        ipv4(TCP, tcp(hello(BAD, after=1800)[:1400])),
        ipv4(TCP, tcp(hello(GOOD, BAD))),
        ipv4(TCP, tcp(hello(BAD, version=b'\4\x77'))),
        ipv4(TCP, tcp(hello(BAD)[1:])),
        *(ipv4(TCP, tcp(record)) for record in browsers_hellos())]),
    ('sni', None, [
        ipv4(TCP, tcp(hello(GOOD))),
        ipv4(TCP, tcp(hello())),
        ipv4(TCP, tcp(b'GET / HTTP/1.1\r\nHost: bad.example\r\n')),
        ipv4(UDP, udp(hello(BAD), port=443)),
        ipv4(TCP, tcp(b'\x16')),
        ipv4(TCP, tcp(FINISHED + bytes(39))),
        *(ipv4(TCP, tcp(record)) for record in noise(30, FINISHED) + noise(30, FINISHED + b'\0'))]),
    ('sni', 'unknown', [
        ipv4(TCP, tcp(hello(BAD, before=1800)[:1400])),
        ipv4(TCP, tcp(hello(BAD, before=1800)[1:1400])),
        ipv4(TCP, tcp(hello(b'x' * 300))),
        *first_fragments(TCP, tcp(b'')),
        *(ipv4(TCP, tcp(record[:90])) for record in browsers_hellos()),
        *(ipv4(TCP, tcp(start)) for start in cuts(hello(BAD), 2, 12)),
        *cuts(HELLO, 46, name_end(HELLO))]),
    ('src', 'matches', [
        ipv4(UDP, PAGED), ipv6(UDP, PAGED), ipv4(UDP, b'', fragment=9),
        ipv6(UDP, b'', source='::ffff:192.0.2.2'),
        *wrapped(ipv4(UDP, b'')), *wrapped(ipv6(UDP, PAGED))]),
    ('src', None, [
        ipv6(UDP, b'', source='2001:db8::3'), *wrapped(ipv4(UDP, b'', source='192.0.2.3')),
        *cuts(QUERY, 2, 18), *cuts(pppoe(QUERY), 10, 26)]),
    # The rules are "proto=udp dport=53", "proto=sctp" and "proto=ah sport=7".
    ('packet', 'matches', [
        QUERY, QUERY6, *wrapped(QUERY),
        ipv4(AH, authenticated(UDP, udp(b''))), ipv6(AH, authenticated(UDP, udp(b''))),
        ipv4(AH, authenticated(TCP, b'\0\7\0\0')), ipv6(AH, authenticated(TCP, b'\0\7\0\0')),
        ipv4(132, bytes(8), fragment=1), ipv6(FRAGMENT, fragment6(132, 8, bytes(8)))]),
    ('packet', None, [
        elsewhere(b''), ipv4(UDP, udp(b''), fragment=1), ipv6(FRAGMENT, fragment6(UDP, 8, udp(b''))),
        *first_fragments(1, b'')]),
    ('packet', 'unknown', [
        *first_fragments(UDP, b''), *first_fragments(UDP, b'\0\1'),
        ipv6(FRAGMENT, fragment6(DESTINATION, 0, extension(UDP, b'')[:8]))]),
)


def counters(field):
    sets = json.loads(subprocess.check_output(['bloomctl', 'list', '-j']))
    return next(hook for entry in sets for hook in entry['hooks'] if hook['field'] == field)


def check(wire, field, outcome, packets):
    before = after = counters(field)
    for packet in packets:
        wire.send(bytes([2]) * 12 + packet)
    deadline = time.monotonic() + 20
    while after['packets'] < before['packets'] + len(packets) and time.monotonic() < deadline:
        after = counters(field)
    got = {name: after[name] - before[name] for name in ('packets', 'matches', 'unknown')}
    wanted = {name: len(packets) if name in ('packets', outcome) else 0 for name in got}
    return [] if got == wanted else [(field, outcome, len(packets), got)]


with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
    raw.bind(('v1', 0))
    failures = [failure for case in CASES for failure in check(raw, *case)]
    assert not failures, failures
