"""The manual says what the program does."""

import re
import runpy
from pathlib import Path

from fatview.cli.commands import COMMANDS
from tests.support.commands import fatview

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(name, language):
    return re.search(f"```{language}\n(.*?)```", page(name), re.DOTALL)[1]


def test_the_reference_pages_are_current():
    for name, make in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["PAGES"].items():
        assert page(name) == make(), "run python docs/make_reference.py"


def test_every_command_is_listed():
    assert [name for name in COMMANDS if f"`{name} " not in page("commands.md")] == []


def anchors_of(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path, target)
            assert not anchor or anchor in anchors_of(path.parent / target), (path, target, anchor)


def test_the_examples_run(demo, monkeypatch):
    monkeypatch.chdir(demo.parent)
    exec(example("python.md", "python"), {})
    assert fatview("ls", demo, "p1:/README.TXT", "--json").rows[0]["modified"] == "2030-01-01T12:00:00"
    Path("mine.toml").write_text(example("lessons.md", "toml"), encoding="utf-8")
    assert fatview("learn", "mine.toml", "--list", "--json").rows[0]["steps"] == 2
