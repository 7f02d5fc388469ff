# SPDX-License-Identifier: GPL-2.0
"""Sets of addresses in bloomset and its peers, each with its best settings."""
import ctypes
import fcntl
import math
import os
import platform
import socket
import struct
from functools import partial
from typing import Iterator, NamedTuple

from report import Figure, in_turns, quiet_figure, shell

BLOOMSET, IPSET, NFT, BPF, BPF_FILL = range(5)
NESTED = 0x8000
NETLINK_NETFILTER = 12
NFT_TABLE = 'inet bench'
BPF_CALL = {'x86_64': 321, 'aarch64': 280}[platform.machine()]


class Keys(NamedTuple):
    packed: bytes
    size: int

    def number(self) -> int:
        return len(self.packed) // self.size


class Peer(NamedTuple):
    kind: int
    name: str = ''
    map_fd: int = -1

    def ask(self, keys: Keys) -> tuple[float, int]:
        """Nanoseconds for each key, and how many were found."""
        address = ctypes.cast(ctypes.c_char_p(keys.packed), ctypes.c_void_p).value
        request = bytearray(struct.pack('32sQIIIiQQ', self.name.encode(), address, keys.number(),
                                        keys.size, self.kind, self.map_fd, 0, 0))
        with open('/proc/bloomset_bench', 'rb') as file:
            fcntl.ioctl(file, 0, request)
        nanoseconds, found = struct.unpack('QQ', request[-16:])
        return nanoseconds / keys.number(), found


def time_and_check(peer: Peer, keys: Keys, hits: bool) -> float:
    """The other sets have pushed this one out of the caches, so a first pass brings it back."""
    peer.ask(keys)
    nanoseconds, found = peer.ask(keys)
    assert found == keys.number() if hits else found < keys.number() / 500, (peer, found)
    return nanoseconds


def time_lookups(sets: dict[str, Peer], keys: Keys, hits: bool,
                 rounds: int = 9) -> dict[str, Figure]:
    """Each set must have all the keys if they are hits, and otherwise few."""
    return in_turns({label: partial(time_and_check, peer, keys, hits)
                     for label, peer in sets.items()}, rounds, quiet_figure)


def attribute(kind: int, value: bytes) -> bytes:
    return struct.pack('HH', 4 + len(value), kind) + value + bytes(-len(value) % 4)


def elements(keys: Keys, *kinds: int) -> Iterator[bytes]:
    """Each key inside attributes of these kinds, so many at a time as fit one attribute."""
    one = bytes(keys.size)
    for kind in reversed(kinds):
        one = attribute(kind, one)
    step = 60000 // len(one) * keys.size
    for start in range(0, len(keys.packed), step):
        part = keys.packed[start:start + step]
        many = bytearray(one * (len(part) // keys.size))
        for byte in range(keys.size):
            many[len(one) - keys.size + byte::len(one)] = part[byte::keys.size]
        yield bytes(many)


def message(kind: int, family: int, body: bytes, flags: int = 0, resource: int = 0) -> bytes:
    return (struct.pack('IHHII', 20 + len(body), kind, 1 | flags, 0, 0) +
            struct.pack('>BBH', family, 0, resource) + body)


def send_all(messages: Iterator[bytes]) -> None:
    """The peers' own tools would take minutes for ten million keys."""
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, NETLINK_NETFILTER) as link:
        for request in messages:
            link.send(request)
            error, = struct.unpack_from('i', link.recv(1 << 17), 16)
            if error:
                raise OSError(-error, os.strerror(-error))


def ipset(name: str, keys: Keys) -> Peer:
    """With a bucket for each key, most misses end at once."""
    shell(f'ipset create {name} hash:ip family inet{"" if keys.size == 4 else 6}'
          f' hashsize {keys.number()} maxelem {2 * keys.number()}')
    head = attribute(1, b'\6') + attribute(2, name.encode() + b'\0') + attribute(9, bytes(4))
    address = 0x4000 | (1 if keys.size == 4 else 2)
    send_all(message(6 << 8 | 9, socket.AF_INET, head + attribute(NESTED | 8, many), flags=4)
             for many in elements(keys, NESTED | 7, NESTED | 1, address))
    return Peer(IPSET, name)


def nft(name: str, keys: Keys) -> Peer:
    """A stated size gets the fixed hash table, and for IPv4 its fast lookup."""
    shell('nft -f -', f'add set {NFT_TABLE} {name} {{ type ipv{4 if keys.size == 4 else 6}_addr;'
          f' size {keys.number() + 1}; policy performance; }}')
    head = attribute(1, b'bench\0') + attribute(2, name.encode() + b'\0')
    send_all(message(16, 0, b'', resource=10) +
             message(10 << 8 | 12, 1, head + attribute(NESTED | 3, many), flags=0x404) +
             message(17, 0, b'', resource=10)
             for many in elements(keys, NESTED | 1, NESTED | 1, 1))
    return Peer(NFT, name)


def bpf(keys: Keys, error: float) -> Peer:
    """Its size is a power of two anyway, so it gets the fewest hashes that keep the rate."""
    bits = 2**math.ceil(math.log2(-math.log(error) / math.log(2)**2 * keys.number()))
    hashes = next(k for k in range(1, 16)
                  if (-math.expm1(-k * keys.number() / bits))**k <= error or k == 15)
    request = struct.pack('IIII48xQ', 30, 0, keys.size, bits * 5 // 7 // hashes - 1, hashes)
    map_fd = ctypes.CDLL(None, use_errno=True).syscall(BPF_CALL, 0, request, len(request))
    if map_fd < 0:
        raise OSError(ctypes.get_errno(), 'cannot make a BPF Bloom map')
    Peer(BPF_FILL, map_fd=map_fd).ask(keys)
    return Peer(BPF, map_fd=map_fd)


def start() -> None:
    """The module finds the table through its forward chain. Packets meet p before iptables."""
    shell('nft -f -', f'table {NFT_TABLE} {{ chain f {{ type filter hook forward priority 0; }}\n'
          'chain p { type filter hook prerouting priority -301; }\n}')
    shell('ip link set lo up')


def clear(peers: dict[str, Peer]) -> None:
    for peer in peers.values():
        if peer.kind == BPF:
            os.close(peer.map_fd)
        else:
            tool = ('bloomctl destroy', 'ipset destroy', f'nft delete set {NFT_TABLE}')[peer.kind]
            shell(f'{tool} {peer.name}')
