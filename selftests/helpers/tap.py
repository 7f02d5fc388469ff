# SPDX-License-Identifier: GPL-2.0
"""The Python tests' frame. Each case has a network namespace of its own."""
import ctypes
import os
import re
import sys
import traceback

CLONE_NEWNET = 0x40000000


def run(cases):
    """Calls the functions of a dict, or those whose names have an argument in them. Speaks TAP."""
    if not os.access('/dev/bloomset', os.W_OK):
        print('1..0 # SKIP these tests need root and the module')
        sys.exit(4)
    wanted = sys.argv[1:] or ['']
    cases = {name: case for name, case in cases.items() if any(word in name for word in wanted)}
    failed = 0
    print(f'TAP version 13\n1..{len(cases)}')
    for number, (name, case) in enumerate(cases.items(), 1):
        assert ctypes.CDLL(None).unshare(CLONE_NEWNET) == 0
        try:
            case()
            print(f'ok {number} {name}', flush=True)
        except Exception:
            print(re.sub('(?m)^', '# ', traceback.format_exc()), f'not ok {number} {name}', sep='\n')
            failed = 1
    sys.exit(failed)
