"""The JDK that is raced: the one in JAVA_HOME, or else that on the path."""

import os
import re
from functools import cache

from . import process

COMMON_FLAGS = ["-XX:+UseTransparentHugePages", "-XX:+ExitOnOutOfMemoryError", "-XX:-UsePerfData"]


def program(name: str) -> str:
    home = os.environ.get("JAVA_HOME")
    return os.path.join(home, "bin", name) if home else name


@cache
def version() -> str:
    """Such as "25.0.2"; or "absent"."""
    try:
        said = process.run(process.Command([program("java"), "--version"]), 30).output
    except process.Failure:
        return "absent"
    found = re.search(r"\d+(\.\d+)*", said)
    return found[0] if found else "absent"


def best_flags(collector: str, release: str) -> list[str]:
    """Turns on what a release has for production but leaves off: generational ZGC in 21 and 22
    (JEP 439), and from 25 compact headers (JEP 519) and generational Shenandoah (JEP 521)."""
    major = int(release.partition(".")[0]) if release[0].isdigit() else 0
    return [*COMMON_FLAGS,
            *["-XX:+UseCompactObjectHeaders"] * (major >= 25),
            *["-XX:+ZGenerational"] * (collector == "ZGC" and major in (21, 22)),
            *["-XX:ShenandoahGCMode=generational"] * (collector == "Shenandoah" and major >= 25)]
