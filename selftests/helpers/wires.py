# SPDX-License-Identifier: GPL-2.0
"""A TAP device to send into, and a firewall behind it in each of its three forms.

The kernel takes a frame all the way within write(), so its verdict is known when that returns.
"""
import fcntl
import json
import os
import socket
import struct
import subprocess

from frames import HERE, HERE6

TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454ca, 0x2, 0x1000
OWN_MAC, PEER_MAC = '02:00:00:00:00:01', '02:00:00:00:00:02'
BUILD = os.environ.get('BUILD', os.path.join(os.path.dirname(os.path.abspath(__file__)), '../../build'))
os.environ['PATH'] = f'{BUILD}:{os.environ["PATH"]}:/usr/sbin:/sbin'
os.environ['XTABLES_LIBDIR'] = f'{BUILD}:' + subprocess.check_output(
    ['pkg-config', '--variable=xtlibdir', 'xtables'], text=True).strip()


def run(command, *lines):
    done = subprocess.run(command.split(), input=''.join(f'{line}\n' for line in lines), text=True,
                          capture_output=True, check=False)
    assert done.returncode == 0, (command, lines, done.stderr)
    return done.stdout


def bloomctl(*commands):
    return run('bloomctl batch', *commands)


def figures(name):
    return json.loads(run(f'bloomctl list -j {name}'))


class Wire:
    """The device t0, with this machine's addresses; with a VRF, it is a port of that."""

    def __init__(self, vrf=None):
        if not os.path.exists('/dev/net/tun'):
            run('modprobe tun')
        self.tap = open('/dev/net/tun', 'r+b', buffering=0)
        fcntl.ioctl(self.tap, TUNSETIFF, struct.pack('16sH22x', b't0', IFF_TAP | IFF_NO_PI))
        port_of = [f'link add {vrf} up type vrf table 7', f'link set t0 master {vrf}'] if vrf else []
        run('ip -batch -', 'link set lo up', *port_of,
            f'link set t0 address {OWN_MAC} addrgenmode none arp off up',
            f'address add {HERE}/24 dev t0', f'address add {HERE6}/64 dev t0 nodad')

    def send(self, *frames):
        for frame in frames:
            self.tap.write(bytes.fromhex((OWN_MAC + PEER_MAC).replace(':', '')) + frame)


def listener(port=53, device=None):
    """Takes UDP datagrams of both families."""
    udp = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    if device:
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
    udp.bind(('::', port))
    return udp


def raw_listener(protocol, family=socket.AF_INET):
    return socket.socket(family, socket.SOCK_RAW | socket.SOCK_NONBLOCK, protocol)


def arrivals(receiver):
    """What has come since the last call."""
    taken = []
    try:
        while True:
            taken.append(receiver.recv(65536))
    except BlockingIOError:
        return taken


class Hooks:
    """The module's own."""
    name, negates = 'hooks', False

    def drop(self, name, field, hook='input', options=''):
        bloomctl(f'attach {name} --hook {hook} --field {field} --drop {options}')

    def add(self, name, field):
        bloomctl(f'attach {name} --hook input --field {field} --add')

    def limit(self, name, field, hook, count, device=None):
        self.drop(name, field, hook,
                  f'--add --min-count {count}' + (f' --dev {device}' if device else ''))


class Iptables:
    """One of its back ends, for both families."""
    negates = True

    def __init__(self, name):
        self.name = name

    def append(self, hook, *rules):
        table = 'filter' if hook == 'input' else 'raw'
        for tool in ('iptables', 'ip6tables'):
            run(f'{tool}-{self.name}-restore --noflush', f'*{table}',
                *(f'-A {hook.upper()} {rule}' for rule in rules), 'COMMIT')

    def drop(self, name, field, hook='input', options=''):
        self.append(hook, f'-m bloomset --match-set {name} {field} {options} -j DROP')

    def allow_only(self, name, field, hook='input'):
        self.append(hook, f'-m bloomset ! --match-set {name} {field} -j DROP')

    def add(self, name, field):
        self.append('input', f'-j BLOOMSET --add-set {name} {field}')

    def limit(self, name, field, hook, count, device=None):
        only = f'{"-o" if hook == "output" else "-i"} {device}' if device else ''
        self.append(hook, f'{only} -j BLOOMSET --add-set {name} {field}',
                    f'{only} -m bloomset --match-set {name} {field} --min-count {count} -j DROP')


FIREWALLS = (Hooks(), Iptables('nft'), Iptables('legacy'))
