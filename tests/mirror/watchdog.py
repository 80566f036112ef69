"""The soak tells a run that hangs from one that is only long."""

import unittest

import collectors


class Watchdog(unittest.TestCase):
    def test_a_silent_run_has_hung(self) -> None:
        outcome = collectors.run(["sleep", "600"], 1)
        self.assertIn("it hung", outcome.failure())

    def test_a_run_that_shows_progress_may_outlast_the_patience(self) -> None:
        script = "for i in $(seq 30); do printf ' '; sleep 0.2; done; echo '{\"rounds\": 30}'"
        self.assertEqual(collectors.run(["sh", "-c", script], 4).figures(), {"rounds": 30})


if __name__ == "__main__":
    unittest.main()
