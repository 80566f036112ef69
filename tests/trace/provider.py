"""When the library loads the provider and lttng-ust, and that it runs without them."""

import os
import shutil
import socket
import time
import unittest
from pathlib import Path

from harness import BUILD
from users import WITH, WITHOUT, Process, SessionCase, stream

YES = "LXR_SET=collector.tracepoints=yes"
NO = "LXR_SET=collector.tracepoints=no"
CHECK_INTERVAL_S = 0.25


def mappings(process: Process) -> str:
    return Path(f"/proc/{process.pid}/maps").read_text()


class ProviderCase(SessionCase):
    def said(self, variables: str = "") -> str:
        """All that a program prints which collects once."""
        return self.shell(f"{variables} traced serve")

    def listen(self, path: str) -> socket.socket:
        """Stands in for a daemon. It never answers, so lttng-ust is told not to wait for it."""
        self.options["env"]["LTTNG_UST_REGISTER_TIMEOUT"] = "0"
        address = self.work / path
        address.parent.mkdir(exist_ok=True)
        listener = socket.socket(socket.AF_UNIX, socket.SOCK_STREAM | socket.SOCK_NONBLOCK)
        self.addCleanup(listener.close)
        listener.bind(str(address))
        listener.listen()
        address.chmod(0o666)
        return listener

    def assert_stays_without(self, server: Process) -> None:
        """Pauses until a further check, and a load after it, have had their time."""
        for _ in range(2):
            time.sleep(CHECK_INTERVAL_S * 0.6)
            self.pause(server)
        time.sleep(0.05)
        self.assertNotRegex(mappings(server), "lttng|lxr-probes")


class Choice(ProviderCase):
    def setUp(self) -> None:
        super().setUp()
        self.need_no_daemon()

    def test_without_a_daemon_nothing_of_lttng_is_mapped(self) -> None:
        self.assert_stays_without(self.serve("exec traced serve", WITHOUT))

    def test_yes_needs_no_daemon(self) -> None:
        self.assertEqual(self.said(YES), WITH)

    def test_with_a_daemon_it_is_loaded_unless_turned_off(self) -> None:
        self.need_daemon()
        self.assertIn("lxr-probes.so", mappings(self.serve("exec traced serve")))
        self.assert_stays_without(self.serve(f"{NO} exec traced serve", WITHOUT))

    def test_a_killed_daemon_does_not_count(self) -> None:
        daemon = self.start("exec lttng-sessiond --no-kernel")
        while self.said() != WITH:
            self.assertIsNone(daemon.poll())
        daemon.kill()
        daemon.communicate()
        self.assertTrue(list((self.work / ".lttng").glob("lttng-ust-sock-*")))
        self.assertEqual(self.said(), WITHOUT)

    def test_it_looks_where_lttng_does(self) -> None:
        self.listen(".lttng/lttng-ust-sock-8")
        self.listen("apps/lttng-ust-sock-11")
        self.assertEqual(self.said(), WITH)
        self.assertEqual(self.said("LTTNG_HOME=$HOME/tmp"), WITHOUT)
        self.assertEqual(self.said("LTTNG_HOME=$HOME HOME=$HOME/tmp"), WITH)
        self.assertEqual(self.said("LTTNG_UST_APP_PATH=$HOME/apps:$HOME/tmp HOME=$HOME/tmp"), WITH)
        self.assertEqual(self.said("env -u HOME"), WITHOUT)
        self.assertEqual(self.said(f"HOME=/{'x' * 200}"), WITHOUT)

    def test_the_check_makes_no_connection(self) -> None:
        listener = self.listen(".lttng/lttng-ust-sock-8")
        (self.work / "lib" / "lxr" / "lxr-probes.so").unlink()
        self.assertEqual(self.said(), WITHOUT)
        self.assertRaises(BlockingIOError, listener.accept)


class Missing(ProviderCase):
    def test_the_provider_may_be_missing(self) -> None:
        (self.work / "lib" / "lxr" / "lxr-probes.so").unlink()
        self.assertEqual(self.said(YES), WITHOUT)

    def test_lttng_may_be_missing(self) -> None:
        provider = self.work / "lib" / "lxr" / "lxr-probes.so"
        content = provider.read_bytes()
        self.assertIn(b"liblttng-ust.so", content)
        provider.write_bytes(content.replace(b"liblttng-ust.so", b"libabsent-xx.so"))
        self.assertEqual(self.said(YES), WITHOUT)


class Privileged(ProviderCase):
    """Runs a set-group-id copy. It ignores LD_LIBRARY_PATH, so it must be able to read the build."""

    as_root = True

    def setUp(self) -> None:
        super().setUp()
        groups = {65534} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
        if not groups:
            self.skipTest("needs a second group")
        copy = Path(shutil.copy(self.work / "traced", self.work / "setgid"))
        os.chown(copy, -1, groups.pop())
        copy.chmod(0o2755)
        shutil.copy(BUILD / "tests" / "trace" / "retrace.so", self.work / "injected.so")

    def launch(self, program: str, tracepoints: str, variables: str = "") -> Process:
        server = self.start(
            f"{variables} exec {program} privileged collector.tracepoints={tracepoints}")
        if stream(server.stdout).readline() == "ordinary\n" and program == "setgid":
            self.skipTest("set-group-id has no effect here")
        self.assertIn(stream(server.stdout).readline(), (WITH, WITHOUT))
        return server

    def test_a_daemon_does_not_make_it_load(self) -> None:
        self.listen(".lttng/lttng-ust-sock-8")
        self.assertIn("liblttng-ust", mappings(self.launch("traced", "auto")))
        self.assert_stays_without(self.launch("setgid", "auto", YES))

    def test_yes_loads_it_but_no_plugin_that_the_environment_names(self) -> None:
        self.assertIn("liblttng-ust", mappings(self.launch("setgid", "yes")))
        for plugin in ("CLOCK", "GETCPU"):
            variable = f"LTTNG_UST_{plugin}_PLUGIN=$HOME/injected.so"
            self.assertIn("injected.so", mappings(self.launch("traced", "yes", variable)))
            self.assertNotIn("injected.so", mappings(self.launch("setgid", "yes", variable)))


if __name__ == "__main__":
    unittest.main()
