"""Every key of each release is still accepted, with its default then and with each of its words."""

import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

RELEASES = [Path(__file__).with_name(f"release-{commit}") for commit in ("5b6a690", "f547a20")]
LXR = Path(os.environ["BUILD_DIR"]) / "bin" / "lxr"
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("LXR_")}

# A key's "values" column starts with one of these, unless it lists the words that the key takes.
TYPES = ("size", "size or share", "count", "time", "number", "fraction", "text", "path",
         "list of plugins")
EXTENDS = "collector.extends="  # only a file may have this key


def refusal(config: Path, settings: list[str]) -> str | None:
    overrides = [word for setting in settings for word in ("--set", setting)]
    result = subprocess.run([str(LXR), "check", str(config), *overrides], env=ENVIRONMENT,
                            capture_output=True, text=True)
    return f"status {result.returncode}: {result.stderr}" if result.returncode else None


def read_sections(release: Path) -> list[tuple[str, str | None, list[str]]]:
    """Each section of the release's manual, the key that selects it, and settings to try."""
    sections: list[tuple[str, str | None, list[str]]] = []
    selector = None
    for line in (release / "options.md").read_text().splitlines():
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


def selecting(release: Path, name: str, selector: str | None) -> tuple[Path, list[str]]:
    """A configuration of the release, and overrides, that together select the plugin."""
    if selector is None:
        return Path(os.devnull), []
    if selector in ("triggers", "observe", "select", "sizing", "pacing"):
        return Path(os.devnull), [f"collector.{selector}={name}"]
    if selector == "plan":  # the identifiers decide which plan fits
        config = {"concurrent-plan": "lxr", "idle-plan": "nogc", "stopping-plan": "immix"}[name]
        return release / "conf" / f"{config}.ini", [f"collector.plan={name}"]
    listed = re.compile(rf"^{selector} *=.*\b{name}\b", re.MULTILINE)
    configs = [release / "conf" / "lxr.ini", *sorted((release / "conf").glob("*.ini"))]
    return next(config for config in configs if listed.search(config.read_text())), []


class Options(unittest.TestCase):
    def test_every_key_is_read_from_the_manual(self) -> None:
        for release in RELEASES:
            rows = (release / "options.md").read_text().count("\n| `")
            keys = {setting.split("=")[0]
                    for *_, settings in read_sections(release) for setting in settings}
            self.assertEqual(len(keys), rows)
            self.assertIn("rc.bits", keys)

    def test_every_plugin_and_key_is_accepted(self) -> None:
        tried = {EXTENDS}
        for release in RELEASES:
            for name, selector, settings in read_sections(release):
                config, selection = selecting(release, name, selector)
                self.assertIsNone(refusal(config, selection), name)
                for setting in sorted(set(settings) - tried):
                    with self.subTest(setting):
                        self.assertIsNone(refusal(config, [*selection, setting]))
                tried.update(settings)

    def test_a_file_may_extend_each_shipped_configuration(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            config = Path(folder, "mine.ini")
            for name in {path.stem for release in RELEASES for path in release.glob("conf/*.ini")}:
                config.write_text(f"[collector]\nextends = {name}\n")
                self.assertIsNone(refusal(config, []), name)

    def test_a_missing_key_would_be_noticed(self) -> None:
        self.assertIn("no_such_key", refusal(Path(os.devnull), ["heap.no_such_key=1"]) or "")


if __name__ == "__main__":
    unittest.main()
