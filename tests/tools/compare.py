"""Tests `lxr compare` and `lxr tune`, on a real program and on scripts whose statistics are known.

usage: compare.py [EMULATOR...]
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

LXR = [*sys.argv[1:], f"{os.environ['BUILD_DIR']}/bin/lxr"]
ALLOCATOR = [*sys.argv[1:], f"{os.environ['BUILD_DIR']}/tests/allocator"]

# `heap PAUSES LONGEST_NS` reports a heap, as the library would; $config is the file's name.
PRELUDE = r"""
config=${LXR_CONFIG##*/}
heap() {
    printf '{"epoch_start_ns": 9, "epoch": %d, "pause_total_ns": 1000, "pause_p50_ns": 0, ' "$1"
    printf '"pause_p95_ns": 6, "pause_p99_ns": 7, "pause_max_ns": %d}\n' "$2"
} >>"${LXR_SET##*collector.statistics=}"
"""

Result = subprocess.CompletedProcess[str]


def lxr_compare(*arguments: str, **options: Any) -> Result:
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    command = [*LXR, "compare", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def compare_script(script: str, *arguments: str, **options: Any) -> Result:
    return lxr_compare("a.ini", "b.ini", *arguments, "--", "sh", "-c", PRELUDE + script, **options)


def rows(table: str, title: str) -> list[str]:
    """The two rows under a title, with single spaces."""
    lines = table.splitlines()
    start = lines.index(title) + 1
    return [" ".join(line.split()) for line in lines[start : start + 2]]


def logged() -> list[str]:
    return Path("log").read_text().splitlines()


class Case(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        os.chdir(folder.name)
        for name in ("LXR_CONFIG", "LXR_SET", "LXR_PLUGIN_PATH"):
            os.environ.pop(name, None)
        Path("a.ini").write_text("[heap]\nsize = 32M\n")
        Path("b.ini").write_text("[heap]\nsize = 64M\n")

    def output_of(self, result: Result) -> str:
        self.assertEqual((result.returncode, result.stderr), (0, ""))
        return result.stdout

    def assert_fails(self, result: Result, status: int, message: str) -> None:
        self.assertEqual(result.returncode, status, result.stderr)
        self.assertIn(message, result.stderr)


class Compare(Case):
    def test_a_real_program_runs_under_each_file(self) -> None:
        for name, every in (("a.ini", "256K"), ("b.ini", "1G")):
            collector = "[collector]\ntriggers = allocation\npoll = 64K\n"
            Path(name).write_text(f"[heap]\nsize = 64M\n{collector}[allocation]\nevery = {every}\n")
        result = lxr_compare("a.ini", "b.ini", "--runs=2", "--json", "--", *ALLOCATOR)
        often, never = json.loads(self.output_of(result))["configs"]
        self.assertEqual(never["pauses"], [0, 0])
        for run in range(2):
            self.assertGreaterEqual(often["pauses"][run], 8)
            self.assertGreater(often["pause_p50_ns"][run], 0)
            self.assertGreater(often["pause_total_ns"][run], often["pause_max_ns"][run])
            self.assertGreater(often["time_ns"][run], often["pause_total_ns"][run])

    def test_files_that_the_programs_own_keys_overrule_get_a_warning(self) -> None:
        files = ("a.ini", "b.ini", "--runs=1", "--", *ALLOCATOR)
        self.assert_fails(lxr_compare(*files, "heap.size=16M"), 0,
                          "warning: a.ini and b.ini came out the same")
        self.output_of(lxr_compare(*files, "collector.workers=1"))
        self.output_of(lxr_compare("a.ini", "a.ini", *files[2:], "heap.size=16M"))
        self.output_of(lxr_compare("--sweep=heap.size=8M,9M", *files[2:], "heap.size=16M"))

    def test_runs_are_interleaved_and_take_turns_to_go_first(self) -> None:
        self.output_of(compare_script('echo "${config%.ini}" >>log; heap 1 1'))
        self.assertEqual("".join(logged()), "ab" "ba" "ab" "ba" "ab")

    def test_table_gives_median_range_and_ratio(self) -> None:
        script = """
            echo >>"$config.runs"; run=$(wc -l <"$config.runs")
            set -- 40 10 100 20; shift $((run - 1))
            if [ "$config" = a.ini ]; then heap "$1" 2000000; else heap $(($1 * 2)) 500000; fi
            echo this is dropped; echo and so is this >&2"""
        table = self.output_of(compare_script(script, "--runs", "4"))
        self.assertEqual(
            rows(table, "pauses"), ["a.ini 30 10 100", "b.ini 60 20 200 2.00x (ranges overlap)"]
        )
        longest = rows(table, "longest pause")
        self.assertRegex(longest[0], r"^a.ini( 2(\.0+)? ms){3}$")
        self.assertRegex(longest[1], r"^b.ini( 500(\.0+)? .s){3} 0.25x$")
        self.assertNotIn("x", rows(table, "median pause")[1], "no ratio to zero")
        self.assertNotIn("this", table)

    def test_heaps_add_their_counts_and_give_their_worst_pause(self) -> None:
        result = compare_script("heap 3 900; heap 4 800", "--runs", "2", "--json")
        for config in json.loads(self.output_of(result))["configs"]:
            self.assertEqual(config["pauses"], [7, 7])
            self.assertEqual(config["pause_total_ns"], [2000, 2000])
            self.assertEqual(config["pause_max_ns"], [900, 900])

    def test_time_and_memory_are_each_runs_own(self) -> None:
        script = """
            [ "$config" = b.ini ] || { sleep 0.1; dd if=/dev/zero of=/dev/null bs=256M count=1; }
            heap 1 1"""
        result = compare_script(script, "--runs", "1", "--json")
        large, small = json.loads(self.output_of(result))["configs"]
        self.assertGreaterEqual(large["time_ns"][0], 100_000_000)
        self.assertGreater(large["cpu_ns"][0], 0)
        self.assertGreaterEqual(large["peak_resident_bytes"][0], 256 << 20)
        self.assertLess(small["peak_resident_bytes"][0], 256 << 20)

    def test_overrides_stay_and_files_are_found_from_any_folder(self) -> None:
        os.environ["LXR_SET"] = "collector.workers=1"
        script = 'echo "$LXR_SET" >>log; cd / && test -f "$LXR_CONFIG" && heap 1 1'
        self.output_of(compare_script(script, "--runs", "1"))
        self.assertRegex(logged()[0], "^collector.workers=1;collector.statistics=")

    def test_every_run_reads_the_whole_of_a_pipe(self) -> None:
        text = "".join(f"{number}\n" for number in range(100_000))
        Path("expected").write_text(text)
        # The first run stops early, so the second needs both what was kept and what is new.
        script = 'heap 1 1; if [ "$config" = a.ini ]; then read -r line; else cmp - expected; fi'
        self.output_of(compare_script(script, "--runs", "2", input=text))

    def test_every_run_reads_a_file_from_the_same_place(self) -> None:
        Path("input").write_text("skipped\nwanted\n")
        with open("input", "rb", buffering=0) as file:
            file.seek(len("skipped\n"))
            self.output_of(compare_script("cat >>log; heap 1 1", "--runs", "2", stdin=file))
        self.assertEqual(logged(), ["wanted"] * 4)

    def test_a_pipe_that_never_ends_holds_nothing_up(self) -> None:
        reader, writer = os.pipe()
        self.addCleanup(os.close, reader)
        self.addCleanup(os.close, writer)
        os.write(writer, b"first\n")
        script = 'read -r line; echo "$line" >>log; heap 1 1'
        self.output_of(compare_script(script, "--runs", "2", stdin=reader))
        self.assertEqual(logged(), ["first"] * 4)

    def test_a_failing_configuration_is_dropped_and_the_rest_go_on(self) -> None:
        script = """
            echo "$config" >>log; heap 5 1
            [ "$config" = b.ini ] || { seq 9999 >&2; printf "heap is full" >&2; exit 3; }"""
        result = compare_script(script, "--runs", "3")
        self.assert_fails(result, 1, "9999\nheap is full\nlxr compare: under a.ini, sh exited")
        self.assertIn("status 3", result.stderr)
        self.assertLess(len(result.stderr), 4096)
        self.assertEqual(logged(), ["a.ini"] + ["b.ini"] * 3)
        self.assertEqual(rows(result.stdout, "pauses"), ["a.ini failed", "b.ini 5 5 5"])

    def test_json_carries_odd_names_and_failures(self) -> None:
        name = 'é "quoted" \\.ini'
        Path(name).write_text("")
        result = lxr_compare(name, "--json", "--", "false")
        expected = [{"config": name, "error": "false exited with status 1"}]
        self.assertEqual(json.loads(result.stdout)["configs"], expected)

    def test_runs_that_cannot_be_measured_say_why(self) -> None:
        self.assert_fails(compare_script("kill -KILL $$"), 1, "died of signal 9")
        self.assert_fails(compare_script("true"), 1, "reported no heap")
        self.assert_fails(compare_script('echo {} >"${LXR_SET#*=}"'), 1, 'lack "epoch"')
        self.assert_fails(lxr_compare("a.ini", "--", "./absent"), 1, "./absent")

    def test_a_bad_file_is_reported_before_any_run(self) -> None:
        Path("b.ini").write_text("[heap]\nsiez = 64M\n")
        self.assert_fails(compare_script("echo >>log"), 1, "b.ini:2:")
        self.assert_fails(lxr_compare("absent.ini", "--", "touch", "log"), 1, "absent.ini")
        self.assertFalse(Path("log").exists())

    def test_sweeps_give_every_combination_of_every_configuration(self) -> None:
        script = 'echo "$config ${LXR_SET%;*}" >>log; heap 1 1'
        self.output_of(lxr_compare(
            "a.ini", "paper", "--sweep", "rc.bits=4,8", "--sweep=collector.observe=;log,verify",
            "--runs=1", "--", "sh", "-c", PRELUDE + script))
        self.assertEqual(logged(), [f"{config} rc.bits={bits};collector.observe={observers}"
                                    for config in ("a.ini", "shipped:paper") for bits in (4, 8)
                                    for observers in ("", "log,verify")])
        self.assert_fails(lxr_compare("--sweep", "rc.bits=2,3", "--", "false"), 1, "rc.bits")
        self.assert_fails(lxr_compare("--sweep", "rc.bits", "--", "false"), 2, "--sweep takes")

    def test_ranks_csv_and_plot_keep_names_as_text(self) -> None:
        name = '=1+<b>&"x",.ini'
        Path(name).write_text("")
        script = 'heap 1 1; [ "$config" != a.ini ] && [ "$config" != b.ini ]'
        result = compare_script(script, name, "--runs=1", "--csv", "t.csv", "--plot", "t.svg")
        self.assertRegex(result.stdout, r"\nfastest first .*\n  1\. =1\+<b>[^\n]* 6 ns .*\n$")
        with open("t.csv", encoding="utf-8") as file:
            cells = [(row["config"], row["rank"], row["pause_p95_ns"], bool(row["error"]))
                     for row in csv.DictReader(file)]
        self.assertEqual(cells, [("a.ini", "", "", True), ("b.ini", "", "", True),
                                 (f"'{name}", "1", "6", False)])
        self.assertIn(f"3: {name}", ElementTree.parse("t.svg").getroot().itertext())
        self.assert_fails(compare_script("echo >>log", "--csv", "no/t.csv"), 1, "cannot write")
        self.assertFalse(Path("log").exists())

    def test_the_ranking_follows_the_median_times(self) -> None:
        self.output_of(compare_script("heap 1 1", "--runs=3", "--csv", "t.csv"))
        with open("t.csv", encoding="utf-8") as file:
            ranked = sorted(csv.DictReader(file), key=lambda row: row["rank"])
        self.assertEqual([row["rank"] for row in ranked], ["1", "2"])
        self.assertLessEqual(int(ranked[0]["time_ns"]), int(ranked[1]["time_ns"]))

    def test_bad_usage(self) -> None:
        self.assert_fails(lxr_compare("a.ini", "b.ini"), 2, "no program")
        self.assert_fails(lxr_compare("a.ini", "--"), 2, "no program")
        self.assert_fails(lxr_compare("--", "true"), 2, "no configuration")
        self.assert_fails(lxr_compare("a.ini", "--runs"), 2, "--runs takes")
        for runs in ("0", "-1", "1001", "3x", "", "9" * 30):
            self.assert_fails(compare_script("true", "--runs", runs), 2, "--runs takes")


class Tune(Case):
    """The scripts' pauses decide the winner, as their times are at the mercy of the machine."""

    def tune(self, script: str, *arguments: str) -> Result:
        command = [*LXR, "tune", "-o", "tuned.ini", *arguments, "--", "sh", "-c", PRELUDE + script]
        return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)

    def test_it_finds_confirms_and_writes_the_one_within_budget(self) -> None:
        script = """
            longest=90000000
            grep -qs shipped:immix "$LXR_CONFIG" && longest=40000000
            [ $longest = 40000000 ] && grep -q "workers = 1" "$LXR_CONFIG" && longest=1000
            heap 1 $longest"""
        result = self.tune(script, "--pause", "5ms")
        self.assertIn("meets the budgets that the default misses", result.stdout)
        self.assertIn("confirming immix", result.stderr)
        self.assertRegex(Path("tuned.ini").read_text(), r"(?s)^; Written by.*\nworkers = 1\n")
        resolved = subprocess.check_output([*LXR, "check", "tuned.ini"], text=True)
        self.assertRegex(resolved, r"\nidentify += mark\n")

    def test_it_says_when_the_default_stays(self) -> None:
        result = self.tune('[ -z "$config" ] && heap 1 1')
        self.assertIn("Nothing beats the default", result.stdout)
        self.assertNotRegex(Path("tuned.ini").read_text(), r"(?m)^[^;\n]")

    def test_it_says_when_nothing_meets_the_budgets_and_keeps_the_file(self) -> None:
        Path("tuned.ini").write_text("old")
        self.assert_fails(self.tune("heap 1 1", "--memory", "4K"), 1, "meets the budgets")
        self.assertEqual(Path("tuned.ini").read_text(), "old")

    def test_a_run_that_hangs_is_ended(self) -> None:
        result = self.tune('grep -qs non-moving "$LXR_CONFIG" && exec sleep 999; [ -z "$config" ] && '
                           "heap 1 1")
        self.assertRegex(result.stderr, "non-moving.*: failed: sh took too long")

    def test_bad_usage(self) -> None:
        self.assert_fails(self.tune("exit 3"), 1, "exited with status 3")
        for flag, value in (("--pause", "5"), ("--memory", "0"), ("--minutes", "-1")):
            self.assert_fails(self.tune("true", flag, value), 2, flag)
        self.assertFalse(Path("tuned.ini").exists())


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
