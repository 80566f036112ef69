"""Shows that each check of the promises can fail, and that a failure is shrunk."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from promises import Finding, Program, shrink

BUILD = Path(sys.argv[1])
NOGC = {"LXR_CONFIG": str(Path(__file__).resolve().parents[2] / "conf" / "nogc.ini")}
NO_ENDING = ("--no-ending",)

# The checks that have to fail, and a program in which they do. The slowest come first.
CASES = [
    ("progress/hang", Program(BUILD, 1, ("plant-hang",))),
    ("promptness/waking", Program(BUILD, 1, ("plant-waking",))),
    # These seeds allocate too little for the watchdog to end them early.
    ("promptness/weak safety/census", Program(BUILD, 1, ("weak-table",), (), NOGC)),
    ("memory/peak promptness/memory promptness/hooks", Program(BUILD, 12, ("hooks",), (), NOGC)),
    ("promptness/finalizers", Program(BUILD, 31, ("finalizers",), (), NOGC)),
    ("cost/past-peak pauses/longest", Program(BUILD, 1, ("plant-slow-pauses",), ("--pauses",))),
    ("cost/time", Program(BUILD, 1, ("plant-spinning",), NO_ENDING)),
    ("cost/pauses cost/traces cost/counts cost/copies",
     Program(BUILD, 1, ("plant-collections",), NO_ENDING)),
    ("memory/limit", Program(BUILD, 1, ("limit", "plant-waste"), NO_ENDING)),
    ("progress/refused", Program(BUILD, 1, ("garbage", "limit"), NO_ENDING, NOGC)),
    ("progress/slow-refusal", Program(BUILD, 1, ("plant-slow-refusal",), NO_ENDING)),
    ("progress/descriptors", Program(BUILD, 1, ("hooked-descriptors",), NO_ENDING, NOGC)),
    ("safety/intact", Program(BUILD, 1, ("plant-damage",), NO_ENDING)),
    ("safety/crash", Program(BUILD, 1, ("plant-crash",), NO_ENDING)),
    ("", Program(BUILD, 1, ("garbage",), NO_ENDING)),
]


def check_case(case: tuple[str, Program]) -> list[str]:
    checks, program = case
    failures = program.run()
    if failures is not None and set(checks.split()) <= set(failures) and (checks or not failures):
        return []
    return [f"{' '.join(program.command())} should fail [{checks}], but gave {failures}"]


def check_shrinking() -> list[str]:
    """The limit is passed only by a program that has both a limit and the waste."""
    program = Program(BUILD, 1, ("garbage", "tags", "conservative", "limit", "plant-waste"))
    names = shrink(Finding("memory/limit", "", program)).names()
    return [] if names == ("limit", "plant-waste") else [f"shrinking left {names}"]


def check_independence() -> list[str]:
    """An ingredient has the same parameters alone as in the whole program."""
    whole = Program(BUILD, 1)
    alone = [Program(BUILD, 1, (name,)).description()[0] for name in whole.ingredients()]
    return [] if len(alone) > 1 and alone == whole.description() else [f"alone: {alone}"]


def main() -> int:
    with ThreadPoolExecutor(7) as pool:
        problems = [problem for found in pool.map(check_case, CASES) for problem in found]
    problems += check_shrinking() + check_independence()
    print(*problems, sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
