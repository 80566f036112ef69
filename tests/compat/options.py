"""Every key of release 1.0 is still accepted, with its default then and with each of its words."""

import os
import re
import subprocess
import unittest
from pathlib import Path

FROZEN = Path(__file__).parent / "release-1.0"
LXR = Path(os.environ["BUILD_DIR"]) / "bin" / "lxr"
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("LXR_")}

# A key's "values" column starts with one of these, unless it lists the words that the key takes.
TYPES = ("size", "count", "time", "number", "fraction", "text", "path", "list of plugins")


def refusal(config: Path, settings: list[str]) -> str | None:
    overrides = [word for setting in settings for word in ("--set", setting)]
    result = subprocess.run([str(LXR), "check", str(config), *overrides], env=ENVIRONMENT,
                            capture_output=True, text=True)
    return f"status {result.returncode}: {result.stderr}" if result.returncode else None


def read_sections() -> list[tuple[str, str | None, list[str]]]:
    """Each section of the release's manual, the key that selects it, and settings to try."""
    sections: list[tuple[str, str | None, list[str]]] = []
    selector = None
    for line in (FROZEN / "options.md").read_text().splitlines():
        if match := re.match(r"## Plugins for `(\w+)`", line):
            selector = match[1]
        elif match := re.match(r"#+ `\[(.+)\]`", line):
            sections.append((match[1], selector, []))
        elif line.startswith("| `"):
            key, default, domain = (cell.strip(" `") for cell in line.split("|")[1:4])
            words = domain.split(", ")
            values = ["" if default == "empty" else default] if words[0] in TYPES else words
            name, _, settings = sections[-1]
            settings += [f"{name}.{key}={value}" for value in values]
    return sections


def selecting(name: str, selector: str | None) -> tuple[Path, list[str]]:
    """A configuration of the release, and overrides, that together select the plugin."""
    if selector is None:
        return Path(os.devnull), []
    if selector in ("triggers", "observe"):
        return Path(os.devnull), [f"collector.{selector}={name}"]
    listed = re.compile(rf"^{selector} *=.*\b{name}\b", re.MULTILINE)
    configs = [FROZEN / "conf" / "lxr.ini", *sorted((FROZEN / "conf").glob("*.ini"))]
    return next(config for config in configs if listed.search(config.read_text())), []


class Options(unittest.TestCase):
    def test_every_key_is_read_from_the_manual(self) -> None:
        rows = (FROZEN / "options.md").read_text().count("\n| `")
        keys = {setting.split("=")[0] for *_, settings in read_sections() for setting in settings}
        self.assertEqual(len(keys), rows)
        self.assertIn("rc.bits", keys)

    def test_every_plugin_and_key_is_accepted(self) -> None:
        for name, selector, settings in read_sections():
            config, selection = selecting(name, selector)
            self.assertIsNone(refusal(config, selection), name)
            for setting in settings:
                with self.subTest(setting):
                    self.assertIsNone(refusal(config, [*selection, setting]))

    def test_a_missing_key_would_be_noticed(self) -> None:
        self.assertIn("no_such_key", refusal(Path(os.devnull), ["heap.no_such_key=1"]) or "")


if __name__ == "__main__":
    unittest.main()
