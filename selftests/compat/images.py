# SPDX-License-Identifier: GPL-2.0
"""A release's images and deltas must give the answers that the release gave.

An image's story is a list of steps: it is loaded, each of its deltas is merged, and an expiring
set is then rotated until it is empty. After each step the set is asked all of the folder's
queries. The release's answers are in NAME.answers, a line of JSON for each step:

    {"step": "load", "answers": [{"maybe": "1-100 117 203", "no": "101-116 ..."}], "list": {...}}

Here the keys in lines 1 to 100 of queries.txt are members, and 117 and 203 are false positives.
"""
import itertools
import json
import shlex
from pathlib import Path
from typing import Any

from common import json_differences, json_values, output_of, require

GENERATIONS = 5

# Memory is no part of the contract, and the time at which a layer expires follows the clock.
VARYING = {'name', 'bytes', 'expires'}


def batch(commands: list[str]) -> list[Any]:
    """Runs the commands in one process, which a guest is slow to start. Returns their JSON."""
    return json_values(output_of('bloomctl', 'batch', '-j', stdin='\n'.join(commands)))


def quoted(path: Path) -> str:
    return shlex.quote(str(path))


def query_commands(image: Path, name: str) -> list[str]:
    """Returns the commands that ask the set of that name all the queries for the image."""
    ways = {
        'tags': ['query --subsets-of', 'query --supersets-of'],
        'rules': ['query --subsets-of', 'query --subsets-of --first'],
        'documents': ['search'],
    }.get(image.parent.name, ['query'])
    return [f'{way} {name} -f {quoted(image.with_name("queries.txt"))}' for way in ways]


def answer_in(reply: dict[str, Any]) -> str:
    """Returns no, maybe, yes or a count; or sources or labels, with commas between them."""
    return ','.join(reply['labels']) if 'labels' in reply else str(reply['answer'])


def condensed(replies: list[Any]) -> dict[str, str]:
    """Maps each answer to the numbers of the queries that got it."""
    runs: dict[str, list[str]] = {}
    first = 1
    for answer, run in itertools.groupby(map(answer_in, replies)):
        last = first + len(list(run)) - 1
        runs.setdefault(answer, []).append(f'{first}-{last}' if last > first else f'{first}')
        first = last + 1
    return {answer: ' '.join(numbers) for answer, numbers in runs.items()}


def story(image: Path, name: str, rotates: bool) -> list[dict[str, Any]]:
    """Takes the image through its steps, as the set of that name. Returns what each step gave."""
    steps = {'load': f'load {name} {quoted(image)}'}
    for delta in sorted(image.parent.glob(f'{image.stem}.*.delta')):
        steps[delta.name] = f'merge {name} {quoted(delta)}'
    for turn in range(GENERATIONS if rotates else 0):
        steps[f'rotate {turn + 1}'] = f'rotate {name}'

    queries = query_commands(image, name)
    replies = iter(batch([command for step in steps.values()
                          for command in (step, f'list {name}', *queries)]))
    results = []
    for step in steps:
        _, description, *answers = itertools.islice(replies, 2 + len(queries))
        result = {'step': step, 'answers': [condensed(each) for each in answers]}
        if not step.startswith('rotate'):
            result['list'] = description
        results.append(result)
    return results


def record(image: Path) -> None:
    """Writes NAME.answers, with the programs of the image's release."""
    description, = batch([f'list {quoted(image)}'])
    # A shared set refuses to be rotated.
    rotates = description['expire'] > 0 and not image.name.startswith('shared-')
    steps = story(image, './set', rotates)
    image.with_suffix('.answers').write_text(''.join(json.dumps(step) + '\n' for step in steps))


def correct(step: dict[str, Any]) -> None:
    """Release 1 calls ranges overfull if it takes more prefixes than ranges to write them."""
    layers = step.get('list', {}).get('layer_list', [])
    if any(layer['layout'] == 'ranges' and layer['entries'] > layer['capacity'] for layer in layers):
        step['list']['overfull'] = False


def check_story(image: Path, name: str, released: list[Any]) -> None:
    today = story(image, name, released[-1]['step'].startswith('rotate'))
    require(len(today) == len(released), 'the deltas are not those that were recorded')
    for old, new in zip(released, today):
        correct(old)
        differences = list(json_differences(old, new, lambda member, _: member in VARYING))
        require(not differences, '\n'.join([f'after {old["step"]}:', *differences]))


def check_nothing_is_lost(before: list[Any], after: list[Any]) -> None:
    """No count may have fallen, and no match, source or label may have gone."""
    for old, new in zip(before, after, strict=True):
        if 'count' in old:
            kept = new['count'] >= old['count']
        else:
            names = set(answer_in(new).split(','))
            kept = not old['match'] or names.issuperset(answer_in(old).split(','))
        require(kept, f'after an add, {old} has become {new}')


def check_further_use(image: Path, name: str, loaded: dict[str, Any]) -> None:
    """Saves the set, merges it into a fresh one, and adds to it."""
    source = '--source late' if loaded['list']['type'] == 'offset' else ''
    more = image.with_name('more.txt')
    replies = batch([
        f'load {name} {quoted(image)}',
        f'save {name} saved.bloom',
        f'merge {name}-merged {name}',
        f'add {name} {source} -f {quoted(more)}',
        f'save {name} added.bloom',
        f'list {name}',
        query_commands(image, 'saved.bloom')[0],
        query_commands(image, f'{name}-merged')[0],
        query_commands(image, name)[0],
        query_commands(image, 'added.bloom')[0],
    ])
    description, saved, merged, added, added_and_saved = replies[-5:]

    require(condensed(saved) == loaded['answers'][0], 'the saved image answers otherwise')
    require(merged == saved, 'the merged set answers otherwise')
    require(added_and_saved == added, 'the image that was saved after an add answers otherwise')
    check_nothing_is_lost(saved, added)
    require(description['revoked'] == loaded['list']['revoked'], 'an add changed the revocations')

    found = {key for reply in added if reply['match']
             for key in reply.get('labels') or [reply['key']]}
    wanted = {line.partition('\t')[0] for line in more.read_text('utf-8').splitlines()}
    require(wanted <= found, f'added, but not found: {wanted - found}')

    # The preamble has the format's version. The release must be able to read these files.
    for path in 'saved.bloom', 'added.bloom':
        require(Path(path).read_bytes()[:16] == image.read_bytes()[:16],
                f'{path} has another version of the format')


def check(image: Path, name: str) -> None:
    """Checks one image, as the file or the kernel set of that name."""
    released = json_values(image.with_suffix('.answers').read_text())
    check_story(image, name, released)
    check_further_use(image, name, released[0])
