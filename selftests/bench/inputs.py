# SPDX-License-Identifier: GPL-2.0
"""Addresses for the benchmarks. They are made ahead, since a guest would be slow at it."""
import ipaddress
import random
import socket
from pathlib import Path

from report import MILLION, shell

FAMILIES = {4: socket.AF_INET, 16: socket.AF_INET6}
BLOOMSETS = {'1e-3': '--error 1e-3', '1e-6': '', 'exact': '--type exact',
             'counting': '--type counting'}
PROBES = MILLION // 2


def random_addresses(seed: str, size: int, count: int, first_bytes: range) -> bytes:
    packed = bytearray(random.Random(seed).randbytes(size * count))
    table = bytes(first_bytes[byte % len(first_bytes)] for byte in range(256))
    packed[::size] = packed[::size].translate(table)
    return bytes(packed)


def address_lines(packed: bytes, size: int) -> list[str]:
    return [f'{socket.inet_ntop(FAMILIES[size], packed[at:at + size])}\n'
            for at in range(0, len(packed), size)]


def write_list(name: str, packed: bytes, size: int) -> None:
    Path(name).write_text(''.join(address_lines(packed, size)), 'ascii')


def members(size: int, count: int) -> bytes:
    """Public ones, so that no load warns."""
    return random_addresses('members', size, count, range(11, 100))


def others(size: int, count: int) -> bytes:
    return random_addresses('others', size, count, range(128, 168))


def write_probes(name: str, packed: bytes, misses: bytes, size: int) -> None:
    """The packed members, and what to ask for."""
    Path(f'{name}.members').write_bytes(packed)
    # In their own order, a peer would find its elements side by side in memory.
    places = random.Random(1).choices(range(0, len(packed), size), k=PROBES)
    Path(f'{name}.hit').write_bytes(b''.join(packed[at:at + size] for at in places))
    Path(f'{name}.miss').write_bytes(misses)


def write_addresses(size: int, count: int) -> None:
    """The members as a list and packed, images of them, and what to ask for."""
    name, packed = f'{size}-{count}', members(size, count)
    write_probes(name, packed, others(size, PROBES), size)
    write_list(f'{name}.txt', packed, size)
    for kind, options in BLOOMSETS.items():
        shell(f'bloomctl load -q ./{name}.{kind} {name}.txt {options}')


def write_prefixes(name: str, path: Path) -> None:
    """Misses lie anywhere for IPv4, and for IPv6 in the /16s that the list has."""
    shell(f'bloomctl load -q ./{name}.exact {path} --type exact')
    Path(f'{name}.txt').write_text(shell(f'bloomctl list ./{name}.exact --members'), 'ascii')
    nets = [ipaddress.ip_network(line) for line in Path(f'{name}.txt').read_text('ascii').split()]
    size, rng = nets[0].max_prefixlen // 8, random.Random(1)
    write_list('probes', b''.join(net[0].packed[:size // 8] + rng.randbytes(size - size // 8)
                                  for net in rng.choices(nets, k=PROBES)), size)
    misses = shell(f'bloomctl query ./{name}.exact -mv -f probes').split()
    Path(f'{name}.miss').write_bytes(b''.join(socket.inet_pton(FAMILIES[size], address)
                                              for address in misses))
    Path(f'{name}.hit').write_bytes(b''.join(net[rng.randrange(net.num_addresses)].packed
                                             for net in rng.choices(nets, k=PROBES // 4)))
