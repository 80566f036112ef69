"""`lxr run search` on files as people have them."""

import os
import unittest

from running import LXR_RUN, RunCase

SEARCH = [*LXR_RUN, "search", "--work", "0.002"]
TEXT = "The quick brown fox, naïve as ever;\nthe 狐 jumps over the lazy dog.\n" * 3


class Inputs(RunCase):
    def write(self, name: str, content: bytes) -> str:
        (self.work / name).parent.mkdir(exist_ok=True)
        (self.work / name).write_bytes(content)
        return name

    def checksum(self, content: bytes) -> str:
        return str(self.results(*SEARCH, self.write("text", content))["checksum"])

    def test_the_checksum_follows_the_words_not_their_encoding(self) -> None:
        plain = self.checksum(TEXT.encode())
        for variant in (TEXT.encode("utf-8-sig"), ("\ufeff" + TEXT).encode("utf-16-le"),
                        ("\ufeff" + TEXT).encode("utf-16-be"), TEXT.rstrip(".\n").encode(),
                        TEXT.replace("\n", "\r\n").replace("fox", "FOX").encode()):
            self.assertEqual(self.checksum(variant), plain, variant)
        self.assertNotEqual(self.checksum(TEXT.replace("fox", "dog").encode()), plain)

    def test_odd_shapes(self) -> None:
        for content, words in ((b"a", "1 word"), (b"x" * 200_000, "6250 words"),
                               (b"same " * 30_000, "30000 words"), (b"caf\xe9 \xff\x80", "2 words"),
                               (" ".join(map(str, range(9000))).encode(), "9000 words")):
            with self.subTest(words=words):
                name = self.write("odd", content)
                self.assertIn(f"indexing {words} from 1 file",
                              self.expect(0, *SEARCH, name, "--threads", "3").stderr)

    def test_what_is_no_text_is_skipped_with_its_reason(self) -> None:
        self.write("tree/text", TEXT.encode())
        expected = self.results(*SEARCH, "tree")["checksum"]
        self.write("tree/binary", b"ELF\0\1 words")
        self.write("tree/empty\n", b"")
        os.mkfifo(self.work / "tree" / "fifo")
        (self.work / "tree" / "loop").symlink_to("loop")
        (self.work / "tree" / "parent").symlink_to("..")
        (self.work / "tree" / "unlinked").symlink_to("nowhere")
        self.write("tree/wordless", b"?!\n")
        done = self.expect(0, *SEARCH, "tree/")
        for line in ("tree/binary: it is binary", "tree/empty?: it is empty",
                     "tree/fifo: it is neither", "tree/loop: Too many levels of symbolic links",
                     "tree/parent: it is a link to a directory", "2 more"):
            self.assertIn(f"lxr run: skipped {line}", done.stderr)
        self.assertIn(expected, done.stdout)

    def test_links_that_are_named_or_lead_to_files_are_followed(self) -> None:
        self.write("tree/text", TEXT.encode())
        (self.work / "tree" / "again").symlink_to("text")
        (self.work / "-link").symlink_to("tree")
        self.assertIn("from 2 files", self.expect(0, *SEARCH, "--", "-link").stderr)

    def test_a_named_path_must_be_readable(self) -> None:
        self.write("text", TEXT.encode())
        (self.work / "loop").symlink_to("loop")
        for name, reason in (("absent", "No such file"), ("loop", "Too many levels"),
                             ("", "No such file"), ("text/below", "Not a directory")):
            self.assertIn(f"cannot read {name}: {reason}",
                          self.expect(1, *SEARCH, "text", name).stderr)

    @unittest.skipIf(os.geteuid() == 0, "root reads every file")
    def test_a_forbidden_file(self) -> None:
        self.write("tree/text", TEXT.encode())
        (self.work / self.write("tree/forbidden", b"words")).chmod(0)
        self.assertIn("skipped tree/forbidden: Permission", self.expect(0, *SEARCH, "tree").stderr)
        self.assertIn("cannot read", self.expect(1, *SEARCH, "tree/forbidden").stderr)

    def test_no_text_at_all(self) -> None:
        done = self.expect(1, *SEARCH, self.write("empty", b""))
        self.assertIn("found no text to index", done.stderr)
        self.assertEqual(done.stdout, "")


if __name__ == "__main__":
    unittest.main()
