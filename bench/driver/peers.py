"""The sections that set lxr beside other memory managers."""

from dataclasses import replace

from . import plot
from .cases import HEAPS, MALLOCS, NATIVE, REQUESTS, TWINS, WORKLOADS, Case
from .data import CPU, RESIDENT, WALL, Data, Measure, captioned, milliseconds, steps_ns, table
from .figures import NOT_APPLICABLE, Figure, best, geomean

PERCENTILES = {"p50": "p50", "p90": "p90", "p99": "p99", "p99.9": "p999", "p99.99": "p9999"}
HEAP_LABELS = [f"{heap:g}x" for heap in HEAPS]


def _by_system(data: Data, threads: int, measure: Measure) -> str:
    systems = ("lxr", "libgc", *MALLOCS, *data.mode.timed_jvms)
    return table(["", *systems], [
        [workload, *(data.get(replace(data.case(workload, system), threads=threads), measure)
                     for system in systems)]
        for workload in (WORKLOADS if threads == 1 else NATIVE)])


def throughput(data: Data) -> str:
    def against(peer: str, measure: Measure, threads: int = 1) -> list[Figure]:
        cases = [replace(data.case(each), threads=threads) for each in WORKLOADS]
        return [data.ratio(case, replace(case, system=peer), measure)
                if replace(case, system=peer).exists() else Figure(problem=NOT_APPLICABLE)
                for case in cases]

    columns = {"time / libgc": against("libgc", WALL), "CPU / libgc": against("libgc", CPU),
               "resident / libgc": against("libgc", RESIDENT),
               "time / libgc, two mutators": against("libgc", WALL, 2),
               "time / G1": against("G1", WALL)}
    means = [geomean(each for each in column if not each.problem) for column in columns.values()]
    return table(["", *columns],
                 [*zip(WORKLOADS, *columns.values()), ["mean of the figures above", *means]])


def costs(data: Data) -> str:
    measures = {"Wall time in seconds": WALL, "CPU time in seconds": CPU,
                "Peak resident size in MiB": RESIDENT}
    return "\n".join(captioned(f"{name}, {mutators}:", _by_system(data, threads, measure))
                     for threads, mutators in ((1, "one mutator"), (2, "two mutators"))
                     for name, measure in measures.items())


def _across_heaps(data: Data, case: Case, measure: Measure) -> list[Figure]:
    return [data.get(replace(case, heap=heap), measure) for heap in HEAPS]


def heaps(data: Data) -> str:
    systems = ("lxr", "libgc", *data.mode.timed_jvms)
    panels = {workload: {system: _across_heaps(data, data.case(workload, system), WALL)
                         for system in systems if data.case(workload, system).exists()}
              for workload in WORKLOADS}
    data.plots["time-by-heap.svg"] = plot.chart(
        "Wall time in seconds, by heap size as a multiple of the live bytes",
        HEAP_LABELS, panels, 4)
    others = [heap for heap in HEAPS if heap != 2]
    columns = {"s": WALL, "CPU s": CPU, "MiB": RESIDENT}
    rows = [[workload, system,
             *(data.get(replace(data.case(workload, system), heap=heap), measure)
               for heap in others for measure in columns.values())]
            for workload, panel in panels.items() for system in panel]
    head = ["", "", *(f"{heap:g}x, {unit}" for heap in others for unit in columns)]
    return "![Wall time against heap size](time-by-heap.svg)\n\n" + table(head, rows, 2)


def _latency_table(data: Data, workload: str, threads: int) -> tuple[str, plot.Panel]:
    cases = {system: data.latency_case(workload, system, threads)
             for system in ("lxr", "libgc", *data.mode.latency_jvms)}
    panel = {system: [data.get(case, milliseconds(f"latency_{key}_ns"))
                      for key in PERCENTILES.values()] for system, case in cases.items()}
    rate = best(data.get(case, lambda numbers: numbers["rate"]) for case in cases.values())
    rows = [[system, *panel[system], data.get(case, lambda n: n["steps"] * 1e9 / steps_ns(n))]
            for system, case in cases.items()]
    arrivals = "" if rate.problem else f", {rate.value:,.0f} arrivals a second"
    return captioned(f"`{workload}` on {threads} mutator{'s' * (threads > 1)}{arrivals}; in ms:",
                     table(["", *PERCENTILES, "served a second"], rows)), panel


def latency(data: Data) -> str:
    """Two spinning mutators leave a two-core machine no core for a concurrent collector, so the
    quick pass keeps to one."""
    parts = {f"{workload}, {threads} mutator{'s' * (threads > 1)}":
             _latency_table(data, workload, threads)
             for threads in ((1, 2) if data.mode.name == "full" else (1,)) for workload in REQUESTS}
    data.plots["latency.svg"] = plot.chart(
        "Request latency in milliseconds, queueing included", list(PERCENTILES),
        {title: panel for title, (_, panel) in parts.items()}, 2)
    return "\n".join(["![Latency by percentile](latency.svg)\n",
                      *(text for text, _ in parts.values())])


def _lower_bounds(data: Data, workloads: tuple[str, ...], systems: tuple[str, ...],
                  key: str) -> dict[str, list[Figure]]:
    """Each system's cost at each heap size, over the least cost of any run without its pauses.
    At least one thread runs in a pause, so taking off its length is safe for CPU time too."""
    def baseline(workload: str) -> Figure:
        cases = [replace(data.case(workload, system), heap=heap)
                 for system in systems for heap in HEAPS]
        if "lxr" in systems:
            cases.append(replace(data.case(workload), heap=HEAPS[-1], config="copying",
                                 overrides="collector.workers=1"))
        return best([data.get(case, lambda n: n[key] - n["pause_total_ns"]) for case in cases])

    baselines = {workload: baseline(workload) for workload in workloads}
    return {system: [geomean([data.get(replace(data.case(workload, system), heap=heap),
                                       lambda n: n[key]) / baselines[workload]
                              for workload in workloads]) for heap in HEAPS]
            for system in systems}


def lower_bound(data: Data) -> str:
    rows: list[list[object]] = []
    for language, workloads, systems in (("C", NATIVE, ("lxr", "libgc")),
                                         ("Java", TWINS, data.mode.timed_jvms)):
        wall = _lower_bounds(data, workloads, systems, "wall_ns")
        cpu = _lower_bounds(data, workloads, systems, "cpu_ns")
        rows += [[system, language, *wall[system], *cpu[system]] for system in systems]
    return table(["", "baseline", *(f"{cost}, {label}" for cost in ("time", "CPU")
                                    for label in HEAP_LABELS)], rows, 2)
