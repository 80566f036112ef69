"""`./dev bench tune`: one table of lxr, as it is now, against saved figures for libgc."""

from dataclasses import replace

from .cases import AUTO, Case
from .data import (CPU, LIVE, PAUSE_MAX, PAUSE_P95, RESIDENT, WALL, Data, Measure, mebibytes,
                   milliseconds, percent, share_of_bound, table)
from .figures import Figure, digits, geomean
from .runner import Runner

LIBGC_RUNS = 3


def _plain(figure: Figure) -> str:
    return figure.problem or digits(figure.value)


def _ratios(case: Case) -> dict[str, Measure]:
    """What is compared with libgc, by the head of its column."""
    return {"time/gc": WALL, "CPU/gc": CPU} | ({"RSS/gc": RESIDENT} if case.heap == AUTO else {})


def _sizes(case: Case) -> dict[str, Measure]:
    if case.heap == AUTO:
        return {"live": LIVE, "RSS": RESIDENT, "RSS/bound": share_of_bound}
    return {"heap": mebibytes("given_heap_bytes"), "RSS": RESIDENT}


def _row(data: Data, case: Case, peer: Case) -> list[object]:
    own = (CPU, percent("pause_total_ns", "wall_ns"), percent("help_total_ns", "wall_ns"),
           lambda n: n["pauses"], lambda n: n["full_pauses"], PAUSE_P95, PAUSE_MAX,
           *_sizes(case).values())
    row = [case.workload, data.get(case, WALL),
           *(_plain(data.ratio(case, peer, measure)) for measure in _ratios(case).values()),
           *(_plain(data.get(case, measure)) for measure in own),
           *(_plain(data.get(peer, measure)) for measure in (WALL, PAUSE_MAX, RESIDENT))]
    if case.purpose == "latency":
        row += [_plain(data.get(each, milliseconds("latency_p9999_ns"))) for each in (case, peer)]
    return row


def tune(runner: Runner, cases: list[Case], runs: int) -> str:
    peers = {case: replace(case, system="libgc", config="", overrides="") for case in cases}
    for case, peer in peers.items():
        runner.results.forget(case)
        if runner.results.problem(peer):
            runner.results.forget(peer)
    runner.run_all({case: runs for case in cases} | {
        peer: min(LIBGC_RUNS, runs) for peer in peers.values()})
    data = Data(runner.results, runner.mode)
    head = ["", "s", *_ratios(cases[0]), "CPU s", "paused %", "helping %", "pauses", "full",
            "p95 ms", "max ms", *_sizes(cases[0]), "gc s", "gc max", "gc RSS"]
    if cases[0].purpose == "latency":
        head += ["p99.99 ms", "gc p99.99"]
    means = [_plain(geomean([data.ratio(case, peer, measure) for case, peer in peers.items()
                             if not runner.results.problem(peer)]))
             for measure in _ratios(cases[0]).values()]
    return table(head, [*(_row(data, case, peer) for case, peer in peers.items()),
                        ["geomean", "", *means, *[""] * (len(head) - 2 - len(means))]])
