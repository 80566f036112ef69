"""Runs cases in interleaved rounds, after the calibration that gives their heaps and rates."""

import random
import sys
import time
from dataclasses import replace
from pathlib import Path

from .cases import AUTO, JVMS, MALLOCS, MIB, ON_LXR, SCHEME, TREES, Case, Mode
from .launch import Launch, measure
from .process import Failure
from .results import Numbers, Outcome, Results

LEAST_HEAP_BYTES = 4 * MIB
LIVE_WORK = 0.02  # a live set is steady or ends at its peak, so a short run finds that
LOAD = 0.5  # the arrival rate, as a share of what libgc can serve


def live_case(case: Case) -> tuple[Case, float]:
    """The run that measures the live bytes of `case`, and the factor by which `case` is larger."""
    system = case.system
    if system in ON_LXR:
        system = "lxr"
    elif system in JVMS and system != "ZGC":
        system = "Serial"
    if case.workload in SCHEME:
        return Case(case.workload, case.scale, case.work, system=system, purpose="live"), 1
    # Only the vocabulary of `search` keeps a live set from growing in proportion.
    factor = case.scale if case.scale > 1 and case.workload != "search" else 1
    return Case(case.workload, case.scale / factor, LIVE_WORK, system=system, purpose="live",
                threads=case.threads if case.workload in TREES else 1), factor


def _heap_bytes(case: Case, live_bytes: float) -> int:
    """Zero gives no size."""
    if case.heap == AUTO or not live_bytes:
        return 0
    return max(LEAST_HEAP_BYTES, int(live_bytes * case.heap) // 4096 * 4096)


class Runner:
    def __init__(self, results: Results, mode: Mode, build: Path, verbose: bool) -> None:
        self.results = results
        self.mode = mode
        self.build = build
        self.verbose = verbose
        self.deadline = time.monotonic() + mode.budget_s

    def _calibration(self, case: Case) -> Numbers:
        """Measured once and then kept, so that merged results share their heaps and rates."""
        if self.results.problem(case):
            self.results.forget(case)
        outcome = (self.results.of(case) or [self.run(case)])[0]
        if outcome.problem:
            raise Failure(outcome.problem, f"in {case.describe()}: {outcome.detail}")
        return outcome.numbers

    def _live_bytes(self, case: Case) -> float:
        """Needed to fix a heap, and to judge the size that lxr chooses. Zero otherwise."""
        if case.purpose == "live" or case.system in MALLOCS:
            return 0
        if case.heap == AUTO and case.system not in ON_LXR:
            return 0
        measured, factor = live_case(case)
        return self._calibration(measured)["live_bytes"] * factor

    def _rate(self, case: Case) -> float:
        if case.purpose != "latency":
            return 0
        heap = AUTO if case.heap == AUTO else 2.0
        numbers = self._calibration(replace(case, system="libgc", purpose="capacity", heap=heap,
                                            threads=1, config="", overrides=""))
        capacity = numbers["steps"] * 1e9 / (numbers["wall_ns"] - numbers["build_ns"])
        return float(f"{capacity * LOAD:.2g}")

    def _timeout_s(self, case: Case) -> float:
        patience = 1 if case.purpose == "time" and case.heap != AUTO else 2
        return self.mode.timeout_s * patience * max(1, case.scale / 2.5)

    def run(self, case: Case) -> Outcome:
        try:
            live_bytes = self._live_bytes(case)
            launch = Launch(case, live_bytes, _heap_bytes(case, live_bytes), self._rate(case),
                            self._timeout_s(case))
            outcome = measure(launch, self.build, self.verbose)
        except Failure as failure:
            outcome = Outcome(problem=failure.problem, detail=failure.detail)
        outcome = self.results.add(case, outcome)
        if outcome.problem:
            print(f"{case.describe()}: {outcome.problem} {outcome.detail}", file=sys.stderr)
        return outcome

    def _due(self, wanted: dict[Case, int], number: int) -> list[Case]:
        """A workload's cases run close together, in a new order in each round."""
        due = [case for case, runs in sorted(wanted.items())
               if len(self.results.of(case)) < number <= runs and not self.results.problem(case)]
        random.Random(number).shuffle(due)
        return sorted(due, key=lambda case: (case.scale, case.workload))

    def run_all(self, wanted: dict[Case, int]) -> None:
        """Runs each case until it has its number of runs or has failed, or time is up."""
        for number in range(1, max(wanted.values(), default=0) + 1):
            due = self._due(wanted, number)
            for index, case in enumerate(due):
                if time.monotonic() + self._timeout_s(case) > self.deadline:
                    print(f"bench: time is up in round {number}; --reuse all goes on from here",
                          file=sys.stderr)
                    return
                if sys.stderr.isatty():
                    print(f"round {number}, {index + 1} of {len(due)}: {case.describe()}"[:79],
                          end="\033[K\r", file=sys.stderr)
                self.run(case)
        if sys.stderr.isatty():
            print(end="\033[K", file=sys.stderr)
