"""The manual's Python and the notebook, run as written."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    "README.md",
    "docs/guide/3-tariffs.md",
    "docs/guide/4-sensitivity.md",
    "docs/guide/5-figures.md",
    "docs/reference/explore.md",
    "docs/reference/python.md",
]


@pytest.mark.parametrize("page", PAGES)
def test_the_page_runs(page, capsys):
    for block in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        exec(block, {})  # noqa: S102
    assert capsys.readouterr().out


def test_the_notebook_ends_in_a_proven_tariff_and_its_figure():
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    notebook = nbformat.read(ROOT / "examples/tariff.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell('assert best.summary["design"]["proven"]'))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("The town" in data.get("image/svg+xml", "") for data in shown)
    assert any("surplus" in data.get("text/html", "") for data in shown)
