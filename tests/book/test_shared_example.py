"""Chapter 18 explains an example of chapter 2, and has to build it again, since each runs alone."""

from pathlib import Path

import nbformat
import numpy as np
import pytest
from book_execution.kernels import run

pytestmark = pytest.mark.slow

CHAPTERS = Path(__file__).parents[2] / "chapters"


def values(chapter, last_cell_holds, expression, folder):
    """Run a chapter up to the cell with some text, and return the value of an expression."""
    notebook = nbformat.read(CHAPTERS / f"{chapter}.ipynb", 4)
    last = next(k for k, cell in enumerate(notebook.cells) if last_cell_holds in cell.source)
    save = nbformat.v4.new_code_cell(f"np.save('{chapter}.npy', {expression})")
    notebook.cells = [*notebook.cells[: last + 1], save]
    run(notebook, folder)
    return np.load(folder / f"{chapter}.npy")


def test_the_matrix_and_the_eighteen_signs_are_those_of_chapter_2(tmp_path):
    original = values("02_regularization", "crowded = ", "np.vstack([A, crowded])", tmp_path)
    rebuilt = values("18_recovery", "eighteen = ", "np.vstack([A_2, eighteen])", tmp_path)
    assert np.array_equal(original, rebuilt)
