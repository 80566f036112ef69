"""The sections, and writing them into the page between their markers."""

import os
import platform
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path

from . import analysis, defaults, pauses, peers, ports, process
from .data import Data

SECTIONS: dict[str, Callable[[Data], str]] = {
    "defaults": defaults.defaults,
    "throughput": peers.throughput,
    "costs": peers.costs,
    "heaps": peers.heaps,
    "latency": peers.latency,
    "pauses": pauses.pauses,
    "stalls": pauses.stalls,
    "ports": ports.ports,
    "behaviour": analysis.behaviour,
    "overheads": analysis.overheads,
    "ablations": analysis.ablations,
    "baselines": analysis.baselines,
    "sensitivity": analysis.sensitivity,
    "lower-bound": peers.lower_bound,
    "scaling": analysis.scaling,
    "serial": analysis.serial,
}


def _version(*words: str) -> str:
    try:
        found = re.search(r"\d+(\.\d+)+", process.run(process.Command(list(words)), 30).output)
    except process.Failure:
        found = None
    return found[0] if found else "absent"


def sections_of(page: str) -> list[str]:
    return [name for name in SECTIONS if f"<!-- bench {name} -->" in page]


def _run_counts(data: Data, names: list[str]) -> Iterator[str]:
    for name in names:
        view = Data(data.results, data.mode)
        SECTIONS[name](view)
        counts = [len(data.results.of(case)) for case in view.asked
                  if not data.results.problem(case) and data.results.of(case)]
        if counts:
            yield f"{name} {min(counts)}" + " or more" * (max(counts) > min(counts))


def _setting(data: Data, names: list[str]) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text(encoding="utf-8"))
    gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") / (1 << 30)
    mode = data.mode
    text = (f"Measured by the {mode.name} pass on {len(os.sched_getaffinity(0))} cores of "
            f"{model[1] if model else platform.machine()} with {gib:.0f} GiB, "
            f"libgc {_version('pkg-config', '--modversion', 'bdw-gc')} and "
            f"OpenJDK {data.results.jdk}. Runs use `--scale {mode.scale:g} "
            f"--work {mode.work:g}`; those without a heap size `--work {mode.defaults_work:g}`, "
            f"those for latency `--work {mode.latency_work:g}`, and those with larger live sets "
            f"`--work {mode.large_work:g}`. The Scheme programs read {mode.scheme_work:g} times "
            f"the size in their `.input` file. Runs of each case: "
            f"{', '.join(_run_counts(data, names))}.")
    return textwrap.fill(text, 100, break_on_hyphens=False) + "\n"


def replace_section(page: str, name: str, text: str) -> str:
    before, opening, rest = page.partition(f"<!-- bench {name} -->\n")
    _, closing, after = rest.partition("<!-- end -->")
    if not closing:
        raise SystemExit(f"bench: the page lacks the lines <!-- bench {name} --> and <!-- end -->")
    return f"{before}{opening}\n{text}\n{closing}{after}"


def write(path: Path, data: Data, plots: Path) -> None:
    """Leaves a section as it is if there is no result for it at all."""
    page = path.read_text(encoding="utf-8")
    names = sections_of(page)
    page = replace_section(page, "setting", _setting(data, names))
    for name, render in SECTIONS.items():
        view = Data(data.results, data.mode)
        text = render(view)
        if any(data.results.of(case) for case in view.asked):
            page = replace_section(page, name, text) if name in names else page
            for file_name, svg in view.plots.items():
                (plots / file_name).write_text(svg, encoding="utf-8")
    path.write_text(page, encoding="utf-8")
