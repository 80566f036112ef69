"""How `lxr trace` manages sessions and daemons, and the manual's plain `lttng` commands."""

import os
import pty
import pwd
import re
import select
import shutil
import signal
import subprocess
import time
import unittest
from pathlib import Path
from typing import IO, Any

from harness import LXR, SOURCE, Case, copy_libraries
from recording import TRACED, read_events

Process = subprocess.Popen[str]


def stream(file: IO[str] | None) -> IO[str]:
    assert file
    return file


class SessionCase(Case):
    """Runs copies of the programs as an ordinary user with a home of their own."""

    as_root = False

    def setUp(self) -> None:
        super().setUp()
        for program in (LXR, TRACED):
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

    def serve(self, script: str, **options: Any) -> Process:
        """Starts `traced serve`, and waits for its first pause."""
        process = self.start(script, **options)
        self.assertEqual(stream(process.stdout).readline(), "with LTTng\n")
        return process

    def pause(self, server: Process) -> None:
        print(file=stream(server.stdin), flush=True)
        stream(server.stdout).readline()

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


class Daemons(SessionCase):
    def test_it_records_passes_on_the_status_and_tidies_up(self) -> None:
        self.shell("lxr trace -o 'my out' -- sh -c 'echo | traced serve; exit 7'", 7)
        self.assertEqual([epoch for _, epoch in self.pauses("my out")], [1, 2])
        self.assert_tidy()

    def test_it_shares_a_running_daemon_and_records_no_bystander(self) -> None:
        self.need_daemon()
        self.shell(f"lttng create mine-{os.getpid()} --no-output")
        self.addCleanup(self.shell, f"lttng destroy mine-{os.getpid()}")
        bystander = self.serve("exec traced serve")
        tracer = self.serve("exec lxr trace -o out -- traced serve")
        self.assertRegex(self.shell("lttng list"), r"lxr-\d+ \[active\]")
        self.pause(bystander)
        tracer.communicate("")
        self.assertEqual([epoch for _, epoch in self.pauses()], [1])
        self.assertNotIn(str(self.work / "out"), self.shell("lttng list"))
        self.assertIn(f"mine-{os.getpid()}", self.shell("lttng status"))


@unittest.skipUnless(os.geteuid() == 0, "needs root")
class DaemonsOfRoot(Daemons):
    as_root = True

    def test_its_daemon_stays_for_a_session_that_came_later(self) -> None:
        if self.daemon_runs():
            self.skipTest("the machine's daemon is running")
        said = self.shell("lxr trace -o out -- lttng create later --no-output")
        daemon = os.pidfd_open(int(re.findall(r"pid (\d+)\); it keeps running", said)[0]))
        self.addCleanup(os.close, daemon)
        self.addCleanup(select.select, [daemon], [], [])
        self.addCleanup(signal.pidfd_send_signal, daemon, signal.SIGTERM)
        self.shell("lttng destroy later")


class Signals(SessionCase):
    def check_ended(self, tracer: Process, ending: signal.Signals) -> None:
        self.assertEqual(tracer.wait(), 128 + ending)
        self.assertEqual(len(self.pauses()), 1)
        self.assert_tidy()

    def test_ctrl_c(self) -> None:
        keyboard, terminal = pty.openpty()
        self.addCleanup(os.close, keyboard)
        self.addCleanup(os.close, terminal)
        tracer = self.serve("exec env --default-signal setsid --ctty lxr trace -o out traced serve",
                            stdin=terminal)
        os.write(keyboard, b"\x03")
        self.check_ended(tracer, signal.SIGINT)

    def test_a_signal_to_the_command_alone_reaches_the_program(self) -> None:
        tracer = self.serve("exec lxr trace -o out -- traced serve")
        tracer.terminate()
        self.check_ended(tracer, signal.SIGTERM)


class Refusals(SessionCase):
    def test_usage(self) -> None:
        self.assertIn("--output", self.shell("lxr trace --help"))
        self.assertIn("missing -o DIR", self.shell("lxr trace -- true", 2))
        self.assertIn("missing PROGRAM", self.shell("lxr trace -o out", 2))

    def test_bad_directories(self) -> None:
        self.assertIn("is not empty", self.shell("mkdir -p old/ust; lxr trace -o old true", 1))
        self.assertTrue((self.work / "old" / "ust").exists())
        self.assertIn("No such file", self.shell("lxr trace -o no/out true", 1))
        self.assertIn("Not a directory", self.shell("lxr trace -o traced true", 1))

    def test_missing_programs(self) -> None:
        self.assertIn("cannot run ./absent", self.shell("lxr trace -o out ./absent", 127))
        self.assertIn("lttng-tools", self.shell("PATH=. lxr trace -o out traced", 1))
        self.assertFalse((self.work / "out").exists())
        self.assert_tidy()


class Manual(SessionCase):
    def commands(self, heading: str) -> list[str]:
        section = (SOURCE / "docs" / "tracing.md").read_text("utf-8").split(f"\n## {heading}\n")[1]
        return re.findall(r"```sh\n(.*?)```", section.split("\n## ")[0], re.DOTALL)

    def test_plain_lttng(self) -> None:
        self.need_daemon()
        plain, larger = self.commands("With plain LTTng")
        self.shell(plain.replace("./my-program", "traced family"))
        self.assertIn("from 3 heaps", self.shell("lxr report my-trace"))

        # The smallest buffers, which nothing empties in time, really do lose events.
        tiny = larger.replace("=2M --num-subbuf=8", "=4k --num-subbuf=2 --read-timer=1s")
        lossy = plain.replace(plain.splitlines()[1], tiny).replace("my-trace", "lossy")
        self.shell(lossy.replace("./my-program", "printf %500s | traced serve"))
        self.assertRegex(self.shell("lxr report lossy"), r"^warning: LTTng lost \d+ events")

    def test_attaching_to_a_process_older_than_the_daemon(self) -> None:
        server = self.serve("exec traced serve")
        self.need_daemon()
        while f"PID: {server.pid} " not in self.shell("lttng list -u"):
            time.sleep(0.1)
        attach, detach = self.commands("Attaching to a running process")[0].split("sleep 10\n")
        self.shell(f"PID={server.pid}\n{attach}")
        self.shell("traced serve")
        self.pause(server)
        self.shell(detach)
        self.assertEqual(self.pauses("my-trace"), [(server.pid, 2)])


if __name__ == "__main__":
    unittest.main()
