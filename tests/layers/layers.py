"""The core is layered and knows no algorithm, and plugins need nothing of the library.

layers.py CC NM OBJDUMP OBJECT|OBJECT|...

Each check returns its violations. It is run on the project, and on a planted violation."""

import functools
import os
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

CORE = Path(os.environ["SOURCE_DIR"]) / "core"
BUILD = Path(os.environ["BUILD_DIR"])
CC, NM, OBJDUMP = sys.argv[1:4]
OBJECTS = [Path(name) for name in sys.argv[4].split("|")]

# From the bottom up. The installed headers lie below every layer.
LAYERS = ["include", "base", "config", "probes", "heap", "threads", "roots", "collect", "api"]

# The words of reference counting, marking and evacuation, alone or as parts of an identifier.
ALGORITHM = re.compile(
    r"(^|_)(rc|ref(erence)?_?count\w*|count_(of|up|add)|(in|de)crement\w*|stuck"
    r"|satb|(un)?mark(s|ed|er|ing)?|shad(e|ed|ing)|evac\w*|defrag\w*)(_|$)|^counts$",
    re.IGNORECASE,
)

# Where one of them means something else.
HOMONYMS = {
    ("config/", "mark"),  # of punctuation
    ("heap/statistics.c", "counts"),  # of a histogram
    ("heap/types.c", "ref_count"),  # lxr_layout's number of reference fields
    ("heap/types.c", "weak_ref_count"),  # and of weak ones
    ("heap/types.c", "plain_ref_count"),  # and of plain ones
}

COMMENT_OR_LITERAL = re.compile(
    r"""(/\*.*?\*/|//[^\n]*)|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""", re.DOTALL
)
DEFAULT_LIST = re.compile(r'(\[LXR_KIND_\w+\] = \{"\w+",\s+"[^"]*",\s+)"[^"]*"')


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@functools.cache
def symbols(file: Path, *options: str) -> set[str]:
    lines = output_of(NM, "--portability", "--extern-only", *options, file).splitlines()
    return {line.split()[0].split("@")[0] for line in lines}


def definitions(objects: list[Path]) -> dict[str, Path]:
    return {symbol: file for file in objects for symbol in symbols(file, "--defined-only")}


def layer_of(file: Path) -> str:
    """The innermost folder that is named after a layer."""
    return next(part for part in reversed(file.parts) if part in LAYERS)


def is_above(upper: str, lower: str) -> bool:
    return LAYERS.index(upper) > LAYERS.index(lower)


def upward_uses(objects: list[Path]) -> list[str]:
    homes = {symbol: layer_of(file) for symbol, file in definitions(objects).items()}
    return [
        f"{layer_of(file)}/{file.stem} uses {symbol} of {homes[symbol]}"
        for file in objects
        for symbol in sorted(symbols(file, "--undefined-only") & homes.keys())
        if is_above(homes[symbol], layer_of(file))
    ]


def needs_of_library(plugins: list[Path], objects: list[Path]) -> list[str]:
    """A plugin may link neither the library nor another plugin."""
    defined = definitions(objects).keys()
    names = {plugin.name for plugin in plugins}
    found = []
    for plugin in plugins:
        needs = sorted(symbols(plugin, "--dynamic", "--undefined-only") & defined)
        linked = re.findall(r"NEEDED\s+(\S+)", output_of(OBJDUMP, "-p", plugin))
        needs += [name for name in linked if "liblxr" in name or Path(name).name in names]
        found += [f"{plugin.name} needs {need}" for need in needs]
    return found


def code_under(core: Path) -> dict[str, str]:
    """The text of each source without its comments, by its path from `core`."""
    return {
        str(file.relative_to(core)): COMMENT_OR_LITERAL.sub(
            lambda match: " " if match[1] else match[0], file.read_text("utf-8")
        )
        for file in sorted(core.rglob("*.[ch]"))
    }


def upward_includes(core: Path) -> list[str]:
    found = []
    for name, code in code_under(core).items():
        own = Path(name).parts[0]
        for opening, header in re.findall(r'#\s*include\s*(["<])([^">]+)', code):
            beside = os.path.normpath(Path(name).parent / header)
            path = beside if opening == '"' and (core / beside).exists() else header
            folder, slash, _ = path.partition("/")
            if not slash or folder == "lxr" or (opening == "<" and not (core / path).exists()):
                continue  # generated, installed, or the system's
            if folder not in LAYERS or is_above(folder, own):
                found.append(f"{name} includes {header}")
    return found


def algorithm_words(core: Path) -> list[str]:
    """In identifiers and strings. Released names may be used anywhere: the fields of the
    statistics, and the values of their `trace_state`."""
    sources = code_under(core)
    released = set(
        re.findall(r"\bLXR_TRACE_\w+|(?<=uint64_t )\w+(?=;)", sources["include/lxr/stats.h"])
    )
    found = []
    for name, code in sources.items():
        if name.startswith("include/") or name == "probes/events.h":
            continue
        checked = DEFAULT_LIST.sub(r"\1", code) if name == "config/schema.c" else code
        allowed = released | {word for place, word in HOMONYMS if name.startswith(place)}
        words = sorted(set(re.findall(r"\w+", checked)) - allowed)
        found += [f"{name} says {word}" for word in words if ALGORITHM.search(word)]
    return found


class Project(unittest.TestCase):
    def expect_none(self, violations: list[str], remedy: str) -> None:
        if violations:
            self.fail("\n".join([remedy, *violations]))

    def test_every_source_is_in_a_layer_and_has_its_object_checked(self) -> None:
        self.assertEqual({Path(name).parts[0] for name in code_under(CORE)}, set(LAYERS))
        built = {f"{layer_of(file)}/{file.stem}" for file in OBJECTS}
        unbuilt = {name for name in code_under(CORE) if name.endswith(".c")} - built
        self.assertLessEqual(unbuilt, {"probes/provider.c", "probes/restart.c"})  # need LTTng

    def test_a_layer_uses_no_symbol_of_a_higher_one(self) -> None:
        self.expect_none(upward_uses(OBJECTS), "hand the lower layer a function to call:")

    def test_includes_go_downwards(self) -> None:
        self.expect_none(upward_includes(CORE), "move the declaration to the lower layer:")

    def test_plugins_need_nothing_of_the_library(self) -> None:
        plugins = sorted((BUILD / "lib" / "lxr").glob("*.so"))
        self.assertIn("rc.so", [plugin.name for plugin in plugins])
        self.expect_none(needs_of_library(plugins, OBJECTS), "go through struct services:")

    def test_the_core_names_no_algorithm(self) -> None:
        self.expect_none(algorithm_words(CORE), "move it to a plugin, or list it in HOMONYMS:")


class Planted(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.core = Path(folder.name)

    def write(self, name: str, text: str) -> Path:
        file = self.core / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def compile(self, name: str, text: str, *options: str | Path) -> Path:
        built = self.core / name
        output_of(CC, "-fPIC", self.write(f"{name}.c", text), *options, "-o", built)
        return built

    def test_a_use_of_a_higher_layer(self) -> None:
        objects = [
            self.compile("heap/low.c.o", "extern int high; int low(void) { return high; }", "-c"),
            self.compile("roots/high.c.o", "int high, low(void), (*call)(void) = low;", "-c"),
        ]
        self.assertEqual(upward_uses(objects), ["heap/low.c uses high of roots"])

    def test_a_plugin_that_needs_the_library_or_a_plugin(self) -> None:
        objects = [self.compile("api/call.c.o", "int call;", "-c")]
        first = self.compile("first.so", "extern int call; int *used = &call;", "-shared")
        second = self.compile("second.so", "extern int *used; void *p = &used;", "-shared", first)
        self.assertEqual(needs_of_library([first, second], objects),
                         ["first.so needs call", f"second.so needs {first}"])

    def test_an_include_from_above_or_outside(self) -> None:
        self.write("api/api.h", '#include "heap/heap.h"\n#include <sys/mman.h>\n')
        for line in '"api/api.h"', "<api/api.h>", '"../api/api.h"', '"lib/counts.h"':
            self.write("heap/heap.h", f'#include "base/bits.h"\n#include {line}\n')
            self.assertEqual(upward_includes(self.core), [f"heap/heap.h includes {line[1:-1]}"])

    def test_a_word_of_an_algorithm(self) -> None:
        self.write("include/lxr/stats.h", "uint64_t decrements;")
        for word in "is_marked", "mark", "ref_count", "pending_decrements", "EVACUATE", '"satb"':
            self.write("heap/heap.c", f"/* marks */ f(stats.decrements, benchmark, {word});")
            self.assertEqual(algorithm_words(self.core), ["heap/heap.c says " + word.strip('"')])


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
