"""Run the notebooks and store their outputs: `python notebooks/refresh.py [NOTEBOOK ...]`."""

import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
WIDGET = "application/vnd.jupyter.widget-view+json"
PROGRESS = re.compile(r"\] [\d,]+/[\d,]+ runs")


def execute(notebook: nbformat.NotebookNode) -> None:
    """Run a notebook beside a copy of examples/, so that what it writes is thrown away."""
    with TemporaryDirectory() as scratch:
        shutil.copytree(FOLDER.parent / "examples", Path(scratch, "examples"))
        Path(scratch, "notebooks").mkdir()
        client = NotebookClient(notebook, timeout=600, startup_timeout=180, record_timing=False)
        client.coalesce_streams, client.store_widget_state = True, False
        client.execute(cwd=str(Path(scratch, "notebooks")))


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Remove the metadata and outputs that are specific to one machine or kernel."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [o for o in cell.outputs if not PROGRESS.search(o.get("text", ""))]
        for output in cell.get("outputs", []):
            if WIDGET in output.get("data", {}):
                output.data = {"text/plain": "(The slider appears here when the notebook runs.)"}


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        execute(notebook)
        tidy(notebook)
        nbformat.write(notebook, path)
        print(f"Refreshed {Path(path).name}")
