"""The command line of `lxr run`: what it prints, and what it refuses."""

import os
import pty
import re
import subprocess
import unittest

from running import LXR_RUN, TINY, RunCase

TREES = ["trees", "--scale", "0.01", "--work", "0.003", "--set", "heap.size=4M"]
# 100 requests that take a second to arrive.
PACED = ["search", *TINY, "--rate", "100", "--threads", "2"]


class Output(RunCase):
    def test_table_and_json_agree(self) -> None:
        done = self.expect(0, *LXR_RUN, *TREES)
        results = self.results(*LXR_RUN, *TREES)
        rows = dict(re.split(r"  +", line, maxsplit=1) for line in done.stdout.splitlines())
        self.assertEqual(list(rows),
                         ["checksum", "time", "allocation", "pauses", "reclaimed", "peak memory"])
        self.assertEqual(rows["checksum"], results["checksum"])
        self.assertRegex(rows["pauses"], r"^\d+: median .* p99 .* longest .* ms$")
        self.assertAlmostEqual(sum(map(float, re.findall(r"([\d.]+)%", rows["reclaimed"]))), 100,
                               delta=0.2)
        self.assertEqual(done.stderr, "")
        self.assertEqual(results["heap_bytes"], 4 << 20)
        self.assertGreater(results["allocated_bytes"], results["heap_bytes"])
        self.assertGreater(results["peak_resident_bytes"], results["peak_used_bytes"] / 2)

    def test_live_bytes_are_exact(self) -> None:
        nodes = 2**13 - 1  # in a tree of depth 12
        for threads, peak in ((1, 2 * nodes + 1), (3, 4 * nodes)):
            results = self.results(*LXR_RUN, *TREES, "--live", "--threads", str(threads))
            self.assertEqual(results["live_bytes"], 24 * peak)

    def test_later_overrides_join_earlier_ones(self) -> None:
        results = self.results(*LXR_RUN, *TREES, "--set", "collector.statistics=written")
        self.assertEqual(results["heap_bytes"], 4 << 20)
        self.assertTrue((self.work / "written").exists())

    def test_requests_wait_for_their_arrival_and_show_progress(self) -> None:
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        self.addCleanup(os.close, terminal)
        done = subprocess.run([*LXR_RUN, *PACED], stdout=subprocess.PIPE, stderr=terminal,
                              encoding="utf-8", check=True)
        seconds = re.findall(r"^time +([\d.]+) s", done.stdout, re.MULTILINE)
        self.assertGreaterEqual(float(seconds[0]), 0.99)
        self.assertRegex(done.stdout, r"latency, ms +p50 .* p99.99 ")
        os.write(terminal, b".")  # marks the end, whatever was shown
        shown = b""
        while not shown.endswith(b"."):  # a terminal passes its output on in pieces
            shown += os.read(master, 4096)
        self.assertRegex(shown, rb"\rsearch: \d+%.*\r\x1b\[K")

    def test_latency_includes_queueing(self) -> None:
        """When all arrive at once, the median request waits for half of the others."""
        results = self.results(*LXR_RUN, "store", *TINY, "--rate", "1e9", "--threads", "1")
        latencies = [results[f"latency_{key}_ns"] for key in ("p50", "p90", "p99", "max")]
        self.assertEqual(latencies, sorted(set(latencies)))
        self.assertGreater(latencies[0], 50 * results["steps"] / 2)  # no request takes under 50 ns

    def test_help_names_the_workloads(self) -> None:
        self.assertRegex(self.expect(0, *LXR_RUN, "--help").stdout, r"(?s)search.*buffers.*--json")


class Refusals(RunCase):
    def test_bad_usage(self) -> None:
        self.assertIn("name a workload", self.expect(2, *LXR_RUN).stderr)
        for words, message in (
            (["tree"], 'unknown workload "tree"'),
            (["trees", "--thread-count", "2"], 'unknown option "--thread-count"'),
            (["trees", "--threads"], "--threads needs a value"),
            (["trees", "--threads", "0"], "from 1 to 64"),
            (["trees", "--threads", "65"], "from 1 to 64"),
            (["trees", "--threads", "1.5"], 'not "1.5"'),
            (["trees", "--scale", "nan"], "--scale needs a number"),
            (["trees", "--work", ""], "--work needs a number"),
            (["store", "--rate", "-1"], "--rate needs a number"),
            (["trees", "--rate", "10"], "serves no requests"),
            (["trees", "file.txt"], "takes no input"),
            (["search", "file.txt", "--scale", "2"], "leave out --scale"),
        ):
            with self.subTest(words=words):
                done = self.expect(2, *LXR_RUN, *words)
                self.assertIn(message, done.stderr)
                self.assertEqual(done.stdout, "")

    def test_bad_configuration(self) -> None:
        (self.work / "bad.ini").write_text("[heap]\nsise = 4M\n", encoding="utf-8")
        self.assertIn("bad.ini:2", self.expect(1, *LXR_RUN, "trees", "--config", "bad.ini").stderr)
        self.assertIn('"sise"', self.expect(1, *LXR_RUN, "trees", "--set", "heap.sise=1").stderr)

    def test_a_full_heap_is_reported_once(self) -> None:
        # The command gives up at once, and so joins no thread.
        unjoined = f"TSAN_OPTIONS={os.environ.get('TSAN_OPTIONS', '')} report_thread_leaks=0"
        done = self.expect(1, "env", unjoined, *LXR_RUN, "store", "--set", "heap.size=2M",
                           "--threads", "4")
        self.assertRegex(done.stderr, r"\Alxr run: out of memory: .*heap\.size.*\n\Z")
        self.assertEqual(done.stdout, "")


if __name__ == "__main__":
    unittest.main()
