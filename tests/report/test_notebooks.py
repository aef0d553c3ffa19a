"""Each tutorial runs from an empty folder, and shows a table, a figure and a known result."""

from pathlib import Path

import nbclient
import nbformat
import pytest

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
EXPECTED = {
    "1-fuzzy-indices": "61.1594",
    "2-threshold-and-pulse-policies": "1.520089",
    "3-your-own-model": "maximum",
    "4-checking-a-published-optimum": "65,597.3",
}


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for output in outputs for kind in output.get("data", ())}
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert EXPECTED[path.stem] in "".join(
        output.get("text") or output["data"]["text/plain"] for output in outputs
    )
