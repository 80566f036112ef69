"""Heap snapshots of a known heap, and `lxr heap` on those and on made-up ones."""

import json
import os
import random
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from devtools import totals_by_class

BUILD = Path(os.environ["BUILD_DIR"])
LXR = BUILD / "bin" / "lxr"
HOLDER = BUILD / "tests" / "holder"
PAYLOAD = r'<b>"pay\load"\x0a\xff]'

# Written by `holder` when the format was released. Never write it again: add one per version.
VERSION_1 = Path(__file__).with_name("version-1.heapsnapshot")


def made_up(sizes: list[int], edges: list[list[int]]) -> str:
    """Node 0 is the top and node 1 a root; each other is an object with a type of its own."""
    nodes = [field for node, size in enumerate(sizes)
             for field in ((9, 8, 3)[min(node, 2)], node, 2 * node + 1, size, len(edges[node]))]
    return json.dumps({
        "snapshot": {"node_count": len(sizes), "edge_count": sum(map(len, edges)),
                     "lxr": {"version": 1}},
        "nodes": nodes, "edges": [field for own in edges for to in own for field in (1, 0, 5 * to)],
        "strings": [f"t{node}" for node in range(len(sizes))]})


def reachable(edges: list[list[int]], without: int) -> set[int]:
    seen, work = {0}, [0]
    while work:
        fresh = set(edges[work.pop()]) - seen - {without}
        seen |= fresh
        work += fresh
    return seen


class Case(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.work = Path(scratch.name)
        self.first, self.second = self.work / "first", self.work / "second"

    def expect(self, status: int, *command: str | Path, **environment: str) -> str:
        """Returns the output, or the errors of a failure, with single spaces."""
        done = subprocess.run(command, capture_output=True, text=True, check=False,
                              env=os.environ | {"LXR_CONFIG": "lxr", "LXR_SET": ""} | environment)
        self.assertEqual(done.returncode, status, done.stderr)
        return re.sub(r" +", " ", done.stderr if status else done.stdout)

    def check_known_heap(self, path: Path) -> None:
        text = self.expect(0, LXR, "heap", path)
        for line in ("1000 31.2 KiB 31.2 KiB link", f"1 97.7 KiB 97.7 KiB {PAYLOAD}",
                     "1 16 B 97.7 KiB owner", "1 16 B 4.90 KiB key", "1 4.90 KiB (pins)",
                     "1 97.7 KiB (locals of thread holder)", f"external -> {PAYLOAD}",
                     "[1] -> link"):
            self.assertIn(f" {line}\n", text)


class Writing(Case):
    def test_every_collector_shows_the_same_heap(self) -> None:
        for config in sorted((BUILD / "share" / "lxr" / "conf").glob("*.ini")):
            with self.subTest(config.stem):
                self.expect(0, HOLDER, self.first, self.second, LXR_CONFIG=str(config))
                self.check_known_heap(self.first)
                self.assertEqual("garbage\n" in self.expect(0, LXR, "heap", self.first),
                                 config.stem == "nogc")

    def test_roots_are_named_by_their_symbols_and_two_files_show_growth(self) -> None:
        self.expect(0, HOLDER, self.first, self.second)
        text = self.expect(0, LXR, "heap", self.first, self.second)
        self.assertIn(" +500 +15.6 KiB +15.6 KiB link\n", text)
        self.assertIn(" 0 +15.6 KiB (range registry)\n", text)
        self.assertNotIn(" owner\n", text.partition("Largest holders")[0])
        self.assertIn("No type or root has changed", self.expect(0, LXR, "heap", *[self.first] * 2))

    def test_only_the_first_failed_allocation_writes_one(self) -> None:
        self.expect(0, HOLDER, LXR_SET=f"heap.size=4M;collector.snapshot_on_full={self.first}")
        self.assertRegex(self.expect(0, LXR, "heap", self.first), r"link @\d+ retains [34]\.\d+ MiB")
        self.assertEqual(list(self.work.iterdir()), [self.first])

    def test_a_failure_leaves_the_old_file(self) -> None:
        self.first.write_text("old")
        limited = f"ulimit -f 1; exec {HOLDER} {self.first} {self.second}"
        self.assertIn("raise the limit", self.expect(1, "sh", "-c", limited))
        self.assertEqual([path.read_text() for path in self.work.iterdir()], ["old"])
        self.assertIn("writable folder", self.expect(1, HOLDER, self.work / "no" / "file", ""))
        self.assertIn("cannot write a heap snapshot", self.expect(
            1, HOLDER, LXR_SET=f"collector.snapshot_on_full={self.work}/no/file"))


class Reading(Case):
    def test_version_1_keeps_opening(self) -> None:
        self.check_known_heap(VERSION_1)

    def test_retained_bytes_are_those_that_a_removal_would_free(self) -> None:
        for seed in range(20):
            chance = random.Random(seed)
            count = 40
            sizes = [0, 0] + [chance.randint(1, 20) for _ in range(count - 2)]
            edges = [[1], [2, 3]] + [chance.choices(range(2, count), k=chance.randint(0, 2 + seed % 3))
                                     for _ in range(count - 2)]
            self.first.write_text(made_up(sizes, edges))
            rows = re.findall(r"^ 1 \d+ B (\d+) B t(\d+)$",
                              self.expect(0, LXR, "heap", self.first, "--top", "99"), re.MULTILINE)
            whole = reachable(edges, -1)
            self.assertEqual(
                {int(node): int(retained) for retained, node in rows},
                {node: sum(sizes[lost] for lost in whole - reachable(edges, node))
                 for node in range(2, count)})

    def test_damaged_and_foreign_files_are_named_as_such(self) -> None:
        whole = VERSION_1.read_text("utf-8")
        for text, message in (
                ("", "is empty"), ("\x1f\x8b", "it is not JSON"), ('{"a": 1}', "does not begin as"),
                (whole[:len(whole) // 2], "is cut short"),
                (whole.replace('"lxr":', '"other":'), "lxr did not write"),
                (whole.replace('"version":1', '"version":2'), "has version 2"),
                (whole.replace('"node_count":', '"node_count":9'), "but should have"),
                (made_up([0, 0, 8], [[1], [7], []]), "leads to no object")):
            self.first.write_text(text, "utf-8")
            self.assertIn(message, self.expect(1, LXR, "heap", self.first))
        self.assertIn("No such file", self.expect(1, LXR, "heap", self.second))

    def test_no_changed_byte_crashes_it(self) -> None:
        whole = made_up([0, 0, 8, 16, 24], [[1], [2], [3, 4], [2], []]).encode()
        chance = random.Random(1)
        for _ in range(200):
            changed = bytearray(whole)
            changed[chance.randrange(len(whole))] = chance.choice(b'0159,"[]{}-')
            self.first.write_bytes(changed)
            done = subprocess.run([LXR, "heap", self.first], capture_output=True, check=False)
            self.assertTrue(done.returncode == 0 or done.stderr.startswith(b"lxr heap: "), changed)


class DevTools(Case):
    def test_it_finds_the_same_sizes(self) -> None:
        self.expect(0, HOLDER, self.first, self.second)
        totals = {name: (total["count"], total["self"], total["maxRet"])
                  for name, total in totals_by_class(self.first, self.work / "profile").items()}
        self.assertEqual(totals["link"], (1000, 32000, 32000))
        self.assertEqual(totals["owner"], (1, 16, 100016))
        self.assertEqual(totals["key"], (1, 16, 5016))


if __name__ == "__main__":
    unittest.main()
