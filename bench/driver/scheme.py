"""Runs the programs of examples/scheme/ on the interpreter's two builds."""

import math
import re
from pathlib import Path

from .cases import SCHEME, Case
from .process import Command, Failure, Finished
from .results import Numbers


def command(case: Case, heap_bytes: int, build: Path) -> Command:
    interpreter = build / "bin" / ("lxr-scheme" if case.system == "lxr" else "gc-scheme")
    program = SCHEME[case.workload]
    size = math.ceil(int(program.with_suffix(".input").read_text("ascii")) * case.scale * case.work)
    environment = {"SCHEME_REPORT_LIVE": "1"} if case.purpose == "live" else {}
    if case.system == "libgc" and heap_bytes:
        environment |= {f"GC_{end}_HEAP_SIZE": str(heap_bytes) for end in ("INITIAL", "MAXIMUM")}
    return Command([str(interpreter), str(program)], environment, str(size))


def read(finished: Finished) -> tuple[str, Numbers]:
    """The checksum, and the figures of the whole process."""
    checksum = re.search(r"^checksum (\S+)$", finished.output, re.MULTILINE)
    if not checksum:
        raise Failure("failed", "it printed no checksum")
    numbers = {"wall_ns": finished.wall_ns, "cpu_ns": finished.cpu_ns}
    if live := re.findall(r"^live bytes: (\d+)$", finished.errors, re.MULTILINE):
        numbers["live_bytes"] = max(map(int, live))
    return checksum[1], numbers
