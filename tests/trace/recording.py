"""Reads real LTTng traces back with babeltrace2, which shares no code with our decoder."""

import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from harness import BUILD

TRACED = BUILD / "tests" / "traced"
FORKER = BUILD / "tests" / "forker"

EVENT = re.compile(r"^\[(\d+)\.(\d{9})\] .*? lxr:(\w+): .*\{ (pid = .*) \}$", re.MULTILINE)
FIELD = re.compile(r'(\w+) = (?:"((?:[^"\\]|\\.)*)"|([^,]+))')


class Event(NamedTuple):
    time_ns: int
    name: str
    fields: dict[str, str]

    def number(self, field: str) -> int:
        return int(self.fields[field])


def babeltrace(*arguments: str | Path) -> str:
    return subprocess.check_output(["babeltrace2", *arguments], encoding="utf-8")


def read_events(folder: Path) -> list[Event]:
    return [Event(int(seconds + nanoseconds), name,
                  {key: text or number for key, text, number in FIELD.findall(fields)})
            for seconds, nanoseconds, name, fields
            in EVENT.findall(babeltrace("--clock-seconds", folder))]


def read_schema(folder: Path) -> dict[str, list[tuple[str, str]]]:
    """The name and type of each field of each event that the provider declared."""
    metadata = babeltrace("--output-format=ctf-metadata", next(folder.rglob("metadata")).parent)
    events = re.findall(r'name = "lxr:(\w+)";.*?fields := struct \{(.*?)\n\t\};',
                        metadata, re.DOTALL)
    return {event: [(name, kind) for kind, name in re.findall(r"\t(.*) _(\w+);", fields)]
            for event, fields in events}
