#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Helpers for bloomsync's tests. All talk to 127.0.0.1 only.

ports COUNT               free ones
request PORT SUBJECT      sends standard input, and prints the reply
announce PORT SET         tells the nodes to look at the set's stream
seal                      prints standard input as a parcel's head: after its checksum
meddle PORT TARGET        forwards, but meddles once with each stream; meddle() says how
relay PORT TARGET [MOST]  forwards; writes the bytes so far to relay.PORT, and stalls after MOST
credentials               prints a server's configuration, and writes user.creds
"""
import base64
import binascii
import ctypes
import json
import os
import select
import socket
import sys
import threading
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


def exchange(port, subject, body):
    with socket.create_connection((HERE, int(port)), timeout=3) as link:
        link.sendall(b'CONNECT {"verbose":false}\r\nSUB reply 1\r\nPUB %s reply %d\r\n%s\r\n' %
                     (subject.encode(), len(body), body))
        replies = link.makefile('rb')
        head = next(line for line in replies if line.startswith(b'MSG'))
        return replies.read(int(head.split()[-1]))


def request(port, subject):
    sys.stdout.buffer.write(exchange(port, subject, sys.stdin.buffer.read()))


def announce(port, name):
    with socket.create_connection((HERE, int(port)), timeout=3) as link:
        link.sendall(b'CONNECT {"verbose":false}\r\nPUB bloomset.%s.news 0\r\n\r\nPING\r\n' %
                     name.encode())
        next(line for line in link.makefile('rb') if line.startswith(b'PONG'))


def seal():
    body = sys.stdin.buffer.read()
    xxh64 = ctypes.CDLL('libxxhash.so.0').XXH64
    xxh64.argtypes = ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64
    xxh64.restype = ctypes.c_uint64
    sys.stdout.buffer.write(b'%016x%s' % (xxh64(body, len(body), 0), body))


def refusal(code, inbox, sid):
    """A reply with a bare status, such as 503, or with one of JetStream's codes of five digits."""
    if code < 1000:
        head = b'NATS/1.0 %d\r\n\r\n' % code
        return b'HMSG %s %s %d %d\r\n%s\r\n' % (inbox, sid, len(head), len(head), head)
    body = b'{"error":{"code":503,"err_code":%d,"description":"refusal %d"}}' % (code, code)
    return b'MSG %s %s %d\r\n%s\r\n' % (inbox, sid, len(body), body)


def meddle(port, target):
    """Acts on the first head that is sent for each set, as the set's name says.

    refuse-CODE  answers it with that refusal
    doubt-CODE   passes it on to the server, and answers it with that refusal all the same
    purge        purges the stream just before it
    overtake     sends another head just before it
    """
    done = set()

    def downstream(near, far):
        while data := far.recv(1 << 16):
            near.sendall(data)

    def upstream(near, far):
        source, sids = near.makefile('rb'), {}
        for line in source:
            verb, *words = line.split()
            body = source.read(int(words[-1]) + 2) if verb.endswith(b'PUB') else b''
            if verb == b'SUB':
                sids[words[0].rpartition(b'.')[0]] = words[-1]
            if body and words[0].endswith(b'.image') and words[0] not in done:
                done.add(words[0])
                name = words[0].split(b'.')[1]
                action, _, code = name.partition(b'-')
                if action == b'purge':
                    exchange(target, '$JS.API.STREAM.PURGE.bloomset-purge', b'')
                elif action == b'overtake':
                    exchange(target, words[0].decode(), b'junk')
                elif action == b'doubt':
                    far.sendall(line.replace(words[1], b'nobody') + body)
                if code:
                    near.sendall(refusal(int(code), words[1], sids[words[1].rpartition(b'.')[0]]))
                    continue
            far.sendall(line + body)

    server = socket.create_server((HERE, int(port)))
    while True:
        ends = server.accept()[0], socket.create_connection((HERE, int(target)))
        for end in ends:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for work in downstream, upstream:
            threading.Thread(target=work, args=ends).start()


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
