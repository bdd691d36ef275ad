"""The docs' examples run, their links lead somewhere, and the generated page is current."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from flight_support import ROOT

from quad_geometric_control.cli.main import build_parser, main
from quad_geometric_control.inputs.built_in import locate

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
# These need live nodes, a user's own bag, or have tests of their own that take long. Only parsed.
PARSED_ONLY = ("fly", "doctor", "paper", "rosbag2_")


def blocks(page, *languages):
    found = re.findall(
        r"^ *```(\w*)\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )
    return [text for language, text in found if language in languages]


def provide_the_readers_files(words):
    """What an example takes for granted."""
    if "path.csv" in words:
        Path("path.csv").write_text("x,y,z\n0,0,1\n2,0,1\n2,2,2\n")
    if words[:2] == ["gains", "tune"] and "mine.yaml" in words and "--template" not in words:
        shutil.copy(locate("vehicle", "x500"), "mine.yaml")
    if words[0] == "report":
        for log in (word for word in words if word.endswith(".mcap") and not Path(word).exists()):
            assert main(["sim", "hold", "--log", log]) == 0


@pages
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for source in blocks(page, "python"):
        exec(source, {})
    for language in ("yaml", "csv"):
        for text in blocks(page, language):
            Path(f"example.{language}").write_text(text, encoding="utf-8")
            role = ["hover", "--vehicle"] if "ros__parameters" in text else []
            assert main(["sim", *role, f"example.{language}"]) == 0, text
    for line in "".join(blocks(page, "", "bash", "sh")).splitlines():
        if line.startswith("quadctl ") and "[--" not in line:
            words = shlex.split(line, comments=True)[1:]
            build_parser(words[0]).parse_args(words)
            if not any(word.startswith(PARSED_ONLY) for word in words[:2]):
                provide_the_readers_files(words)
                assert main(words) == 0, line


@pages
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in headings]


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "write_reference.py"))
    assert generator["PAGE"].read_text(encoding="utf-8") == generator["reference"](), "run `make docs`"
