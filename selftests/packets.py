# SPDX-License-Identifier: GPL-2.0
"""Sends odd packets into v1, and checks what the ingress hooks on v0 make of them."""
import json
import socket
import struct
import subprocess
import time

TCP, UDP, HOP_BY_HOP, FRAGMENT, DESTINATION = 6, 17, 0, 44, 60
MORE_FRAGMENTS = 0x2000
BAD, GOOD = b'bad.example', b'good.example'
# A packet socket leaves all of a frame this long, but for its Ethernet header, in pages.
PAGED = bytes(6000)


def sized(width, body):
    return len(body).to_bytes(width, 'big') + body


def ipv4(protocol, body, fragment=0, options=b''):
    size = 20 + len(options)
    return (struct.pack('>HBBHHHBBH', 0x800, 0x40 | size // 4, 0, size + len(body), 1, fragment,
                        64, protocol, 0) + bytes([192, 0, 2, 2, 192, 0, 2, 1]) + options + body)


def ipv6(protocol, body, source='2001:db8::2'):
    return (struct.pack('>HIHBB', 0x86dd, 6 << 28, len(body), protocol, 64) +
            socket.inet_pton(socket.AF_INET6, source) + bytes(16) + body)


def extension(protocol, body):
    return bytes([protocol, 1, 1, 12]) + bytes(12) + body


def fragment6(protocol, offset, body):
    return struct.pack('>BBHI', protocol, 0, offset | 1, 1) + body


def udp(body, port=53):
    return struct.pack('>HHHH', 4000, port, 8 + len(body), 0) + body


def tcp(body, port=443):
    return struct.pack('>HHIIBBHHH', 4000, port, 1, 1, 0x60, 0x18, 999, 0, 0) + b'\1' * 4 + body


def dns(*labels):
    name = b''.join(sized(1, label) for label in labels)
    return struct.pack('>6H', 1, 0x100, 1, 0, 0, 0) + name + b'\0\0\1\0\1'


def question(name):
    return dns(*name.split(b'.'))


def hello(name, before=0, after=0):
    extensions = b'\0\x15' + sized(2, bytes(before))
    if name:
        extensions += b'\0\0' + sized(2, sized(2, b'\0' + sized(2, name)))
    extensions += b'\0\x33' + sized(2, bytes(after))
    body = b'\3\3' + bytes(32) + sized(1, bytes(32)) + sized(2, b'\x13\1') + sized(1, b'\0')
    return b'\x16\3\1' + sized(2, b'\1' + sized(3, body + sized(2, extensions)))


def cuts(packet, start, end):
    return [packet[:size] for size in range(start, end)]


def name_end(packet):
    return packet.index(b'example') + len(b'example')


QUERY = ipv4(UDP, udp(question(BAD)))
QUERY6 = ipv6(HOP_BY_HOP, extension(DESTINATION, extension(UDP, udp(question(BAD)))))
HELLO = ipv4(TCP, tcp(hello(BAD)))

CASES = (
    ('dns', 'matches', [
        QUERY, QUERY6,
        ipv4(UDP, udp(question(b'A.b.ADS.example'), port=5353), options=b'\1' * 8),
        ipv4(UDP, udp(question(BAD) + PAGED)),
        ipv6(UDP, udp(question(BAD) + PAGED)),
        ipv4(UDP, udp(question(BAD)), fragment=MORE_FRAGMENTS),
        ipv6(FRAGMENT, fragment6(UDP, 0, udp(question(BAD)))),
        ipv4(TCP, tcp(sized(2, question(GOOD)) + sized(2, question(BAD)), port=53)),
        ipv4(UDP, udp(dns(b'\0odd.label', b'ads', b'example')))]),
    ('dns', None, [
        ipv4(UDP, udp(question(GOOD))),
        ipv4(UDP, udp(question(b'notads.example'))),
        ipv4(UDP, udp(question(b'x.ok.ads.example'))),
        ipv4(UDP, udp(dns(BAD))),
        ipv4(UDP, udp(dns())),
        ipv4(UDP, udp(question(BAD)), fragment=1),
        ipv6(FRAGMENT, fragment6(UDP, 8, udp(question(BAD)))),
        ipv4(UDP, udp(b'\xff' * 40, port=123)),
        ipv4(TCP, tcp(b'', port=53)),
        ipv4(1, udp(question(BAD))),
        *cuts(QUERY, 2, 22)]),
    ('dns', 'unknown', [
        ipv4(UDP, udp(question(BAD))[:24], fragment=MORE_FRAGMENTS),
        ipv4(UDP, udp(question(BAD))[:24]) + question(BAD)[16:],
        ipv4(UDP, udp(question(BAD)[:12] + b'\xc0\x0c')),
        ipv4(UDP, udp(dns(*[b'x' * 63] * 4))),
        *cuts(QUERY, 31, name_end(QUERY) + 1),
        *cuts(QUERY6, 42, 82)]),
    ('sni', 'matches', [
        HELLO,
        ipv4(TCP, tcp(hello(b'WWW.ads.example.'))),
        ipv4(TCP, tcp(hello(BAD, before=len(PAGED)))),
        ipv6(DESTINATION, extension(TCP, tcp(hello(BAD)))),
        ipv4(TCP, tcp(hello(BAD, after=1800)[:1400]))]),
    ('sni', None, [
        ipv4(TCP, tcp(hello(GOOD))),
        ipv4(TCP, tcp(hello(None))),
        ipv4(TCP, tcp(b'GET / HTTP/1.1\r\nHost: bad.example\r\n')),
        ipv4(UDP, udp(hello(BAD), port=443))]),
    ('sni', 'unknown', [
        ipv4(TCP, tcp(hello(BAD, before=1800)[:1400])),
        ipv4(TCP, tcp(hello(b'x' * 300))),
        *cuts(HELLO, 47, name_end(HELLO))]),
    ('src', 'matches', [
        ipv4(UDP, PAGED), ipv6(UDP, PAGED), ipv4(UDP, b'', fragment=9),
        ipv6(UDP, b'', source='::ffff:192.0.2.2')]),
    ('src', None, [ipv6(UDP, b'', source='2001:db8::3'), *cuts(QUERY, 2, 18)]),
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
    assert got == wanted, (field, outcome, got)


with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as raw:
    raw.bind(('v1', 0))
    for case in CASES:
        check(raw, *case)
