"""The library's ABI holds all of release 1.0's. It may add functions, and append members to the
structs that are made to grow; abidiff must find no other difference."""

import copy
import os
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

SOURCE = Path(os.environ["SOURCE_DIR"])
LIBRARY = Path(os.environ["BUILD_DIR"]) / "lib" / "liblxr.so"
RELEASE = ElementTree.parse(Path(__file__).parent / "release-1.0" / "liblxr.abi").getroot()

# Callers pass the size of the first three, and the library allocates the last.
GROWABLE = ("lxr_options", "lxr_layout", "lxr_stats", "lxr_mutator")
OFFSET = "layout-offset-in-bits"
SIZE = "size-in-bits"


def read_library() -> Element:
    return ElementTree.fromstring(subprocess.check_output([
        "abidw", "--headers-dir", str(SOURCE / "core" / "include"), "--drop-private-types",
        "--exported-interfaces-only", "--drop-undefined-syms", "--no-architecture",
        "--no-corpus-path", "--no-comp-dir-path", "--no-elf-needed", "--no-show-locs",
        "--short-locs", "--type-id-style", "hash", str(LIBRARY)]))


def definitions(abi: Element, struct: str) -> list[Element]:
    return abi.findall(f".//class-decl[@name='{struct}'][@{SIZE}]")


def without_appended_members(abi: Element) -> Element:
    abi = copy.deepcopy(abi)
    for name in GROWABLE:
        released_bits = int(definitions(RELEASE, name)[0].attrib[SIZE])
        for struct in definitions(abi, name):
            struct.set(SIZE, str(min(released_bits, int(struct.attrib[SIZE]))))
            for member in struct.findall("data-member"):
                if int(member.attrib[OFFSET]) >= released_bits:
                    struct.remove(member)
    return abi


def breaks(old: Element, new: Element) -> str:
    """abidiff's report, or nothing if what was built for `old` works with `new`."""
    with tempfile.TemporaryDirectory() as folder:
        for name, abi in ("old", old), ("new", without_appended_members(new)):
            # abidiff recognises its format by the single quotes.
            text = ElementTree.tostring(abi, "unicode").replace('"', "'")
            Path(folder, name).write_text(text)
        result = subprocess.run(["abidiff", "--no-default-suppression", "--no-added-syms", "old",
                                 "new"], cwd=folder, capture_output=True, text=True)
    report = f"status {result.returncode}: {result.stdout}{result.stderr}"
    return report if result.returncode else ""


def without_function(name: str) -> Element:
    abi = copy.deepcopy(RELEASE)
    for parent in list(abi.iter()):
        for child in parent.findall(f"*[@name='{name}']"):
            parent.remove(child)
    return abi


def with_appended_member(name: str) -> Element:
    abi = copy.deepcopy(RELEASE)
    struct = definitions(abi, name)[0]
    member = copy.deepcopy(struct.findall("data-member")[-1])
    member.set(OFFSET, struct.attrib[SIZE])
    member[0].set("name", "appended")
    struct.append(member)
    struct.set(SIZE, str(2 * int(struct.attrib[SIZE])))
    return abi


class Library(unittest.TestCase):
    def test_it_holds_the_abi_of_the_release(self) -> None:
        today = read_library()
        for name in GROWABLE:
            self.assertTrue(definitions(today, name), f"no debug information on {name}")
        report = breaks(RELEASE, today)
        self.assertFalse(report, report)


class Comparison(unittest.TestCase):
    def test_a_function_may_be_added_but_not_removed(self) -> None:
        self.assertEqual(breaks(without_function("lxr_collect"), RELEASE), "")
        self.assertIn("lxr_collect", breaks(RELEASE, without_function("lxr_collect")))

    def test_only_a_growable_struct_may_grow(self) -> None:
        self.assertEqual(breaks(RELEASE, with_appended_member("lxr_stats")), "")
        self.assertIn("size changed", breaks(RELEASE, with_appended_member("lxr_error")))

    def test_no_member_may_move(self) -> None:
        abi = with_appended_member("lxr_stats")
        first, second = definitions(abi, "lxr_stats")[0].findall("data-member")[:2]
        first.attrib[OFFSET], second.attrib[OFFSET] = second.attrib[OFFSET], first.attrib[OFFSET]
        self.assertIn("offset changed", breaks(RELEASE, abi))


if __name__ == "__main__":
    unittest.main()
