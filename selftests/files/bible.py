# SPDX-License-Identifier: GPL-2.0
"""Every kind of query on the Bible's verses and chapters, against brute force."""
import os
import random
import re
import subprocess
from collections import defaultdict

rng = random.Random(1)


def run(*args, lines=()):
    done = subprocess.run(args, input=''.join(f'{x}\n' for x in lines), text=True,
                          stdout=subprocess.PIPE, check=False)
    assert done.returncode < 2
    return done.stdout.splitlines()


def ask(queries, *args):
    answers = run('bloomctl', *args, '-f', '-', lines=(' '.join(query) for query in queries))
    assert len(answers) == len(queries)
    return [line.split('\t') if line else [] for line in answers]


def some_words(sets, most):
    words = sorted(rng.choice(list(sets.values())))
    return set(rng.sample(words, rng.randint(1, min(most, len(words)))))


def check_verses():
    lines = [f'{label}\t{" ".join(words)}' for label, words in verses.items()]
    run('bloomctl', 'load', 'v.bloom', '-', '--type', 'array', '--error', '1e-11', '--query-size',
        '64', lines=lines)
    run('bloomctl', 'load', 'exact.bloom', '-', '--type', 'array', '--exact', lines=lines)
    short = [words for words in verses.values() if len(words) <= 32]
    for option, matches, queries in (
            ('--supersets-of', set.issubset, [some_words(verses, 12) for _ in range(60)]),
            ('--subsets-of', set.issuperset, [rng.choice(short) | rng.choice(short)
                                              for _ in range(60)])):
        wanted = [[label for label, words in verses.items() if matches(query, words)]
                  for query in queries]
        for name in 'v.bloom', 'exact.bloom':
            assert ask(queries, 'query', name, option) == wanted
            assert ask(queries, 'query', name, option, '--first') == [x[:1] for x in wanted]


def check_chapters():
    os.mkdir('c')
    for path, words in chapters.items():
        with open(path, 'w', encoding='ascii') as file:
            file.write(' '.join(words))
    queries = [some_words(chapters, 4) | {'selah'} for _ in range(6)]
    queries += [some_words(chapters, 4) for _ in range(200)]
    wanted = [sorted(path for path, words in chapters.items() if query <= words)
              for query in queries]
    rare = [{word} for word in rng.sample(sorted(set().union(*chapters.values())), 1000)]
    found = {}
    for coca in ('--seed=1', '--coca=paper', '--coca'):
        run('bloomctl', 'index', 'c.bloom', 'c', coca, '--seed=1', '--bits-per-word=4')
        got = ask(queries, 'search', 'c.bloom')
        assert got != wanted and all(set(a) <= set(b) for a, b in zip(wanted, got))
        assert ask(queries[:6], 'search', 'c.bloom', '--verify') == wanted[:6]
        found[coca] = sum(map(len, ask(rare, 'search', 'c.bloom')))
    assert found['--coca=paper'] < found['--seed=1'] > found['--coca'], found
    run('bloomctl', 'index', 'c.bloom', 'c', '--exact')
    assert ask(queries, 'search', 'c.bloom') == wanted


verses, chapters = {}, defaultdict(set)
for verse in run('bible', '-f', 'gen1:1-rev22:21'):
    name, text = verse.split(' ', 1)
    verses[name] = set(re.findall('[a-z]+', text.lower()))
    chapters['c/' + name.split(':')[0]] |= verses[name]
assert len(verses) > 31000
check_verses()
check_chapters()
