"""Shows that each mix of the shipped plugins is refused with a reason or passes the mirror."""

import argparse
import itertools
import os
import random
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import collectors
from collectors import OBSERVERS, PARTS, PATHS, PLANS, POLICIES, TRIGGERS, Settings

PATIENCE_SECONDS = 240
QUICK_REFUSALS = 40
QUICK_RUNS = 8
ALL_PLUGINS = {*itertools.chain(*PARTS.values()), *TRIGGERS, *OBSERVERS, *PLANS,
               *POLICIES.values()}


def with_every_path(mix: Settings) -> Iterator[Settings]:
    options = collectors.options_for(mix, PATHS)
    for values in itertools.product(*options.values()):
        yield mix | dict(zip(options, values))


def with_every_watcher(mix: Settings) -> Iterator[Settings]:
    """Triggers and observers need nothing of other plugins, so one collector stands for all."""
    for triggers in collectors.subsets(TRIGGERS):
        for observers in collectors.subsets(OBSERVERS):
            yield mix | {"collector.triggers": ",".join(triggers),
                         "collector.observe": ",".join(observers)}


def choose(quick: bool, rng: random.Random) -> list[Settings]:
    mixes = [mix | {"collector.triggers": "stress"} for mix in collectors.plugin_mixes()]
    sound = [mix for mix in mixes if collectors.is_sound(mix)]
    unsound = [mix for mix in mixes if not collectors.is_sound(mix)]
    richest = max(sound, key=lambda mix: len(collectors.plugins_of(mix)))
    variants = [*itertools.chain(*map(with_every_path, sound)), *with_every_watcher(richest)]
    if quick:
        return rng.sample(unsound, QUICK_REFUSALS) + sound + rng.sample(variants, QUICK_RUNS)
    return unsound + variants


def command_for(build: Path, mix: Settings, rng: random.Random) -> list[str]:
    heap = "64M" if "bump" in collectors.plugins_of(mix) else "6M"
    settings = collectors.completed(mix, rng) if collectors.is_sound(mix) else mix
    flags = ["--threads", rng.choice("124"), "--steps", "30000", "--live", "262144"]
    return collectors.mirror_command(build, settings | {"heap.size": heap}, rng, flags)


def gives_reason(message: str) -> bool:
    """A refusal names a plugin that is at fault or would help, and offers a remedy."""
    return ";" in message and bool(ALL_PLUGINS & set(re.findall(r"[a-z-]+", message)))


def failure_of(mix: Settings, command: list[str]) -> str | None:
    outcome = collectors.run(command, PATIENCE_SECONDS)
    if collectors.is_sound(mix):
        return None if outcome.status == 0 else outcome.failure()
    if outcome.status != collectors.REFUSED:
        return outcome.failure("an unsound mix was not refused")
    return None if gives_reason(outcome.errors) else outcome.failure("the refusal gives no reason")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the build tree")
    parser.add_argument("--quick", action="store_true", help="only the sound sets and a sample")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()

    built = {path.stem for path in (arguments.build / "lib" / "lxr").glob("*.so")} - {"lxr-probes"}
    if built != ALL_PLUGINS:
        sys.exit(f"collectors.py and the build disagree about {sorted(built ^ ALL_PLUGINS)}")
    rng = random.Random(arguments.seed)
    mixes = choose(arguments.quick, rng)
    commands = [command_for(arguments.build, mix, rng) for mix in mixes]
    failures = 0
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for done, failure in enumerate(pool.map(failure_of, mixes, commands), 1):
            if failure:
                failures += 1
                print(failure, flush=True)
            if done % 500 == 0:
                print(f"{done} of {len(mixes)}", file=sys.stderr)
    sound = sum(map(collectors.is_sound, mixes))
    print(f"{len(mixes) - sound} mixes to refuse and {sound} to run: {failures} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
