# SPDX-License-Identifier: GPL-2.0
"""Random prefix lists, against the standard library's ipaddress."""
import ipaddress
import random
import subprocess


def bloomctl(*args, lines=()):
    done = subprocess.run(['bloomctl', *args], input=''.join(f'{x}\n' for x in lines),
                          text=True, stdout=subprocess.PIPE, check=False)
    assert done.returncode < 2
    return done.stdout.splitlines()


def networks(rng, family, bits, count):
    """Crowded around a few places, at many scales, so that the index needs its depth."""
    places = [rng.getrandbits(bits) | 1 << bits - 3 for _ in range(4)]
    for _ in range(count):
        spread = rng.randrange(4, bits - 3)
        first = rng.choice(places) ^ rng.getrandbits(spread)
        yield family((first, bits - rng.randrange(max(spread - 8, 1))), strict=False)


def check(seed, count):
    rng = random.Random(seed)
    four = list(networks(rng, ipaddress.IPv4Network, 32, count))
    six = list(networks(rng, ipaddress.IPv6Network, 128, count))
    listed = four + six
    rng.shuffle(listed)
    known = set(listed)
    lengths = {(net.version, net.prefixlen) for net in listed}

    probes = []
    for net in rng.sample(listed, min(len(listed), 100)):
        probes += [net[0] - 1, net[0], net[-1], net[-1] + 1, net[rng.randrange(net.num_addresses)]]
    wanted = [str(probe) for probe in probes
              if any(ipaddress.ip_network((probe, length), strict=False) in known
                     for version, length in lengths if version == probe.version)]
    assert 0 < len(wanted) < len(probes)

    for options in (['--error', '1e-10'], ['--type', 'exact']):
        bloomctl('load', '-q', 's.bloom', '-', *options, lines=listed[:count])
        bloomctl('add', '-q', 's.bloom', '-f', '-', lines=listed[count:])
        assert bloomctl('query', 's.bloom', '-m', '-f', '-', lines=probes) == wanted, seed

    members = [ipaddress.ip_network(line) for line in bloomctl('list', 's.bloom', '--members')]
    for version, given in ((4, four), (6, six)):
        got = ipaddress.collapse_addresses(net for net in members if net.version == version)
        assert list(got) == list(ipaddress.collapse_addresses(given)), seed


for number, size in enumerate((1, 2, 5, 30, 300, 3000)):
    check(number, size)
