"""What can be measured: workloads, the systems that run them, and how hard a pass looks."""

from dataclasses import astuple, dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MIB = 1 << 20

NATIVE = ("search", "store", "trees", "gcbench", "list", "graph", "buffers", "cache", "parents",
          "trie", "queue", "sessions", "tides")
REQUESTS = ("search", "store", "cache", "sessions")
TWINS = ("search", "store", "trees", "cache", "trie", "sessions")
FREED_BY_HAND = tuple(each for each in NATIVE if each not in ("search", "graph", "trie"))
TREES = ("trees", "gcbench")  # grow by powers of two, and hold one more tree for each thread

SCHEME = {f"scheme/{path.stem}": path
          for path in sorted((ROOT / "examples" / "scheme" / "programs").glob("*.scm"))}
WORKLOADS = (*NATIVE, *SCHEME)
SHAPES = tuple(f"stalls/{name}" for name in  # of bench/stalls/, for lxr alone
               ("append", "scatter", "weak", "finalizer", "ephemeron", "pins", "handles", "fibers"))
CLASSIC = {f"classic/{path.stem}": path
           for path in sorted((ROOT / "examples" / "classic" / "programs").glob("*.txt"))}
STEPS = tuple(f"classic-{number}" for number in range(5))  # the first has its own collector

ON_LXR = ("lxr", "conservative", "unbarriered")
MALLOCS = ("malloc", "mimalloc")
JVMS = ("G1", "Shenandoah", "ZGC", "Parallel", "Serial")
HEAPS = (1.3, 2.0, 6.0)
AUTO = 0.0  # in place of one of those: no size is given, and the collector chooses


@dataclass(frozen=True, order=True)
class Case:
    """One command to measure. `scale` and `work` are those of `lxr run`."""

    workload: str
    scale: float = 1.0
    work: float = 1.0
    threads: int = 1
    heap: float = 2.0  # as a multiple of the system's own peak live bytes, or AUTO
    system: str = "lxr"
    config: str = ""  # the name of a file in conf/, or a path
    overrides: str = ""
    # "time"; "latency" at the workload's arrival rate; "traced" under `lxr trace`; "serial", which
    # also analyses that trace; and "live" and "capacity", which calibrate the others.
    purpose: str = "time"

    def key(self) -> str:
        return "|".join(f"{part:g}" if isinstance(part, float) else str(part)
                        for part in astuple(self))

    def describe(self) -> str:
        words = [self.workload, "on", self.system, self.config, self.overrides,
                 "sizing itself" if self.heap == AUTO else f"{self.heap:g}x",
                 f"scale {self.scale:g}" * (self.scale != 1),
                 f"{self.threads} threads" * (self.threads != 1),
                 f"({self.purpose})" * (self.purpose != "time")]
        return " ".join(word for word in words if word)

    def exists(self) -> bool:
        """Whether the workload is written for the system."""
        if self.workload in SCHEME:
            return self.system in ("lxr", "libgc") and self.threads == 1
        if self.system in JVMS:
            return self.workload in TWINS
        return self.system not in MALLOCS or self.workload in FREED_BY_HAND


@dataclass(frozen=True)
class Mode:
    name: str
    work: float
    scheme_work: float  # multiplies the size that a program reads
    defaults_work: float  # where the heap sizes itself, which takes some time to settle
    latency_work: float
    large_work: float  # with ten times the live set or more
    runs: int  # of each case
    timeout_s: float  # at scale 1
    budget_s: float
    section_budget_s: float  # when one section is named
    latency_jvms: tuple[str, ...]  # the JVM's collectors that are raced for latency
    timed_jvms: tuple[str, ...]  # and those that are raced for time and memory
    varied: tuple[str, ...]  # the workloads that lxr's many variants run
    scale: float = 1.0


QUICK = Mode("quick", work=0.25, scheme_work=0.5, defaults_work=0.5, latency_work=0.4,
             large_work=1, runs=3, timeout_s=8, budget_s=590,
             section_budget_s=290, latency_jvms=("G1", "Shenandoah", "ZGC"), timed_jvms=("G1",),
             varied=("search", "store", "trees", "graph", "cache", "sessions"))
FULL = Mode("full", work=2, scheme_work=2, defaults_work=2, latency_work=3, large_work=10,
            runs=11, timeout_s=180, budget_s=float("inf"),
            section_budget_s=float("inf"), latency_jvms=JVMS, timed_jvms=JVMS, varied=NATIVE)
