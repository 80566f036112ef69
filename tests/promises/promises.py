"""Runs programs drawn from seeds, and shrinks each that breaks a promise. See README.md."""

import argparse
import itertools
import os
import random
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

BROKEN, TOO_LARGE = 1, 3  # exit statuses of promises-run
TIMEOUT_SECONDS = 600  # for a program that its own watchdog fails to end

Failures = dict[str, str]  # the figures of each check that failed


@dataclass(frozen=True)
class Program:
    build: Path
    seed: int
    only: tuple[str, ...] | None = None  # None for all that the seed draws
    flags: tuple[str, ...] = ()
    environment: Mapping[str, str] = field(default_factory=dict)

    def arguments(self) -> list[str]:
        only = [] if self.only is None else ["--only", ",".join(self.only)]
        return ["--seed", str(self.seed), *only, *self.flags]

    def command(self) -> list[str]:
        return [str(self.build / "tests" / "promises-run"), *self.arguments()]

    def description(self) -> list[str]:
        return subprocess.run([*self.command(), "--print"], stdout=subprocess.PIPE, text=True,
                              check=True).stdout.splitlines()

    def ingredients(self) -> tuple[str, ...]:
        return tuple(line.split(":")[0] for line in self.description())

    def run(self) -> Failures | None:
        """Returns None if the program is too large to run."""
        try:
            result = subprocess.run(self.command(), capture_output=True, text=True, check=False,
                                    env={**os.environ, **self.environment},
                                    timeout=TIMEOUT_SECONDS)
        except subprocess.TimeoutExpired:
            return {"progress/hang": f"still running after {TIMEOUT_SECONDS} s"}
        if result.returncode == -signal.SIGINT:
            raise KeyboardInterrupt
        lines = (line.removeprefix("FAILED ").partition(": ")
                 for line in result.stdout.splitlines() if line.startswith("FAILED "))
        failures = {check: figures for check, _, figures in lines}
        if result.returncode == TOO_LARGE:
            return None
        if result.returncode != 0 and not (result.returncode == BROKEN and failures):
            failures["safety/crash"] = f"status {result.returncode}: {result.stderr.strip()}"
        return failures


@dataclass(frozen=True)
class Finding:
    check: str
    figures: str
    program: Program

    def names(self) -> tuple[str, ...]:
        return self.program.ingredients()

    def __str__(self) -> str:
        lines = [f"FAILED {self.check}: {self.figures}", *self.program.description(),
                 f"To replay: ./dev promises {shlex.join(self.program.arguments())}"]
        return "\n  ".join(lines)


def shrink(finding: Finding, suspects: Sequence[tuple[str, ...]] = ()) -> Finding:
    """Drops ingredients until the check needs each that is left. It tries `suspects` first."""
    needs_ending = finding.check.startswith(("promptness", "cost/past", "progress/hang", "safety"))
    flags = finding.program.flags + ("--seek", finding.check)
    flags += () if needs_ending else ("--no-ending",)
    tried: set[frozenset[str]] = set()

    def attempt(only: tuple[str, ...]) -> Finding | None:
        failures = replace(finding.program, only=only, flags=flags).run() or {}
        if finding.check not in failures:
            return None
        return Finding(finding.check, failures[finding.check], replace(finding.program, only=only))

    def first_to_fail(subsets: list[tuple[str, ...]]) -> Finding | None:
        fresh = [subset for subset in subsets if subset and frozenset(subset) not in tried]
        width = 4 if needs_ending else 1  # an ending only waits, so several can run at once
        with ThreadPoolExecutor(width) as pool:
            for start in range(0, len(fresh), width):
                batch = fresh[start:start + width]
                tried.update(map(frozenset, batch))
                if found := next(filter(None, pool.map(attempt, batch)), None):
                    return found
        return None

    while len(names := finding.names()) > 1:
        subsets = [suspect for suspect in suspects if set(suspect) < set(names)]
        subsets += [(name,) for name in names]
        subsets += [tuple(other for other in names if other != name) for name in names]
        smaller = first_to_fail(list(dict.fromkeys(subsets)))
        if not smaller:
            break
        finding = smaller
    return finding


class Search:
    """The state that the threads which run programs share."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.lock = threading.Lock()
        self.findings: list[Finding] = []
        self.tally: Counter[str] = Counter()
        self.is_over = False
        # Beside other programs, a long pause may only mean that a thread had no processor.
        self.is_alone = options.jobs == 1
        self.to_time_alone: list[Program] = []
        self.programs = self.draw_programs()

    def draw_programs(self) -> Iterator[Program]:
        options = self.options
        first = random.getrandbits(40) if options.seed is None else options.seed
        is_replay = options.seed is not None and options.seconds is None
        count = options.count or (1 if is_replay else None)
        deadline = time.monotonic() + (options.seconds or (float("inf") if count else 60))
        only = None if options.only is None else tuple(options.only.split(","))
        print(f"Seeds from {first}", flush=True)
        for seed in itertools.islice(itertools.count(first), count):
            if self.is_over or time.monotonic() > deadline:
                return
            yield Program(options.build, seed, only, () if options.untimed else ("--pauses",))

    def examine(self, program: Program) -> None:
        failures = program.run()
        if failures and list(failures) == ["pauses/longest"] and not self.is_alone:
            self.to_time_alone.append(program)
            return
        with self.lock:
            self.tally["too large" if failures is None else "failed" if failures else "passed"] += 1
            if not failures or self.is_over:
                return
            self.is_over = not self.options.keep_going
        for check, figures in failures.items():
            finding = Finding(check, figures, program)
            if not self.options.no_shrink:
                finding = shrink(finding, [f.names() for f in self.findings if f.check == check])
            with self.lock:
                self.findings.append(finding)
                print(finding, flush=True)

    def work(self) -> None:
        while True:
            with self.lock:
                program = next(self.programs, None)
            if not program:
                return
            self.examine(program)

    def summarise(self) -> None:
        kinds: dict[tuple[str, tuple[str, ...]], list[int]] = {}
        for finding in self.findings:
            kinds.setdefault((finding.check, finding.names()), []).append(finding.program.seed)
        for (check, names), seeds in sorted(kinds.items()):
            print(f"{len(seeds):4} {check:22} --seed {seeds[0]} --only {','.join(names)}")
        print("Programs: " + ", ".join(f"{count} {name}" for name, count in self.tally.items()))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev promises", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("seconds", type=float, nargs="?",
                        help="start programs for this long; a minute by default")
    parser.add_argument("--seed", type=int, help="replay this seed; with a time or a count, go on")
    parser.add_argument("--count", type=int, help="run this many programs")
    parser.add_argument("--only", metavar="NAME,...", help="run these ingredients")
    parser.add_argument("--jobs", type=int, default=min(8, 3 * len(os.sched_getaffinity(0))),
                        help="programs at once")
    parser.add_argument("--keep-going", action="store_true", help="go on after a failure")
    parser.add_argument("--no-shrink", action="store_true", help="report failures as they are")
    parser.add_argument("--untimed", action="store_true", help="do not check the length of pauses")
    return parser.parse_intermixed_args()


def main() -> int:
    options = parse_options()
    if options.only is not None:
        try:
            Program(options.build, 0, tuple(options.only.split(","))).description()
        except subprocess.CalledProcessError as error:
            return error.returncode
    search = Search(options)
    with ThreadPoolExecutor(options.jobs) as pool:
        try:
            for worker in [pool.submit(search.work) for _ in range(options.jobs)]:
                worker.result()
            search.is_alone = True
            for program in search.to_time_alone:
                search.examine(program)
        finally:
            search.is_over = True
    search.summarise()
    return 0 if search.tally["passed"] and not search.tally["failed"] else 1


if __name__ == "__main__":
    sys.exit(main())
