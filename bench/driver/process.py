"""Runs one command under a time limit, and says how it failed."""

import os
import resource
import shlex
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass, field

CLEAN_UP_S = 5  # for `lxr trace` to end its session


class Failure(Exception):
    """`problem` is short enough for a table's cell."""

    def __init__(self, problem: str, detail: str = "") -> None:
        super().__init__(problem, detail)
        self.problem = problem
        self.detail = detail


@dataclass
class Command:
    words: list[str]
    environment: dict[str, str] = field(default_factory=dict)
    input: str = ""

    def __str__(self) -> str:
        settings = [f"{name}={shlex.quote(value)}" for name, value in self.environment.items()]
        source = ["echo", shlex.quote(self.input), "|"] if self.input else []
        return " ".join([*source, *settings, shlex.join(self.words)])


@dataclass
class Finished:
    output: str
    errors: str
    wall_ns: float
    cpu_ns: float


def _children_cpu_ns() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (usage.ru_utime + usage.ru_stime) * 1e9


def _stop(child: "subprocess.Popen[str]") -> None:
    """Ends the child's own process group."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.killpg(child.pid, number)
        with suppress(subprocess.TimeoutExpired):
            child.communicate(timeout=CLEAN_UP_S)
            return


def run(command: Command, timeout_s: float) -> Finished:
    """Raises Failure unless the command succeeds. The caller's collector settings stay out."""
    inherited = {name: value for name, value in os.environ.items()
                 if not name.startswith(("LXR_", "GC_", "MIMALLOC_", "JAVA_TOOL_OPTIONS"))}
    start_cpu_ns, start_ns = _children_cpu_ns(), time.monotonic_ns()
    try:
        child = subprocess.Popen(command.words, env=inherited | command.environment, text=True,
                                 errors="replace", stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                 stderr=subprocess.PIPE, start_new_session=True)
    except OSError as error:
        raise Failure("unavailable", f"{command.words[0]}: {error.strerror}") from None
    try:
        output, errors = child.communicate(command.input, timeout=timeout_s)
    except subprocess.TimeoutExpired:
        _stop(child)
        raise Failure("timed out", f"after {timeout_s:.0f} s") from None
    except BaseException:
        _stop(child)
        raise
    if child.returncode == 0:
        return Finished(output, errors, time.monotonic_ns() - start_ns,
                        _children_cpu_ns() - start_cpu_ns)
    said = " ".join((errors or output).split())
    if "outofmemory" in (errors + output).lower().replace(" ", ""):
        raise Failure("out of memory")
    raise Failure("failed", f"status {child.returncode}: {said[-300:]}")
