"""The driver's arithmetic and verdicts, on made-up runs."""

import json
import sys
import unittest
from dataclasses import replace

from running import SOURCE, RunCase

sys.path.insert(0, str(SOURCE / "bench"))

from driver import analysis, defaults, peers, process, serial, targets
from driver.cases import AUTO, HEAPS, MIB, NATIVE, QUICK, WORKLOADS, Case
from driver.data import WALL, Data
from driver.figures import Figure, best, geomean
from driver.results import Outcome, Results


class Figures(unittest.TestCase):
    def test_a_median_has_an_interval_only_when_repeated(self) -> None:
        self.assertEqual(str(Figure.of([1.0], "")), "1.00")
        self.assertEqual(str(Figure.of([9, 10, 12], "")), "10.0 ±20%")
        self.assertEqual(Figure.of([9, 10, 12], "").with_range("x"), "10.0x (9.00 to 12.0)")
        self.assertLess(Figure.of([*range(100, 120), 1e6], "").interval()[1], 120)

    def test_problems_spread_except_through_best(self) -> None:
        two, eight, lost = Figure(2), Figure(8), Figure(problem="timed out")
        self.assertAlmostEqual(geomean([two, eight]).value, 4)
        self.assertEqual(str(geomean([two, eight / lost])), "timed out")
        self.assertEqual(str(geomean([two, Figure.of([0, 1, 1], "")])), "too short")
        self.assertEqual(best([lost, eight, two]).value, 2)
        self.assertEqual(str(best([lost])), "timed out")

    def test_verdicts(self) -> None:
        figure = Figure.of([1, 2, 3], "")
        self.assertEqual([targets.verdict(figure, limit) for limit in (0.5, 1.5, 2.5, 3.5)],
                         ["missed", "missed, within noise", "met, within noise", "met"])
        self.assertEqual(targets.verdict(figure, 0.5, at_least=True), "met")
        self.assertEqual(targets.verdict(Figure(problem="out of memory"), 1), "missed")


class Tables(RunCase):
    def setUp(self) -> None:
        super().setUp()
        self.data = Data(Results(self.work / "results.json"), QUICK)

    def add(self, case: Case, **numbers: float) -> None:
        self.data.results.add(case, Outcome(numbers))

    def assert_row(self, text: str, *cells: str) -> None:
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
        self.assertIn(list(cells), [row[:len(cells)] for row in rows], text)

    def test_targets(self) -> None:
        for name in WORKLOADS:
            self.add(self.data.case(name), wall_ns=1, cpu_ns=3, given_heap_bytes=20 * MIB,
                     peak_resident_bytes=(35 if name == "graph" else 21) * MIB)
            self.add(self.data.case(name, "libgc"), wall_ns=1 if name == "list" else 4, cpu_ns=4)
        self.data.results.add(replace(self.data.case("store"), heap=1.3),
                              Outcome(problem="out of memory"))
        for system, tail_ns in (("lxr", 1), ("libgc", 50), ("ZGC", 10), ("Serial", 2)):
            self.add(self.data.latency_case("search", system), latency_p9999_ns=tail_ns)
        self.data.results.add(self.data.case("search", "G1"), Outcome(problem="timed out"))
        text = targets.targets(self.data)
        self.assert_row(text, "time against libgc, worst (`list`)", "at most 0.9x", "1.00x",
                        "missed")
        self.assert_row(text, "CPU time against libgc, geometric mean", "at most 0.6x", "0.750x")
        self.assert_row(text, "time against G1, geometric mean", "at most 0.8x",
                        "peer: timed out", "unknown")
        self.assert_row(text, "p99.99 latency of `search`, against the best peer", "at most 0.2x",
                        "0.100x", "met")
        self.assertRegex(text, r"0; not `store` +\| missed")
        self.assertRegex(text, r"8 MiB, worst \(`graph`\).* 1\.50x +\| missed")

    def test_defaults(self) -> None:
        costs = {"lxr": (1, 3, 58), "libgc": (4, 4, 29), "G1": (2, 12, 580)}
        for case in defaults.compared_cases(self.data):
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

    def test_a_mean_names_what_the_peer_failed(self) -> None:
        for name in WORKLOADS:
            self.add(self.data.case(name), wall_ns=1)
            self.data.results.add(self.data.case(name, "libgc"), Outcome(problem="out of memory")
                                  if name == "list" else Outcome(numbers={"wall_ns": 4}))
        self.assert_row(targets.targets(self.data),
                        "time against libgc, geometric mean (libgc fails `list`)", "at most 0.5x",
                        "0.250x", "met")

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
