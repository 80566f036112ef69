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
