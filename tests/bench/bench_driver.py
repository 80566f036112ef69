"""The driver, from its command line to the page, on tiny runs."""

import os
import shutil
import sys
import unittest

from running import BUILD, SOURCE, RunCase

os.environ["PYTHONPATH"] = str(SOURCE / "bench")
DRIVER = [sys.executable, "-B", "-m", "driver"]
SMALL = ["--build", str(BUILD), "--results", "results.json", "--scale", "0.01", "--work", "0.01"]


class Driver(RunCase):
    def test_sections_merge_and_leave_the_rest_of_the_page(self) -> None:
        page = self.work / "page.md"
        shutil.copy(SOURCE / "docs" / "performance.md", page)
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

    def test_bad_usage(self) -> None:
        self.assertIn('unknown name "tres"', self.expect(2, *DRIVER, "tres").stderr)
        self.assertIn("is no file", self.expect(2, *DRIVER, "--page", "absent.md").stderr)


if __name__ == "__main__":
    unittest.main()
