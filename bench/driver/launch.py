"""Turns a case into a command for its system, runs it and gathers the numbers."""

import json
import os
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from . import jdk, ports, process, scheme, serial
from .cases import CLASSIC, JVMS, ON_LXR, ROOT, SCHEME, SHAPES, Case
from .process import Command, Failure
from .results import Numbers, Outcome

# Every system gets transparent huge pages, as lxr does by default.
MALLOC_SETTINGS = {"malloc": {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"},
                   "mimalloc": {"MIMALLOC_LARGE_OS_PAGES": "1"}}


@dataclass(frozen=True)
class Launch:
    """A case with what its calibration gave. Zero leaves the heap or the rate unset."""

    case: Case
    live_bytes: float  # at their peak; zero where they were not needed
    heap_bytes: int
    rate: float
    timeout_s: float


@cache
def _java_classes(build: Path) -> Path:
    classes = build / "bench" / "java"
    sources = sorted(str(path) for path in (ROOT / "bench" / "java").glob("*.java"))
    process.run(Command([jdk.program("javac"), "-d", str(classes), *sources]), 120)
    return classes


def _java(launch: Launch, build: Path) -> list[str]:
    system = launch.case.system
    collector = f"-XX:+Use{system.removesuffix('GC')}GC"
    if launch.case.purpose == "live":
        # Only a full compaction shows the live bytes. ZGC cannot compress pointers.
        flags = ["-XX:+UseSerialGC", "-XX:MarkSweepAlwaysCompactCount=1",
                 *["-XX:-UseCompressedOops"] * (system == "ZGC")]
    elif launch.heap_bytes:
        kib = launch.heap_bytes // 1024
        flags = [collector, f"-Xms{kib}k", f"-Xmx{kib}k"]
    else:
        # The collection after the warm-up would shrink the heap below its default initial size.
        flags = [collector, "-XX:+DisableExplicitGC"]
    best = jdk.best_flags("Serial" if launch.case.purpose == "live" else system, jdk.version())
    return [jdk.program("java"), *best, *flags, "-cp", str(_java_classes(build)), "Main"]


def _workload_command(launch: Launch, build: Path) -> Command:
    case = launch.case
    if case.system in JVMS:
        words = _java(launch, build)
    elif case.workload in SHAPES:
        words = [str(build / "bench" / "run-stalls")]
    elif case.system == "lxr":
        words = [str(build / "bin" / "lxr"), "run"]
    else:
        words = [str(build / "bench" / f"on-{case.system}")]
    words += [case.workload.removeprefix("stalls/"), "--json", "--threads", str(case.threads),
              "--scale", f"{case.scale:g}", "--work", f"{case.work:g}"]
    if case.purpose == "live":
        words.append("--live")
    if launch.rate:
        words += ["--rate", f"{launch.rate:g}"]
    if case.system == "libgc" and launch.heap_bytes:
        words += ["--set", f"heap.size={launch.heap_bytes}"]
    return Command(words, dict(MALLOC_SETTINGS.get(case.system, {})))


def _lxr_settings(launch: Launch) -> dict[str, str]:
    case = launch.case
    overrides = [f"heap.size={launch.heap_bytes}"] if launch.heap_bytes else []
    settings = {"LXR_SET": ";".join(overrides + [case.overrides] * bool(case.overrides))}
    if case.config:
        shipped = ROOT / "conf" / f"{case.config}.ini"
        settings["LXR_CONFIG"] = str(shipped if shipped.exists() else case.config)
    return settings


def _wrapped(command: Command, case: Case, build: Path, scratch: Path) -> Command:
    """Adds what writes further numbers into `scratch`."""
    words, environment = command.words, dict(command.environment)
    if case.system in ON_LXR:
        statistics = f"collector.statistics={scratch / 'statistics'}"
        environment["LXR_SET"] = ";".join(filter(None, [environment["LXR_SET"], statistics]))
    if case.system in JVMS or case.workload in SCHEME | CLASSIC:
        # What wait4 gives for a child of this process would include the size of this process.
        words = ["time", "--format=%M", f"--output={scratch / 'resident'}", *words]
    if case.purpose in ("traced", "serial"):
        words = [str(build / "bin" / "lxr"), "trace", "-o", str(scratch / "trace"), "--", *words]
    return replace(command, words=words, environment=environment)


def _scratch_numbers(case: Case, build: Path, scratch: Path) -> Numbers:
    numbers: Numbers = {}
    if case.system in ON_LXR:
        numbers = json.loads((scratch / "statistics").read_text(encoding="utf-8"))
        numbers["pauses"] = numbers["epoch"]
        numbers.pop("live_bytes", None)  # the ledger's, which is not the peak that calibrates
    if (scratch / "resident").exists():
        numbers["peak_resident_bytes"] = 1024 * int((scratch / "resident").read_text("ascii"))
    if case.purpose == "serial":
        process.run(Command([str(build / "bin" / "lxr"), "report", str(scratch / "trace"),
                             "--perfetto", str(scratch / "events")]), 300)
        numbers |= serial.analyse(scratch / "events")
    return numbers


def _measure(launch: Launch, build: Path, scratch: Path, verbose: bool) -> Outcome:
    case = launch.case
    if launch.heap_bytes > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGESIZE") * 0.75:
        raise Failure("too large here", "the heap would take over three quarters of memory")
    if case.workload in SCHEME:
        command = scheme.command(case, launch.heap_bytes, build)
    elif case.workload in CLASSIC:
        command = ports.command(case, build)
    else:
        command = _workload_command(launch, build)
    if case.system in ON_LXR:
        command.environment |= _lxr_settings(launch)
    if verbose:
        print(command, file=sys.stderr)
    finished = process.run(_wrapped(command, case, build, scratch), launch.timeout_s)
    if case.workload in SCHEME:
        checksum, numbers = scheme.read(finished)
    elif case.workload in CLASSIC:
        checksum, numbers = ports.read(finished)
    else:
        numbers = json.loads(finished.output.rstrip().rpartition("\n")[2])
        checksum = str(numbers.pop("checksum"))
        numbers.pop("workload", None)
    given = {"peak_live_bytes": launch.live_bytes, "given_heap_bytes": launch.heap_bytes,
             "rate": launch.rate}
    return Outcome(_scratch_numbers(case, build, scratch) | numbers | given, checksum)


def measure(launch: Launch, build: Path, verbose: bool) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="lxr-bench-") as scratch:
        try:
            return _measure(launch, build, Path(scratch), verbose)
        except Failure as failure:
            return Outcome(problem=failure.problem, detail=failure.detail)
        except (OSError, ValueError, KeyError) as error:
            return Outcome(problem="failed", detail=f"its results cannot be read: {error!r}")
