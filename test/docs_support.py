"""The examples in the docs."""

import re
import shlex

from flight_support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(
        r"^ *```(\w*)\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )
    return [text for language, text in found if language in languages]


def commands(start, pages=PAGES):
    """The words of each command line that begins with `start`. A synopsis is none."""
    lines = [line for page in pages for line in "".join(blocks(page, "", "bash", "sh")).splitlines()]
    return [
        shlex.split(line, comments=True) for line in lines if line.startswith(start) and "[--" not in line
    ]
