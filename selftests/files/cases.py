# SPDX-License-Identifier: GPL-2.0
"""Loads the lists in selftests/data/lists/cases, as they are and as people save them.

cases.py check FILE...	each case, with its messages
cases.py vary FILE...	each case that loads, in other spellings
cases.py write FILE...	only writes the lists to the present directory

A case is "== NAME [OPTION...]", a list, "--" and what is expected. Within the list,
"++" starts the next file, and "{N} TEXT" is N lines with their number in place of "#".
Expected are "in KEY...", "out KEY...", "says PATTERN" or "refuse PATTERN".
"""
import dataclasses
import pathlib
import re
import shlex
import subprocess
import sys


@dataclasses.dataclass
class Case:
    name: str
    options: list[str]
    texts: list[str]
    expected: dict[str, str]

    def answers(self):
        return [(key, side) for side in ('in', 'out') for key in self.expected.get(side, '').split()]

    def write(self, prefix, spell=str.encode):
        """Returns the operands and options of the load."""
        names = [f'list{i}' for i in range(len(self.texts))]
        for name, text in zip(names, self.texts):
            pathlib.Path(prefix + name).write_bytes(spell(text))
        words = [name for name in names if name not in self.options] + self.options
        return [prefix + word if word in names else word for word in words]


def repeat(match):
    return '\n'.join(match[2].replace('#', str(i + 1)) for i in range(int(match[1])))


def read_cases(path):
    for block in pathlib.Path(path).read_text().split('\n== ')[1:]:
        head, text = block.split('\n', 1)
        text, expected = text.split('\n--\n')
        name, *options = head.split()
        texts = [re.sub(r'(?m)^\{(\d+)\} (.*)', repeat, part) + '\n' for part in text.split('\n++\n')]
        yield Case(f'{pathlib.Path(path).stem}-{name}', options, texts,
                   dict(line.split(' ', 1) for line in expected.splitlines() if line))


def bloomctl(*args, text=None):
    return subprocess.run(['bloomctl', *args], input=text, text=True, capture_output=True,
                          errors='replace', check=False)


def sides(output):
    return [(key, 'out' if answer == 'no' else 'in')
            for key, answer in (line.split('\t') for line in output.splitlines())]


def check(case):
    """Returns what is wrong, or nothing."""
    image = pathlib.Path(f'{case.name}.bloom')
    done = bloomctl('load', str(image), *case.write(''))
    pattern = case.expected.get('refuse', case.expected.get('says', ''))
    refused = 'refuse' in case.expected
    if done.returncode != 2 * refused or image.exists() == refused or \
            not re.search(pattern, done.stderr, re.S):
        return f'status {done.returncode}, wanted /{pattern}/:\n{done.stderr}'
    if refused:
        return None
    assert case.answers(), f'{case.name} expects nothing'
    got = sides(bloomctl('query', str(image), *(key for key, _ in case.answers())).stdout)
    wrong = set(case.answers()) - set(got)
    return wrong and f'wanted {sorted(wrong)}:\n{done.stderr}'


def with_delimiter(delimiter):
    """Only tables have commas to exchange."""
    def spell(text):
        is_table = all(',' in line and not re.search(r'[{}\[\];$|=:] ?[^\d]|, |^ *- ', line + ' ')
                       for line in text.splitlines())
        return (text.replace(',', delimiter) if is_table else text).encode()
    return spell


def in_capitals(text):
    """Keywords and names, but not JSON's literals or the options of commands."""
    return (text if re.search(r'[{\[]\s*["\[{]|-A |-exist', text) else text.upper()).encode()


SPELLINGS = {
    'crlf': lambda text: text.replace('\n', '\r\n').encode(),
    'utf-16': lambda text: text.encode('utf-16'),
    'marked': lambda text: text.rstrip('\n').encode('utf-8-sig'),
    'titled': lambda text: ('Our block list\nExported on Monday\n\n' + text).encode(),
    'empty-rows': lambda text: ('\n' + text.replace('\n', '\n\n')).encode(),
    'padded': lambda text: text.replace('\n', ' \t\n  ').encode(),
    'semicolons': with_delimiter(';'),
    'tabs': with_delimiter('\t'),
    'capitals': in_capitals,
}


def vary(case):
    """All spellings in one process, which keeps this quick."""
    if 'refuse' in case.expected or case.name.split('-', 1)[1] in STRINGS:
        return None
    keys = [key for key, _ in case.answers()]
    commands = []
    for name, spell in SPELLINGS.items():
        image = f'{case.name}-{name}.bloom'
        commands += [['load', '-q', image, *case.write(f'{name}-', spell)], ['query', image, *keys]]
    done = bloomctl('batch', '-k', text='\n'.join(map(shlex.join, commands)))
    got = sides(done.stdout)
    if done.returncode:
        return done.stderr
    return ' '.join(name for i, name in enumerate(SPELLINGS)
                    if got[i * len(keys):(i + 1) * len(keys)] != case.answers())


# In a list of strings, every space and title is part of a key.
STRINGS = {'one-address-among-words', 'words', 'mail-addresses', 'passwords', 'urls-as-strings'}


def main(action, *paths):
    cases = [case for path in paths for case in read_cases(path)]
    assert cases
    failed = False
    for case in cases:
        if action == 'write':
            case.write(case.name)
        elif wrong := {'check': check, 'vary': vary}[action](case):
            print(f'{case.name}: {wrong}')
            failed = True
    return failed


sys.exit(main(*sys.argv[1:]))
