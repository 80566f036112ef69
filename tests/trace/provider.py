"""The library loads the provider by default, and runs without it."""

import os
import subprocess
import unittest

from harness import Case, copy_libraries
from recording import TRACED


class Provider(Case):
    def setUp(self) -> None:
        super().setUp()
        self.libraries = copy_libraries(self.work)
        self.provider = self.libraries / "lxr" / "lxr-probes.so"

    def serve(self, overrides: str = "") -> str:
        """All that a program prints which collects once."""
        environment = os.environ | {"LD_LIBRARY_PATH": str(self.libraries), "LXR_SET": overrides}
        return subprocess.check_output([TRACED, "serve"], env=environment, input="", text=True,
                                       stderr=subprocess.STDOUT)

    def rewrite_provider(self, old: bytes, new: bytes) -> None:
        content = self.provider.read_bytes()
        self.assertIn(old, content)
        self.provider.write_bytes(content.replace(old, new))

    def test_it_is_loaded_unless_turned_off(self) -> None:
        self.assertEqual(self.serve(), "with LTTng\n")
        self.assertEqual(self.serve("collector.tracepoints=no"), "without LTTng\n")

    def test_it_may_be_missing(self) -> None:
        self.provider.unlink()
        self.assertEqual(self.serve(), "without LTTng\n")

    def test_lttng_may_be_missing(self) -> None:
        self.rewrite_provider(b"liblttng-ust.so", b"libabsent-xx.so")
        self.assertEqual(self.serve(), "without LTTng\n")


if __name__ == "__main__":
    unittest.main()
