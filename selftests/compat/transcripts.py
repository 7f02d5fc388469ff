# SPDX-License-Identifier: GPL-2.0
"""Shell commands must print what they printed in a release, and exit as they did.

A transcript has each command after a prompt, and below it, indented, the release's standard
output and its exit status unless that was 0:

    $ bloomctl query ./bad 192.0.2.9
      192.0.2.9	no
      [exit 1]

Text has to be the same. After the prompt "+" in place of "$", it may have further lines. JSON may
have further members, and its numbers may differ, since they are mostly sizes and rates. Commands
share one directory, and find the release's folder in $RELEASE.
"""
import os
import re
import subprocess
from pathlib import Path
from typing import Any

from common import json_differences, json_values, output_of, require

ENTRY = re.compile(r'(?m)^([$+]) (.*)\n((?:  .*\n)*)')


def find_extension_in(build: Path) -> None:
    """Makes iptables take the extension from that directory."""
    standard = output_of('pkg-config', '--variable=xtlibdir', 'xtables').strip()
    os.environ['XTABLES_LIBDIR'] = f'{build}:{standard}'


def run(command: str, transcript: Path) -> tuple[str, str]:
    """Returns the command's output as a transcript has it, and its standard error."""
    result = subprocess.run(['bash', '-o', 'pipefail', '-c', command], stdin=subprocess.DEVNULL,
                            env=os.environ | {'RELEASE': str(transcript.parent)},
                            capture_output=True, encoding='utf-8')
    lines = result.stdout.splitlines()
    if result.returncode:
        lines.append(f'[exit {result.returncode}]')
    return ''.join(f'  {line}\n' for line in lines), result.stderr


def recorded(transcript: Path) -> str:
    """Returns the transcript with the output that its commands give with the programs in $PATH."""
    return ENTRY.sub(lambda entry: f'{entry[1]} {entry[2]}\n{run(entry[2], transcript)[0]}',
                     transcript.read_text('utf-8'))


def may_vary(member: str, value: Any) -> bool:
    return type(value) in (int, float) or member == 'cpus'


def differences(prompt: str, released: str, today: str) -> list[str]:
    if today == released:
        return []
    if prompt == '+' and '[exit ' not in today:
        return [f'is gone: {line}' for line in released.splitlines()
                if line not in today.splitlines()]
    if released.startswith(('  {', '  [{')):
        try:
            return list(json_differences(json_values(released), json_values(today), may_vary))
        except ValueError:
            pass
    return ['printed:', released, 'and prints:', today]


def check(transcript: Path) -> None:
    entries = ENTRY.findall(transcript.read_text('utf-8'))
    require(entries, 'the transcript has no commands')
    complaints = []
    for prompt, command, released in entries:
        today, errors = run(command, transcript)
        if found := differences(prompt, released, today):
            complaints += [f'$ {command}', *found, errors]
    require(not complaints, '\n'.join(complaints))
