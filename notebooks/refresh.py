"""Run the lessons and store their outputs: `python notebooks/refresh.py [NOTEBOOK ...]`."""

import sys
from functools import partial
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError


def execute(notebook: nbformat.NotebookNode, seconds_a_cell: int = 600) -> None:
    """Run every cell, and keep only what a reader can see without a kernel."""
    run = partial(NotebookClient, notebook, timeout=seconds_a_cell, record_timing=False)
    try:
        run().execute()
    except CellTimeoutError:  # Now and then a kernel sits idle and never answers.
        run().execute()
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_widget(output)]


def is_widget(output: nbformat.NotebookNode) -> bool:
    return "application/vnd.jupyter.widget-view+json" in output.get("data", {})


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        lesson = nbformat.read(path, as_version=4)
        execute(lesson)
        nbformat.write(lesson, path)
        print(f"Refreshed {path}")
