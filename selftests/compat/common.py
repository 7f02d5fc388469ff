# SPDX-License-Identifier: GPL-2.0
"""What the parts of the compatibility test share: running programs, and comparing JSON."""
import json
import subprocess
from typing import Any, Callable, Iterator


class Broken(Exception):
    """Something that worked in a release does not work with the programs under test."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise Broken(complaint)


def output_of(*command: object, stdin: str = '') -> str:
    """Runs a command that has to succeed, and returns its standard output."""
    words = [str(word) for word in command]
    result = subprocess.run(words, input=stdin, capture_output=True, encoding='utf-8')
    require(result.returncode == 0,
            f'{" ".join(words)}: exit status {result.returncode}\n{result.stderr}')
    return result.stdout


def json_values(text: str) -> list[Any]:
    """Parses JSON values that follow each other. Raises ValueError for any other text."""
    values = []
    while text := text.lstrip():
        value, end = json.JSONDecoder().raw_decode(text)
        values.append(value)
        text = text[end:]
    return values


def json_differences(released: Any, today: Any, may_vary: Callable[[str, Any], bool],
                     path: str = '') -> Iterator[str]:
    """Yields a line for each part of a release's JSON that today's lacks or has otherwise.

    An object may gain members. Where may_vary(member's name, released value) is true, only the
    type has to be the same; for a list, that is the type of its first item.
    """
    name = path.rpartition('.')[2]
    if type(released) is not type(today):
        yield f'{path}: was {released!r}, and is {today!r}'
    elif isinstance(released, dict):
        for member, value in released.items():
            if member in today:
                yield from json_differences(value, today[member], may_vary, f'{path}.{member}')
            else:
                yield f'{path}.{member}: is gone'
    elif isinstance(released, list):
        if may_vary(name, released):
            released, today = released[:1], today[:1]
        if len(released) != len(today):
            yield f'{path}: had {len(released)} items, and has {len(today)}'
        for index, (old, new) in enumerate(zip(released, today)):
            yield from json_differences(old, new, may_vary, f'{path}[{index}]')
    elif released != today and not may_vary(name, released):
        yield f'{path}: was {released!r}, and is {today!r}'
