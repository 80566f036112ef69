"""Runs the mirror under random collectors, in tight heaps, until a failure or the time is up."""

import argparse
import math
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event, Lock

import collectors
from collectors import OBSERVERS, TRIGGERS, Settings

MIB = 1 << 20
PROGRESS_SECONDS = 60
STEADY_SECONDS = 600  # by half of which a steady run has reached its size
SOUND_MIXES = [mix for mix in collectors.plugin_mixes()
               if collectors.is_sound(mix) and "bump" not in collectors.plugins_of(mix)]


def draw_heap(live_bytes: int, rng: random.Random) -> tuple[Settings, int]:
    """The smallest run out now and then, as the graph swells between checkpoints."""
    heap_bytes = max(MIB, int(live_bytes * rng.choice((1.5, 2, 3, 4, 8))))
    if rng.random() < 0.2:
        return {"heap.min": "1M", "heap.max": str(4 * heap_bytes)}, 4 * heap_bytes
    return {"heap.size": str(heap_bytes)}, heap_bytes


def draw_run(build: Path, rng: random.Random, scale: float) -> tuple[list[str], int]:
    """Returns a command, and by how much its resident memory may grow from half to half."""
    live_bytes = rng.choice((MIB // 4, MIB // 2, MIB // 2, MIB, 2 * MIB))
    heap, heap_bytes = draw_heap(live_bytes, rng)
    triggers = [name for name in TRIGGERS if rng.random() < (0.8 if name == "stress" else 0.3)]
    observers = [name for name in OBSERVERS if rng.random() < 0.15]
    settings = collectors.completed(rng.choice(SOUND_MIXES) | heap | {
        "collector.triggers": ",".join(triggers), "collector.observe": ",".join(observers),
        "collector.workers": rng.choice(("1", "2", "3", "8"))}, rng)
    steps = 20_000_000 if rng.random() < 0.01 else 500_000
    if "verify" in observers:
        steps //= 10
    flags = ["--threads", str(rng.choice((1, 2, 3, 4, 8, 16, rng.randint(1, 64), 64))),
             "--steps", str(int(steps * scale)), "--live", str(live_bytes)]
    if rng.random() < 0.5:
        flags.append("--stalls")
    if rng.random() < 0.5:
        flags.append("--upheavals")
    # The heap may fill late, and the mirror's own memory follows the graph.
    slack_bytes = heap_bytes + 12 * live_bytes + 8 * MIB
    return collectors.mirror_command(build, settings, rng, flags), slack_bytes


def steady_run(build: Path, rng: random.Random, seconds: float) -> tuple[list[str], int]:
    """One process under the default collector for the whole soak, which exposes slow leaks."""
    flags = ["--threads", "4", "--seconds", str(math.ceil(seconds)), "--stalls", "--upheavals"]
    settings = {"heap.size": "8M", "heap.huge_pages": "no"}
    slack_bytes = (2 if seconds >= STEADY_SECONDS else 22) * MIB
    return collectors.mirror_command(build, settings, rng, flags), slack_bytes


class Soak:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments = arguments
        self.start = self.reported = time.monotonic()
        self.totals: Counter[str] = Counter()
        self.most_growth_bytes = 0
        self.lock = Lock()
        self.failed = Event()

    def summary(self) -> str:
        totals = self.totals
        return (f"{time.monotonic() - self.start:.0f} s, {totals['runs']} runs, "
                f"{totals['steps']} steps, {totals['epoch']} pauses, {totals['traces']} traces, "
                f"{totals['failed_allocations']} full heaps; resident memory grew by at most "
                f"{self.most_growth_bytes / MIB:.1f} MiB from a run's first half to its second")

    def judge(self, outcome: collectors.Outcome, slack_bytes: int) -> str | None:
        if outcome.status != 0:
            return outcome.failure()
        figures = outcome.figures()
        growth_bytes = figures["late_resident_bytes"] - figures["early_resident_bytes"]
        self.totals.update(figures, runs=1)
        self.most_growth_bytes = max(self.most_growth_bytes, growth_bytes)
        if growth_bytes > slack_bytes:
            return outcome.failure(f"resident memory grew by {growth_bytes} bytes")
        return None

    def hold_steady(self) -> None:
        arguments = self.arguments
        command, slack_bytes = steady_run(arguments.build, random.Random(arguments.seed),
                                          arguments.seconds)
        outcome = collectors.run(command, arguments.patience, self.failed)
        with self.lock:
            if self.failed.is_set():
                return
            if failure := self.judge(outcome, slack_bytes):
                print(failure, flush=True)
                self.failed.set()
                return
            figures = outcome.figures()
            print(f"the steady run took {figures['epoch']} pauses, and at most "
                  f"{figures['early_resident_bytes'] / MIB:.1f} MiB in its first half and "
                  f"{figures['late_resident_bytes'] / MIB:.1f} MiB in its second", flush=True)

    def work(self, job: int) -> None:
        arguments = self.arguments
        rng = random.Random(f"{arguments.seed}/{job}")
        while time.monotonic() - self.start < arguments.seconds and not self.failed.is_set():
            command, slack_bytes = draw_run(arguments.build, rng, min(1, arguments.seconds / 100))
            outcome = collectors.run(command, arguments.patience)
            with self.lock:
                if failure := self.judge(outcome, slack_bytes):
                    print(failure, flush=True)
                    self.failed.set()
                if time.monotonic() - self.reported >= PROGRESS_SECONDS:
                    self.reported = time.monotonic()
                    print(self.summary(), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build tree")
    parser.add_argument("seconds", type=float, nargs="?", default=3600)
    parser.add_argument("--seed", type=int, default=random.getrandbits(32))
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time")
    parser.add_argument("--patience", type=float, default=120, metavar="SECONDS",
                        help="a run that ends no round in this time has hung")
    arguments = parser.parse_args()

    print(f"soaking for {arguments.seconds:g} s with --seed {arguments.seed}", flush=True)
    soak = Soak(arguments)
    with ThreadPoolExecutor(arguments.jobs + 1) as pool:
        try:
            steady = pool.submit(soak.hold_steady)
            list(pool.map(soak.work, range(arguments.jobs)))
            steady.result()
        except KeyboardInterrupt:
            soak.failed.set()
    print(f"{'failed' if soak.failed.is_set() else 'passed'}: {soak.summary()}")
    return 1 if soak.failed.is_set() else 0


if __name__ == "__main__":
    sys.exit(main())
