"""Writes CTF traces with chosen times and names, so that a report's figures can be exact."""

import struct
from pathlib import Path

Value = int | float | str | bytes

US = 1000
MS = 1000 * US

PREAMBLE = """/* CTF 1.8 */
typealias integer { size = 64; align = 8; signed = false; } := u64;
trace { major = 1; minor = 8; byte_order = le; packet.header := struct { u64 stream_id; }; };
clock { name = monotonic; freq = 1000000000; offset_s = 1700000000; absolute = true; };
typealias integer { size = 64; align = 8; signed = false; map = clock.monotonic.value; } := ticks;
typealias floating_point { exp_dig = 11; mant_dig = 53; align = 8; } := real;
stream {
    id = 0;
    packet.context := struct {
        ticks timestamp_begin; ticks timestamp_end;
        u64 content_size; u64 packet_size; u64 events_discarded;
    };
    event.header := struct { u64 id; ticks timestamp; };
};
"""
TYPE_NAMES = {int: "u64", float: "real", str: "string", bytes: "string"}


def encode(value: Value) -> bytes:
    if isinstance(value, int):
        return struct.pack("<Q", value)
    if isinstance(value, float):
        return struct.pack("<d", value)
    return (value.encode() if isinstance(value, str) else value) + b"\0"


def packet(begin_ns: int, end_ns: int, discarded: int, body: bytes) -> bytes:
    bits = 8 * (48 + len(body))
    return struct.pack("<6Q", 0, begin_ns, end_ns, bits, bits, discarded) + body


class Trace:
    """Takes events in any order. `site` holds the fields that the next events start with."""

    def __init__(self) -> None:
        self.site: dict[str, Value] = {"pid": 100, "heap": 1, "epoch": 0}
        self.classes: dict[tuple[str, str], int] = {}
        self.events: list[tuple[int, bytes]] = []

    def event(self, time_ns: int, event: str, /, **own: Value) -> None:
        fields = self.site | own
        members = " ".join(f"{TYPE_NAMES[type(value)]} _{key};" for key, value in fields.items())
        number = self.classes.setdefault((event, members), len(self.classes))
        record = struct.pack("<2Q", number, time_ns) + b"".join(map(encode, fields.values()))
        self.events.append((time_ns, record))

    def phase(self, begin_ns: int, length_ns: int, phase: Value, plugin: Value = "core",
              worker: int = 0, concurrent: int = 0, items: int = 0) -> None:
        fields = {"phase": phase, "plugin": plugin, "worker": worker, "concurrent": concurrent}
        self.event(begin_ns, "lxr:phase_begin", **fields)
        self.event(begin_ns + length_ns, "lxr:phase_end", **fields, items=items)

    def pause(self, epoch: int, begin_ns: int, length_ns: int, cause: Value = "survival",
              kind: Value = "count", safepoint_ns: int = 0) -> None:
        self.site["epoch"] = epoch
        self.event(begin_ns, "lxr:pause_begin", cause=cause)
        self.event(begin_ns + length_ns, "lxr:pause_end", cause=cause, kind=kind,
                   pause_ns=length_ns, safepoint_ns=safepoint_ns)

    def late_thread(self, time_ns: int, thread_id: int, name: Value, waited_ns: int,
                    stalled: int = 0) -> None:
        self.event(time_ns, "lxr:late_thread", thread_id=thread_id, name=name,
                   waited_ns=waited_ns, stalled=stalled)

    def write(self, folder: Path, discarded: int = 0, events_per_packet: int = 10000) -> Path:
        folder.mkdir(parents=True)
        (folder / "metadata").write_text(PREAMBLE + "".join(
            f'event {{ name = "{event}"; id = {number}; stream_id = 0; '
            f"fields := struct {{ {members} }}; }};\n"
            for (event, members), number in self.classes.items()))
        ordered = sorted(self.events, key=lambda event: event[0])
        with (folder / "stream").open("wb") as stream:
            for first in range(0, len(ordered), events_per_packet):
                batch = ordered[first:first + events_per_packet]
                stream.write(packet(batch[0][0], batch[-1][0], 0, b"".join(r for _, r in batch)))
            if discarded:
                stream.write(packet(ordered[-1][0], ordered[-1][0], discarded, b""))
        return folder
