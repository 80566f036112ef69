"""`lxr report` as text and as trace-event JSON, on traces whose answers are known."""

import json
import random
import re
import shutil
import unittest
from pathlib import Path
from typing import Any

from ctf import MS, US, Trace
from harness import BUILD, LXR, SOURCE, Case, run
from samples import CONTROLS, CONTROLS_SHOWN, MARKUP, hostile, hundred_pauses, with_ledger

# Recorded from `traced churn` by release f547a20. Never record it again: tests/compat pins it.
RELEASE_1 = SOURCE / "tests" / "trace" / "release-1"


class ReportCase(Case):
    def report(self, trace: Trace) -> str:
        return self.succeed(LXR, "report", trace.write(self.work / "trace"))

    def perfetto(self, folder: Path) -> list[dict[str, Any]]:
        path = self.work / "events.json"
        self.succeed(LXR, "report", folder, "--perfetto", path)
        events: list[dict[str, Any]] = json.loads(
            path.read_text("utf-8"), parse_constant=self.fail)["traceEvents"]
        return events


class Figures(ReportCase):
    def test_percentiles_causes_and_phases(self) -> None:
        text = self.report(hundred_pauses())
        self.assertNotIn("warning", text)
        self.assert_lines(
            text, "sample (pid 100) heap 1: 100 pauses in 1.01 s, paused 5.3%, longest 4.00 ms")
        self.assert_lines(text, "pause 500 us 900 us 950 us 990 us 4.00 ms 4.00 ms",
                          "time to safepoint 50.0 us 90.0 us 95.0 us 99.0 us 400 us 400 us")
        self.assert_lines(text, "survival count 99 49.5 ms 92.5% 990 us",
                          "heap-full count 1 4.00 ms 7.5% 4.00 ms")
        self.assert_lines(text, "survival pause 100")
        self.assert_lines(text, "increment rc 100 37.5 ms 70.0% 2.80 ms 26.8 ms 10100",
                          "safepoint core 100 5.35 ms 10.0% 400 us - 0",
                          "(outside phases) 10.7 ms 20.0%")
        self.assert_lines(text, "decrement rc 100 200 ms 100.0% 2.00 ms - 1000")

    def test_the_longest_pause_is_broken_down(self) -> None:
        self.assert_lines(
            self.report(hundred_pauses()),
            "Longest pauses",
            "4.00 ms at 1.000 s: epoch 100, cause heap-full, kind count",
            "the epoch allocated 8.00 MiB, of which 100 KiB survived; 300 slots logged",
            "increment rc 2.80 ms 70% 200 items (mean 374 us, 101 items)",
            "safepoint core 400 us 10% (mean 53.5 us)",
            "(the rest) 800 us 20%",
            "990 us at 0.990 s: epoch 99, cause survival, kind count")

    def test_a_nested_phase_counts_once(self) -> None:
        trace = Trace()
        trace.pause(1, MS, 10 * MS)
        trace.phase(MS, 9 * MS, "weak")
        trace.phase(2 * MS, 6 * MS, "trace", "mark")
        self.assert_lines(self.report(trace), "trace mark 1 6.00 ms 60.0% 6.00 ms - 0",
                          "weak core 1 3.00 ms 30.0% 3.00 ms - 0")

    def test_utilisation_equals_a_search_of_every_window(self) -> None:
        tick = 100 * US
        for seed in range(5):
            chance = random.Random(seed)
            trace = Trace()
            paused: list[int] = []
            for epoch in range(1, 120):
                length = chance.randint(1, 3 + 3 * seed)
                if epoch > 1 and chance.random() < 0.3:
                    trace.phase((1 + len(paused)) * tick, length * tick, "help", concurrent=1)
                else:
                    trace.pause(epoch, (1 + len(paused)) * tick, length * tick)
                paused += [1] * length + [0] * chance.randint(1, 25)
            text = self.succeed(LXR, "report", trace.write(self.work / str(seed)))
            for ticks in (10, 100, 1000):
                worst = max(sum(paused[start:start + ticks]) for start in range(len(paused)))
                shown = re.findall(rf"(\d+)% in {ticks // 10} ms", text)
                self.assertAlmostEqual(int(shown[0]), 100 - 100 * worst / ticks, delta=0.501)

    def test_trace_events(self) -> None:
        events = self.perfetto(hundred_pauses().write(self.work / "trace"))
        tracks = {e["tid"]: e["args"]["name"] for e in events if e["name"] == "thread_name"}
        last = {(tracks[e["tid"]], e["name"], e["ts"], e["dur"])
                for e in events if e["ph"] == "X" and e["args"]["epoch"] == 100}
        self.assertEqual(last, {("pauses", "heap-full", 1000000, 4000),
                                ("worker 0", "safepoint", 1000000, 400),
                                ("worker 0", "increment", 1000400, 2800),
                                ("worker 1", "increment", 1000800, 2000),
                                ("concurrent worker 0", "decrement", 1004000, 2000)})
        counters = [e["args"] for e in events if e["ph"] == "C"]
        self.assertIn({"heap": 64 << 20, "used": 25 << 20, "mature": 25 << 20}, counters)
        self.assertIn({"rate": 12.5}, counters)
        self.assertEqual(sum(e["ph"] == "i" for e in events), 100)


class Heaps(ReportCase):
    def test_overlapping_heaps_processes_and_traces_stay_apart(self) -> None:
        traces = [Trace(), Trace()]
        for number in range(1, 7):
            trace = traces[number % 2]
            trace.site |= {"pid": 100 + number // 3, "heap": number % 3}
            trace.pause(1, MS + number, number * MS)
            trace.phase(MS + number, number * MS // 2, "roots")
        traces[0].write(self.work / "ust" / "uid" / "0")
        traces[1].write(self.work / "ust" / "uid" / "1000")
        text = self.succeed(LXR, "report", self.work)
        self.assertEqual(
            re.findall(r"pid (\d+)\) heap (\d): 1 pause .* longest (\d)", text),
            [(str(100 + n // 3), str(n % 3), str(n)) for n in range(6, 0, -1)])
        self.assert_lines(text, "roots core 1 3.00 ms 50.0% 3.00 ms - 0")

    def test_an_exec_starts_another_heap(self) -> None:
        trace = Trace()
        for order, epoch in enumerate([1, 2, 3, 1, 2]):
            trace.pause(epoch, (order + 1) * MS, (100 - order) * US)
        self.assertEqual(re.findall(r"heap 1: (\d) pauses", self.report(trace)), ["3", "2"])

    def test_a_heap_without_pauses(self) -> None:
        trace = Trace()
        trace.event(MS, "lxr:reconfigure", path="/a.ini", problem="")
        trace.event(2 * MS, "lxr:reconfigure", path="/a.ini", problem="a.ini:3: no")
        self.assert_lines(self.report(trace), "at 0.000 s: /a.ini applied",
                          "at 0.001 s: /a.ini refused: a.ini:3: no")


class Safepoints(ReportCase):
    def test_a_pause_names_its_own_late_thread(self) -> None:
        trace = Trace()
        trace.pause(1, MS, 3 * MS, "periodic")
        trace.late_thread(3 * MS, 101, "parser", 2 * MS)
        trace.pause(2, 10 * MS, 2 * MS, "finalizers")
        trace.pause(3, 20 * MS, MS)
        trace.late_thread(20 * MS + US, 102, "", US)
        self.assert_lines(
            self.report(trace),
            "3.00 ms at 0.000 s: epoch 1, cause periodic, kind count",
            "thread 101 (parser) was the last to stop, after 2.00 ms", "(the rest) 3.00 ms 100%",
            "2.00 ms at 0.009 s: epoch 2, cause finalizers, kind count", "(the rest) 2.00 ms 100%",
            "1.00 ms at 0.019 s: epoch 3, cause survival, kind count",
            "thread 102 was the last to stop, after 1.00 us")
        pauses = [e["args"] for e in self.perfetto(self.work / "trace") if e["ph"] == "X"]
        self.assertEqual([(pause.get("thread_id"), pause.get("thread_name")) for pause in pauses],
                         [(101, "parser"), (None, None), (102, "")])

    def test_stalled_threads_are_listed_though_the_pause_never_ends(self) -> None:
        trace = Trace()
        trace.site["epoch"] = 4
        trace.event(MS, "lxr:pause_begin", cause="survival")
        for thread_id in range(101, 113):
            trace.late_thread(501 * MS, thread_id, "spin", 500 * MS, stalled=1)
        text = self.report(trace)
        self.assert_lines(
            text, "Stalled threads",
            "at 0.500 s: epoch 4, thread 101 (spin) had reached no safepoint after 500 ms")
        self.assert_lines(text, "and 2 more")
        stalls = [e["args"] for e in self.perfetto(self.work / "trace") if e.get("cat") == "stall"]
        self.assertEqual([stall["thread_id"] for stall in stalls], list(range(101, 113)))

    def retried_pause(self, cancel_is_lost: bool) -> str:
        """Pause 2 is given up after 50 ms, and then takes 2 ms."""
        trace = Trace()
        trace.pause(1, MS, MS)
        trace.site["epoch"] = 2
        trace.event(10 * MS, "lxr:pause_begin", cause="periodic")
        trace.phase(10 * MS, 50 * MS, "safepoint")
        trace.phase(11 * MS, MS, "decrement", "rc", concurrent=1)
        trace.late_thread(59 * MS, 101, "early", 49 * MS)
        if not cancel_is_lost:
            trace.event(60 * MS, "lxr:pause_cancel", waited_ns=50 * MS)
        trace.pause(2, 101 * MS, 2 * MS)
        trace.phase(101 * MS, MS, "safepoint")

        text = self.report(trace)
        self.assertNotIn("warning", text)
        self.assertEqual(re.findall(r"heap 1: (\d) pause", text), ["2"])
        self.assert_lines(text, "2.00 ms at 0.100 s: epoch 2, cause survival, kind count",
                          "safepoint core 1.00 ms 50% (mean 1.00 ms)")
        self.assert_lines(text, "decrement rc 1 1.00 ms 100.0% 1.00 ms - 0")
        return text

    def test_a_cancelled_pause_is_no_pause(self) -> None:
        self.assert_lines(self.retried_pause(cancel_is_lost=False),
                          "Cancelled before the threads stopped: 1 pause, after 50.0 ms in all")

    def test_nor_is_one_whose_cancellation_was_lost(self) -> None:
        self.assertNotIn("Cancelled", self.retried_pause(cancel_is_lost=True))


class Findings(ReportCase):
    def findings(self, trace: Trace) -> list[tuple[str, str]]:
        figures = json.loads(self.succeed(LXR, "report", trace.write(self.work / "trace"), "--json"))
        return [(each["key"], each["text"]) for each in figures["heaps"][0]["findings"]]

    def test_the_text_opens_with_them(self) -> None:
        text = self.report(hundred_pauses())
        self.assertTrue(text.startswith("Findings\n  - 1 pause took over 3.00 ms"), text)
        self.assertIn("\n    heap.huge_pages: ", text)

    def test_a_calm_heap_has_none(self) -> None:
        trace = Trace()
        trace.pause(1, MS, MS)
        trace.pause(2, 100 * MS, 2 * MS)
        self.assertEqual(self.findings(trace), [])

    def test_each_long_pause_has_its_own_reason_and_every_key_exists(self) -> None:
        trace = Trace()
        phases = ("safepoint", "trace", "roots", "increment", "evacuate", "decrement", "")
        for epoch, phase in enumerate(phases, 1):
            trace.pause(epoch, epoch * 1000 * MS, (30 - epoch) * MS)
            if phase:
                trace.phase(epoch * 1000 * MS, 20 * MS, phase, items=5)
        trace.pause(8, 8000 * MS, 9 * MS, "heap-full", "full")
        trace.pause(9, 9000 * MS, 8 * MS, "explicit", "full")
        trace.event(9100 * MS, "lxr:allocation_failure", type="big", bytes=99)
        keys = [key for key, _ in self.findings(trace)]
        self.assertEqual(keys, [
            "heap.max", "collector.safepoint_timeout", "collector.extends", "pause-goal.target",
            "pause-goal.nursery", "mature-evac.budget", "collector.concurrent_workers",
            "heap.huge_pages", "heap.max", "collector.triggers"])
        options = (SOURCE / "docs" / "options.md").read_text("utf-8")
        for section, key in (key.split(".") for key in keys):
            self.assertIn(f"\n| `{key}` |", options.split(f"`[{section}]`\n")[1].split("\n#")[0])

    def idle_triggers(self, listed: str, causes: list[str], **more: list[str]) -> list[str]:
        trace = Trace()
        trace.event(US, "lxr:config", text=f"[collector]\ntriggers = {listed}\n")
        for epoch, cause in enumerate(causes, 1):
            trace.pause(epoch, epoch * 10 * MS, 10 * US, cause)
        for tracer in more.get("tracers", []):
            trace.event(5 * MS, "lxr:trigger", plugin=tracer, pause=0, trace=1, full=0)
        for wisher in more.get("wishers", []):
            trace.event(5 * MS, "lxr:value", plugin=wisher, name="wish_room_scale", value=0.5)
        shutil.rmtree(self.work / "trace", ignore_errors=True)
        return [text for _, text in self.findings(trace)]

    def test_a_trigger_that_had_little_say_is_named_with_what_came_first(self) -> None:
        self.assertEqual(self.idle_triggers("mine", ["heap-full"] * 30), [
            "The trigger mine never fired: heap-full caused 30 of the 30 pauses."])
        self.assertEqual(self.idle_triggers("a, b", ["a"] * 3 + ["b"] * 27), [
            "The trigger a was mostly forestalled: b caused 27 of the 30 pauses, and it caused 3."])
        self.assertEqual(self.idle_triggers("a, b", ["a"] * 30, tracers=["size"] * 9 + ["b"]), [
            "The trigger b was mostly forestalled: size caused 9 of the 10 requests for a trace, "
            "and it caused 1."])

    def test_triggers_that_are_at_work_are_no_finding(self) -> None:
        self.assertEqual(self.idle_triggers("a, b", ["a", "b", "heap-full"] * 10), [])
        self.assertEqual(self.idle_triggers("a, b", ["a"] * 30, tracers=["b"] * 9), [])
        self.assertEqual(self.idle_triggers("a, b", ["a"] * 30, wishers=["b"]), [])
        self.assertEqual(self.idle_triggers("mine", ["heap-full"] * 5), [])
        self.assertEqual(self.idle_triggers("pause-goal", ["heap-full"] * 30), [])

    def test_the_recorded_goal_says_what_is_long(self) -> None:
        trace = Trace()
        trace.pause(1, MS, 900 * US)
        trace.event(100 * MS, "lxr:epoch", pause_goal_ns=500 * US)
        self.assertIn("took over 750 us", self.findings(trace)[0][1])


class Parts(ReportCase):
    def test_memory_failures_and_the_configuration(self) -> None:
        trace = hundred_pauses()
        trace.event(1000 * MS, "lxr:usage", resident_bytes=70 << 20)
        trace.event(1001 * MS, "lxr:config", program="sample", path="/a.ini",
                    text="[heap]\nsize = 64M\n")
        trace.event(1005 * MS, "lxr:allocation_failure", type=MARKUP, bytes=4096,
                    heap_max_bytes=64 << 20, mature_bytes=63 << 20)
        text = self.report(trace)
        self.assert_lines(text, "from 0.880 s 64.0 MiB 40.0 MiB 63.0 MiB 70.0 MiB")
        self.assert_lines(text, f'at 1.005 s: 4.00 KiB of type "{MARKUP}", with 63.0 MiB of '
                                "objects in a heap of at most 64.0 MiB")
        self.assert_lines(text, "Configuration, from /a.ini", "heap.size=64M;")
        heap = json.loads(self.succeed(LXR, "report", self.work, "--json"))["heaps"][0]
        self.assertEqual((heap["config"], heap["failures"][0]["type"], heap["pause_p95_ns"]),
                         ({"heap.size": "64M"}, MARKUP, 950 * US))

    def test_a_window(self) -> None:
        folder = hundred_pauses().write(self.work / "trace")
        text = self.succeed(LXR, "report", folder, "--from", "0.195", "--to", "505ms")
        self.assertIn("31 pauses in 310 ms", text)
        self.assert_lines(text, "500 us at 0.500 s: epoch 50, cause survival, kind count")
        self.refuse(1, "the trace ends at 1.006 s", LXR, "report", folder, "--from", "9")
        self.refuse(2, "--to", LXR, "report", folder, "--to", "soon")

    def test_a_comparison(self) -> None:
        other = Trace()
        other.pause(1, MS, 8 * MS)
        folders = hundred_pauses().write(self.work / "a"), other.write(self.work / "b")
        self.assert_lines(self.succeed(LXR, "report", folders[0], "--compare", folders[1]),
                          "longest pause 4.00 ms 8.00 ms 0.50x")
        both = json.loads(self.succeed(LXR, "report", folders[0], "--compare", folders[1], "--json"))
        self.assertEqual((both["heaps"][0]["pauses"], both["other"]["heaps"][0]["pauses"]), (100, 1))

    def test_samples_are_weighed_and_judged_by_the_next_pause(self) -> None:
        trace = Trace()
        stack = "a b \t\t\n"
        for address in (8, 16, 24, 32):
            trace.event(MS, "lxr:sample", address=address, type="a;b", bytes=1 << 20,
                        period_bytes=1024, stack=stack)
        trace.pause(1, 2 * MS, MS)
        trace.event(2 * MS + US, "lxr:survivor", address=24)
        trace.event(4 * MS, "lxr:sample", address=8, type="late", bytes=16, period_bytes=1024,
                    stack="nonsense")
        folded = self.work / "folded"
        text = self.succeed(LXR, "report", trace.write(self.work / "trace"), "--folded", folded)
        self.assert_lines(text, "4.00 MiB 100.0% 4 25% a;b in +0xa < +0xb", "1.01 KiB 0.0% 1 - late")
        self.assertEqual(folded.read_text("utf-8").splitlines(), [
            "+0xb;+0xa;a,b;(died young) 3145728", "+0xb;+0xa;a,b;(survived) 1048576", "late 1032"])
        self.refuse(1, "--sample", LXR, "report", RELEASE_1, "--folded", folded)


class Ledger(ReportCase):
    def figures(self, folder: Path, *options: str) -> dict[str, Any]:
        heap: dict[str, Any] = json.loads(
            self.succeed(LXR, "report", folder, "--json", *options))["heaps"][0]
        return heap

    def test_the_text_has_the_fullest_pause_of_each_stretch(self) -> None:
        folder = with_ledger().write(self.work / "trace")
        self.assert_lines(
            self.succeed(LXR, "report", folder, "--from", "1.35"),
            "Ledger, at 1.400 s 1.500 s 1.600 s", "live 14.0 MiB 15.0 MiB 16.0 MiB",
            "unproven" + " 2.00 MiB" * 3, "waiting - - -", "holes" + " 3.00 MiB" * 3,
            "young" + " 4.00 KiB" * 3, "free 6.00 MiB - -", "tables" + " 5.00 KiB" * 3,
            "queues" + " 7.00 KiB" * 3, "lists" + " 8.00 KiB" * 3,
            "in all 25.0 MiB 20.0 MiB 21.0 MiB")
        self.assert_lines(self.succeed(LXR, "report", folder, "--from", "0.15"),
                          "Ledger, at 0.300 s 0.500 s 0.600 s 0.800 s 1.000 s 1.200 s 1.400 s "
                          "1.600 s")

    def test_json_and_trace_events(self) -> None:
        folder = with_ledger().write(self.work / "trace")
        self.assertEqual(self.figures(folder)["ledger"][1], {
            "time_ns": 200 * MS, "live_bytes": 2 << 20, "unproven_bytes": 2 << 20,
            "waiting_bytes": 0, "hole_bytes": 3 << 20, "young_bytes": 4 << 10,
            "free_bytes": 6 << 20, "table_bytes": 5 << 10, "buffer_bytes": 7 << 10,
            "list_bytes": 8 << 10})
        events = self.perfetto(folder)
        self.assertEqual([e["args"]["live"] >> 20 for e in events if e["name"] == "ledger"],
                         list(range(1, 17)))
        self.assertIn({"total_ns": 640 * MS}, [e["args"] for e in events if e["name"] == "help"])

    def test_help_counts_only_within_the_window(self) -> None:
        folder = with_ledger().write(self.work / "trace")
        self.assert_lines(self.succeed(LXR, "report", folder),
                          "Threads helped the collector outside pauses for 640 ms in all")
        self.assertEqual(self.figures(folder, "--from", "1.35")["help_total_ns"], 80 * MS)

    def test_much_help_is_a_finding(self) -> None:
        cases: list[tuple[dict[str, int], list[str]]] = [
            ({}, ["heap.growth"]), ({"heap_min_bytes": 9, "heap_max_bytes": 9}, ["heap.size"]),
            ({"running_mutators": 4}, [])]
        for number, (more, keys) in enumerate(cases):
            folder = with_ledger(100, **more).write(self.work / str(number))
            findings = self.figures(folder)["findings"]
            self.assertEqual([finding["key"] for finding in findings], keys)
            for finding in findings:
                self.assertIn("about 40% of its time helping", finding["text"])

    def test_an_earlier_release_has_none(self) -> None:
        trace = Trace()
        trace.pause(1, MS, MS)
        trace.event(2 * MS, "lxr:epoch", committed_bytes=9 << 20, table_bytes=1 << 20)
        for folder in (RELEASE_1, trace.write(self.work / "trace")):
            self.assertNotRegex(self.succeed(LXR, "report", folder), "Ledger|helped")
            heap = self.figures(folder)
            self.assertEqual((heap["ledger"], heap["help_total_ns"]), ([], 0))
            self.assertNotIn("ledger", [event["name"] for event in self.perfetto(folder)])


class Replays(ReportCase):
    def test_a_trigger_fires_where_its_rule_says(self) -> None:
        folder = hundred_pauses().write(self.work / "trace")
        replay = (LXR, "replay", folder, "--set", "collector.triggers=allocation", "--set")
        text = self.succeed(*replay, "allocation.every=2M", "--all")
        self.assertIn("allocation would have fired in 99 of them", text)
        self.assertIn("pause, after 2.00 MiB of the 8.00 MiB of epoch 100, which heap-full", text)
        self.assertIn("cannot change what happened", text)
        self.assertIn("fired in 0 of them", self.succeed(*replay, "allocation.every=9M"))
        self.refuse(1, 'unknown key "evry"', *replay, "allocation.evry=9M")
        self.refuse(1, "has no trigger", LXR, "replay", folder, "--config", "immix")

    def test_a_trigger_hears_the_published_values_at_their_times(self) -> None:
        trace = Trace()
        for epoch in (1, 2, 3):
            trace.pause(epoch, epoch * 100 * MS, 10 * US)
            trace.event(epoch * 100 * MS + 10 * US, "lxr:epoch", last_mutator_ns=100 * MS,
                        last_allocated_bytes=8 << 20)
        for time, plugin, value in ((50, "(program)", 1), (110, "another", 0), (150, "(program)", 0)):
            trace.event(time * MS, "lxr:value", plugin=plugin, name="in_frame", value=float(value))
        examples = BUILD / "examples" / "triggers"
        text = self.succeed(LXR, "replay", trace.write(self.work / "trace"), "--set",
                            f"collector.plugin_path={examples};collector.triggers=frames")
        self.assertIn("frames would have fired in 1 of them", text)
        self.assertRegex(text, r"pause, after 4.00 MiB of the 8.00 MiB of epoch 2")

    def test_the_trace_of_release_1(self) -> None:
        self.assertIn("26 recorded epochs", self.succeed(LXR, "replay", RELEASE_1))


class Incomplete(ReportCase):
    def test_lost_events_are_announced_in_every_form(self) -> None:
        folder = hundred_pauses().write(self.work / "trace", discarded=42)
        text = self.succeed(LXR, "report", folder, "--perfetto", self.work / "json")
        self.assertTrue(text.startswith("warning: LTTng lost 42 events."), text)
        self.assertIn("lost 42 events", json.loads((self.work / "json").read_text())["warning"])
        shown = [e["name"] for e in self.perfetto(folder) if e.get("cat") == "warning"]
        self.assertRegex(shown[0], "lost 42 events")
        self.assertIn("lost 42", json.loads(self.succeed(LXR, "report", folder, "--json"))["warning"])

    def test_halves_of_different_pauses_are_not_joined(self) -> None:
        trace = Trace()
        roots = {"phase": "roots", "plugin": "core"}
        trace.site["epoch"] = 7
        trace.event(MS, "lxr:pause_begin", cause="survival")
        trace.event(MS, "lxr:phase_begin", **roots)
        trace.site["epoch"] = 9
        trace.event(500 * MS, "lxr:phase_end", **roots)
        trace.event(501 * MS, "lxr:pause_end", cause="survival", kind="count", pause_ns=2 * MS)
        trace.event(600 * MS, "lxr:phase_begin", **roots)
        text = self.report(trace)
        self.assert_lines(text, "2.00 ms at 0.498 s: epoch 9, cause survival, kind count")
        self.assertNotIn("roots", text)

    def test_a_damaged_trace_gives_what_came_before(self) -> None:
        trace = hundred_pauses()
        trace.events.append((505 * MS, b"\x77" * 16))
        text = self.report(trace)
        self.assertTrue(text.startswith("warning: The rest of the trace cannot be read"), text)
        self.assertRegex(text, r"heap 1: (4\d|50) pauses")

    def test_absurd_amounts(self) -> None:
        trace = Trace()
        most = 2**64 - 1
        for epoch in (1, 2):
            trace.site["epoch"] = epoch
            trace.event(epoch * MS, "lxr:pause_end", pause_ns=most, safepoint_ns=most)
            trace.event(epoch * MS, "lxr:epoch", now_ns=most, used_bytes=most, live_bytes=most,
                        hole_bytes=most, help_total_ns=most)
            trace.phase(epoch * MS, US, "roots", worker=most, items=most)
        folder = trace.write(self.work / "trace")
        self.assertIn("2 pauses", self.succeed(LXR, "report", folder, "--html", self.work / "page"))
        self.assertEqual(sum(event["ph"] == "X" for event in self.perfetto(folder)), 4)


class Releases(ReportCase):
    def test_the_trace_of_release_1_keeps_opening(self) -> None:
        text = self.succeed(LXR, "report", RELEASE_1, "--html", self.work / "page")
        self.assert_lines(
            text, "1026 events from 1 heap", "",
            "traced (pid 30077) heap 1: 26 pauses in 106 ms, paused 55.8%, longest 12.4 ms")
        self.assert_lines(text, "increment rc 9.52 ms 100% 2 items (mean 1.56 ms, 2391 items)")
        self.assertIn({"half-epoch": 13}, [event["args"] for event in self.perfetto(RELEASE_1)])

    def test_later_fields_and_events_are_passed_over(self) -> None:
        trace = Trace()
        trace.site = {"node": "a", "load": 0.5, **trace.site, "cpu": 3}
        trace.pause(1, MS, 2 * MS, "novel", "novel")
        trace.phase(MS, MS, "novel", "novel")
        trace.event(MS, "lxr:novel", pause_ns=9 * MS)
        trace.event(MS, "app:pause_end", pause_ns=9 * MS)
        trace.event(4 * MS, "lxr:epoch", program=7, used_bytes="much")
        text = self.report(trace)
        self.assert_lines(
            text, "process (pid 100) heap 1: 1 pause in 3.00 ms, paused 66.7%, longest 2.00 ms")
        self.assert_lines(text, "novel novel 1 1.00 ms 50.0% 1.00 ms - 0")


class Names(ReportCase):
    def check(self, name: str | bytes, shown: str) -> None:
        folder = hostile(name).write(self.work / "trace")
        text = self.succeed(LXR, "report", folder)
        self.assertIn(f"cause {shown}, kind {shown}\n", text)
        self.assertIn(f"thread 7 ({shown}) was the last", text)
        self.assertTrue(text.replace("\n", "").isprintable())
        events = [event for event in self.perfetto(folder) if event["ph"] in "Xi"]
        self.assertEqual([event["name"] for event in events], [shown] * 5)

    def test_markup_stays_text(self) -> None:
        self.check(MARKUP, MARKUP)

    def test_controls_and_broken_utf8_are_spelt_out(self) -> None:
        self.check(CONTROLS, CONTROLS_SHOWN)


class Refusals(ReportCase):
    def test_usage(self) -> None:
        self.assertIn("--perfetto", self.succeed(LXR, "report", "--help"))
        self.refuse(2, "give one DIR", LXR, "report")
        self.refuse(2, "--html", LXR, "report", self.work, "--html")

    def test_what_is_no_trace(self) -> None:
        self.refuse(1, "No such file", LXR, "report", self.work / "absent")
        self.refuse(1, "holds no lxr events", LXR, "report", self.work)
        foreign = Trace()
        foreign.event(MS, "app:start")
        self.refuse(1, "holds no lxr events", LXR, "report", foreign.write(self.work / "app"))
        (self.work / "app" / "metadata").write_text("not CTF")
        self.refuse(1, "cannot read the trace in", LXR, "report", self.work)

    def test_metadata_that_is_cut_short(self) -> None:
        shutil.copytree(RELEASE_1, self.work / "cut")
        whole = (RELEASE_1 / "metadata").read_bytes()
        for length in (40, 600, 4096 + 600):
            (self.work / "cut" / "metadata").write_bytes(whole[:length])
            self.refuse(1, "metadata is cut short", LXR, "report", self.work)

    def test_no_damage_ends_the_command_by_a_signal(self) -> None:
        shutil.copytree(RELEASE_1, self.work / "bad")
        whole = (RELEASE_1 / "lxr_0").read_bytes()
        chance = random.Random(2)
        for place in (*range(32, 88, 4), *chance.sample(range(len(whole)), 10)):
            (self.work / "bad" / "lxr_0").write_bytes(whole[:place] + b"\x7f" * 4 + whole[place + 4:])
            done = run(LXR, "report", self.work / "bad")
            self.assertTrue(done.returncode == 0 or done.stderr.startswith("lxr report: "), place)

    def test_a_session_that_is_still_open(self) -> None:
        shutil.copytree(RELEASE_1, self.work / "live")
        with (self.work / "live" / "metadata").open("ab") as metadata:
            self.assertIn("lttng stop", self.succeed(LXR, "report", self.work))
            metadata.truncate(0)
            self.refuse(1, "its session is still recording", LXR, "report", self.work)

    def test_files_that_cannot_be_written(self) -> None:
        folder = hundred_pauses().write(self.work / "trace")
        self.refuse(1, "cannot write", LXR, "report", folder, "--html", self.work / "no" / "page")
        self.refuse(1, "No space left", LXR, "report", folder, "--perfetto", "/dev/full")


if __name__ == "__main__":
    unittest.main()
