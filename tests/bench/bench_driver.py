"""The driver, from its command line to the page, on tiny runs."""

import os
import re
import sys
import unittest

from running import BUILD, SOURCE, RunCase

os.environ["PYTHONPATH"] = str(SOURCE / "bench")
DRIVER = [sys.executable, "-B", "-m", "driver"]
SMALL = ["--build", str(BUILD), "--results", "results.json", "--scale", "0.01", "--work", "0.01"]


class Driver(RunCase):
    def test_sections_merge_and_leave_the_rest_of_the_page(self) -> None:
        page = self.work / "page.md"
        page.write_text((SOURCE / "docs" / "performance.md").read_text(encoding="utf-8")
                        + "<!-- bench behaviour -->\n<!-- end -->\n", encoding="utf-8")
        bench = [*DRIVER, *SMALL, "--page", "page.md", "--runs", "2", "--verbose"]
        self.expect(0, *bench, "behaviour", "list")
        self.assertNotIn(" list ", self.expect(0, *bench, "behaviour", "graph").stderr)
        text = page.read_text(encoding="utf-8")
        for workload in ("list", "graph"):
            self.assertRegex(text, rf"\| {workload} +\| +4\.00 ±0% \|")
        self.assertIn("\n## Method\n", text)
        self.assertIn("</svg>", (self.work / "time-by-heap.svg").read_text(encoding="utf-8"))
        self.assertEqual(self.expect(0, *bench, "behaviour", "list", "--reuse", "all").stderr, "")
        self.assertEqual(page.read_text(encoding="utf-8"), text)

    def test_tune_keeps_libgc_and_reports_failures(self) -> None:
        tune = [*DRIVER, "tune", *SMALL, "--verbose", "trees"]
        self.assertIn("on-libgc", self.expect(0, *tune).stderr)
        again = self.expect(0, *tune, "--set", "rc.bits=4")
        self.assertRegex(again.stderr, r"\ALXR_SET='heap.size=\d+;rc.bits=4' .*lxr run trees.*\n\Z")
        self.assertRegex(again.stdout, r"\| geomean +\| +\| +[\d.]+ \|")
        self.assertIn("out of memory", self.expect(0, *tune, "--config", "nogc").stdout)
        self.assertIn("rc.bats", self.expect(1, *tune, "--set", "rc.bats=4").stderr)

    def test_defaults_give_no_heap_a_size(self) -> None:
        page = self.work / "page.md"
        page.write_text("".join(f"<!-- bench {name} -->\n<!-- end -->\n"
                                for name in ("setting", "defaults")), encoding="utf-8")
        commands = self.expect(0, *DRIVER, *SMALL, "--page", "page.md", "--runs", "1", "--verbose",
                               "defaults", "parents").stderr
        self.assertIn("on-libgc parents", commands)
        self.assertIn("lxr run parents --json --threads 16", commands)
        self.assertNotIn("heap.size", commands)
        text = page.read_text(encoding="utf-8")
        self.assertRegex(text, r"\| parents( +\| +[\d.]+){3}( +\| +-){3} \|")
        self.assertRegex(text, r"\| parents( +\| +[\d.]+){5} \|")

    def test_stalls_of_every_shape(self) -> None:
        page = self.work / "page.md"
        page.write_text("".join(f"<!-- bench {name} -->\n<!-- end -->\n"
                                for name in ("setting", "stalls")), encoding="utf-8")
        self.expect(0, *DRIVER, *SMALL, "--page", "page.md", "--runs", "1", "stalls")
        rows = re.findall(r"\| [a-z]+(?: +\| +[\d.e+-]+){7} \|", page.read_text(encoding="utf-8"))
        self.assertEqual(len(rows), 16)

    def test_tune_without_a_heap_size(self) -> None:
        done = self.expect(0, *DRIVER, "tune", *SMALL, "--verbose", "--heap", "auto", "--latency",
                           "cache")
        self.assertRegex(done.stderr, r"on-libgc cache .*--rate")
        self.assertNotIn("heap.size", done.stderr)
        self.assertIn(" RSS/bound ", done.stdout)
        self.assertRegex(done.stdout, r"\| cache( +\| +[\d.]+){19} \|\n")

    def test_the_jdk_in_java_home_gets_its_best_flags(self) -> None:
        page = self.work / "page.md"
        page.write_text("".join(f"<!-- bench {name} -->\n<!-- end -->\n"
                                for name in ("setting", "throughput")), encoding="utf-8")
        (self.work / "bin").mkdir()
        for release, is_recent in (("25.0.2", True), ("21", False)):
            for name in ("java", "javac"):
                (self.work / "bin" / name).write_text(
                    f'#!/bin/sh\n[ "$1" != --version ] || exec echo openjdk {release}\n'
                    'echo \'{"checksum": "", "live_bytes": 1, "wall_ns": 1, "cpu_ns": 1}\'\n',
                    encoding="ascii")
                (self.work / "bin" / name).chmod(0o755)
            commands = self.expect(0, "env", f"JAVA_HOME={self.work}", *DRIVER, *SMALL, "--page",
                                   "page.md", "--runs", "1", "--verbose", "--reuse", "all",
                                   "trees").stderr
            self.assertRegex(commands, rf"{self.work}/bin/java .*UseG1GC")
            self.assertEqual("UseCompactObjectHeaders" in commands, is_recent)
            self.assertEqual("on-libgc" in commands, is_recent, "other peers' runs are reused")
            self.assertRegex(page.read_text(encoding="utf-8"), rf"OpenJDK\s{release}\.")

    def test_bad_usage(self) -> None:
        self.assertIn('unknown name "tres"', self.expect(2, *DRIVER, "tres").stderr)
        self.assertIn("is no file", self.expect(2, *DRIVER, "--page", "absent.md").stderr)
        self.assertIn("--heap", self.expect(2, *DRIVER, "tune", "--heap", "0").stderr)


if __name__ == "__main__":
    unittest.main()
