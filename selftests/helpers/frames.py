# SPDX-License-Identifier: GPL-2.0
"""Builds packets. A frame here starts with its Ethernet type."""
import socket
import struct
from typing import Any, Sequence

TCP, UDP, HOP_BY_HOP, FRAGMENT, AH, DESTINATION = 6, 17, 0, 44, 51, 60
MORE_FRAGMENTS = 0x2000
HERE, PEER, HERE6, PEER6 = '192.0.2.1', '192.0.2.2', '2001:db8::1', '2001:db8::2'
BAD, GOOD = b'bad.example', b'good.example'


def sized(width: int, body: bytes) -> bytes:
    return len(body).to_bytes(width, 'big') + body


def checksum(data: bytes) -> bytes:
    total = int.from_bytes(data + bytes(len(data) % 2), 'big') % 0xffff
    return struct.pack('>H', 0xffff - total)


def ipv4(protocol: int, body: bytes, fragment: int = 0, options: bytes = b'', source: str = PEER,
         ident: int = 1) -> bytes:
    size = 20 + len(options)
    start = struct.pack('>BBHHHBB', 0x40 | size // 4, 0, size + len(body), ident, fragment, 64,
                        protocol)
    rest = socket.inet_aton(source) + socket.inet_aton(HERE) + options
    return b'\x08\0' + start + checksum(start + rest) + rest + body


def addresses6(source: str = PEER6) -> bytes:
    return socket.inet_pton(socket.AF_INET6, source) + socket.inet_pton(socket.AF_INET6, HERE6)


def ipv6(protocol: int, body: bytes, source: str = PEER6) -> bytes:
    return struct.pack('>HIHBB', 0x86dd, 6 << 28, len(body), protocol, 64) + addresses6(source) + body


def extension(protocol: int, body: bytes) -> bytes:
    """Two options that a node which does not know them passes over."""
    return bytes([protocol, 1, 0x1e, 12]) + bytes(12) + body


def authenticated(protocol: int, body: bytes) -> bytes:
    return struct.pack('>BBHII', protocol, 4, 0, 256, 1) + bytes(12) + body


def fragment6(protocol: int, offset: int, body: bytes, more: bool = True, ident: int = 1) -> bytes:
    return struct.pack('>BBHI', protocol, 0, offset | more, ident) + body


def tagged(frame: bytes, kind: int = 0x8100) -> bytes:
    return struct.pack('>HH', kind, 5) + frame


def pppoe(frame: bytes, compressed: bool = False) -> bytes:
    protocol = b'\0\x21' if frame[:2] == b'\x08\0' else b'\0\x57'
    return b'\x88\x64\x11\0\0\1' + sized(2, protocol[compressed:] + frame[2:])


def udp(body: bytes, port: int = 53) -> bytes:
    return struct.pack('>HHHH', 4000, port, 8 + len(body), 0) + body


def udp6(body: bytes, port: int = 53, source: str = PEER6) -> bytes:
    """With the checksum that IPv6 demands."""
    datagram = udp(body, port)
    total = checksum(addresses6(source) + struct.pack('>II', len(datagram), UDP) + datagram)
    return datagram[:6] + total + datagram[8:]


def tcp(body: bytes, port: int = 443) -> bytes:
    return struct.pack('>HHIIBBHHH', 4000, port, 1, 1, 0x60, 0x18, 999, 0, 0) + b'\1' * 4 + body


def labelled(*labels: bytes) -> bytes:
    return b''.join(sized(1, label) for label in labels) + b'\0'


def message(*names: bytes, flags: int = 0x100, records: Sequence[bytes] = (),
            kind: bytes = b'\0\1\0\1') -> bytes:
    """A DNS message that asks for names, which are given as they are on the wire."""
    return (struct.pack('>6H', 1, flags, len(names), len(records), 0, 0) +
            b''.join(name + kind for name in names) + b''.join(records))


def dns(*labels: bytes) -> bytes:
    return message(labelled(*labels))


def question(*names: bytes, **options: Any) -> bytes:
    return message(*(labelled(*name.split(b'.')) for name in names), **options)


def hello(*names: bytes, before: int = 0, after: int = 0, version: bytes = b'\3\3') -> bytes:
    extensions = b'\0\x15' + sized(2, bytes(before))
    if names:
        extensions += b'\0\0' + sized(2, sized(2, b''.join(b'\0' + sized(2, n) for n in names)))
    extensions += b'\0\x33' + sized(2, bytes(after))
    body = version + bytes(32) + sized(1, bytes(32)) + sized(2, b'\x13\1') + sized(1, b'\0')
    return b'\x16\3\1' + sized(2, b'\1' + sized(3, body + sized(2, extensions)))


def vxlan(vni: int) -> bytes:
    """What follows its UDP header. With VNI 300, DNS's count of questions is 1."""
    return b'\x08\0\0\0' + struct.pack('>I', vni << 8) + bytes([2, 0, 0, 0, 1, 65]) + bytes(6) + \
        ipv4(UDP, udp(bytes(30), port=9))
