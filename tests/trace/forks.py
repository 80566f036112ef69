"""Forks at awkward moments while a session records. forker.c describes each."""

import os
import signal
import subprocess
import unittest
from collections import Counter
from pathlib import Path

from users import SessionCase

HANG_SECONDS = 20
WRAPPED = "LD_PRELOAD=liblttng-ust-fork.so.1"
UNUSED_UID = 64123


class Forks(SessionCase):
    def finish(self, script: str) -> None:
        """A hang in a fork has signals blocked, so only SIGKILL to the whole group ends it."""
        process = self.start(script, start_new_session=True, stderr=subprocess.STDOUT)
        try:
            output = process.communicate("", HANG_SECONDS)[0]
        except subprocess.TimeoutExpired:
            os.killpg(process.pid, signal.SIGKILL)
            raise
        self.assertEqual((process.returncode, output), (0, ""))

    def test_they_finish_and_each_process_is_traced(self) -> None:
        """One daemon and one session serve all, as they are slow to start."""
        cases = {"forker daemon": [1, 2], f"{WRAPPED} forker daemon": [1, 2],
                 "forker exec": [3], f"{WRAPPED} forker exec": [3],
                 "forker linker-locked": [2, 1],
                 "forker while-loading": [1], f"{WRAPPED} forker while-loading": [1],
                 "forker own-lttng": [1, 2],
                 f"{WRAPPED} forker first-event": [1]}
        self.need_daemon()
        self.shell("lttng create --output=out; lttng enable-event -u lxr:pause_end; lttng start")
        try:
            for script in cases:
                with self.subTest(script):
                    self.finish(script)
        finally:
            self.shell("lttng destroy")
        pauses = Counter(pid for pid, _ in self.pauses())
        self.assertEqual(list(pauses.values()), [n for counts in cases.values() for n in counts])

    @unittest.skipUnless(os.geteuid() == 0, "needs root")
    def test_lttng_may_fork_while_another_fork_waits_for_it(self) -> None:
        """lttng-ust forks to create a file in /dev/shm, the first time that a user loads it."""
        def files() -> list[Path]:
            return list(Path("/dev/shm").glob(f"lttng-ust-wait-*-{UNUSED_UID}"))

        def remove_files() -> None:
            for file in files():
                file.unlink()

        if files():
            self.skipTest(f"user {UNUSED_UID} exists")
        self.addCleanup(remove_files)
        self.options["user"] = UNUSED_UID
        self.work.chmod(0o755)
        self.finish("LXR_SET=collector.tracepoints=yes forker while-loading")
        self.assertTrue(files())


if __name__ == "__main__":
    unittest.main()
