# SPDX-License-Identifier: GPL-2.0
"""What the benchmarks share: running commands, taking turns and printing ratios."""
import json
import statistics
import subprocess
import time
from typing import Callable, Mapping, NamedTuple

MILLION = 10**6


class Figure(NamedTuple):
    median: float
    spread: float  # half the distance between the second lowest and second highest

    def __str__(self) -> str:
        return f'{self.median:.1f} ±{self.spread:.1f}'


def shell(command: str, given: str = '') -> str:
    return subprocess.run(command, shell=True, check=True, text=True, input=given,
                          stdout=subprocess.PIPE).stdout


def seconds(command: str) -> float:
    start = time.perf_counter()
    shell(command)
    return time.perf_counter() - start


def figure_of(measured: list[float]) -> Figure:
    values = sorted(measured)
    inner = values[1:-1] if len(values) > 3 else values
    return Figure(statistics.median(values), (inner[-1] - inner[0]) / 2)


def quiet_figure(rounds: list[float]) -> Figure:
    """Other machines on the same host only ever add time, so the fastest third counts."""
    return figure_of(sorted(rounds)[:max(len(rounds) // 3, 1)])


def in_turns(contenders: Mapping[str, Callable[[], float]], rounds: int = 7,
             figure: Callable[[list[float]], Figure] = figure_of) -> dict[str, Figure]:
    """So that all meet the same noise."""
    seen = [[measure() for measure in contenders.values()] for _ in range(rounds)]
    return {name: figure([turn[column] for turn in seen])
            for column, name in enumerate(contenders)}


def row(what: str, figures: str, ratio: float, target: float) -> None:
    verdict = f'  target {target:.3g}: {"met" if ratio >= target else "MISSED"}'
    print(f'{what:42} {figures:46} {ratio:8.2f}x{verdict if target else ""}', flush=True)


def show(title: str, figures: dict[str, Figure]) -> None:
    print(f'{title}: ' + ', '.join(f'{name} {figure}' for name, figure in figures.items()),
          flush=True)


def ratio(what: str, figures: dict[str, Figure], ours: str, theirs: str, target: float) -> None:
    a, b = figures[ours].median, figures[theirs].median
    row(f'  {what}', f'{ours} {a:.1f}, {theirs} {b:.1f}', b / a, target)


def bytes_of(name: str) -> int:
    return int(json.loads(shell(f'bloomctl list -j {name}'))['bytes'])
