"""Whatever reads a release's statistics file can read today's, and `lxr compare` reads each."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

LXR = Path(os.environ["BUILD_DIR"]) / "bin" / "lxr"
STORED = [Path(__file__).with_name(f"release-{commit}") / "statistics.json"
          for commit in ("5b6a690", "f547a20")]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("LXR_")}


def lxr(*arguments: str | Path) -> str:
    return subprocess.check_output([LXR, *arguments], env=ENVIRONMENT, stdin=subprocess.DEVNULL,
                                   text=True)


def types_by_key(path: Path) -> dict[str, type]:
    (line,) = path.read_text().splitlines()
    return {key: type(value) for key, value in json.loads(line).items()}


class Statistics(unittest.TestCase):
    def test_every_key_is_still_written(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "statistics.json")
            lxr("run", "trees", "--scale", "0.01", "--work", "0.01",
                "--set", f"collector.statistics={path}")
            today = types_by_key(path)
        for stored in STORED:
            promised = types_by_key(stored)
            self.assertIn("pause_p99_ns", promised)
            self.assertEqual({key: today.get(key) for key in promised}, promised)

    def test_compare_reads_what_each_release_wrote(self) -> None:
        program = ["sh", "-c", 'cat "$0" >>"${LXR_SET##*collector.statistics=}"']
        for stored in STORED:
            output = lxr("compare", "lxr", "--runs", "1", "--json", "--", *program, stored)
            written = json.loads(stored.read_text())
            for key in "pause_total_ns", "pause_p50_ns", "pause_p99_ns", "pause_max_ns":
                self.assertRegex(output, rf'"{key}":[\s\[]*{written[key]}\b')


if __name__ == "__main__":
    unittest.main()
