"""Applies one fault at a time to a copy of the source, and fails unless a test catches each."""

import argparse
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from faults import FAULTS, Fault

ROOT = Path(__file__).resolve().parents[2]
TEST_SECONDS = 10  # after which a test counts as hung, and its fault as caught
SUITE_SECONDS = 120
# A fault meets the suites of one folder of tests/, once these targets have been rebuilt.
GROUPS = {
    "control": ["test_control"],
    "embedding": ["lxr", "lxr_plugins"],
    "interleaving": ["lxr", "lxr_plugins"],
    "triggers": ["lxr_plugins"],
}


def group_of(suite: str) -> str:
    return suite.partition("_")[0]


def suites_beside(faults: list[Fault]) -> list[str]:
    """The suites that any fault names, in the groups of these faults."""
    groups = {group_of(fault.suite) for fault in faults}
    return sorted({fault.suite for fault in FAULTS if group_of(fault.suite) in groups})


def mutated(fault: Fault) -> str:
    """The text of the fault's file, with the fault in it. Line breaks and indents do not matter."""
    path = ROOT / fault.file
    text = path.read_text() if path.exists() else ""
    pattern = r"\s+".join(map(re.escape, fault.old.split()))
    result, matches = re.subn(pattern, lambda _: fault.new, text)
    if matches != 1:
        raise LookupError(
            f'{fault.file}: "{fault.old}" occurs {matches} times and should occur once; '
            f"update {fault.name} in tests/mutants/faults.py"
        )
    return result


def check_patterns(faults: list[Fault]) -> None:
    problems = []
    for fault in faults:
        try:
            mutated(fault)
        except LookupError as problem:
            problems.append(str(problem))
    if problems:
        sys.exit("\n".join(problems))


def write_if_changed(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def files_under(folder: Path) -> set[Path]:
    tops = [top for top in folder.iterdir() if not top.name.startswith(("build", "."))]
    paths = [path for top in tops for path in (top, *top.rglob("*"))]
    return {path.relative_to(folder) for path in paths if path.is_file()}


def run_or_exit(*command: str | Path) -> None:
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout}{command[0]} failed")


class Copy:
    """A copy of the checkout and its build, which are kept so that the next run builds less."""

    def __init__(self, folder: Path, jobs: int) -> None:
        self.source = folder / "source"
        self.tree = folder / "tree"
        self.jobs = jobs

    def refresh(self, suites: list[str]) -> None:
        self.source.mkdir(parents=True, exist_ok=True)
        files = files_under(ROOT)
        for gone in files_under(self.source) - files:
            (self.source / gone).unlink()
        for file in files:
            write_if_changed(self.source / file, (ROOT / file).read_bytes())
        # It is configured anew on each run, so ninja need not look for new files at each fault.
        options = ["LXR_TESTS=ON", "LXR_YIELD_POINTS=ON", "CMAKE_SUPPRESS_REGENERATION=ON"]
        options += ["CMAKE_BUILD_TYPE=None", "CMAKE_C_FLAGS=-O1"]
        defines = (f"-D{option}" for option in options)
        run_or_exit("cmake", "-S", self.source, "-B", self.tree, "-G", "Ninja", *defines)
        self.build(*(f"test_{suite}" for suite in suites))

    def build(self, *targets: str) -> None:
        run_or_exit("ninja", "-C", self.tree, "-j", str(self.jobs), *targets)

    def failure(self, suite: str) -> str | None:
        """Runs the suite, and names the first test that fails."""
        settings = {"CK_DEFAULT_TIMEOUT": str(TEST_SECONDS), "CK_VERBOSITY": "normal"}
        with subprocess.Popen(
            self.tree / "tests" / f"test_{suite}",
            cwd=self.tree,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as process:
            try:
                output = process.communicate(timeout=SUITE_SECONDS)[0]
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGTERM)  # which Check passes on to the running test
                return f"{suite}: a hang"
        if not process.returncode:
            return None
        test = re.search(r":[EF]:[^:]*:(\w+):", output)
        return f"{suite}: {test[1] if test else 'a crash'}"

    def catcher(self, fault: Fault) -> str | None:
        path = self.source / fault.file
        path.write_text(mutated(fault))
        try:
            self.build(*GROUPS[group_of(fault.suite)])
            likeliest_first = sorted(suites_beside([fault]), key=lambda suite: suite != fault.suite)
            return next(filter(None, map(self.failure, likeliest_first)), None)
        finally:
            path.write_bytes((ROOT / fault.file).read_bytes())


def run(faults: list[Fault], jobs: int) -> None:
    start = time.monotonic()
    suites = suites_beside(faults)
    copy = Copy(ROOT / "build-mutants", jobs)
    copy.refresh(suites)
    if failure := next(filter(None, map(copy.failure, suites)), None):
        sys.exit(f"a test fails without any fault, so it can show nothing: {failure}")
    survivors = []
    for fault in faults:
        catcher = copy.catcher(fault)
        print(f"{fault.name:36} {catcher or 'SURVIVES'}", flush=True)
        if not catcher:
            survivors.append(fault.name)
    caught = len(faults) - len(survivors)
    print(f"{caught} of {len(faults)} faults caught, in {time.monotonic() - start:.0f} s")
    if survivors:
        sys.exit(f"no test catches {', '.join(survivors)}; add one that does")


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev mutants", description=__doc__)
    parser.add_argument("words", nargs="*", help="only faults with one of these in name or file")
    parser.add_argument("--check", action="store_true", help="only check that the faults apply")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="for building")
    arguments = parser.parse_args()
    words = arguments.words or [""]
    faults = [f for f in FAULTS if any(word in f.name or word in f.file for word in words)]
    if not faults:
        parser.error("no fault has such a name or file; tests/mutants/faults.py lists them")
    check_patterns(faults)
    if not arguments.check:
        run(faults, arguments.jobs)


if __name__ == "__main__":
    main()
