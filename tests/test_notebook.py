"""The notebook runs from top to bottom in Jupyter's own kernel, in an empty folder."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

import invert

ROOT = Path(__file__).parents[1]


def test_from_a_dataframe_to_a_report(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "docs" / "column.ipynb", as_version=4)
    nbformat.validate(notebook)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr" and "Warning" in output.text]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 3
    result = invert.load(tmp_path / "atrazine-fit")
    assert result.trustworthy and result.estimates.loc["R", "lower"] < 2.4 < result.estimates.loc["R", "upper"]
    assert (tmp_path / "atrazine-fit" / "report.html").is_file() and result.to_dict()["predictions"]
