"""The notebooks run from top to bottom, with their own assertions, and are stored clean."""

from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(params=sorted(path.stem for path in FOLDER.glob("*.ipynb")))
def notebook(request):
    return nbformat.read(FOLDER / f"{request.param}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_it_is_stored_without_outputs(notebook):
    nbformat.validate(notebook)
    assert not any(cell.outputs or cell.execution_count for cell in code_cells(notebook))


@pytest.mark.slow
def test_it_runs_and_shows_its_plots(notebook, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    NotebookClient(notebook, resources={"metadata": {"path": str(FOLDER)}}).execute()
    for cell in code_cells(notebook):
        if "plots." in cell.source or "plot_histogram(" in cell.source:
            assert sum("image/png" in output.get("data", {}) for output in cell.outputs) == 1
        for output in cell.outputs:
            assert "DeprecationWarning" not in output.get("text", "")
