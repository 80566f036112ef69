"""The page of `lxr report --html`, in headless Chromium."""

import html
import json
import os
import re
import shutil
import unittest
from pathlib import Path
from typing import Any

from ctf import MS, Trace
from harness import LXR, Case
from samples import CONTROLS, CONTROLS_SHOWN, MARKUP, hostile, hundred_pauses, with_ledger

CHROMIUM = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
            "--disable-background-networking", "--disable-component-update",
            "--window-size=1280,900"] + (["--no-sandbox"] if os.geteuid() == 0 else [])


class Page(Case):
    def visit(self, page: Path) -> dict[str, Any]:
        """Returns what page_visit.js saw and did."""
        visit = Path(__file__).with_name("page_visit.js").read_text("utf-8")
        with page.open("a", encoding="utf-8") as file:
            file.write(f"<script>{visit}</script>")
        browser = shutil.which("chromium") or shutil.which("chromium-browser") or "chromium"
        dom = self.succeed(browser, *CHROMIUM, f"--user-data-dir={self.work}/profile", "--dump-dom",
                           page.as_uri())
        reports = re.findall(r'<pre id="seen">(.*?)</pre>', dom, re.DOTALL)
        self.assertEqual(len(reports), 1, dom[-2000:])
        seen: dict[str, Any] = json.loads(html.unescape(reports[0]))
        self.assertEqual(seen["errors"], [])
        return seen

    def test_one_page_of_five_heaps(self) -> None:
        """One visit checks everything, as the browser takes seconds to start."""
        traces = self.work / "traces"
        hundred_pauses().write(traces / "plain", discarded=42)
        for pid, name in ((200, MARKUP.encode()), (300, CONTROLS)):
            hostile(name, pid).write(traces / str(pid))
        with_ledger(500).write(traces / "ledger")
        idle = Trace()
        idle.site["pid"] = 400
        idle.event(MS, "lxr:reconfigure", path="", problem="")
        idle.phase(2 * MS, 3 * MS, "safepoint")
        idle.phase(6 * MS, MS, "increment")
        idle.write(traces / "idle")
        page = self.work / "page.html"
        self.succeed(LXR, "report", traces, "--html", page)
        self.assertNotRegex(page.read_text("utf-8"), r"https?:|<link|<img")

        seen = self.visit(page)
        plain, markup, controls, ledger, without_pauses = seen["heaps"]
        self.assertIn("lost 42 events", seen["warning"])
        self.check_figures(plain)
        self.check_moves(seen["moves"])
        self.check_ledger(ledger)
        self.assertNotIn("Ledger", plain["legend"])
        self.check_name(markup, MARKUP)
        self.check_name(controls, CONTROLS_SHOWN)
        self.assertEqual(without_pauses["pause"], "No pauses")
        # The two heaps rank the same phases in opposite orders.
        self.assertEqual(len(set(plain["colours"].values())), 2)
        self.assertEqual(without_pauses["colours"], plain["colours"])

    def check_figures(self, heap: dict[str, Any]) -> None:
        self.assertEqual(heap["name"], "sample (pid 100) heap 1")
        self.assertEqual(heap["figures"],
                         ["100", "5.3%", "500 µs", "990 µs", "4 ms", "99 µs", "200 ms"])
        self.assertEqual(heap["pause"], "Pause 100: 4 ms, cause heap-full, kind count")
        self.assertEqual(heap["late"], "")
        self.assertEqual(heap["parts"][0],
                         ["increment", "rc", "2.8 ms", "70.0%", "375 µs", "200", "101", "2"])
        self.assertEqual(heap["causes"][0][:4], ["survival", "count", "99", "49.5 ms"])
        for canvas in ("timeline", "distribution", "utilisation"):
            self.assertGreater(heap["colouredPixels"][canvas], 500, canvas)

    def check_ledger(self, heap: dict[str, Any]) -> None:
        self.assertEqual(heap["figures"][-1], "640 ms")
        self.assertIn("Ledger", heap["legend"])
        self.assertEqual(heap["lowestLane"].split("\n"), [
            "8 KiB lists", "7 KiB queues", "5 KiB tables", "6 MiB free", "4 KiB young",
            "3 MiB holes", "2 MiB unproven", "8 MiB live"])
        self.assertGreater(heap["colouredPixels"]["timeline"], 20000)

    def check_moves(self, moves: dict[str, str]) -> None:
        self.assertEqual(moves["start"], "1.01 s from 0.00 s")
        self.assertRegex(moves["wheel"], r"^503 ms from 0\.25\d s")
        self.assertRegex(moves["arrow"], r"^503 ms from 0\.(29|30)\d s")
        self.assertRegex(moves["deepest"], r"^1 µs")
        self.assertEqual(moves["all"], moves["start"])
        self.assertEqual(moves["click"], "Pause 50: 500 µs, cause survival, kind count")
        self.assertEqual(moves["row"], "1.73 ms from 0.98975 s")
        self.assertEqual(moves["hover"], "increment (rc): 693 µs\n99 items, epoch 99")

    def check_name(self, heap: dict[str, Any], shown: str) -> None:
        self.assertTrue(heap["name"].startswith(shown), heap["name"])
        self.assertEqual(heap["pause"], f"Pause 1: 1 ms, cause {shown}, kind {shown}")
        self.assertEqual(heap["late"], f"Thread 7 ({shown}) was the last to stop, after 1 µs.")
        self.assertEqual(heap["parts"][0][:2], [shown, shown])
        self.assertEqual((heap["title"], heap["images"]), ("lxr report", 0))


if __name__ == "__main__":
    unittest.main()
