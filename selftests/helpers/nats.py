#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Helpers for bloomsync's tests. All talk to 127.0.0.1 only.

ports COUNT               free ones
request PORT SUBJECT      sends standard input, and prints the reply
relay PORT TARGET [MOST]  forwards; writes the bytes so far to relay.PORT, and stalls after MOST
credentials               prints a server's configuration, and writes user.creds
"""
import base64
import binascii
import json
import os
import select
import socket
import sys
from pathlib import Path

HERE = '127.0.0.1'


def ports(count):
    """Below those that outgoing connections take, so that a server can have its own again."""
    found, port = [], 10000 + os.getpid() * 16 % 20000
    while len(found) < int(count):
        port += 1
        try:
            socket.create_server((HERE, port)).close()
            found.append(port)
        except OSError:
            pass
    print(*found)


def request(port, subject):
    body = sys.stdin.buffer.read()
    with socket.create_connection((HERE, int(port)), timeout=3) as link:
        link.sendall(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\nPUB %s reply %d\r\n%s\r\n' %
                     (subject.encode(), len(body), body))
        replies = link.makefile('rb')
        head = next(line for line in replies if line.startswith(b'MSG'))
        sys.stdout.buffer.write(replies.read(int(head.split()[-1])))


def relay(port, target, most='inf'):
    server = socket.create_server((HERE, int(port)))
    ends, total = {}, 0
    while True:
        Path('relay.new' + port).write_text(str(total))
        os.rename('relay.new' + port, 'relay.' + port)
        for ready in select.select([server, *ends] if total < float(most) else [], [], [])[0]:
            if ready is server:
                near, far = server.accept()[0], socket.create_connection((HERE, int(target)))
                ends.update({near: far, far: near})
            elif ready in ends:
                try:
                    data = ready.recv(1 << 16)
                    ends[ready].sendall(data)
                except OSError:
                    data = b''
                total += len(data)
                if not data:
                    ends.pop(ends.pop(ready)).close()
                    ready.close()


class Identity:
    """An NKey; @kind is the first letter of its public form."""

    def __init__(self, kind):
        from cryptography.hazmat.primitives import serialization as forms
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        seed, prefix = os.urandom(32), ord(kind) - ord('A') << 3
        self.key = Ed25519PrivateKey.from_private_bytes(seed)
        self.public = self.spell(bytes([prefix]) + self.key.public_key().public_bytes(
            forms.Encoding.Raw, forms.PublicFormat.Raw))
        self.seed = self.spell(bytes([18 << 3 | prefix >> 5, (prefix & 31) << 3]) + seed)

    @staticmethod
    def spell(raw):
        raw += binascii.crc_hqx(raw, 0).to_bytes(2, 'little')
        return base64.b32encode(raw).decode().rstrip('=')

    def vouch(self, other, **claims):
        def coded(raw):
            return base64.urlsafe_b64encode(raw).rstrip(b'=')

        text = b'.'.join(coded(json.dumps(part).encode()) for part in (
            {'typ': 'JWT', 'alg': 'ed25519-nkey'},
            {'iat': 1, 'iss': self.public, 'sub': other.public, 'nats': {'version': 2, **claims}}))
        return (text + b'.' + coded(self.key.sign(text))).decode()


def credentials():
    operator, system, account, user = map(Identity, 'OAAU')
    free = dict.fromkeys(('subs', 'data', 'payload'), -1)
    limits = dict(free, conn=-1, imports=-1, exports=-1, wildcards=True)
    stored = dict(limits, disk_storage=-1, streams=-1, consumer=-1)
    print(f'operator: "{operator.vouch(operator, type="operator")}"\n'
          f'system_account: {system.public}\nresolver: MEMORY\nresolver_preload: {{\n'
          f'{system.public}: "{operator.vouch(system, type="account", limits=limits)}"\n'
          f'{account.public}: "{operator.vouch(account, type="account", limits=stored)}"\n}}')
    Path('user.creds').write_text(''.join(
        f'-----BEGIN {name}-----\n{text}\n------END {name}------\n' for name, text in (
            ('NATS USER JWT', account.vouch(user, type='user', **free)),
            ('USER NKEY SEED', user.seed))))


globals()[sys.argv[1]](*sys.argv[2:])
