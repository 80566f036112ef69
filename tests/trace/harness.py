"""What the tests of tracing share: paths, a scratch folder, and running the command."""

import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(os.environ["SOURCE_DIR"])
BUILD = Path(os.environ["BUILD_DIR"])
LXR = BUILD / "bin" / "lxr"

for variable in ("LXR_CONFIG", "LXR_SET", "LXR_PLUGIN_PATH"):
    os.environ.pop(variable, None)


def run(*command: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def copy_libraries(folder: Path) -> Path:
    """Copies the library with its plugins, and returns the LD_LIBRARY_PATH that selects them."""
    shutil.copytree(BUILD / "lib", folder / "lib", symlinks=True)
    return folder / "lib"


class Case(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.work = Path(scratch.name)

    def succeed(self, *command: str | Path) -> str:
        done = run(*command)
        self.assertEqual(done.returncode, 0, f"{command}: {done.stderr}")
        return done.stdout

    def refuse(self, status: int, message: str, *command: str | Path) -> None:
        done = run(*command)
        self.assertEqual(done.returncode, status, done.stderr)
        self.assertIn(message, done.stderr)

    def assert_lines(self, text: str, *wanted: str) -> None:
        """`text` has these lines in a row, but for the spaces that align them."""
        lines = "\n".join(" ".join(line.split()) for line in text.splitlines())
        self.assertIn("\n" + "\n".join(wanted) + "\n", f"\n{lines}\n", text)
