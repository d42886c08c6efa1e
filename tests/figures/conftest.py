"""What a notebook would have been shown, and the same in a browser."""

import matplotlib.pyplot as plt
import pytest

from twinlib.figures import display


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    """The HTML that a notebook would have received."""
    outputs = []
    plt.switch_backend("agg")
    monkeypatch.delenv("TWINLIB_FIGURES", raising=False)
    monkeypatch.setattr(display, "display", lambda views, raw: outputs.append(views["text/html"]))
    return outputs


@pytest.fixture
def opened(page, shown, tmp_path):
    """Opens the last figure from disk, and afterwards requires that it raised no error."""
    faults = []
    page.on("pageerror", lambda error: faults.append(error.stack))

    def open_it(tab=page, above=""):
        file = tmp_path / "figure.html"
        file.write_text(f"<!doctype html><meta charset=utf-8>{above}{shown[-1]}", encoding="utf-8")
        tab.goto(file.as_uri())
        return tab.locator("twin-live")

    yield open_it
    assert faults == [] and page.outside == []
