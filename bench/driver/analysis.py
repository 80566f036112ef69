"""The sections about lxr alone: what it does, what its parts cost, and how that grows."""

import os
from collections.abc import Callable
from dataclasses import replace

from .cases import MIB, WORKLOADS, Case
from .data import (PAUSE_MAX, PAUSE_P95, WALL, Data, Measure, beyond_heap_bytes, captioned,
                   mebibytes, percent, steps_ns, table)
from .figures import Figure, geomean

RECLAIMED = ("reclaimed_young_bytes", "reclaimed_counted_bytes", "reclaimed_traced_bytes")
LARGEST_SCALE = 20  # of `store`: a heap of over 8 GiB
TRACED_WORKERS = max(2, len(os.sched_getaffinity(0)))

Variant = Callable[[Case], tuple[Case, Case]]  # from the standard case: the variant and its base


def _with(config: str = "", overrides: str = "", system: str = "lxr",
          purpose: str = "time") -> Variant:
    return lambda case: (replace(case, config=config, overrides=overrides, system=system,
                                 purpose=purpose), case)


OVERHEADS: dict[str, Variant] = {
    "barrier": lambda case: (replace(case, config="immix"),
                             replace(case, config="immix", system="unbarriered")),
    "conservative stacks": _with(system="conservative"),
    "tracing enabled": _with(purpose="traced"),
}


def variant_ratios(data: Data, variant: Variant, measure: Measure) -> list[Figure]:
    return [data.ratio(*variant(data.case(workload)), measure) for workload in data.mode.varied]


def _variants(data: Data, variants: dict[str, Variant], measure: Measure = WALL) -> str:
    columns = [variant_ratios(data, variant, measure) for variant in variants.values()]
    rows: list[list[object]] = [list(row) for row in zip(data.mode.varied, *columns)]
    return table(["", *variants], [*rows, ["geometric mean", *map(geomean, columns)]])


def _measures(data: Data, first: str, cases: dict[str, Case], columns: dict[str, Measure]) -> str:
    return table([first, *columns], [[name, *(data.get(case, each) for each in columns.values())]
                                     for name, case in cases.items()])


def behaviour(data: Data) -> str:
    return _measures(data, "", {workload: data.case(workload) for workload in WORKLOADS}, {
        "heap, MiB": mebibytes("given_heap_bytes"),
        "allocation, MiB/s": lambda n: n["allocated_bytes"] / MIB / WALL(n),
        "survival, %": percent("promoted_bytes", "allocated_bytes"),
        "young, %": percent(RECLAIMED[0], *RECLAIMED),
        "by counts, %": percent(RECLAIMED[1], *RECLAIMED),
        "by tracing, %": percent(RECLAIMED[2], *RECLAIMED),
        "stuck, %": percent("stuck_objects", "promoted_objects"),
    })


def overheads(data: Data) -> str:
    return _variants(data, OVERHEADS, steps_ns)


def ablations(data: Data) -> str:
    return _variants(data, {f"`{name}.ini`": _with(config=name) for name in
                            ("paused-trace", "eager-decrements", "rc-immix", "paper")})


def baselines(data: Data) -> str:
    names = ("concurrent-immix", "sticky-immix", "immix", "mark-sweep")
    rows = [[data.ratio(*_with(config=name)(data.case(workload)), WALL) for name in names]
            for workload in WORKLOADS]
    means = [geomean(each for each in column if not each.problem) for column in zip(*rows)]
    return table(["", *(f"`{name}.ini`" for name in names)],
                 [*([workload, *row] for workload, row in zip(WORKLOADS, rows)),
                  ["mean of the figures above", *means]])


def sensitivity(data: Data) -> str:
    return _variants(data, {f"`{setting}`": _with(overrides=setting) for setting in (
        "immix.block=16K", "immix.block=64K", "rc.bits=2", "rc.bits=8", "immix.buffer=64",
        "immix.buffer=128")})


def scaling(data: Data) -> str:
    step: dict[str, Measure] = {"µs a step": lambda n: steps_ns(n) / n["steps"] / 1e3,
                                "p95 pause, ms": PAUSE_P95, "longest, ms": PAUSE_MAX}
    sizes = {f"{factor}": data.enlarged("store", factor) for factor in (1, 4, 10, LARGEST_SCALE)}
    by_size = _measures(data, "scale", sizes, {
        "heap, MiB": mebibytes("given_heap_bytes"),
        "loading, ms a MiB": lambda n: n["build_ns"] / 1e6 / (n["given_heap_bytes"] / 2 / MIB),
        **step, "beyond the heap, MiB": lambda n: beyond_heap_bytes(n) / MIB})
    threads = {f"{workload}, {count}": replace(data.case(workload), threads=count)
               for workload in ("search", "store") for count in (1, 2, 4, 16, 64)}
    return "\n".join([captioned("`store` in ever larger heaps:", by_size),
                      captioned("The same work on ever more threads:",
                                _measures(data, "threads", threads, step))])


def _pause_on(cores: int) -> Measure:
    """Amdahl's law, for the mean pause in milliseconds."""
    def estimate(numbers: dict[str, float]) -> float:
        serial_ns = numbers["traced_pause_ns"] - numbers["helped_ns"]
        shared_ns = numbers["helped_ns"] * numbers["workers"] / cores
        return (serial_ns + shared_ns) / numbers["traced_pauses"] / 1e6
    return estimate


def serial(data: Data) -> str:
    overrides = f"collector.workers={TRACED_WORKERS};collector.wake_after=0us"
    cases = {workload: replace(data.case(workload), purpose="serial", overrides=overrides)
             for workload in data.mode.varied}
    return _measures(data, "", cases, {
        "mean pause, ms": lambda n: n["traced_pause_ns"] / n["traced_pauses"] / 1e6,
        "serial, %": lambda n: 100 * (1 - n["helped_ns"] / n["traced_pause_ns"]),
        "estimate for 16 cores, ms": _pause_on(16),
        "estimate for 64 cores, ms": _pause_on(64),
    })
