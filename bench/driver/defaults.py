"""The section in which no heap size is given, so that every collector chooses its own."""

from dataclasses import replace

from .cases import AUTO, REQUESTS, SCHEME, TWINS, WORKLOADS, Case
from .data import (CPU, LIVE, PAUSE_P95, RESIDENT, WALL, Data, captioned, milliseconds,
                   share_of_bound, table)
from .figures import NOT_APPLICABLE, Figure, best, combine, geomean
from .results import Numbers

PEERS = ("libgc", "G1")  # those that lxr's ratios are taken against
UNITS = {"s": WALL, "CPU s": CPU, "MiB": RESIDENT}
MUTATORS = (1, 2, 16)
BOUNDS_CAPTION = """\
lxr's pauses, and its peak resident size against the bound of 2.5 times the peak live bytes plus
16 MiB. The text that `search` holds outside the heap is not counted:"""


def _case(data: Data, workload: str, system: str = "lxr") -> Case:
    work = data.mode.scheme_work if workload in SCHEME else data.mode.defaults_work
    return replace(data.case(workload, system), work=work, heap=AUTO)


def _applicable(column: list[Figure]) -> list[Figure]:
    return [figure for figure in column if figure.problem != NOT_APPLICABLE]


def _own_time(numbers: Numbers) -> float:
    """In seconds: the program's time without its pauses and its help to the collector."""
    return (numbers["wall_ns"] - numbers["pause_total_ns"] - numbers["help_total_ns"]) / 1e9


def _ratios(data: Data) -> str:
    def ratios(peer: str, unit: str) -> list[Figure]:
        return [data.ratio(_case(data, each), _case(data, each, peer), UNITS[unit])
                if _case(data, each, peer).exists() else Figure(problem=NOT_APPLICABLE)
                for each in WORKLOADS]

    columns = {f"{name} / {peer}": ratios(peer, unit)
               for peer in PEERS for name, unit in zip(("time", "CPU", "resident"), UNITS)}
    columns["own time / libgc"] = [
        data.get(_case(data, each), _own_time) / data.get(_case(data, each, "libgc"), WALL)
        for each in WORKLOADS]
    means = ["geometric mean", *(geomean(_applicable(column)) for column in columns.values())]
    return table(["", *columns], [*zip(WORKLOADS, *columns.values()), means])


def _costs(data: Data, workloads: tuple[str, ...], systems: tuple[str, ...]) -> str:
    return table(["", *(f"{system}, {unit}" for unit in UNITS for system in systems)], [
        [workload, *(data.get(_case(data, workload, system), measure)
                     for measure in UNITS.values() for system in systems)]
        for workload in workloads])


def _latency(data: Data) -> str:
    systems = ("lxr", "libgc", *data.mode.latency_jvms)

    def row(workload: str) -> list[object]:
        cases = [replace(data.latency_case(workload, system), heap=AUTO) for system in systems]
        rate = best(data.get(case, lambda numbers: numbers["rate"]) for case in cases)
        return [workload, rate.problem or f"{rate.value:,.0f}",
                *(data.get(case, milliseconds("latency_p9999_ns")) for case in cases)]

    return table(["", "arrivals a second", *systems], map(row, REQUESTS))


def _bounds(data: Data) -> str:
    cases = [_case(data, workload) for workload in WORKLOADS]
    columns = {"p95 pause, ms": [data.get(case, PAUSE_P95) for case in cases]}
    for count in MUTATORS:
        columns[f"resident / bound, {count} mutator{'s' * (count > 1)}"] = [
            data.get(replace(case, threads=count), share_of_bound) for case in cases]
    live = [data.get(case, LIVE) for case in cases]
    worst = ["worst", "", *(combine(max, _applicable(column)) for column in columns.values())]
    return table(["", "peak live, MiB", *columns],
                 [*zip(WORKLOADS, live, *columns.values()), worst])


def defaults(data: Data) -> str:
    tables = {"lxr against libgc and G1, one mutator:": _ratios(data),
              "Wall time, CPU time and peak resident size:":
              _costs(data, WORKLOADS, ("lxr", *PEERS))}
    if other_jvms := tuple(jvm for jvm in data.mode.timed_jvms if jvm not in PEERS):
        tables["The same for the JVM's other collectors:"] = _costs(data, TWINS, other_jvms)
    tables["p99.99 request latency in ms:"] = _latency(data)
    tables[BOUNDS_CAPTION] = _bounds(data)
    return "\n".join(captioned(caption, body) for caption, body in tables.items())
