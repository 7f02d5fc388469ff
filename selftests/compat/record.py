#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""record.py TREE FOLDER: fill a release's folder from the source tree of that release.

It builds the release's programs and module in TREE, and keeps their headers, images, answers,
options and output. It boots a guest, in which it runs again as "record.py --guest TREE FOLDER"
to print the transcript for kernel sets.
"""
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True

import headers
import images
import options
import symbols
import transcripts
from common import output_of

HERE = Path(__file__).resolve().parent
SERIES = '6.12'
KEPT = headers.HEADERS + ['uapi/bloomset.yaml', 'userspace/lib/libbloomset.map']


def record_images(release: Path) -> None:
    folder = release / 'images'
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    subprocess.run([release / 'make-images.sh'], cwd=folder, check=True)
    for image in folder.glob('*/*.bloom'):
        images.record(image)
    for path in folder.glob('*/*'):
        path.chmod(0o644)


def record_on_files(tree: Path, release: Path) -> None:
    output_of('make', '-C', tree, '-f', 'userspace/Makefile')
    os.environ['PATH'] += ':' + output_of(HERE.parent / 'tools/unpacked.sh').strip()
    for name in KEPT:
        (release / 'headers' / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(tree / name, release / 'headers' / name)
    record_images(release)
    options.record(release)
    transcript = release / 'files.transcript'
    transcript.write_text(transcripts.recorded(transcript), 'utf-8')


def record_in_kernel(tree: Path, release: Path) -> None:
    output_of(tree / 'selftests/tools/module.sh', SERIES)
    exports = symbols.module_exports(tree / 'build' / SERIES)
    (release / 'exports.txt').write_text('\n'.join(exports) + '\n')
    transcript = output_of(HERE.parent / 'vm/run.sh', SERIES, HERE / 'record.py', '--guest', tree,
                           release)
    (release / 'kernel.transcript').write_text(transcript, 'utf-8')


def print_kernel_transcript(tree: Path, release: Path) -> None:
    output_of('modprobe', 'x_tables')
    output_of('insmod', tree / 'build' / SERIES / 'bloomset.ko')
    transcripts.find_extension_in(tree / 'build')
    print(transcripts.recorded(release / 'kernel.transcript'), end='')


def main(tree: Path, release: Path, in_guest: bool) -> None:
    os.environ['PATH'] = f'{tree}/build:{os.environ["PATH"]}'
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        if in_guest:
            print_kernel_transcript(tree, release)
        else:
            record_on_files(tree, release)
            os.chdir(HERE)
            record_in_kernel(tree, release)


if __name__ == '__main__':
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[-2]).resolve(), Path(sys.argv[-1]).resolve(), sys.argv[1] == '--guest')
