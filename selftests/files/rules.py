# SPDX-License-Identifier: GPL-2.0
"""Random lists of rules in several files, against models that try every rule for every key."""
import ipaddress
import itertools
import pathlib
import random
import subprocess

NAMES = ['.'.join((*labels, 'top', 'example')) for depth in range(4)
         for labels in itertools.product('ab', repeat=depth)]
PROBES = NAMES + [f'x.{name}' for name in NAMES]


def covers(domain, name):
    return name == domain or name.endswith('.' + domain)


# Each of these gives a list, and a function that says how strongly that blocks or allows a key.
NOTHING, BLOCKS, ALLOWS, BLOCKS_ANYWAY, ALLOWS_ANYWAY = range(5)


def adblock(rng):
    rules = [(rng.random() < 0.3, rng.choice(['||', '||', '|', '||*.']), rng.choice(NAMES),
              rng.random() < 0.3, rng.choice([None, None, rng.choice(NAMES)])) for _ in range(8)]
    void = rng.sample(rules, 2)

    def text(rule, *more):
        exception, anchor, domain, important, spared = rule
        modifiers = ['important'] * important + [f'denyallow={spared}'] * bool(spared) + [*more]
        return f'{"@@" * exception}{anchor}{domain}^{"$" * bool(modifiers)}{",".join(modifiers)}'

    def strength(rule, name):
        exception, anchor, domain, important, spared = rule
        matches = {'||': covers(domain, name), '|': name == domain,
                   '||*.': covers(domain, name) and name != domain}[anchor]
        if not matches or rule in void or (spared and covers(spared, name)):
            return NOTHING
        return BLOCKS + exception + 2 * important

    lines = [text(rule) for rule in rules] + [text(rule, 'badfilter') for rule in void]
    rng.shuffle(lines)
    return lines, lambda name: max(strength(rule, name) for rule in rules)


def clash(rng):
    rules = [(rng.choice(['DOMAIN', 'DOMAIN-SUFFIX']), rng.choice(NAMES),
              rng.choice(['REJECT', 'DIRECT'])) for _ in range(6)]

    def strength(name):
        policies = [policy for kind, domain, policy in rules
                    if name == domain or (kind != 'DOMAIN' and covers(domain, name))]
        return BLOCKS if policies[:1] == ['REJECT'] else NOTHING

    return [','.join(rule) for rule in rules], strength


def plain(rng):
    wildcard, *names = rng.sample(NAMES[1:], 3)
    return [*names, f'*.{wildcard}'], lambda name: int(name in names or covers(wildcard, name))


ADDRESSES = [str(address) for network in ('255.255.255.224/27', '::/123')
             for address in ipaddress.ip_network(network)]


def networks(rng, count):
    for address in map(ipaddress.ip_address, rng.choices(ADDRESSES, k=count)):
        yield ipaddress.ip_network((address, address.max_prefixlen - rng.randrange(6)), strict=False)


def nginx(rng):
    rules = [(rng.choice(['allow', 'deny']), network) for network in networks(rng, 14)]

    def strength(address):
        words = [word for word, network in rules if ipaddress.ip_address(address) in network]
        return BLOCKS if words[:1] == ['deny'] else NOTHING

    return [f'{word} {network};' for word, network in rules], strength


def ipset(rng):
    entries = {network: rng.random() < 0.5 for network in networks(rng, 14)}

    def strength(address):
        within = [network for network in entries if ipaddress.ip_address(address) in network]
        return int(bool(within) and not entries[max(within, key=lambda each: each.prefixlen)])

    return [f'add s {network}{" nomatch" * nomatch}' for network, nomatch in entries.items()], strength


def main():
    commands, wanted = [], []
    for seed in range(200):
        rng = random.Random(seed)
        keys, formats = (PROBES, [adblock, clash, plain]) if seed % 4 else (ADDRESSES, [nginx, ipset])
        lists = [make(rng) for make in rng.sample(formats, rng.randint(1, len(formats)))]
        paths = [f'{seed}-{i}' for i in range(len(lists))]
        for path, (lines, _) in zip(paths, lists):
            pathlib.Path(path).write_text('\n'.join(lines))
        kind = 'domain' if seed % 4 else 'ip'
        commands += [f'load -q {seed}.bloom --allow-empty --type exact --key {kind} {" ".join(paths)}',
                     f'query {seed}.bloom {" ".join(keys)}']
        wanted += [(seed, key, max(model(key) for _, model in lists) in (BLOCKS, BLOCKS_ANYWAY))
                   for key in keys]
    done = subprocess.run(['bloomctl', 'batch'], input='\n'.join(commands), text=True,
                          stdout=subprocess.PIPE, check=True)
    for (seed, key, blocked), line in zip(wanted, done.stdout.splitlines(), strict=True):
        assert line == f'{key}\t{"yes" if blocked else "no"}', f'seed {seed}: {line}'
    assert 0.2 < sum(blocked for *_, blocked in wanted) / len(wanted) < 0.8


main()
