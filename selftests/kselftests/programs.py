#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0
"""A set says of each name or address what the program does whose configuration it was read from.

The configurations are random and seeded, and all traffic stays on the loopback of a namespace.
"""
import contextlib
import ipaddress
import itertools
import pathlib
import random
import socket
import struct
import subprocess
import tempfile
import threading
import time

import tap
from frames import labelled, message

UPSTREAM, RESOLVER = 5301, 5302
REAL = '192.0.2.10'


def run(*args, text=None):
    return subprocess.run(args, input=text, text=True, stdout=subprocess.PIPE, check=True).stdout


def compare(text, blocked):
    """`blocked` says of each key whether the real program has blocked it."""
    assert 0.1 < sum(blocked.values()) / len(blocked) < 0.9
    run('bloomctl', 'load', 'set', '-', '--type', 'exact', '-q', text=text)
    answers = run('bloomctl', 'query', 'set', *blocked).split()[1::2]
    wrong = {key: real for (key, real), answer in zip(blocked.items(), answers, strict=True)
             if real != (answer == 'yes')}
    assert not wrong, f'the program blocks: {wrong}\n{text}'


def names_of(tree):
    """Every name of up to three labels a and b beneath the tree's own."""
    return ['.'.join((*labels, f't{tree}', 'example')) for depth in range(4)
            for labels in itertools.product('ab', repeat=depth)]


def serve_upstream(server):
    """Gives every name a real address."""
    while True:
        query, client = server.recvfrom(512)
        question = query[12:query.index(0, 12) + 5]
        answer = struct.pack('!HHHIH', 0xc00c, 1, 1, 0, 4) + socket.inet_aton(REAL)
        server.sendto(query[:2] + struct.pack('!5H', 0x8180, 1, 1, 0, 0) + question + answer, client)


def resolves(client, name):
    client.send(message(labelled(*name.encode().split(b'.'))))
    return socket.inet_aton(REAL) in client.recv(512)


@contextlib.contextmanager
def resolver(config, *command):
    """Starts the command, with the path of the configuration after it, and gives a socket to it."""
    run('ip', 'link', 'set', 'lo', 'up')
    server, client = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(2))
    server.bind(('127.0.0.1', UPSTREAM))
    threading.Thread(target=serve_upstream, args=(server,), daemon=True).start()
    client.connect(('127.0.0.1', RESOLVER))
    client.settimeout(60)
    with tempfile.TemporaryDirectory() as directory:
        path = pathlib.Path(directory, 'config')
        path.write_text(config)
        with subprocess.Popen([*command, path], stderr=subprocess.DEVNULL) as daemon:
            try:
                while daemon.poll() is None:
                    with contextlib.suppress(ConnectionRefusedError):
                        assert resolves(client, 'up.example')
                        break
                    time.sleep(0.1)
                yield client
            finally:
                daemon.terminate()


def blocked_names(client, trees):
    names = [name for tree in trees for name in names_of(tree)]
    return {name: not resolves(client, name) for name in names + [f'x.{name}' for name in names]}


def dnsmasq():
    rng = random.Random(1)
    forms = ['address=/{}/', 'address=/{}/#', 'address=/{}/0.0.0.0', 'local=/{}/', 'address=/.{}/',
             'address=/*.{}/', f'address=/{{}}/{REAL}', 'server=/{}/#', 'server=/*.{}/#',
             f'server=/{{}}/127.0.0.1#{UPSTREAM}', f'host-record={{}},{REAL}']
    text = ''.join(rng.choice(forms).format(rng.choice(names_of(tree)[:9])) + '\n'
                   for tree in range(30) for _ in range(8))
    with resolver(text, 'dnsmasq', '--keep-in-foreground', '--no-resolv', '--no-hosts', '--pid-file',
                  '--user=root', f'--port={RESOLVER}', f'--server=127.0.0.1#{UPSTREAM}',
                  '-C') as client:
        compare(text, blocked_names(client, range(30)))


def unbound():
    rng = random.Random(2)
    types = ['refuse', 'static', 'transparent', 'typetransparent', 'inform', 'always_transparent',
             'always_refuse', 'always_nxdomain', 'always_null', 'redirect']
    text = 'server:\n'
    for tree in range(20):
        zones = {name: rng.choice(types) for name in rng.sample(names_of(tree)[:9], 4)}
        text += ''.join(f'local-zone: "{name}." {kind}\n' for name, kind in zones.items())
        for name in rng.sample(names_of(tree)[:9], 3):
            closest = max((zone for zone in zones if name.endswith(zone)), key=len, default=None)
            # Unbound refuses data beneath a zone that redirects.
            if closest == name or zones.get(closest) != 'redirect':
                text += f'local-data: "{name}. A {rng.choice([REAL, "0.0.0.0"])}"\n'
    with resolver(text + unbound_settings('iterator'), 'unbound', '-d', '-c') as client:
        compare(text, blocked_names(client, range(20)))


def unbound_settings(modules):
    return f'''server:
        port: {RESOLVER}
        do-ip6: no
        username: ""
        chroot: ""
        directory: "/"
        pidfile: ""
        use-syslog: no
        do-not-query-localhost: no
        module-config: "{modules}"
    forward-zone:
        name: "."
        forward-addr: 127.0.0.1@{UPSTREAM}
    '''


def rpz():
    """No trigger lies beneath a wildcard: name servers differ on the names between them."""
    rng = random.Random(3)
    actions = ['CNAME .', 'CNAME *.', 'A 0.0.0.0', 'CNAME rpz-passthru.', f'A {REAL}']
    text = '$ORIGIN policy.example.\n@ 60 SOA ns root 1 2 3 4 5\n'
    for tree in range(10):
        names = names_of(tree)
        triggers = rng.sample(names[:7], 4) + [f'*.{name}' for name in rng.sample(names[3:7], 3)]
        text += ''.join(f'{trigger} 60 {rng.choice(actions)}\n' for trigger in triggers)
    with tempfile.NamedTemporaryFile('w') as zone:
        print(text, file=zone, flush=True)
        config = unbound_settings('respip iterator')
        config += f'rpz:\nname: policy.example.\nzonefile: {zone.name}\n'
        with resolver(config, 'unbound', '-d', '-c') as client:
            compare(text, blocked_names(client, range(10)))


NETWORK = ipaddress.ip_network('127.1.0.0/23')


def prefix(rng, shortest=25, longest=32):
    address = NETWORK[rng.randrange(NETWORK.num_addresses)]
    return ipaddress.ip_network((address, rng.randint(shortest, longest)), strict=False)


def blocked_sources():
    """Sends a datagram from each address of the network, and sees which arrive."""
    run('ip', 'link', 'set', 'lo', 'up')
    blocked = {}
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(('127.0.0.1', 0))
        server.settimeout(60)
        for address in map(str, NETWORK):
            with socket.socket(type=socket.SOCK_DGRAM) as client:
                client.bind((address, 0))
                client.sendto(address.encode(), server.getsockname())
            # No rule is for this one, and it arrives after the other.
            server.sendto(b'', server.getsockname())
            blocked[address] = not server.recv(64)
            if not blocked[address]:
                server.recv(64)
    return blocked


def ipset():
    rng = random.Random(4)
    script = 'create a hash:net\ncreate b hash:net\ncreate c hash:ip netmask 30\n'
    script += 'create all list:set\nadd all c\n'
    for name in 'ab':
        prefixes = [prefix(rng, 25, 30) for _ in range(25)]
        script += ''.join(f'add {name} {each} {rng.choice(["", "nomatch"])}\n' for each in prefixes)
        script += ''.join(f'del {name} {each}\n' for each in rng.sample(prefixes, 5))
    script += ''.join(f'{rng.choice(["add", "add", "del"])} c {prefix(rng, 28)}\n' for _ in range(20))
    run('ipset', '-exist', 'restore', text=script)
    run('iptables-restore', text='*filter\n' + ''.join(
        f'-A INPUT -m set --match-set {name} src -j DROP\n' for name in ('a', 'b', 'all')) + 'COMMIT\n')
    blocked = blocked_sources()
    for text in script, run('ipset', 'save'), run('ipset', 'list'):
        compare(text, blocked)


def nft():
    rng = random.Random(5)

    def some(count, form='{}'):
        return ', '.join(form.format(address, rng.choice(['drop', 'accept', 'continue']))
                         for address in rng.sample(list(NETWORK), count))

    rules = ['ip saddr @ours accept', 'ip saddr @bad counter drop', 'ip saddr vmap @verdicts',
             f'ip saddr vmap {{ {some(40, "{} : {}")} }}', f'ip saddr {{ {some(30)} }} drop',
             f'ip saddr {prefix(rng, 25, 26)} drop', f'ip saddr {prefix(rng, 25, 26)} accept',
             f'ip saddr {{ {some(30)} }} tcp dport 22 drop', 'jump more']
    rng.shuffle(rules)
    bad = rng.sample(list(NETWORK), 120)
    script = f'''define ours = {{ {some(60)} }}
    table inet fw {{
        set ours {{ type ipv4_addr; elements = {{ $ours }} }}
        set bad {{ type ipv4_addr; }}
        map verdicts {{ type ipv4_addr : verdict; elements = {{ {some(90, "{} : {}")} }} }}
        chain more {{ ip saddr {prefix(rng, 25, 26)} return; ip saddr 127.1.0.99-127.1.0.199 drop; }}
        chain in {{
            type filter hook input priority filter
            {"; ".join(rules)}
        }}
    }}
    add element inet fw bad {{ {", ".join(map(str, bad))} }}
    delete element inet fw bad {{ {", ".join(map(str, bad[:30]))} }}
    '''
    run('nft', '-f', '-', text=script)
    blocked = blocked_sources()
    for text in script, run('nft', 'list', 'ruleset'), run('nft', '-j', 'list', 'ruleset'):
        compare(text, blocked)


def iptables():
    rng = random.Random(6)
    rules = [f'{rng.choice(["-A", "-I"])} {rng.choice(["INPUT", "more"])} -s {prefix(rng, 26)} '
             f'{rng.choice(["", "", "", "-p tcp"])} -j {rng.choice(["DROP", "DROP", "ACCEPT", "RETURN"])}'
             for _ in range(60)]
    rules.insert(30, '-A INPUT -j more')
    script = '\n'.join(['*filter', ':more - [0:0]', *rules, 'COMMIT\n'])
    run('iptables-restore', text=script)
    blocked = blocked_sources()
    for text in script, run('iptables-save', '-c'):
        compare(text, blocked)


tap.run({case.__name__: case for case in (dnsmasq, unbound, rpz, ipset, nft, iptables)})
