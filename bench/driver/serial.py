"""Finds the serial share of pauses in the trace-event JSON of `lxr report --perfetto`."""

import json
import re
from pathlib import Path

from .process import Failure
from .results import Numbers


def covered(spans: list[tuple[float, float]]) -> float:
    """The length of the union of (start, length) spans."""
    total = reached = 0.0
    for start, length in sorted(spans):
        total += max(0.0, start + length - max(start, reached))
        reached = max(reached, start + length)
    return total


def analyse(path: Path) -> Numbers:
    """Worker 0 runs every phase; a pause is parallel while another worker helps it."""
    trace = json.loads(path.read_text(encoding="utf-8"))
    if "warning" in trace:
        raise Failure("lost events", trace["warning"])
    events = trace["traceEvents"]
    helpers = {event["tid"] for event in events if event["name"] == "thread_name"
               and re.fullmatch(r"worker [1-9]\d*", event["args"]["name"])}
    pauses_us = [event["dur"] for event in events if event.get("cat") == "pause"]
    helped = [(event["ts"], event["dur"]) for event in events
              if event.get("cat") == "phase" and event["tid"] in helpers]
    if not pauses_us:
        raise Failure("no pauses")
    return {"traced_pauses": len(pauses_us), "traced_pause_ns": 1e3 * sum(pauses_us),
            "helped_ns": 1e3 * covered(helped)}
