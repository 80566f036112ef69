"""What the baseline's headers declare, today's declare alike: structs have only grown at their end.

usage: declarations.py COMPILER

The frozen headers become static assertions, which are compiled against today's headers.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path

TODAY = Path(os.environ["SOURCE_DIR"]) / "core" / "include"
FROZEN = Path(__file__).parent / "release-5b6a690" / "include"
HEADERS = sorted((FROZEN / "lxr").glob("*.h"))
COMPILER = sys.argv[1]

# No compiled plugin has these in it, and sources do not depend on their layout.
FREE_STRUCTS = ("lxr_mutator", "lxr_checkpoint", "lxr_test")
# Nothing tells the other side the size of these.
FIXED_STRUCTS = ("lxr_header", "lxr_error", "lxr_tag")
# Private functions, and the slow paths, which belong to one soname.
FREE_FUNCTIONS = ("_", "_slow")
CONSTANTS = ("LXR_PLUGIN_ABI", "LXR_MAX_PRIORITY", "LXR_NO_TYPE")


def claim(condition: str, fault: str) -> str:
    return f'_Static_assert({condition}, "{fault}");'


def same_type(left: str, right: str) -> str:
    return f"__builtin_types_compatible_p(__typeof__({left}), __typeof__({right}))"


def struct_claims(text: str) -> Iterator[str]:
    for name, body in re.findall(r"struct (lxr_\w+) \{(.*?)\n\}", text, re.DOTALL):
        if name in FREE_STRUCTS:
            continue
        old = f"struct old_{name}"
        yield f"{old} {{{body}}};"
        if name in FIXED_STRUCTS:
            yield claim(f"sizeof({name}) == sizeof({old})", f"{name} changed its size")
        for declaration in body.split(";")[:-1]:
            member = re.findall(r"(\w+)(?:\)\(|\[|$)", declaration)[0]
            yield claim(f"offsetof({name}, {member}) == offsetof({old}, {member})",
                        f"{name}.{member} moved")
            yield claim(same_type(f"(({name} *)0)->{member}", f"(({old} *)0)->{member}"),
                        f"{name}.{member} changed its type")


def constant_claims(text: str) -> Iterator[str]:
    for body in re.findall(r"\benum (?:\w+ )?\{(.*?)\}", text, re.DOTALL):
        yield f"enum {{{body.replace('LXR_', 'OLD_LXR_')}}};"
        for name in re.findall(r"LXR_\w+", body):
            yield claim(f"(int){name} == (int)OLD_{name}", f"{name} changed")
    for name in CONSTANTS:
        (value,) = re.findall(rf"#define {name} (.*)", text)
        yield claim(f"{name} == {value}", f"{name} changed")


def function_claims(text: str) -> Iterator[str]:
    start = r"^(?:LXR_API|LXR_INLINE|LXR_TEST_FUNCTION_|static inline __attribute__\(\(unused\)\))"
    for result, name, parameters in re.findall(
            start + r" ([\w\s*]+?)\b(lxr_\w+)(\([^;{]*)", text, re.MULTILINE):
        if not name.endswith(FREE_FUNCTIONS):
            yield f"{result} old_{name}{parameters};"
            yield claim(same_type(name, f"old_{name}"), f"{name} changed its type")


def complaints(include: Path) -> str:
    """The compiler's output if the headers in `include` break a claim, or nothing."""
    text = re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in HEADERS), flags=re.DOTALL)
    lines = [f"#include <lxr/{path.name}>" for path in HEADERS]
    lines += [*struct_claims(text), *constant_claims(text), *function_claims(text)]
    result = subprocess.run([COMPILER, "-std=c11", f"-I{include}", "-fsyntax-only", "-xc", "-"],
                            input="\n".join(lines), capture_output=True, text=True)
    return f"status {result.returncode}: {result.stderr}" if result.returncode else ""


def complaints_after(header: str, old: str, new: str) -> str:
    """The complaints about a copy of the frozen headers with one edit."""
    with tempfile.TemporaryDirectory() as folder:
        include = Path(shutil.copytree(FROZEN, Path(folder, "include")))
        path = include / "lxr" / header
        before, after = path.read_text().split(old)
        path.write_text(before + new + after)
        return complaints(include)


class Declarations(unittest.TestCase):
    def test_today_s_headers_hold_the_baseline_s(self) -> None:
        found = complaints(TODAY)
        self.assertFalse(found, found)

    def test_a_struct_may_grow_and_the_fast_paths_may_change(self) -> None:
        self.assertEqual(complaints_after("stats.h", "} lxr_stats;", "int x; } lxr_stats;"), "")
        self.assertEqual(complaints_after("fast_paths.h", "lxr_mutator {", "lxr_mutator { int x;"),
                         "")

    def test_each_kind_of_break_is_noticed(self) -> None:
        for header, old, new, fault in (
                ("selector.h", "size_t stride;", "size_t x, stride;", "stride moved"),
                ("selector.h", "double occupancy", "size_t occupancy", "occupancy changed its type"),
                ("trigger.h", "(*pause_goal_ns)(", "(*pause_goal_ns)(int, ", "goal_ns changed its"),
                ("base.h", "} lxr_error;", "int x; } lxr_error;", "lxr_error changed its size"),
                ("plugin.h", "LXR_KIND_SELECT,", "X, LXR_KIND_SELECT,", "LXR_KIND_SELECT changed"),
                ("plugin.h", "PLUGIN_ABI 1", "PLUGIN_ABI 2", "LXR_PLUGIN_ABI changed"),
                ("runtime.h", "bool lxr_pin(", "int lxr_pin(", "lxr_pin changed its type"),
                ("lxr.h", "void lxr_collect(", "void lxr_other(", "lxr_collect")):
            with self.subTest(fault):
                self.assertIn(fault, complaints_after(header, old, new))


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
