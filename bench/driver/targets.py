"""The table of targets, each with its figure and a verdict."""

from dataclasses import replace

from .analysis import OVERHEADS, variant_ratios
from .cases import HEAPS, MIB, NATIVE, REQUESTS, WORKLOADS, Case
from .data import (CPU, PAUSE_P95, WALL, Data, Measure, beyond_heap_bytes, milliseconds, steps_ns,
                   table)
from .figures import NOT_RUN, Figure, best, combine, geomean, percent_over
from .results import Numbers

Row = list[str]
PEER = "peer: "
INDEPENDENT = tuple(each for each in NATIVE if each != "search")  # threads share no changing data


def verdict(figure: Figure, limit: float, at_least: bool = False) -> str:
    if figure.problem:
        return "unknown" if figure.problem.startswith((NOT_RUN, PEER)) else "missed"
    low, high = figure.interval()
    kept = [value >= limit if at_least else value <= limit for value in (figure.value, low, high)]
    return ("met" if kept[0] else "missed") + ("" if len(set(kept)) == 1 else ", within noise")


def _row(measure: str, figure: Figure, limit: float, unit: str, at_least: bool = False) -> Row:
    return [measure, f"at {'least' if at_least else 'most'} {limit:g}{unit}",
            figure.with_range(unit), verdict(figure, limit, at_least)]


def _worst(measure: str, figures: dict[str, Figure], limit: float, unit: str) -> Row:
    worst = combine(max, figures.values())
    name = next(name for name, each in figures.items()
                if (each.problem == worst.problem if worst.problem else each.value == worst.value))
    return _row(f"{measure}, worst (`{name}`)", worst, limit, unit)


def _of_peer(figure: Figure) -> Figure:
    """A peer's failure is not lxr's."""
    return figure if figure.problem in ("", NOT_RUN) else Figure(problem=PEER + figure.problem)


def _against(data: Data, peer: str, measure: Measure) -> tuple[dict[str, Figure], str]:
    """The ratios where the peer completes, and words for where it does not."""
    def ratio(own: Case, other: Case) -> Figure:
        parts = data.get(own, measure) / _of_peer(data.get(other, measure))
        return parts if parts.problem else data.ratio(own, other, measure)

    ratios = {each: ratio(data.case(each), data.case(each, peer))
              for each in WORKLOADS if data.case(each, peer).exists()}
    failed = [each for each, figure in ratios.items() if figure.problem.startswith(PEER)]
    if not failed or all(figure.problem for figure in ratios.values()):
        return ratios, ""
    return ({each: figure for each, figure in ratios.items() if each not in failed},
            f" ({peer} fails {', '.join(f'`{each}`' for each in failed)})")


def _mean(data: Data, name: str, peer: str, measure: Measure, limit: float) -> Row:
    ratios, without = _against(data, peer, measure)
    return _row(f"{name} against {peer}, geometric mean{without}", geomean(ratios.values()),
                limit, "x")


def _tail(data: Data, workload: str) -> Row:
    def tail(system: str) -> Figure:
        return data.get(data.latency_case(workload, system), milliseconds("latency_p9999_ns"))

    peer = _of_peer(best([tail(system) for system in ("libgc", "G1", "Shenandoah", "ZGC")]))
    return _row(f"p99.99 latency of `{workload}`, against the best peer", tail("lxr") / peer,
                0.2, "x")


def _tight_heap(data: Data) -> Row:
    problems = {each: data.get(replace(data.case(each), heap=HEAPS[0]), WALL).problem
                for each in WORKLOADS}
    failed = [f"`{name}`" for name, problem in problems.items() if problem not in ("", NOT_RUN)]
    completed = sum(not problem for problem in problems.values())
    return [f"workloads that complete at {HEAPS[0]:g}x", f"all {len(WORKLOADS)}",
            f"{completed}" + f"; not {', '.join(failed)}" * bool(failed),
            "missed" if failed else "met" if completed == len(WORKLOADS) else "unknown"]


def _share_of_allowance(numbers: Numbers) -> float:
    return beyond_heap_bytes(numbers) / (0.1 * numbers["given_heap_bytes"] + 8 * MIB)


def targets(data: Data) -> str:
    overhead = {name: percent_over(geomean(variant_ratios(data, variant, steps_ns)))
                for name, variant in OVERHEADS.items()}
    speedup = geomean([data.ratio(data.case(each), replace(data.case(each), threads=2), steps_ns)
                       for each in INDEPENDENT])
    return table(["measure", "target", "figure", ""], [
        _mean(data, "time", "libgc", WALL, 0.5),
        _worst("time against libgc", _against(data, "libgc", WALL)[0], 0.9, "x"),
        _mean(data, "time", "G1", WALL, 0.8),
        _mean(data, "CPU time", "libgc", CPU, 0.6),
        *(_tail(data, workload) for workload in REQUESTS),
        _worst("p95 pause", {each: data.get(data.case(each), PAUSE_P95) for each in WORKLOADS},
               2, " ms"),
        _worst("p95 pause with ten times the live set",
               {each: data.get(data.enlarged(each, 10), PAUSE_P95) for each in NATIVE}, 2, " ms"),
        _tight_heap(data),
        _worst("memory beyond `heap.size`, against 10% plus 8 MiB",
               {each: data.get(data.case(each), _share_of_allowance) for each in WORKLOADS},
               1, "x"),
        _row("cost of the barrier", overhead["barrier"], 1.6, "%"),
        _row("cost of conservative stacks", overhead["conservative stacks"], 3, "%"),
        _row("cost of tracing enabled", overhead["tracing enabled"], 2, "%"),
        _row("throughput of two independent mutators against one", speedup, 1.6, "x", True),
    ], 4)
