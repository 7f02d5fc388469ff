# SPDX-License-Identifier: GPL-2.0
"""All that a release's header declares must mean the same in today's header.

Each macro, enum constant, structure and function of the released header becomes one or more
facts, which are C expressions such as "offsetof(struct bloomset_opts, seed)". A program that
prints all facts is built against the released header and against today's, and the two outputs
are compared. To compare types, the program has a copy of each released structure and prototype,
whose name starts with "released_".
"""
import re
from pathlib import Path
from typing import Iterator

from common import output_of, require

HEADERS = ['uapi/bloomset.h', 'uapi/xt_bloomset.h', 'userspace/lib/libbloomset.h',
           'kernel/bloomset.h']

# These may rise: the latest image version, the highest attributes, and the sizes of the
# structures that their headers allow to grow at the end.
MAY_RISE = re.compile(r'BLOOMSET_IMAGE_VERSION|_*BLOOMSET_A_(LAYER_)?MAX|'
                      r'sizeof\(struct bloomset_(counters|(\w+_)?(opts|info))\)')

PRELUDE = '#include <stdbool.h>\n#include <stddef.h>\n'


# These match the preprocessor's output, which has no comments.
ENUM_CONSTANT = re.compile(r'\b_*(?:XT_)?BLOOMSET_\w+')
STRUCTURE = re.compile(r'(?ms)^struct (\w*bloomset\w*) \{(.*?)^\};')
MEMBER = re.compile(r'(\w+)(?:\[[^]]*\])?[,;]')
PROTOTYPE = re.compile(r'(?m)^(\w[\w *]*?)\b(bloomset_\w+)(\([^;]*;)')


def same_type(first: str, second: str) -> str:
    return f'__builtin_types_compatible_p(typeof({first}), typeof({second}))'


def structure_facts(name: str, body: str) -> Iterator[str]:
    """Yields the size, and each member's place and type. A reserved member may be put to use."""
    yield f'sizeof(struct {name})'
    for member in MEMBER.findall(body):
        if not member.startswith('reserved'):
            yield f'offsetof(struct {name}, {member})'
            # The kernel's own pointer in a rule may point to anything.
            if (name, member) != ('xt_bloomset_info', 'set'):
                yield same_type(f'((struct {name} *)0)->{member}',
                                f'((struct released_{name} *)0)->{member}')


def macro_facts(definitions: str) -> Iterator[str]:
    """Yields each macro that has a value. A string gives its size and each of its bytes."""
    for name, value in re.findall(r'(?m)^#define (\w*BLOOMSET\w*) (.+)$', definitions):
        if value.startswith('"'):
            yield f'sizeof({name})'
            yield from (f'{name}[{index} % sizeof({name})]' for index in range(len(value)))
        else:
            yield name


def facts_of(tree: Path, source: str) -> tuple[list[str], str]:
    """Returns the facts of the header that the source includes, and the copies that they need."""
    preprocess = ('cc', '-E', '-P', '-x', 'c', '-I', tree, '-')
    text = output_of(*preprocess, stdin=source)
    facts = list(macro_facts(output_of(*preprocess, '-dM', stdin=source)))
    facts += sorted(set(ENUM_CONSTANT.findall(text)))
    copies = ''
    for name, body in STRUCTURE.findall(text):
        copies += f'struct released_{name} {{{body}}};\n'
        facts += structure_facts(name, body)
    for result, name, parameters in PROTOTYPE.findall(text):
        copies += f'{result} released_{name}{parameters}\n'
        facts.append(same_type(name, f'released_{name}'))

    unread = [name for name in re.findall(r'(\w*bloomset\w*)\s*[({]', text)
              if not re.search(rf'released_{name}\b|enum {name}\b', copies + text)]
    require(facts and not unread, f'this test cannot read the declarations of {unread}')
    return facts, copies


def values_of(facts: list[str], tree: Path, source: str, bits: int) -> list[int]:
    """Evaluates the facts with the headers of that tree, for programs of so many bits."""
    table = ''.join(f'\t{fact},\n' for fact in facts)
    program = f'''{source}
        int printf(const char *format, ...);
        int main(void)
        {{
            const long long facts[] = {{\n{table}}};

            for (size_t i = 0; i < {len(facts)}; i++)
                printf("%lld\\n", facts[i]);
        }}'''
    output_of('cc', f'-m{bits}', '-w', '-x', 'c', '-I', tree, '-', '-o', 'facts', stdin=program)
    return [int(line) for line in output_of('./facts').split()]


def check(header: str, released_tree: Path, todays_tree: Path) -> None:
    source = f'{PRELUDE}#include "{header}"\n'
    facts, copies = facts_of(released_tree, source)
    source += copies
    changes = []
    for bits in 64, 32:
        released = values_of(facts, released_tree, source, bits)
        today = values_of(facts, todays_tree, source, bits)
        for fact, old, new in zip(facts, released, today, strict=True):
            if new != old and not (new > old and MAY_RISE.fullmatch(fact)):
                changes.append(f'with {bits} bits, {fact} was {old}, and is {new}')
    require(not changes, '\n'.join(changes))
