# SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note
name: bloomset
protocol: genetlink-legacy
uapi-header: uapi/bloomset.h
doc: |
  Named Bloom filter sets, for each network namespace. Every command and the
  events need CAP_NET_ADMIN in the initial user namespace. bloomset.h says how
  keys and rates are written.

definitions:
  - name: type
    type: enum
    value-start: 1
    entries: [bloom, exact, offset, array, counting]
  - name: update
    type: enum
    value-start: 1
    entries: [conservative, all]
  - name: key
    type: enum
    value-start: 1
    entries: [ip, domain, hex, string, element, word, packet]
  - name: layout
    type: enum
    value-start: 1
    entries: [blocked, classic, table, ranges, offset, array, counters, dcso, rules, inverted,
              tally, sparse]
  - name: class
    type: enum
    entries: [single, wildcard, range4, range6]
  - name: field
    type: enum
    value-start: 1
    entries: [src, dst, dns, sni, packet]
  - name: hook
    type: enum
    value-start: 1
    entries: [ingress, prerouting, input, forward, output]
  - name: action
    type: enum
    value-start: 1
    entries: [count, drop, mark, result]
  - name: event
    type: enum
    value-start: 1
    entries: [create, destroy, flush, rename, swap, load, merge, add, del, revoke, grow,
              attach, detach, rotate, overfull]
  - name: counters
    type: struct
    members:
      - {name: rejected, type: u64}
      - {name: matched, type: u64}
      - {name: caught, type: u64}
      - {name: revoked, type: u64}
      - {name: unknown, type: u64}
      - {name: lost, type: u64}
  - name: hook-counters
    type: struct
    members:
      - {name: cpu, type: u64}
      - {name: packets, type: u64}
      - {name: matches, type: u64}
      - {name: unknown, type: u64}

attribute-sets:
  - name: bloomset
    name-prefix: bloomset-a-
    attributes:
      - name: pad
        type: pad
      - name: name
        type: string
        checks: {max-len: 31}
      - name: other
        doc: The new name, or the set to swap with.
        type: string
        checks: {max-len: 31}
      - name: type
        doc: bloom by default.
        type: u32
        enum: type
      - name: key
        doc: The kind of a set's keys, ip by default; or the kind that a batch was written for.
        type: u32
        enum: key
      - name: target-error
        doc: The rate asked for. For an exact set, that of the filter in front.
        type: u64
      - name: capacity
        doc: The keys that fit before the set grows.
        type: u64
      - name: seed
        doc: The hash's secret; random by default.
        type: binary
        checks: {exact-len: 16}
      - name: bits
        doc: With hashes, asks for the classic layout.
        type: u64
      - name: hashes
        type: u32
        checks: {min: 1, max: 64}
      - name: revocation
        doc: The type of the set of revoked keys; exact by default.
        type: u32
        enum: type
      - name: entries
        type: u64
      - name: bytes
        type: u64
      - name: error
        doc: The promised rate of a whole lookup, or current-error if that is higher.
        type: u64
      - name: current-error
        doc: The rate of the bits as they are.
        type: u64
      - name: revoked
        doc: The number of revoked keys.
        type: u64
      - name: false-negatives
        doc: The rate at which a filter of revocations hides other keys.
        type: u64
      - name: layer
        type: nest
        nested-attributes: layer
        multi-attr: true
      - name: references
        doc: The rules, hooks and modules that use the set.
        type: u32
      - name: counters
        type: binary
        struct: counters
      - name: keys
        doc: A batch. A query has at most 4096 keys.
        type: binary
      - name: results
        doc: One for each key, in host order; 0 if the set does not have it.
        type: binary
        sub-type: u64
      - name: changed
        doc: Keys that were new, or that were deleted.
        type: u64
      - name: overruled
        doc: Keys whose answer stays, because a wildcard or a filter of revocations covers them.
        type: u64
      - name: source
        doc: A set to merge, up to 256; or a source of an offset set, in their order.
        type: string
        multi-attr: true
        checks: {max-len: 63}
      - name: flat
        doc: OR filters whatever that does to the rate, and refuse those that differ.
        type: flag
      - name: ored
        doc: How many filters were ORed into another.
        type: u32
      - name: event
        type: u32
        enum: event
      - name: hook
        type: u32
        enum: hook
      - name: dev
        doc: >-
          The name of the input device, or on output of the output device. Ingress needs
          one. A final + stands for any ending. An alternative name of a device that
          exists stands for that device's own.
        type: string
        checks: {max-len: 127}
      - name: field
        type: u32
        enum: field
      - name: action
        type: u32
        enum: action
      - name: mark
        type: u32
      - name: mask
        doc: The bits of the mark that are set; all by default.
        type: u32
      - name: match-unknown
        doc: A name or port that cannot be read matches too.
        type: flag
      - name: priority
        doc: Netfilter's; -310 by default.
        type: s32
      - name: hook-counters
        type: binary
        struct: hook-counters
        multi-attr: true
      - name: offset
        doc: Make each bloom set that is merged a source of an offset set.
        type: flag
      - name: query-size
        doc: The elements of a query that an array's rate holds for.
        type: u32
      - name: supersets
        doc: Find the entries that have all the elements, not those that have no others.
        type: flag
      - name: first
        doc: Find only the first.
        type: flag
      - name: labels
        doc: A batch with the mark and label of each match; at most 30 KiB.
        type: binary
      - name: term-bytes
        doc: The part of bytes that term tables take.
        type: u64
      - name: cell-bits
        doc: The width of a counting set's cells; 16 by default.
        type: u32
      - name: base-bits
        doc: Splits the cells, and keeps only so many bits of each.
        type: u32
      - name: slots
        doc: For the high bits of split cells, in each chunk of 256; 24 by default.
        type: u32
      - name: update
        type: u32
        enum: update
      - name: expire
        doc: The keys' lifetime in seconds; 0 for no end.
        type: u32
      - name: min-count
        doc: A packet matches only if its key's count reaches this.
        type: u32
      - name: add
        doc: Add each packet's key before it is looked up.
        type: flag
      - name: wait
        doc: >-
          In attach, it is no error if the hook can see no device of that name yet. In a
          hook's description, it can see none at present.
        type: flag
      - name: since
        doc: >-
          When the hook was first attached, in microseconds since 1970; by default now.
          Of hooks with equal priority, the youngest runs first.
        type: u64
      - name: spare-bytes
        doc: Memory that is kept ready for keys from packets; no part of bytes.
        type: u64
      - name: exact
        doc: The array keeps its elements or rules. Its image then has version 2.
        type: flag
      - name: rule-counters
        doc: Each rule counts its packets and bytes. Needs exact.
        type: flag
      - name: kind-open
        doc: The array was made without a key kind. While it is empty, it can take rules too.
        type: flag
      - name: last-place
        doc: The highest mark of a rule whose label does not give it.
        type: u32
      - name: shared
        doc: The set is a copy of one that other machines have too, and follows their stream.
        type: flag
      - name: overfull
        doc: A layer of the set has passed the error rate that it was made for.
        type: flag
      - name: sparse
        doc: >-
          New layers of a counting set have sparse counters, unless its cells are split or their
          number is given. Its image then has version 2.
        type: flag
  - name: layer
    name-prefix: bloomset-a-layer-
    attributes:
      - {name: pad, type: pad}
      - {name: layout, type: u32, enum: layout}
      - {name: class, type: u32, enum: class}
      - {name: bits, type: u64}
      - {name: hashes, type: u32}
      - {name: capacity, type: u64}
      - {name: entries, type: u64}
      - {name: bytes, type: u64}
      - {name: ones, type: u64}
      - {name: current-error, type: u64}
      - {name: expires, type: u64, doc: In seconds since 1970.}

operations:
  list:
    - name: create
      doc: Make an empty set.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, type, key, target-error, capacity, seed, bits, hashes, revocation,
                       query-size, cell-bits, base-bits, slots, update, expire, exact,
                       rule-counters, sparse]
    - name: destroy
      doc: Remove a set that is not in use.
      attribute-set: bloomset
      flags: [admin-perm]
      do: &by-name
        request:
          attributes: [name]
    - name: flush
      doc: Empty a set of its keys and revocations.
      attribute-set: bloomset
      flags: [admin-perm]
      do: *by-name
    - name: rename
      doc: Rename a set that is not in use.
      attribute-set: bloomset
      flags: [admin-perm]
      do: &pair
        request:
          attributes: [name, other]
    - name: swap
      doc: Exchange the contents of two sets.
      attribute-set: bloomset
      flags: [admin-perm]
      do: *pair
    - name: list
      doc: Describe one set, or all.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name]
        reply: &description
          attributes: [name, references, counters, type, key, target-error, capacity, seed,
                       bits, hashes, revocation, entries, bytes, error, current-error, revoked,
                       false-negatives, layer, query-size, term-bytes, source, cell-bits,
                       base-bits, slots, update, expire, spare-bytes, exact, rule-counters,
                       kind-open, last-place, shared, overfull, sparse]
      dump:
        reply: *description
    - name: add
      doc: Add all keys or none, and take back their revocation.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, key, keys, source]
        reply: &changes
          attributes: [changed, overruled]
    - name: del
      doc: Delete keys from a set that can forget them, or entries by their labels.
      attribute-set: bloomset
      flags: [admin-perm]
      do: &change
        request: &batch
          attributes: [name, key, keys]
        reply: *changes
    - name: revoke
      doc: Make keys answer no.
      attribute-set: bloomset
      flags: [admin-perm]
      do: *change
    - name: query
      doc: Look keys up.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request: *batch
        reply:
          attributes: [results]
    - name: merge
      doc: Make a set the union of the sources, and of itself if it exists.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, source, flat, offset]
        reply:
          attributes: [ored]
    - name: event
      doc: A set has changed. Keys that rules add are not announced.
      attribute-set: bloomset
      mcgrp: events
      event:
        attributes: [event, name, other, changed]
    - name: attach
      doc: Match the packets of a netfilter hook against a set.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, hook, dev, field, action, mark, mask, match-unknown, priority,
                       min-count, add, wait, since]
    - name: detach
      doc: Remove the set's hooks that agree with what is given.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, hook, dev, field]
    - name: hooks
      doc: Describe all hooks.
      attribute-set: bloomset
      flags: [admin-perm]
      dump:
        reply:
          attributes: [name, hook, dev, field, action, mark, mask, match-unknown, priority,
                       min-count, add, wait, since, hook-counters]
    - name: search
      doc: Find the entries of an array that are subsets, or supersets, of the keys.
      attribute-set: bloomset
      flags: [admin-perm]
      do:
        request:
          attributes: [name, key, keys, supersets, first]
        reply:
          attributes: [labels]
    - name: rotate
      doc: Make the keys of an expiring set a period older.
      attribute-set: bloomset
      flags: [admin-perm]
      do: *by-name

mcast-groups:
  list:
    - name: events
