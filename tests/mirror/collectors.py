"""The collectors that the shipped plugins can form, and how to run the mirror under one."""

import itertools
import json
import random
import shlex
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from threading import Event

Settings = dict[str, str]
OptionTable = dict[str, dict[str, tuple[str, ...]]]

# The plugins of each key of [collector].
PARTS = {
    "spaces": ("immix", "free-lists", "large", "bump"),
    "barrier": ("field", "object"),
    "identify": ("rc", "sticky", "satb", "mark"),
    "reclaim": ("young-evac", "mature-evac", "defrag"),
}
TRIGGERS = ("survival", "increments", "pause-goal", "allocation", "clean-blocks", "wastage",
            "stress")
OBSERVERS = ("log", "verify")
# Every run has one of the plans, which the others imply, and these policies unless it drops them.
PLANS = ("concurrent-plan", "stopping-plan", "idle-plan")
POLICIES = {"select": "emptiest", "sizing": "live-size", "pacing": "short-steps"}

# Options that select code paths, by section.
PATHS: OptionTable = {
    "collector": {"workers": ("1", "3")},
    "immix": {"reuse": ("exact", "lines"), "recycle": ("last", "first")},
    "rc": {"bits": ("2", "4", "8"), "lazy": ("yes", "no"), "backlog": ("carry", "finish")},
    "satb": {"concurrent": ("yes", "no")},
    "mature-evac": {"sets": ("regions", "single")},
    "defrag": {"select": ("sparse", "all")},
}

# Options that are matters of degree, with values that matter in a heap of a few megabytes.
DEGREES: OptionTable = {
    "heap": {"huge_pages": ("yes", "no")},
    "collector": {"wake_after": ("0", "200us"), "catch_up": ("0", "50us", "unlimited"),
                  "pace": ("0", "100us", "1500us"),
                  **{key: (name, name, name, "") for key, name in POLICIES.items()},
                  "concurrent_workers": ("auto", "1", "2"), "poll": ("4K", "16K", "64K")},
    "immix": {"block": ("8K", "32K", "32K", "64K", "256K"), "line": ("128", "256", "256", "1K"),
              "buffer": ("1", "4", "32"), "min_hole": ("16", "32", "256")},
    "free-lists": {"min_cell": ("32", "32", "256"), "preferred_cell": ("32", "512", "32K")},
    "rc": {"defer": ("0", "64", "512", "2K", "8K", "2M"), "trial": ("auto", "always", "always", "never")},
    "mature-evac": {"occupancy": ("20%", "50%", "90%"), "region": ("256K", "1M", "4M"),
                    "budget": ("1us", "1ms"), "skip": ("yes", "no")},
    "survival": {"threshold": ("16K", "256K")},
    "increments": {"threshold": ("200", "5000")},
    "pause-goal": {"target": ("100us", "2ms"), "nursery": ("128K", "4M")},
    "allocation": {"every": ("16K", "256K")},
    "stress": {"pause": ("10%", "50%", "100%"), "trace": ("2%", "20%", "100%"),
               "full": ("0%", "0%", "2%")},
    "log": {"file": ("/dev/null",)},
}

REFUSED = 3  # the exit status of mirror-run


def subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    for size in range(len(names) + 1):
        yield from itertools.combinations(names, size)


def plugin_mixes() -> Iterator[Settings]:
    """Every choice of plugins for the keys of PARTS, sound or not."""
    for choice in itertools.product(*(subsets(names) for names in PARTS.values())):
        yield {f"collector.{key}": ",".join(names) for key, names in zip(PARTS, choice)}


def plugins_of(settings: Settings) -> set[str]:
    lists = (settings.get(f"collector.{key}", "") for key in (*PARTS, "triggers", "observe"))
    return {name for names in lists for name in names.split(",") if name}


def is_sound(mix: Settings) -> bool:
    """The designs that the loader should accept, stated without its capabilities."""
    plugins = plugins_of(mix) - {*TRIGGERS, *OBSERVERS}
    barriers = plugins & {"field", "object"}
    if plugins == {"bump"}:
        return True
    if plugins & set(PARTS["spaces"]) not in ({"immix", "large"}, {"free-lists", "large"}):
        return False
    identifiers = plugins & set(PARTS["identify"])
    reclaimers = plugins & set(PARTS["reclaim"])
    if identifiers == {"mark"}:
        return not barriers and reclaimers <= {"defrag"}
    if identifiers == {"sticky", "mark"}:
        return len(barriers) == 1 and "mature-evac" not in reclaimers
    concurrent = identifiers in ({"rc", "satb"}, {"sticky", "satb"})
    return concurrent and len(barriers) == 1 and "defrag" not in reclaimers


def options_for(settings: Settings, table: OptionTable) -> dict[str, tuple[str, ...]]:
    """The options of `table` that apply to the selected plugins."""
    sections = plugins_of(settings) | {"heap", "collector"}
    return {f"{section}.{key}": values for section, options in table.items()
            if section in sections for key, values in options.items()}


def completed(settings: Settings, rng: random.Random) -> Settings:
    """Draws every option that `settings` leaves open, and the order of each list."""
    options = options_for(settings, PATHS) | options_for(settings, DEGREES)
    result = {key: rng.choice(values) for key, values in options.items()} | settings
    if result["collector.sizing"]:
        result.setdefault("live-size.fixed", rng.choice(("yes", "no")))
    if "stress" in plugins_of(settings):
        result["stress.seed"] = str(rng.getrandbits(32))
    for key, value in settings.items():
        result[key] = ",".join(rng.sample(value.split(","), value.count(",") + 1))
    return result


def mirror_command(
    build: Path, settings: Settings, rng: random.Random, flags: Sequence[str]
) -> list[str]:
    """Draws the seed and what the program declares."""
    command = [str(build / "tests" / "mirror-run"), "--seed", str(rng.getrandbits(32)), *flags,
               "--tags", rng.choice(("none", "low", "nan", "offsets"))]
    command += rng.choice(("", "", "", "", "--plain", "--fixed")).split()
    if rng.random() < 0.25:
        command.append("--conservative")
    if "bump" in plugins_of(settings):
        command.append("--keeps-garbage")
    # Whatever else records on this machine would be flooded with events.
    settings = settings | {"collector.tracepoints": "no"}
    return [*command, "--set", ";".join(f"{key}={value}" for key, value in settings.items())]


@dataclass
class Outcome:
    command: list[str]
    status: int | None  # None after a hang
    output: str
    errors: str

    def figures(self) -> dict[str, int]:
        return {name: int(value) for name, value in json.loads(self.output).items()}

    def failure(self, reason: str = "") -> str:
        reason = reason or ("it hung" if self.status is None else f"exit status {self.status}")
        return f"{self.errors}FAILED, {reason}. To replay:\n  {shlex.join(self.command)}"


def stacks_of(pid: int) -> str:
    if not shutil.which("gdb"):
        return ""
    command = ["gdb", "-batch", "-nx", "-p", str(pid), "-ex", "thread apply all backtrace 12"]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


def run(command: list[str], patience_seconds: float, abandon: Event | None = None) -> Outcome:
    """Runs the mirror. One that ends no round within the patience has hung, and shows its stacks."""
    progress = 0
    deadline = time.monotonic() + patience_seconds
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
                          errors="replace") as process:
        while time.monotonic() < deadline and not (abandon and abandon.is_set()):
            try:
                output, errors = process.communicate(timeout=1)
                return Outcome(command, process.returncode, output, errors)
            except subprocess.TimeoutExpired as so_far:
                if len(so_far.output or b"") > progress:
                    progress = len(so_far.output or b"")
                    deadline = time.monotonic() + patience_seconds
        stacks = stacks_of(process.pid)
        process.kill()
        output, errors = process.communicate()
        return Outcome(command, None, output, errors + stacks)
