# SPDX-License-Identifier: GPL-2.0
"""Figure 1 of the COCA paper, measured through bloomctl on a directory or archive of texts."""
import json
import math
import random
import re
import subprocess
import tarfile
from collections import Counter
from pathlib import Path
from typing import Iterator

BLOCK = 400
SAMPLES = 3000
# The paper's error for plain and for COCA filters, at 1 to 10 bits a word.
PAPER = ((0.6366, 0.1887), (0.3971, 0.0435), (0.2395, 0.0142), (0.1506, 0.0070), (0.0951, 0.0044),
         (0.0589, 0.0033), (0.0370, 0.0027), (0.0234, 0.0023), (0.0146, 0.0020), (0.0095, 0.0019))


def texts(corpus: Path) -> Iterator[bytes]:
    if corpus.is_dir():
        yield from (path.read_bytes() for path in sorted(corpus.rglob('*')) if path.is_file())
        return
    with tarfile.open(corpus) as archive:
        yield from (file.read() for file in map(archive.extractfile, archive) if file)


def write_blocks(corpus: Path) -> tuple[int, Counter[str]]:
    """Each block is a document, since the paper counts by blocks. It drops short words too."""
    frequency: Counter[str] = Counter()
    count = 0
    Path('blocks').mkdir()
    for text in texts(corpus):
        words = sorted(set(re.findall('[a-z]{3,}', text.decode('latin-1').lower())))
        frequency.update(words)
        parts = math.ceil(len(words) / BLOCK)
        for part in range(parts):
            block = words[len(words) * part // parts:len(words) * (part + 1) // parts]
            Path(f'blocks/{count + part}').write_text(' '.join(block), 'ascii')
        count += parts
    return count, frequency


def bloomctl(*args: str, given: str = '') -> str:
    return subprocess.run(['bloomctl', *args], input=given, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def figure(corpus: Path) -> None:
    blocks, frequency = write_blocks(corpus)
    rng = random.Random(1)
    samples = (rng.choices(list(frequency), k=SAMPLES),
               rng.choices(list(frequency), list(frequency.values()), k=SAMPLES))
    print(f'{blocks} blocks, {len(frequency)} words. Error on any word / by frequency, k, and'
          ' the term table in MB:')
    print(f'bits  filters  {"plain":20}{"--coca=paper":27}{"--coca":27}paper')
    for bits, published in enumerate(PAPER, 1):
        line = f'{bits:4}  {bits * sum(frequency.values()) / 8e6:4.2f} MB'
        for form in ('', '--coca=paper', '--coca'):
            info = json.loads(bloomctl('index', '-j', 'a.bloom', 'blocks', '--seed=1',
                                       f'--bits-per-word={bits}', *form.split()))
            errors = [(int(bloomctl('search', 'a.bloom', '-c', '-f', '-', given='\n'.join(words))) -
                       sum(map(frequency.__getitem__, words))) / SAMPLES / blocks
                      for words in samples]
            line += f'  {errors[0]:.4f} / {errors[1]:.4f} {info["layer_list"][0]["hashes"]:2}'
            line += f' {info["term_bytes"] / 1e6:5.2f} ' if form else ''
        print(f'{line}  {published[0]:.4f} {published[1]:.4f}', flush=True)
