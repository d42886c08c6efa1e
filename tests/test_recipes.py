"""Every block of Python in the README, the docs and the book's plain pages runs as it stands."""

import re
import textwrap
from pathlib import Path

import pytest

import twinlib as tw
from twinlib.course.verdicts import STRICT

ROOT = Path(__file__).parents[1]
# A block of code, and the output that the page shows straight after it, if it shows any.
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```\n(?:\n```text\n(.*?)```)?", re.M | re.S)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("book/*.md"))]
RECIPES = {
    page.relative_to(ROOT).as_posix(): found
    for page in PAGES
    if (found := BLOCK.findall(page.read_text(encoding="utf-8")))
}


@pytest.mark.slow
@pytest.mark.parametrize("page", RECIPES)
def test_a_pages_code_runs_in_order_and_prints_what_it_shows(page, monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)  # some write files
    monkeypatch.setenv(STRICT, "1")  # so that a failed check raises
    monkeypatch.setenv("TWINLIB_FIGURES", "check")
    names = {}
    for _, code, shown in RECIPES[page]:
        exec(textwrap.dedent(code), names)
        printed = capsys.readouterr().out
        assert not shown or printed == shown


def test_the_recipe_for_a_metric_makes_one():
    names = {}
    ((_, code, _),) = RECIPES["docs/architecture.md"]
    exec(textwrap.dedent(code), names)
    cluster = names["Plummer"](radius=8)
    path = tw.launch(cluster, (0, 0, 0, 0), (0, 0, 0), until=10)
    assert path.proper_time == pytest.approx(10 * (1 - 2 / 8) ** 0.5)
    with pytest.raises(ValueError, match="radius"):
        names["Plummer"](radius=-1)
