#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Shows on small made-up trees that floors.py finds each kind of fault, and nothing else."""
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

FLOORS = Path(__file__).with_name('floors.py')


def function(name, *callees):
    """Returns C text that defines one function, which calls the others."""
    declarations = ''.join(f'void {callee}(void);\n' for callee in callees)
    calls = ''.join(f'{callee}(); ' for callee in callees)
    return f'{declarations}void {name}(void) {{ {calls}}}\n'


# Every test starts from this tree, which keeps the rules. Only the files of kernel/ are compiled.
SOUND_TREE = {
    'kernel/main.c': function('start', 'grow'),
    'kernel/memory.c': function('allocate'),
    'kernel/module.h': '',
    'kernel/core/base/host.h': '/*\nvoid start(void);\n*/\nvoid allocate(void);\n',
    'kernel/core/set/grow.c': '#include "kernel/core/base/host.h"\n' + function('grow', 'allocate'),
    'kernel/core/set/grow.h': '#include <stddef.h>\n',
    'userspace/lib/libbloomset.h': '',
    'userspace/lib/private.h': '#include "kernel/core/set/grow.h"\n',
    'userspace/bloomctl/main.c': '#include "userspace/lib/libbloomset.h"\n',
    'userspace/lists/lists.h': '#include "lists.h"\n/*\n#include "../lib/private.h"\n*/\n',
    'userspace/sync/main.c': '#include "userspace/lists/lists.h"\n',
}


class FloorsTest(unittest.TestCase):
    maxDiff = None

    def expect(self, files, *findings):
        """Builds the sound tree with these files added or replaced, and compares the findings."""
        with tempfile.TemporaryDirectory() as folder:
            top = Path(folder)
            for name, text in (SOUND_TREE | files).items():
                (top / name).parent.mkdir(parents=True, exist_ok=True)
                (top / name).write_text(text)
            objects = []
            for source in top.glob('kernel/**/*.c'):
                objects.append(source.with_suffix('.o'))
                subprocess.run(['cc', '-c', '-I', top, '-o', objects[-1], source], check=True)
            (top / 'bloomset.mod').write_text('\n'.join(map(str, objects)))
            result = subprocess.run([sys.executable, FLOORS, top, top],
                                    capture_output=True, text=True)
        self.assertEqual(result.stderr, '')
        self.assertCountEqual(result.stdout.splitlines(), findings)
        self.assertEqual(result.returncode, 1 if findings else 0)

    def test_sound_tree(self):
        self.expect({})

    def test_circle_across_the_modules_folders(self):
        self.expect({'kernel/a.c': function('a', 'b'),
                     'kernel/netfilter/b.c': function('b', 'c'),
                     'kernel/sets/c.c': function('c', 'a', 'grow'),
                     'kernel/above.c': function('above', 'a')},
                    'kernel/a.c: is in a circle: it uses b of kernel/netfilter/b.c, '
                    'which uses c of kernel/sets/c.c, which uses a of kernel/a.c')

    def test_circle_within_a_floor(self):
        self.expect({'kernel/core/set/a.c': function('a', 'b'),
                     'kernel/core/set/b.c': function('b', 'a')},
                    'kernel/core/set/a.c: is in a circle: it uses b of kernel/core/set/b.c, '
                    'which uses a of kernel/core/set/a.c')

    def test_symbol_of_a_higher_floor(self):
        self.expect({'kernel/core/layouts/table.c': function('insert', 'grow'),
                     'kernel/core/types/array/search.c': function('search', 'grow')},
                    'kernel/core/layouts/table.c: uses grow of kernel/core/set/grow.c, '
                    'which is on a higher floor')

    def test_each_floor_includes_the_next(self):
        order = ['base', 'layouts', 'set', 'types', 'image']
        pairs = list(zip(order, order[1:]))
        files = {f'kernel/core/{low}/up.h': f'#include "../{high}/down.h"\n' for low, high in pairs}
        files |= {f'kernel/core/{high}/down.h': f'#include "kernel/core/{low}/up.h"\n'
                  for low, high in pairs}
        self.expect(files, *(f'kernel/core/{low}/up.h: includes kernel/core/{high}/down.h, '
                             'which is on a higher floor' for low, high in pairs))

    def test_core_uses_the_module(self):
        self.expect({'kernel/core/image/read.c':
                     '#include <kernel/module.h>\n' + function('parse', 'start', 'allocate')},
                    'kernel/core/image/read.c: includes kernel/module.h, which is outside the core',
                    'kernel/core/image/read.c: uses start of kernel/main.c, '
                    'which is outside the core')

    def test_file_outside_the_floors(self):
        strays = ('kernel/core/stray.h', 'kernel/core/attic/stray.c')
        self.expect(dict.fromkeys(strays, ''),
                    *(f'{stray}: lies in none of the floors base, layouts, set, types, image'
                      for stray in strays))

    def test_programs_include_hidden_headers(self):
        self.expect({'userspace/bloomctl/load.c': '#include "../lib/private.h"\n',
                     'userspace/lists/formats/csv.c': '# include "kernel/core/set/grow.h"\n'},
                    'userspace/bloomctl/load.c: includes userspace/lib/private.h, '
                    'which is private to the library',
                    'userspace/lists/formats/csv.c: includes kernel/core/set/grow.h, '
                    'which belongs to the core')

    def test_program_includes_through_other_headers(self):
        self.expect({'userspace/sync/link.c': '#include "userspace/common/a.h"\n',
                     'userspace/common/a.h': '#include "b.h"\n',
                     'userspace/common/b.h': '#include "kernel/core/base/host.h"\n'},
                    'userspace/sync/link.c: includes userspace/common/a.h, '
                    'which includes userspace/common/b.h, '
                    'which includes kernel/core/base/host.h, which belongs to the core')

    def test_public_header_includes_a_private_one(self):
        self.expect({'userspace/lib/libbloomset.h': '#include "private.h"\n'},
                    'userspace/bloomctl/main.c: includes userspace/lib/libbloomset.h, '
                    'which includes userspace/lib/private.h, which is private to the library')


if __name__ == '__main__':
    unittest.main()
