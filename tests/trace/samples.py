"""Made-up traces that the tests of the text and of the page share."""

from ctf import MS, US, Trace

MARKUP = '</script><img src=x onerror="document.title=\'ran\'"><!-- \\ & %s%n'
CONTROLS = b"\x1b[2J\n\xff\xc0\xaf\xed\xa0\x80\xc2\x9b\xe2\x80\xae" + "é名🙂".encode()
CONTROLS_SHOWN = r"\x1b[2J\x0a\xff\xc0\xaf\xed\xa0\x80\xc2\x9b\xe2\x80\xaeé名🙂"


def hundred_pauses() -> Trace:
    """Pause N starts at 10 N ms and takes 10 N us, but for the last, which takes 4 ms."""
    trace = Trace()
    for epoch in range(1, 101):
        begin = epoch * 10 * MS
        length = 4 * MS if epoch == 100 else epoch * 10 * US
        cause = "heap-full" if epoch == 100 else "survival"
        trace.event(begin - US, "lxr:trigger", plugin="survival", pause=1, trace=0, full=0,
                    heap_bytes=64 << 20, used_bytes=40 << 20, mature_bytes=epoch << 18)
        trace.pause(epoch, begin, length, cause, safepoint_ns=length // 10)
        trace.phase(begin, length // 10, "safepoint")
        trace.phase(begin + length // 10, length * 7 // 10, "increment", "rc", items=epoch)
        trace.phase(begin + length // 5, length // 2, "increment", "rc", worker=1, items=epoch)
        trace.event(begin + length, "lxr:epoch", program="sample", now_ns=begin + length,
                    heap_bytes=64 << 20, used_bytes=epoch << 18, mature_bytes=epoch << 18,
                    last_allocated_bytes=8 << 20, last_survived_bytes=epoch << 10,
                    last_logged_slots=3 * epoch)
        trace.event(begin + length, "lxr:value", plugin="survival", name="rate", value=epoch / 8)
        trace.phase(begin + length, 2 * MS, "decrement", "rc", concurrent=1, items=10)
    return trace


def with_ledger(pid: int = 100, **more: int) -> Trace:
    """Pause N ends at 100 N ms, with N MiB live and 40 N ms of help given. The heap shrinks from
    pause 15 on."""
    trace = Trace()
    trace.site["pid"] = pid
    for epoch in range(1, 17):
        end = epoch * 100 * MS
        trace.pause(epoch, end - 10 * US, 10 * US)
        trace.event(end, "lxr:epoch", program="sample", now_ns=end, heap_bytes=64 << 20,
                    live_bytes=epoch << 20, unproven_bytes=2 << 20, waiting_bytes=0,
                    hole_bytes=3 << 20, young_bytes=4 << 10, table_bytes=5 << 10,
                    free_bytes=(6 << 20) * (epoch < 15), buffer_bytes=7 << 10, list_bytes=8 << 10,
                    help_total_ns=epoch * 40 * MS, **more)
    return trace


def hostile(name: str | bytes, pid: int = 100) -> Trace:
    """Has `name` in every field that holds text."""
    trace = Trace()
    trace.site["pid"] = pid
    trace.event(MS, "lxr:trigger", plugin=name, pause=1)
    trace.pause(1, 2 * MS, MS, name, name)
    trace.phase(2 * MS, MS // 2, name, name)
    trace.late_thread(2 * MS + US, 7, name, US)
    trace.event(3 * MS, "lxr:epoch", program=name)
    trace.phase(4 * MS, MS, name, name, concurrent=1)
    trace.event(5 * MS, "lxr:value", plugin=name, name=name, value=1.5)
    trace.event(5 * MS, "lxr:value", plugin=name, name=name, value=float("nan"))
    trace.event(6 * MS, "lxr:reconfigure", path=name, problem=name)
    return trace
