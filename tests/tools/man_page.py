"""Keeps the man page in step with the command's --help."""

import os
import re
import subprocess
import unittest

LXR = f"{os.environ['BUILD_DIR']}/bin/lxr"
PAGE = f"{os.environ['BUILD_DIR']}/share/man/man1/lxr.1"


def help_of(*command: str) -> str:
    return subprocess.check_output([LXR, *command, "--help"], text=True)


def options_in(text: str) -> set[str]:
    return set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", text)) - {"--help", "-h"}


class ManPage(unittest.TestCase):
    def setUp(self) -> None:
        # One line for each paragraph, as plain text.
        command = ["groff", "-man", "-Tascii", "-ww", "-P-cbou", "-rLL=2000n", "-rHY=0", PAGE]
        self.rendered = subprocess.run(command, capture_output=True, text=True, check=True)
        pattern = r"^   lxr (\w+)(.*?)(?=^ {0,3}\S)"
        self.sections = dict(re.findall(pattern, self.rendered.stdout, re.MULTILINE | re.DOTALL))

    def test_renders_without_warnings_and_has_the_version(self) -> None:
        self.assertEqual(self.rendered.stderr, "")
        version = subprocess.check_output([LXR, "--version"], text=True).strip()
        self.assertIn(version, self.rendered.stdout)

    def test_has_a_section_for_each_command(self) -> None:
        commands = re.findall(r"^  (\w+) ", help_of(), re.MULTILINE)
        self.assertIn("compare", commands)
        self.assertEqual(list(self.sections), commands)

    def test_each_section_has_the_options_of_its_command(self) -> None:
        for command, section in self.sections.items():
            with self.subTest(command):
                self.assertEqual(options_in(section), options_in(help_of(command)))


if __name__ == "__main__":
    unittest.main()
