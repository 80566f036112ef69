"""The command line of `./dev bench`."""

import argparse
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from . import document, jdk
from .cases import (AUTO, CLASSIC, FULL, NATIVE, ON_LXR, QUICK, REQUESTS, ROOT, SCHEME, SHAPES,
                    STEPS, WORKLOADS, Case, Mode)
from .data import Data
from .results import Results
from .runner import Runner
from .tune import tune

NAMES = (*WORKLOADS, *SHAPES, *CLASSIC)

HELP = f"""Measures lxr and its peers, prints the tables, and writes those that
docs/performance.md has into that page. Without a section's name it runs those. Plots go beside the
raw results. The quick pass stops after ten minutes, and one section of it after five. Naming
sections or workloads reruns only those, and merges them with the saved results. The Java twins
run on the JDK in JAVA_HOME, or else on that in the path; it must be 17 or later.

sections:  {" ".join(document.SECTIONS)}
workloads: {" ".join(NAMES)} (or: native scheme shapes classic)

`./dev bench tune --help` describes a shorter loop, for work on the collector."""

TUNE_HELP = """Runs lxr, by default on every workload in a heap of twice its live bytes, and prints
one table of it against libgc ("gc"; sizes in MiB). libgc's figures are measured once and saved in
build/bench/tune.json, with the live sizes: remove that file after changing a workload.

With --heap auto, "RSS/bound" is the peak resident size against 2.5 times the live bytes plus
16 MiB."""

GROUPS = {"native": NATIVE, "scheme": tuple(SCHEME), "shapes": SHAPES, "classic": tuple(CLASSIC)}


def _positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def _heap(text: str) -> float:
    return AUTO if text == "auto" else _positive(text)


def _parser(name: str, description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(name, description=description,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME")
    add("--runs", type=int, choices=range(1, 100), metavar="N", help="runs of each case")
    add("--scale", type=_positive, default=1.0, metavar="X", help="multiply every live set")
    add("--work", type=_positive, default=1.0, metavar="X", help="multiply every run's length")
    add("--results", type=Path, metavar="FILE", help="the raw results (in build/bench/)")
    add("--build", type=Path, default=ROOT / "build", metavar="DIR", help="the build tree")
    add("--verbose", action="store_true", help="print each command")
    return parser


def _workloads(parser: argparse.ArgumentParser, names: Iterable[str]) -> list[str]:
    chosen = [each for name in names for each in GROUPS.get(name, (name,))]
    for name in chosen:
        if name not in NAMES:
            parser.error(f'unknown name "{name}"; ./dev bench --help lists them')
    return chosen


def _runner(options: argparse.Namespace, mode: Mode, name: str) -> Runner:
    build = options.build.resolve()
    results = Results(options.results or build / "bench" / f"{name}.json", jdk.version())
    return Runner(results, mode, build, options.verbose)


def _status(results: Results, cases: Iterable[Case]) -> int:
    """A peer may fail; a crash of lxr or any wrong answer is a fault."""
    return int(any(results.problem(case) == "wrong checksum"
                   or (results.problem(case) == "failed" and case.system in ON_LXR + STEPS)
                   for case in cases))


def _tune(words: list[str]) -> int:
    parser = _parser("./dev bench tune", TUNE_HELP)
    add = parser.add_argument
    add("--set", action="append", default=[], metavar="K=V", help="override a key; may be repeated")
    add("--config", default="", metavar="FILE", help="a path, or a name in conf/ such as immix")
    add("--heap", type=_heap, default=2.0, metavar="X",
        help="times the live bytes; or auto, for lxr and libgc to size their own heaps")
    add("--threads", type=int, default=1, choices=range(1, 65), metavar="N")
    add("--latency", action="store_true", help="serve requests at the common arrival rate")
    options = parser.parse_intermixed_args(words)
    cases = [Case(workload, options.scale, options.work, options.threads, options.heap,
                  config=options.config, overrides=";".join(options.set),
                  purpose="latency" if options.latency else "time")
             for workload in _workloads(parser, options.names) or WORKLOADS
             if workload in (REQUESTS if options.latency else WORKLOADS)]
    cases = [case for case in cases if case.exists()]
    if not cases:
        parser.error("none of those workloads runs with those options")
    runner = _runner(options, replace(FULL, timeout_s=30 * max(1, options.work)), "tune")
    runner.results.load()
    print(tune(runner, cases, options.runs or 1), end="")
    return _status(runner.results, cases)


def _plan(runner: Runner, sections: list[str], workloads: list[str]) -> dict[Case, int]:
    """The runs wanted of each case that the sections show."""
    shown = Data(runner.results, runner.mode)
    for name in sections:
        document.SECTIONS[name](shown)
    return {case: runner.mode.runs for case in shown.asked if case.workload in workloads}


def _mode(options: argparse.Namespace) -> Mode:
    mode = FULL if options.full else QUICK
    return replace(mode, scale=options.scale, work=mode.work * options.work,
                   scheme_work=mode.scheme_work * options.work,
                   defaults_work=mode.defaults_work * options.work,
                   latency_work=mode.latency_work * options.work,
                   large_work=mode.large_work * options.work,
                   timeout_s=mode.timeout_s * max(1, options.work),
                   runs=options.runs or mode.runs)


def _bench(words: list[str]) -> int:
    parser = _parser("./dev bench", HELP)
    add = parser.add_argument
    add("--full", action="store_true", help="longer runs and more of them; takes hours")
    add("--reuse", choices=("peers", "all"), help="keep saved runs of the peers, or of everything")
    add("--page", type=Path, default=ROOT / "docs" / "performance.md", metavar="FILE",
        help="the page to write into")
    options = parser.parse_intermixed_args(words)
    if not options.page.is_file():
        parser.error(f"--page: {options.page} is no file; copy docs/performance.md there")
    sections = [name for name in options.names if name in document.SECTIONS]
    workloads = _workloads(parser, [name for name in options.names if name not in sections])
    mode = _mode(options)
    if len(sections) == 1:
        mode = replace(mode, budget_s=mode.section_budget_s)
    runner = _runner(options, mode, mode.name)
    if options.names or options.reuse:
        runner.results.load()
    sections = sections or document.sections_of(options.page.read_text(encoding="utf-8"))
    wanted = _plan(runner, sections, workloads or list(NAMES))
    for case in wanted:
        if not options.reuse or (options.reuse == "peers" and case.system in ON_LXR + STEPS):
            runner.results.forget(case)
    runner.run_all(wanted)
    data = Data(runner.results, mode)
    for name in sections:
        print(f"## {name}\n\n{document.SECTIONS[name](data)}")
    document.write(options.page, data, runner.results.path.parent)
    return _status(runner.results, wanted)


def main(words: list[str]) -> int:
    try:
        return _tune(words[1:]) if words[:1] == ["tune"] else _bench(words)
    except KeyboardInterrupt:
        print("\nbench: interrupted; the finished runs are saved", file=sys.stderr)
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
