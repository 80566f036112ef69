"""The interpreter of examples/classic/ at each step of its port, against its own collector."""

from pathlib import Path

from .cases import AUTO, CLASSIC, STEPS, Case
from .data import RESIDENT, WALL, Data, Measure, captioned, milliseconds, table
from .figures import geomean
from .process import Command, Finished
from .results import Numbers

STALL = milliseconds("stall_ns")


def command(case: Case, build: Path) -> Command:
    interpreter = build / "examples" / "classic" / case.system
    return Command([str(interpreter), "--stalls"], input=CLASSIC[case.workload].read_text("ascii"))


def read(finished: Finished) -> tuple[str, Numbers]:
    """All that the program prints is its checksum."""
    return " ".join(finished.output.split()), {
        "wall_ns": finished.wall_ns, "stall_ns": float(finished.errors.split()[-1])}


def _against_own(data: Data, measure: Measure, unit: str) -> str:
    rows = {workload: [Case(workload, heap=AUTO, system=step) for step in STEPS]
            for workload in CLASSIC}
    ratios = [[data.ratio(case, cases[0], measure) for case in cases[1:]]
              for cases in rows.values()]
    body = [[workload.removeprefix("classic/"), data.get(cases[0], measure), *row]
            for (workload, cases), row in zip(rows.items(), ratios)]
    return table(["", f"its own, {unit}", *(f"step {n}" for n in range(1, len(STEPS)))],
                 [*body, ["mean", "", *map(geomean, zip(*ratios))]])


def ports(data: Data) -> str:
    return "\n".join([captioned("Time:", _against_own(data, WALL, "s")),
                      captioned("The longest stall:", _against_own(data, STALL, "ms")),
                      captioned("Peak resident size:", _against_own(data, RESIDENT, "MiB"))])
