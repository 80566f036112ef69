"""Runs programs and session daemons as a user of LTTng would."""

import os
import pwd
import shutil
import socket
import subprocess
import time
from pathlib import Path
from typing import IO, Any

from harness import LXR, Case, copy_libraries
from recording import FORKER, TRACED, read_events

Process = subprocess.Popen[str]

# What `traced serve` prints after each pause.
WITH = "with LTTng\n"
WITHOUT = "without LTTng\n"


def stream(file: IO[str] | None) -> IO[str]:
    assert file
    return file


class SessionCase(Case):
    """Runs copies of the programs as an ordinary user with a home of their own."""

    as_root = False

    def setUp(self) -> None:
        super().setUp()
        for program in (LXR, TRACED, FORKER):
            shutil.copy(program, self.work)
        (self.work / "tmp").mkdir()
        self.options: dict[str, Any] = {
            "cwd": self.work, "encoding": "utf-8",
            "env": {"PATH": f"{self.work}:{os.environ['PATH']}", "HOME": str(self.work),
                    "TMPDIR": str(self.work / "tmp"), "LTTNG_UST_REGISTER_TIMEOUT": "60000",
                    "LD_LIBRARY_PATH": str(copy_libraries(self.work))}}
        if os.geteuid() == 0 and not self.as_root:
            user = pwd.getpwnam("nobody")
            self.options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
            for path in (self.work, *self.work.rglob("*")):
                os.chown(path, user.pw_uid, user.pw_gid, follow_symlinks=False)

    def start(self, script: str, **options: Any) -> Process:
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen(["sh", "-ec", script], **(pipes | self.options | options))
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.terminate)
        return process

    def shell(self, script: str, status: int = 0) -> str:
        process = self.start(script, stderr=subprocess.STDOUT)
        output = process.communicate("")[0]
        self.assertEqual(process.returncode, status, output)
        return output

    def serve(self, script: str, wanted: str = WITH, **options: Any) -> Process:
        """Starts `traced serve`, and waits for its first pause."""
        process = self.start(script, **options)
        self.assertEqual(stream(process.stdout).readline(), wanted)
        return process

    def pause(self, server: Process) -> str:
        print(file=stream(server.stdin), flush=True)
        return stream(server.stdout).readline()

    def need_no_daemon(self) -> None:
        with socket.socket(socket.AF_UNIX) as client:
            if client.connect_ex("/var/run/lttng/client-lttng-sessiond") == 0:
                self.skipTest("the machine's daemon is running")

    def daemon_runs(self) -> bool:
        return "yes" in self.shell("if lttng -n list >/dev/null 2>&1; then echo yes; fi")

    def need_daemon(self) -> None:
        if self.daemon_runs():
            return
        daemon = self.start("exec lttng-sessiond --no-kernel")
        while not self.daemon_runs():
            self.assertIsNone(daemon.poll())
            time.sleep(0.05)

    def pauses(self, folder: str = "out") -> list[tuple[int, int]]:
        return [(event.number("pid"), event.number("epoch"))
                for event in read_events(self.work / folder) if event.name == "pause_end"]

    def assert_tidy(self) -> None:
        """No temporary folder is left, nor a process that was started under one."""
        self.assertEqual(list((self.work / "tmp").iterdir()), [])
        for status in Path("/proc").glob("[0-9]*/cmdline"):
            try:
                self.assertNotIn(str(self.work / "tmp").encode(), status.read_bytes())
            except OSError:
                continue
