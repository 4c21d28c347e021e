"""The README and the manual: their commands and code run, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from parkwatt.experiments import settings_reference
from parkwatt.experiments.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (?P<mark>[^\n]*?) -->\n)?```(?P<kind>\w*)\n(?P<text>.*?)^```", re.S | re.M
)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run_command(line):
    if re.search(r"\s[|<>]\s", line):
        program = shlex.quote(str(Path(sys.executable).with_name("parkwatt")))
        subprocess.run(line.replace("parkwatt ", f"{program} ", 1), shell=True, check=True)
        return
    with pytest.raises(SystemExit) as stop:  # in this process, to save its imports
        main(shlex.split(line, comments=True)[1:])
    assert not stop.value.code, line


@pages
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_commands_and_code_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for mark, kind, text in BLOCK.findall(page.read_text("utf-8")):
        if mark.startswith("file: "):
            path = Path(mark.removeprefix("file: "))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        elif mark.startswith("not run"):
            continue
        elif kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if re.search(r"(^|\| )parkwatt ", line):
                    run_command(line)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pages
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_scenario_reference_is_current():
    current = (ROOT / "docs" / "scenarios.md").read_text("utf-8")
    assert current == settings_reference.page(), "run `make docs`"
