"""How `lxr trace` manages sessions and daemons, and the manual's plain `lttng` commands."""

import json
import os
import pty
import re
import select
import signal
import time
import unittest

from harness import SOURCE
from users import WITHOUT, Process, SessionCase, stream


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

    def test_it_attaches_to_one_running_process(self) -> None:
        server, bystander = (self.start("exec traced serve") for _ in range(2))
        for process in (server, bystander):
            stream(process.stdout).readline()
        tracer = self.start(f"exec lxr trace --pid {server.pid} --seconds 600 -o out")
        self.assertIn("recording process", stream(tracer.stderr).readline())
        # A running process loads the provider on another thread, and goes on pausing meanwhile.
        # A rotation writes out what has been recorded, which shows when that has ended.
        session = re.findall(r"lxr-\d+", self.shell("lttng list"))[0]
        deadline = time.monotonic() + 60
        while "pause_end" not in self.shell(f"lttng rotate {session}; babeltrace2 out/archives || :"):
            self.assertLess(time.monotonic(), deadline, "no pause was recorded")
            self.pause(bystander)
            self.pause(server)
        server.communicate("")
        self.assertEqual(tracer.wait(), 0)
        self.assertEqual({pid for pid, _ in self.pauses()}, {server.pid})
        self.shell(f"lxr trace --pid {bystander.pid} --seconds 0.2 -o idle")
        self.assertIn("has not loaded liblxr", self.shell("lxr trace --pid $$ -o none; exit", 1))
        self.assert_tidy()

    def test_a_flight_recorder_saves_slow_pauses_as_one_heap(self) -> None:
        self.assertIn("nothing was saved",
                      self.shell("echo | lxr trace -o calm --slower-than 1h traced serve"))
        tracer = self.serve("exec lxr trace -o out --slower-than 1ns --saves 2 traced serve")
        while len(list((self.work / "out").iterdir())) < 2:
            self.pause(tracer)
            time.sleep(0.1)
        self.pause(tracer)
        tracer.communicate("")
        self.assertEqual(len(list((self.work / "out").iterdir())), 2)
        self.assertIn(" events from 1 heap\n", self.shell("lxr report out"))
        self.assert_tidy()


class Samples(SessionCase):
    def test_sites_have_their_bytes_and_survival(self) -> None:
        for config in ("lxr", "immix", "copying"):
            self.shell(f"LXR_CONFIG=shipped:{config} "
                       f"lxr trace -o {config}-out --sample 4K traced sites")
            sites = json.loads(self.shell(f"lxr report {config}-out --json"))["heaps"][0]["sites"]
            for function, mebibytes, survived in (("keep", 4, 100), ("drop", 12, 0)):
                own = [site for site in sites if f" {function}" in " ".join(["", *site["calls"]])]
                self.assertEqual({site["survived_percent"] for site in own}, {survived})
                # Over 1,000 samples each, so a fifth is more than six standard deviations.
                self.assertAlmostEqual(sum(site["bytes"] for site in own) / (mebibytes << 20), 1,
                                       delta=0.2)

    def test_none_are_taken_unless_asked_for(self) -> None:
        self.shell("lxr trace -o out traced sites")
        self.assertEqual(json.loads(self.shell("lxr report out --json"))["heaps"][0]["sites"], [])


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
        self.need_no_daemon()
        server = self.serve("exec traced serve", WITHOUT)
        self.need_daemon()
        epoch = 1
        deadline = time.monotonic() + 60
        while f"PID: {server.pid} " not in self.shell("lttng list -u"):
            self.assertLess(time.monotonic(), deadline, "the daemon was not noticed")
            self.pause(server)
            epoch += 1
            time.sleep(0.05)
        attach, detach = self.commands("Attaching to a running process")[0].split("sleep 10\n")
        self.shell(f"PID={server.pid}\n{attach}")
        self.shell("traced serve")
        self.pause(server)
        self.shell(detach)
        self.assertEqual(self.pauses("my-trace"), [(server.pid, epoch + 1)])


if __name__ == "__main__":
    unittest.main()
