"""What the library emits, in a real LTTng session, and whether the manual agrees."""

import json
import re
import shutil
import subprocess
import tempfile
import unittest
from collections import Counter
from pathlib import Path

from harness import LXR, SOURCE, Case
from recording import TRACED, Event, read_events, read_schema

MANUAL = (SOURCE / "docs" / "tracing.md").read_text("utf-8")
PLANS = "".join(file.read_text() for file in (SOURCE / "plugins" / "plan").glob("*.c"))
PHASES = sorted({"safepoint", "help", *re.findall(r'\{"([\w-]+)", ACCOUNT_', PLANS)})
STATS = re.findall(r"^ +uint64_t (\w+);",
                   (SOURCE / "core" / "include" / "lxr" / "stats.h").read_text(), re.MULTILINE)

# One session serves every test, and each process in it is known by the name it runs under.
SCRIPT = """set -e
export LXR_PLUGIN_PATH=$BUILD_DIR/tests/trace
conf=$BUILD_DIR/share/lxr/conf
busy="collector.triggers=allocation,retrace;allocation.every=1M"
busy="$busy;collector.workers=2;collector.wake_after=0us;collector.catch_up=0us"
checked="collector.observe=verify;collector.statistics=stats.json"
LXR_CONFIG=$conf/lxr.ini LXR_SET="$busy;$checked" ./counting churn
LXR_CONFIG=$conf/immix.ini LXR_SET="$busy" ./tracing churn
LXR_CONFIG=$conf/sticky-immix.ini LXR_SET="$busy" ./sticky churn
./family family
./forks forks
./exhausted exhaust
./late late 2>late.log
LD_PRELOAD=liblttng-ust-fork.so.1 ./wrapped family
LXR_SET=collector.tracepoints=no ./silent serve </dev/null
"""


def manual_rows(heading: str) -> list[list[list[str]]]:
    """The words in backticks, by row and cell, of the table whose first column is `heading`."""
    table = MANUAL.split(f"\n| {heading} |")[1].split("\n\n")[0].splitlines()[2:]
    return [[re.findall(r"`(.*?)`", cell) for cell in row.split("|")[1:-1]] for row in table]


class Session(Case):
    folder: Path
    events: list[Event]

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(tempfile.mkdtemp())
        cls.addClassCleanup(shutil.rmtree, cls.folder)
        for name in re.findall(r"\./(\w+)", SCRIPT):
            (cls.folder / name).symlink_to(TRACED)
        subprocess.run([LXR, "trace", "-o", "trace", "--", "sh", "-c", SCRIPT],
                       cwd=cls.folder, check=True)
        cls.events = read_events(cls.folder / "trace")

    def of(self, program: str, *names: str) -> list[Event]:
        pids = {e.fields["pid"] for e in self.events if e.fields.get("program") == program}
        found = [e for e in self.events if e.fields["pid"] in pids and e.name in names]
        self.assertTrue(found, f"{program} emitted no {names}")
        return found

    def test_every_phase_begins_and_ends(self) -> None:
        ended = set()
        for program in ("counting", "tracing", "sticky"):
            running: set[tuple[str, ...]] = set()
            for event in self.of(program, "phase_begin", "phase_end"):
                key = tuple(event.fields[f] for f in ("phase", "plugin", "worker", "concurrent"))
                self.assertEqual(key in running, event.name == "phase_end", event)
                running ^= {key}
                ended.add(event.fields["phase"])
            self.assertEqual(running, set())
        self.assertEqual(ended, set(PHASES))

    def test_phases_name_their_plugin_worker_and_amount(self) -> None:
        ends = self.of("counting", "phase_end")
        worked = {(e.fields["phase"], e.fields["plugin"], e.fields["concurrent"])
                  for e in ends if e.number("items") > 0}
        self.assertLessEqual({("increment", "rc", "0"), ("decrement", "rc", "1"),
                              ("mark", "satb", "1")}, worked)
        self.assertEqual({e.fields["worker"] for e in ends}, {"0", "1"})

    def test_each_pause_waits_for_a_safepoint_and_ends_an_epoch(self) -> None:
        events = [e for e in self.of("counting", "pause_begin", "pause_end", "phase_end", "epoch")
                  if e.fields.get("phase", "safepoint") == "safepoint"]
        for first in range(0, len(events), 4):
            pause = {event.name: event for event in events[first:first + 4]}
            begin, end, epoch = pause["pause_begin"], pause["pause_end"], pause["epoch"]
            self.assertEqual({event.number("epoch") for event in pause.values()}, {first // 4 + 1})
            self.assertTrue(begin.time_ns <= pause["phase_end"].time_ns <= end.time_ns)
            self.assertTrue(0 < end.number("safepoint_ns") < end.number("pause_ns"), end)
            self.assertEqual(end.fields["pause_ns"], epoch.fields["last_pause_ns"])
            self.assertEqual(end.fields["safepoint_ns"], epoch.fields["last_safepoint_ns"])

    def test_a_trigger_decides_before_the_pause_that_it_causes(self) -> None:
        decided = set()
        caused = 0
        for event in self.of("counting", "trigger", "pause_begin"):
            if event.name == "trigger" and event.fields["pause"] == "1":
                decided.add(event.fields["plugin"])
            elif event.fields.get("cause") == "allocation":
                decided.remove("allocation")
                caused += 1
        self.assertGreater(caused, 0)
        self.assertIn("1", {e.fields["trace"] for e in self.of("counting", "trigger")})

    def test_values_and_reconfigurations(self) -> None:
        wishes = [e for e in self.of("counting", "value") if e.fields["plugin"] == "allocation"]
        self.assertEqual({e.fields["name"] for e in wishes}, {"wish_epoch_bytes"})
        for value in (e for e in self.of("counting", "value") if e not in wishes):
            self.assertEqual((value.fields["plugin"], value.fields["name"]),
                             ("retrace", "half-epoch"))
            self.assertEqual(float(value.fields["value"]), value.number("epoch") / 2)
        applied, refused = self.of("counting", "reconfigure")
        self.assertEqual((applied.fields["applied"], refused.fields["applied"]), ("1", "0"))
        self.assertEqual(applied.fields["problem"], "")
        self.assertEqual(Path(applied.fields["path"]).name, "lxr.ini")
        self.assertIn("absent", refused.fields["problem"])

    def test_the_configuration_is_recorded_at_the_start_and_when_it_changes(self) -> None:
        configs = self.of("counting", "config")
        self.assertEqual(configs[0].number("epoch"), 0)
        self.assertEqual(Path(configs[0].fields["path"]).name, "lxr.ini")
        self.assertIn(r"\ntriggers = allocation, retrace\n", configs[0].fields["text"])
        self.assertIn(r"\ntriggers = allocation\n", configs[-1].fields["text"])

    def test_what_the_process_used(self) -> None:
        samples = self.of("counting", "usage")
        times = [sample.number("cpu_ns") for sample in samples]
        self.assertEqual(times, sorted(set(times)))
        self.assertGreater(samples[-1].number("resident_bytes"),
                           samples[0].number("resident_bytes"))

    def test_the_ledger_adds_up_after_each_pause(self) -> None:
        headings = ("live", "unproven", "waiting", "hole", "young", "free")
        for program in ("counting", "tracing", "sticky"):
            epochs = self.of(program, "epoch")
            for epoch in epochs:
                self.assertEqual(sum(epoch.number(f"{name}_bytes") for name in headings),
                                 epoch.number("committed_bytes"))
            self.assertTrue(any(epoch.number("live_bytes") for epoch in epochs), program)
            helped = [epoch.number("help_total_ns") for epoch in epochs]
            self.assertEqual(helped, sorted(helped))
        self.assertIn("\nLedger, at ", self.succeed(LXR, "report", self.folder / "trace"))

    def test_running_out_of_memory(self) -> None:
        full, too_large = self.of("exhausted", "allocation_failure")
        self.assertEqual([(e.fields["type"], e.number("bytes"), e.number("heap_max_bytes"))
                          for e in (full, too_large)],
                         [("array", 1000, 4 << 20), ("array", 1 << 30, 4 << 20)])
        self.assertGreater(full.number("mature_bytes"), 3 << 20)

    def test_the_trace_the_report_and_the_statistics_agree(self) -> None:
        stats = json.loads((self.folder / "stats.json").read_text())
        last = self.of("counting", "epoch")[-1]
        for field in ("pid", "heap", "epoch", "pause_total_ns", "pause_max_ns", "promoted_bytes"):
            self.assertEqual(last.number(field), stats[field], field)
        text = self.succeed(LXR, "report", self.folder / "trace")
        self.assertIn(f"counting (pid {stats['pid']}) heap 1: {stats['epoch']} pauses", text)
        self.assertIn(f"\n{len(self.events)} events from", text)

    def test_both_sides_of_a_fork_are_traced(self) -> None:
        for program in ("family", "wrapped"):
            ends = self.of(program, "pause_end")
            parent = ends[0].fields["pid"]
            pauses = Counter((e.fields["pid"] == parent, e.number("heap")) for e in ends)
            self.assertEqual(pauses, {(True, 1): 6, (True, 2): 1, (False, 1): 3})
        self.assertEqual(len(self.of("forks", "pause_end")), 20)

    def test_a_late_thread_is_named(self) -> None:
        events = self.of("late", "late_thread")
        stalled, last = events[0], events[-1]
        self.assertEqual([(e.fields["name"], e.fields["stalled"], e.number("epoch"))
                          for e in (stalled, last)], [("dawdler", "1", 1), ("dawdler", "0", 1)])
        thread_id = last.number("thread_id")
        self.assertEqual(stalled.number("thread_id"), thread_id)
        self.assertNotEqual(last.number("pid"), thread_id)
        self.assertTrue(20_000_000 <= stalled.number("waited_ns") <= last.number("waited_ns"))
        self.assertIn(f"thread {thread_id} (dawdler) was the last to stop",
                      self.succeed(LXR, "report", self.folder / "trace"))

    def test_tracepoints_can_be_left_out(self) -> None:
        self.assertNotIn("silent", {event.fields.get("program") for event in self.events})

    def test_the_manual_lists_what_the_provider_declares(self) -> None:
        site = ["pid", "heap", "epoch"]
        stats = [field for field in STATS if field not in site]
        documented = {
            row[0][0].removeprefix("lxr:"):
                site + [f for word in row[2] for f in (stats if word == "lxr_stats" else [word])]
            for row in manual_rows("Event")}
        declared = {event: [name for name, _ in fields]
                    for event, fields in read_schema(self.folder / "trace").items()}
        self.assertEqual(documented, declared)
        self.assertEqual({field for row in manual_rows("Field") for field in row[0]},
                         {field for fields in declared.values() for field in fields} - set(stats))
        self.assertEqual(sorted(row[0][0] for row in manual_rows("Phase")), PHASES)

    def test_the_fields_of_past_releases_are_still_there(self) -> None:
        today = read_schema(self.folder / "trace")
        for recording, events in ("trace/release-1", 8), ("compat/release-5b6a690/recording", 15):
            promised = read_schema(SOURCE / "tests" / recording)
            self.assertEqual(len(promised), events)
            for event, fields in promised.items():
                self.assertEqual(today[event][:len(fields)], fields)


if __name__ == "__main__":
    unittest.main()
