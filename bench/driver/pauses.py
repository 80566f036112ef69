"""The sections on lxr's pauses, and on all that holds a program up."""

from dataclasses import replace

from .cases import AUTO, NATIVE, SHAPES, WORKLOADS, Case
from .data import PAUSE_MAX, Data, Measure, captioned, milliseconds, table
from .results import Numbers

PAUSE_P99 = milliseconds("pause_p99_ns")


def _full(numbers: Numbers) -> float:
    return numbers["full_pauses"]


def pauses(data: Data) -> str:
    def row(workload: str) -> list[object]:
        fixed = data.case(workload)
        auto = replace(fixed, heap=AUTO)
        cases: list[Case | None] = [auto, fixed, replace(auto, overrides="pause-goal.target=500us"),
                                    data.enlarged(workload, 10) if workload in NATIVE else None]
        return [workload, *(data.get(case, measure) if case else "-"
                            for measure in (PAUSE_P99, PAUSE_MAX) for case in cases),
                round(sum(_full(run.numbers) for case in cases if case
                          for run in data.results.of(case) if not run.problem))]

    kinds = ("default", "2x", "500us", "tenfold")
    return table(["", *(f"{name}, {kind}" for name in ("p99", "longest") for kind in kinds),
                  "full pauses"], map(row, WORKLOADS))


def stalls(data: Data) -> str:
    columns: dict[str, Measure] = {
        "p99 pause, ms": PAUSE_P99,
        "longest pause, ms": PAUSE_MAX,
        "longest stall, ms": milliseconds("program_stall_ns"),
        "utilisation, %": lambda numbers: 100 * numbers["program_utilisation"],
        "machine's stall, ms": milliseconds("machine_stall_ns"),
        "machine's utilisation, %": lambda numbers: 100 * numbers["machine_utilisation"],
        "full pauses": _full,
    }

    def rows(heap: float) -> str:
        return table(["", *columns], [
            [shape.removeprefix("stalls/"),
             *(data.get(replace(data.case(shape), heap=heap), each) for each in columns.values())]
            for shape in SHAPES])

    return "\n".join([captioned("In a heap that sizes itself:", rows(AUTO)),
                      captioned("In a heap of twice the live bytes:", rows(2))])
