# SPDX-License-Identifier: GPL-2.0
"""Each option that a release's help named must still be accepted.

options.txt has a line for each command: the program, the command, and each option with a value
if it takes one. An option is tried with --help after it, so that it is parsed and nothing is run.
"""
import re
from pathlib import Path

from common import output_of, require

# The values that are tried for an option. Any other option takes "1".
VALUES = {
    '--type': 'bloom exact counting offset array',
    '--key': 'ip domain hex string word packet',
    '--update': 'conservative all',
    '--revocation': 'exact bloom',
    '--hook': 'ingress prerouting input forward output',
    '--field': 'src dst dns sni packet',
    '--coca': 'tuned paper',
    '--error': '1e-4 0.01%',
    '--capacity': '1 1e6 1k 1M 1G 1Ki 1Mi 1Gi',
    '--expire': '90 90s 15m 1h30m 7d 2w 1y',
    '--mark': '1 0x10/0x10 result result/0xff',
}


def spellings(help_text: str, values: dict[str, str]) -> list[str]:
    """Returns each way to write the options of a help text, as one word each."""
    words = []
    for letter, name, value in re.findall(r'(?m)^  (-\w)?,? +(--[\w-]+)( [A-Z]|\[=)?', help_text):
        if value in ('', '[='):
            words += [name, letter] if letter else [name]
        for sample in values.get(name, '1').split() if value else []:
            words += [f'{name}={sample}', letter + sample] if letter else [f'{name}={sample}']
    return words


def commands_of(program: str) -> list[str]:
    listing = output_of(program, '--help').partition('Commands:\n')[2].partition('\n\n')[0]
    return [line.split()[0] for line in listing.splitlines()]


def record(release: Path) -> None:
    """Writes options.txt, from the help of the release's programs."""
    with open(release / 'options.txt', 'w') as file:
        for program in 'bloomctl', 'bloomsync':
            values = VALUES if program == 'bloomctl' else {}
            for command in commands_of(program):
                words = spellings(output_of(program, command, '--help'), values)
                print(program, command, *words, file=file)


def check(release: Path) -> None:
    for line in (release / 'options.txt').read_text().splitlines():
        program, command, *words = line.split()
        require(command in commands_of(program), f'{program} has no command {command}')
        tries = [[command, word, '--help'] for word in words]
        if program == 'bloomctl':
            helps = output_of(program, 'batch', stdin='\n'.join(map(' '.join, tries)))
        else:
            helps = ''.join(output_of(program, *arguments) for arguments in tries)
        require(helps.count('Usage: ') == len(tries), f'{program} {command}: an option took --help')
