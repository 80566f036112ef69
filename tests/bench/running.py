"""What the tests of the workloads share: paths, a scratch folder, and running `lxr run`."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

SOURCE = Path(os.environ["SOURCE_DIR"])
BUILD = Path(os.environ["BUILD_DIR"])
LXR_RUN = [str(BUILD / "bin" / "lxr"), "run"]
TINY = ["--scale", "0.01", "--work", "0.001"]

for variable in ("LXR_CONFIG", "LXR_SET", "LXR_PLUGIN_PATH"):
    os.environ.pop(variable, None)


class RunCase(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.work = Path(scratch.name)

    def expect(self, status: int, *command: str | Path) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False,
                              cwd=self.work, timeout=120)
        self.assertEqual(done.returncode, status, f"{command}: {done.stdout} {done.stderr}")
        return done

    def results(self, *command: str | Path) -> Any:
        return json.loads(self.expect(0, *command, "--json").stdout)
