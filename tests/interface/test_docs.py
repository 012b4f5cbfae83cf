"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These need the reader's own files, a new page, or a second process; the last has a test of its own.
RUN_ELSEWHERE = ("files.md", "adding-a-page.md", "streaming.md")


@pytest.mark.parametrize("page", PAGES, ids=[str(page.relative_to(ROOT)) for page in PAGES])
def test_a_pages_examples_run_and_its_links_exist(page, tmp_path, monkeypatch):
    text, names = page.read_text("utf-8"), {}
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(tmp_path)
    for block in [] if page.name in RUN_ELSEWHERE else re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
