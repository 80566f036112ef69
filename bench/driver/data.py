"""What the sections read results through. It notes every case that they ask for, so rendering a
section also yields the plan of what to run for it."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from .cases import MIB, SCHEME, TREES, Case, Mode
from .figures import NOT_APPLICABLE, NOT_RUN, Figure
from .results import Numbers, Results

Measure = Callable[[Numbers], float]


def seconds(name: str) -> Measure:
    return lambda numbers: numbers[name] / 1e9


def milliseconds(name: str) -> Measure:
    return lambda numbers: numbers[name] / 1e6


def mebibytes(name: str) -> Measure:
    return lambda numbers: numbers[name] / MIB


def percent(part: str, *whole: str) -> Measure:
    return lambda numbers: 100 * numbers[part] / sum(numbers[name] for name in whole)


def steps_ns(numbers: Numbers) -> float:
    return numbers["wall_ns"] - numbers["build_ns"]


def beyond_heap_bytes(numbers: Numbers) -> float:
    held = numbers["given_heap_bytes"] + numbers.get("input_bytes", 0)
    return numbers["peak_resident_bytes"] - held


def share_of_bound(numbers: Numbers) -> float:
    """Peak resident size, against the most that lxr may take when it sizes its own heap."""
    bound_bytes = 2.5 * numbers["peak_live_bytes"] + 16 * MIB
    return (numbers["peak_resident_bytes"] - numbers.get("input_bytes", 0)) / bound_bytes


WALL = seconds("wall_ns")
CPU = seconds("cpu_ns")
RESIDENT = mebibytes("peak_resident_bytes")
LIVE = mebibytes("peak_live_bytes")
PAUSE_P95 = milliseconds("pause_p95_ns")
PAUSE_MAX = milliseconds("pause_max_ns")


class Data:
    def __init__(self, results: Results, mode: Mode) -> None:
        self.results = results
        self.mode = mode
        self.asked: set[Case] = set()
        self.plots: dict[str, str] = {}  # SVG by file name

    def case(self, workload: str, system: str = "lxr") -> Case:
        """The standard case: one mutator in a heap of twice the live bytes."""
        work = self.mode.scheme_work if workload in SCHEME else self.mode.work
        return Case(workload, self.mode.scale, work, system=system)

    def enlarged(self, workload: str, factor: float) -> Case:
        """With at least `factor` times the live set."""
        if workload in TREES:
            factor = 1 << (int(factor) - 1).bit_length()
        elif workload == "search":
            factor *= 1.5  # its vocabulary does not grow
        return Case(workload, self.mode.scale * factor, self.mode.large_work)

    def latency_case(self, workload: str, system: str, threads: int = 1) -> Case:
        return replace(self.case(workload, system), work=self.mode.latency_work, threads=threads,
                       purpose="latency")

    def get(self, case: Case, measure: Measure) -> Figure:
        if not case.exists():
            return Figure(problem=NOT_APPLICABLE)
        self.asked.add(case)
        outcomes = self.results.of(case)
        if not outcomes or self.results.problem(case):
            return Figure(problem=self.results.problem(case) or NOT_RUN)
        try:
            return Figure.of([measure(each.numbers) for each in outcomes], case.key())
        except (KeyError, ZeroDivisionError):  # the system has no such number, or nothing happened
            return Figure(problem=NOT_APPLICABLE)

    def ratio(self, case: Case, base: Case, measure: Measure = WALL) -> Figure:
        """Round by round, so that a machine whose speed drifts affects both sides alike."""
        overall = self.get(case, measure) / self.get(base, measure)
        if overall.problem:
            return overall
        pairs = [(measure(own.numbers), measure(other.numbers))
                 for own, other in zip(self.results.of(case), self.results.of(base))]
        return Figure.of([own / other if other else math.inf for own, other in pairs], case.key())


def table(head: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """A Markdown table that also lines up as plain text."""
    cells = [list(head)] + [[str(cell) for cell in row] for row in rows]
    widths = [max(3, *(len(row[i]) for row in cells)) for i in range(len(head))]
    cells.insert(1, ["-" * (width - 1) + ("-" if i < text_columns else ":")
                     for i, width in enumerate(widths)])
    return "".join("| " + " | ".join(cell.ljust(width) if i < text_columns else cell.rjust(width)
                                     for i, (cell, width) in enumerate(zip(row, widths))) + " |\n"
                   for row in cells)


def captioned(caption: str, body: str) -> str:
    return f"{caption}\n\n{body}"
