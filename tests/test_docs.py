"""Runs the examples in the manual, page by page and in order.

A `sh` or `python` block is run. A block that opens with `# NAME.ext`, or whose fence says `title=NAME`,
is saved as that file. `console` and `text` blocks only show something.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from estimators.language import catalog
from estimators.models import BUILTIN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.mark.slow
@every_page
def test_examples_run(page, tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = ""
    for language, title, text in BLOCK.findall(page.read_text()):
        if name := title or "".join(re.findall(r"\A# ([\w-]+\.\w+)\n", text)):
            (tmp_path / name).write_text(text)
        elif language in ("sh", "python"):
            # A Python block may use what the page's earlier ones defined.
            script += text * (language == "python")
            command = ["bash", "-euc", text] if language == "sh" else [sys.executable, "-c", script]
            ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
            assert ran.returncode == 0, f"{text}\n{ran.stderr}"


@every_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


@pytest.mark.parametrize("kind", ["distribution", *catalog.KINDS])
def test_every_component_has_a_row_in_the_manual(kind):
    pages = {"distribution": ["distributions"], "censoring": ["censoring"], "target": ["targets"]}
    text = "".join(
        (ROOT / "docs" / f"{page}.md").read_text() for page in pages.get(kind, ["methods", "bayes"])
    )
    names = (
        BUILTIN if kind == "distribution" else [n for n, c in catalog.classes(kind).items() if not c.source]
    )
    assert [name for name in names if not re.search(rf"^\| `{name}\b", text, re.MULTILINE)] == []
