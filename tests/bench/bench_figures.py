"""The driver's arithmetic, on made-up runs."""

import json
import sys
import unittest
from dataclasses import replace

from running import SOURCE, RunCase

sys.path.insert(0, str(SOURCE / "bench"))

from driver import analysis, defaults, peers, process, serial
from driver.cases import AUTO, HEAPS, MIB, NATIVE, QUICK, WORKLOADS, Case
from driver.data import WALL, Data
from driver.figures import Figure, best, geomean
from driver.results import Outcome, Results


class Figures(unittest.TestCase):
    def test_a_median_has_an_interval_only_when_repeated(self) -> None:
        self.assertEqual(str(Figure.of([1.0], "")), "1.00")
        self.assertEqual(str(Figure.of([9, 10, 12], "")), "10.0 ±20%")
        self.assertEqual(str(Figure.of([9, 10, 900], "")), "~10.0")
        self.assertEqual(Figure.of([9, 10, 12], "").interval(), (9, 12))
        self.assertLess(Figure.of([*range(100, 120), 1e6], "").interval()[1], 120)

    def test_problems_spread_except_through_best(self) -> None:
        two, eight, lost = Figure(2), Figure(8), Figure(problem="timed out")
        self.assertAlmostEqual(geomean([two, eight]).value, 4)
        self.assertEqual(str(geomean([two, eight / lost])), "timed out")
        self.assertEqual(str(geomean([two, Figure.of([0, 1, 1], "")])), "too short")
        self.assertEqual(best([lost, eight, two]).value, 2)
        self.assertEqual(str(best([lost])), "timed out")


class Tables(RunCase):
    def setUp(self) -> None:
        super().setUp()
        self.data = Data(Results(self.work / "results.json"), QUICK)

    def add(self, case: Case, **numbers: float) -> None:
        self.data.results.add(case, Outcome(numbers))

    def assert_row(self, text: str, *cells: str) -> None:
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
        self.assertIn(list(cells), [row[:len(cells)] for row in rows], text)

    def test_defaults(self) -> None:
        costs = {"lxr": (1, 3, 58), "libgc": (4, 4, 29), "G1": (2, 12, 580)}
        defaults.defaults(self.data)
        for case in [case for case in self.data.asked if (case.purpose, case.threads) == ("time", 1)]:
            wall_ns, cpu_ns, resident_mib = costs[case.system]
            self.add(case, wall_ns=wall_ns, cpu_ns=cpu_ns, peak_resident_bytes=resident_mib * MIB,
                     peak_live_bytes=40 * MIB, pause_p95_ns=3e6 if case.workload == "trie" else 1e6,
                     input_bytes=29 * MIB * (case.workload == "search"))
        self.add(Case("trie", work=QUICK.defaults_work, threads=16, heap=AUTO),
                 peak_live_bytes=40 * MIB, peak_resident_bytes=232 * MIB)
        self.add(replace(self.data.latency_case("cache", "lxr"), heap=AUTO), rate=12000,
                 latency_p9999_ns=2e6)
        text = defaults.defaults(self.data)
        self.assert_row(text, "queue", "0.250", "0.750", "2.00", "-", "-", "-")
        self.assert_row(text, "geometric mean", "0.250", "0.750", "2.00", "0.500", "0.250", "0.100")
        self.assert_row(text, "cache", "12,000", "2.00", "not run")
        self.assert_row(text, "search", "40.0", "1.00", "0.250")
        self.assert_row(text, "trie", "40.0", "3.00", "0.500", "not run", "2.00")
        self.assert_row(text, "worst", "", "3.00", "0.500", "not run")

    def test_a_ratio_pairs_the_runs_of_each_round(self) -> None:
        own, base = self.data.case("trees"), self.data.case("trees", "libgc")
        for own_ns, base_ns in ((1, 2), (5, 3), (4, 8)):
            self.add(own, wall_ns=own_ns)
            self.add(base, wall_ns=base_ns)
        self.assertEqual(self.data.ratio(own, base).value, 0.5)

    def test_a_table_shows_what_the_peer_failed(self) -> None:
        for name in WORKLOADS:
            self.add(self.data.case(name), wall_ns=1)
            self.data.results.add(self.data.case(name, "libgc"), Outcome(problem="out of memory")
                                  if name == "list" else Outcome(numbers={"wall_ns": 4}))
        text = peers.throughput(self.data)
        self.assert_row(text, "list", "out of memory")
        self.assert_row(text, "mean of the figures above", "0.250")

    def test_lower_bound_takes_pauses_off_the_cheapest_run(self) -> None:
        for name in NATIVE:
            for heap in HEAPS:
                self.add(replace(self.data.case(name), heap=heap), wall_ns=12, cpu_ns=15,
                         pause_total_ns=1)
            self.add(self.data.case(name, "libgc"), wall_ns=30, cpu_ns=40, pause_total_ns=20)
        self.assert_row(peers.lower_bound(self.data), "lxr", "C", *["1.20"] * 3, *["1.07"] * 3)

    def test_serial_share(self) -> None:
        names = [{"name": "thread_name", "tid": tid, "args": {"name": f"worker {worker}"}}
                 for tid, worker in ((3, 0), (5, 1), (7, 2))]
        spans = [{"name": "", "cat": kind, "tid": tid, "ts": start, "dur": length}
                 for kind, tid, start, length in (("pause", 1, 0, 1000), ("phase", 3, 0, 1000),
                                                  ("phase", 5, 100, 500), ("phase", 7, 300, 600),
                                                  ("concurrent", 5, 2000, 900))]
        (self.work / "events").write_text(json.dumps({"traceEvents": names + spans}), "utf-8")
        analysis.serial(self.data)
        self.add(min(self.data.asked), workers=4, **serial.analyse(self.work / "events"))
        self.assert_row(analysis.serial(self.data), min(QUICK.varied), "1.00", "20.0", "0.400",
                        "0.250")

    def test_a_wrong_checksum_spoils_its_case_and_is_saved(self) -> None:
        own, peer = self.data.case("trees"), self.data.case("trees", "G1")
        for case, checksum in ((own, "a"), (peer, "a"), (peer, "b")):
            self.data.results.add(case, Outcome({"wall_ns": 1e9}, checksum))
        loaded = Data(Results(self.data.results.path), QUICK)
        loaded.results.load()
        self.assertEqual([str(loaded.get(case, WALL)) for case in (own, peer)],
                         ["1.00", "wrong checksum"])


class Processes(unittest.TestCase):
    def test_each_way_to_fail_has_its_name(self) -> None:
        for words, timeout_s, problem in (
            (["sh", "-c", "sleep 60; true"], 0.1, "timed out"),
            (["sh", "-c", "echo java.lang.OutOfMemoryError; exit 3"], 60, "out of memory"),
            (["false"], 60, "failed"),
            (["/no/such/program"], 60, "unavailable"),
        ):
            with self.assertRaises(process.Failure) as caught:
                process.run(process.Command(words), timeout_s)
            self.assertEqual(caught.exception.problem, problem)


if __name__ == "__main__":
    unittest.main()
