#!/usr/bin/python3 -B
# SPDX-License-Identifier: GPL-2.0
"""Drives the module with the kernel's own ynl client, from uapi/bloomset.yaml."""
import errno
import ipaddress
import os
import re
import struct
import sys

import tap

KSRC = os.environ['KSRC']
UAPI = os.path.join(os.path.dirname(os.path.abspath(__file__)), '../../uapi')
sys.path.insert(0, f'{KSRC}/tools/net/ynl')

from lib import NlError, YnlFamily


class Family(YnlFamily):
    """Skips the padding that ynl stumbles over. User-Mode Linux aligns 64-bit values with it."""

    def _decode(self, attrs, space, *rest):
        pads = [spec.value for spec in self.attr_sets[space].attrs.values() if spec['type'] == 'pad']
        return super()._decode([attr for attr in attrs if attr.type not in pads], space, *rest)


def family(schema=''):
    return Family(f'{UAPI}/bloomset.yaml', schema=schema)


def batch(*keys):
    return b''.join(struct.pack('<H', len(key)) + key for key in keys)


def ips(name, *addresses):
    keys = (ipaddress.ip_address(address).packed for address in addresses)
    return {'name': name, 'key': 'ip', 'keys': batch(*keys)}


def refused(call, request, number, words):
    try:
        call(request)
    except NlError as error:
        assert error.error == number and words in error.nl_msg.extack['msg'], error
    else:
        raise AssertionError(f'{request} was accepted')


def test_spec_has_the_headers_numbers(ynl):
    with open(f'{UAPI}/bloomset.h', encoding='ascii') as file:
        header = file.read()

    def numbered(prefix):
        body = re.search(r'enum[^{\n]*{\n(\t' + prefix + r'[^}]*)}', header).group(1)
        names = re.findall(r'^\t' + prefix + r'(\w+)', body, re.M)
        first = 1 if ' = 1,' in body.splitlines()[0] else 0
        return {name.lower().replace('_', '-'): number
                for number, name in enumerate(names, first) if name != 'MAX'}

    assert numbered('BLOOMSET_CMD_') == {name: op.value for name, op in ynl.msgs.items()}
    for attrs in ynl.attr_sets.values():
        prefix = attrs.yaml['name-prefix'].upper().replace('-', '_')
        assert numbered(prefix) == {name: attr.value for name, attr in attrs.items()}
    for name, enum in ynl.consts.items():
        if enum['type'] == 'enum':
            assert (numbered(f'BLOOMSET_{name.upper()}_') ==
                    {entry.name: entry.value for entry in enum.entries.values()})


def test_a_sets_life(ynl):
    ynl.create({'name': 'a', 'capacity': 100, 'target-error': 2**64 // 10**8})
    assert ynl.add(ips('a', '192.0.2.1', '2001:db8::1', '192.0.2.1'))['changed'] == 2
    ynl.revoke(ips('a', '2001:db8::1'))
    assert ynl.query(ips('a', '192.0.2.1', '192.0.2.2', '2001:db8::1'))['results'] == [1, 0, 0]
    got = ynl.list({'name': 'a'})
    assert (got['type'], got['key'], got['entries'], got['revoked']) == ('bloom', 'ip', 2, 1)
    assert got['error'] == 2**64 // 10**8 and got['layer'][0]['layout'] == 'blocked'
    assert [got['counters'][name] for name in ('matched', 'rejected', 'revoked')] == [1, 1, 1]

    ynl.rename({'name': 'a', 'other': 'b'})
    ynl.create({'name': 'a', 'type': 'exact'})
    ynl.swap({'name': 'a', 'other': 'b'})
    ynl.add(ips('b', '192.0.2.9'))
    assert ynl.do('del', ips('b', '192.0.2.9'))['changed'] == 1
    ynl.flush({'name': 'a'})
    assert ynl.query(ips('a', '192.0.2.1'))['results'] == [0]
    ynl.destroy({'name': 'a'})
    assert [entry['name'] for entry in ynl.list({}, dump=True)] == ['b']


def test_merge(ynl):
    for name, seed in (('a', 1), ('b', 1), ('c', 2)):
        ynl.create({'name': name, 'seed': bytes([seed]) * 16})
        ynl.add(ips(name, ord(name)))
    assert ynl.merge({'name': 'all', 'source': ['a', 'b', 'c']})['ored'] == 1
    assert ynl.query(ips('all', 96, 97, 98, 99))['results'] == [0, 1, 1, 1]
    refused(ynl.merge, {'name': 'a', 'source': ['c'], 'flat': True}, errno.EINVAL, 'seeds differ')
    refused(ynl.merge, {'name': 'a', 'source': ['b', 'x']}, errno.ENOENT, 'does not exist')
    assert ynl.query(ips('a', 98))['results'] == [0]


def test_arrays_and_offset_sets(ynl):
    def elements(*keys):
        return {'name': 'a', 'key': 'element', 'keys': batch(*keys)}

    one, two = b'\1\0\0\0one', b'\2\0\0\0two'
    ynl.create({'name': 'a', 'type': 'array', 'query-size': 4})
    assert ynl.add(elements(one, b'x', b'', two, b'x', b'y', b''))['changed'] == 2
    assert ynl.search(elements(b'x'))['labels'] == batch(one)
    assert ynl.search({**elements(b'x'), 'supersets': True})['labels'] == batch(one, two)
    assert ynl.search({**elements(b'x', b'y'), 'first': True})['labels'] == batch(one)
    refused(ynl.add, elements(one, b'x'), errno.EINVAL, 'inside an entry')
    refused(ynl.add, elements(b'one', b''), errno.EINVAL, 'a mark and a label')
    refused(ynl.query, elements(b'x'), errno.EINVAL, 'subsets or supersets')

    ynl.create({'name': 'b'})
    ynl.add(ips('b', 1, 2))
    ynl.merge({'name': 'c', 'source': ['b'], 'offset': True})
    ynl.add({**ips('c', 2, 3), 'source': ['more']})
    assert ynl.query(ips('c', 0, 1, 2, 3))['results'] == [0, 1, 3, 2]
    assert ynl.list({'name': 'c'})['source'] == ['b', 'more']
    refused(ynl.search, ips('b', 1), errno.EINVAL, 'no array')


def test_a_dump_has_every_set_once(ynl):
    names = [f'set{number}' for number in range(60)]
    for name in names:
        ynl.create({'name': name, 'capacity': 1})
    assert [entry['name'] for entry in ynl.list({}, dump=True)] == names


def test_refusals_have_a_sentence(ynl):
    ynl.create({'name': 'a'})
    for call, request, number, words in (
            (ynl.create, {}, errno.EINVAL, 'name is missing'),
            (ynl.create, {'name': 'a'}, errno.EEXIST, 'exists'),
            (ynl.create, {'name': 'a b'}, errno.EINVAL, 'letters, digits'),
            (ynl.create, {'name': 'b', 'bits': 8}, errno.EINVAL, 'together'),
            (ynl.create, {'name': 'b', 'hashes': 65}, errno.ERANGE, 'out of range'),
            (ynl.create, {'name': 'b', 'target-error': 1}, errno.EINVAL, 'between'),
            (ynl.create, {'name': 'b', 'capacity': 2**35}, errno.EDQUOT, 'max_memory'),
            (ynl.flush, {'name': 'a', 'flat': True}, errno.EINVAL, 'Unknown attribute'),
            (ynl.flush, {'name': 'b'}, errno.ENOENT, 'no such set'),
            (ynl.swap, {'name': 'a'}, errno.EINVAL, 'other name'),
            (ynl.merge, {'name': 'a'}, errno.EINVAL, 'needs a source'),
            (ynl.add, {'name': 'a'}, errno.EINVAL, 'missing'),
            (ynl.add, {**ips('a', 1), 'key': 'hex'}, errno.EINVAL, 'another kind'),
            (ynl.add, {**ips('a'), 'keys': batch(b'1234', b'123')}, errno.EINVAL, '4, 8, 16'),
            (ynl.add, {**ips('a'), 'keys': batch(b'1234')[:-1]}, errno.EINVAL, 'inside a key'),
            (ynl.query, ips('a', *range(4097)), errno.E2BIG, '4096'),
            (ynl.attach, {'name': 'a'}, errno.EINVAL, 'missing')):
        refused(call, request, number, words)
    assert ynl.list({'name': 'a'})['entries'] == 0


def test_hooks_and_events(ynl):
    listener = family()
    listener.ntf_subscribe('events')
    ynl.create({'name': 'a'})
    ynl.add(ips('a', 1, 2))
    ynl.attach({'name': 'a', 'hook': 'ingress', 'dev': 'lo', 'field': 'dst', 'action': 'mark',
                'mark': 4, 'priority': -7})
    hook, = ynl.hooks({}, dump=True)
    assert (hook['dev'], hook['mark'], hook['mask'], hook['priority']) == ('lo', 4, 2**32 - 1, -7)
    assert hook['hook-counters'][0]['packets'] == 0
    assert 'wait' not in hook and hook['since'] > 0
    ynl.detach({'name': 'a'})
    listener.check_ntf()
    assert [(event['msg']['event'], event['msg'].get('changed'))
            for event in listener.async_msg_queue] == [
        ('create', None), ('add', 2), ('attach', None), ('detach', None)]


def case(test, schema):
    return lambda: test(family(schema))


# Checking the spec against its schema is slow, and once is enough.
tests = {name[5:]: test for name, test in globals().items() if name.startswith('test_')}
SCHEMA = f'{KSRC}/Documentation/netlink/genetlink-legacy.yaml'
tap.run({name: case(test, '' if number else SCHEMA)
         for number, (name, test) in enumerate(tests.items())})
