"""The notebooks in examples/ run, in a real kernel."""

import nbformat
import pytest

from tests.conftest import ROOT

EACH_NOTEBOOK = pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.ipynb")), ids=lambda it: it.name)


def code_cells(notebook):
    return [it for it in notebook.cells if it.cell_type == "code"]


@EACH_NOTEBOOK
def test_a_notebook_is_stored_without_outputs(path):
    assert not [it.source for it in code_cells(nbformat.read(path, 4)) if it.outputs or it.execution_count]


@pytest.mark.slow
@EACH_NOTEBOOK
def test_a_notebook_runs_shows_each_plot_once_and_prints_nothing(path, tmp_path, monkeypatch):
    from nbclient import NotebookClient

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    notebook = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
    cells = code_cells(notebook)
    assert {it.output_type for cell in cells for it in cell.outputs} == {"execute_result"}
    pictures = [sum("image/png" in it.data for it in cell.outputs) for cell in cells]
    assert pictures == [int("plot" in cell.source) for cell in cells]
    assert any(pictures)
