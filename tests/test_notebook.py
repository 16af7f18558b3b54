"""The shipped notebook, in a real kernel."""

import os
import re

import nbclient
import nbformat
import pytest

from support import GPUPF, ROOT, execute


@pytest.mark.slow
def test_notebook_goes_from_a_case_to_a_convergence_study_and_a_figure(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.reads(execute(*GPUPF, "example", "notebook").stdout, 4)
    assert "h5py" not in str(notebook)
    nbclient.NotebookClient(notebook, timeout=900).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    pages = "".join(output.get("data", {}).get("text/html", "") for output in outputs)
    for part in ("gpupf case", "gpupf run dendrite", "gpupf sweep", "own grid is good enough"):
        assert part in pages
    assert pages.count('<progress value="1.000"') == 3
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    printed = "".join(output.get("text", "") for output in outputs)
    errors = re.search(r"against theory: (.*)%, (.*)%, (.*)%", printed).groups()
    assert all(abs(float(error)) < 5 for error in errors)
    assert os.path.getsize("dendrite.pdf") > 10_000
