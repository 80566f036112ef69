"""Checks that the C code in the manual is the code of the examples, which run as tests."""

import os
import re
import sys
from pathlib import Path

ROOT = Path(os.environ["SOURCE_DIR"])


def code_blocks(page: str) -> list[str]:
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"^```c\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def faults() -> list[str]:
    found = []
    hello = (ROOT / "examples/hello.c").read_text(encoding="utf-8")
    if (ROOT / "README.md").exists() and hello not in code_blocks("README.md"):
        found.append("README.md: no C block is all of examples/hello.c")

    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("examples/*/*.c")]
    for page in ("docs/embedding.md", "docs/fast-paths.md", "docs/porting.md"):
        blocks = code_blocks(page)
        if not blocks:
            found.append(f"{page}: has no C block")
        for block in blocks:
            if not any(block in source for source in sources):
                found.append(f"{page}: this is in no file of examples/:\n{block}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
