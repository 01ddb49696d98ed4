"""Plant a wrong formula in a copy of l1book, and require its chapter to stop on an assertion."""

import shutil
from pathlib import Path

import nbformat
import pytest
from book_execution.kernels import run
from nbclient.exceptions import CellExecutionError

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
FAULTS = {
    "a wrong constant in eta": ("05_smoothing", "transform.py", "t + eps**2 / 3", "t + eps**2 / 2"),
    "a wrong second derivative": ("05_smoothing", "transform.py", "return 2 * s\n", "return s\n"),
    "a Hessian without its second-order term": (
        "06_smoothed_functional",
        "functional.py",
        "return second_order + ",
        "return 0 * second_order + ",
    ),
    "a wrong gradient": ("04_transformation", "functional.py", "2 * self.alpha *", "self.alpha *"),
    "the printed threshold in ISTA": (
        "03_shrinkage",
        "methods/shrinkage.py",
        "adjoint_residual, omega * problem.alpha / 2",
        "adjoint_residual, omega * problem.alpha",
    ),
    "the printed threshold in FISTA": (
        "03_shrinkage",
        "methods/shrinkage.py",
        "omega * g, omega * problem.alpha / 2",
        "omega * g, omega * problem.alpha",
    ),
    "a gap without its first term": (
        "01_sparsity",
        "penalties/l1.py",
        "(1 - c) ** 2 * dot(r, r) + ",
        "",
    ),
    "a gap from an infeasible dual point": (
        "01_sparsity",
        "penalties/l1.py",
        "max(alpha, 2 * float",
        "max(alpha, float",
    ),
    "a Gauss–Newton step without its penalty": (
        "08_gauss_newton",
        "methods/gauss_newton.py",
        "point.adjoint_residual - alpha * z",
        "point.adjoint_residual",
    ),
    "a wrong threshold in the surrogate method": (
        "10_other_methods",
        "methods/majorising.py",
        "problem.alpha / 2 / C",
        "problem.alpha / C",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_chapter_stops(fault, tmp_path):
    chapter, file, right, wrong = FAULTS[fault]
    path = shutil.copytree(ROOT / "l1book", tmp_path / "l1book") / file
    source = path.read_text(encoding="utf-8")
    assert source.count(right) == 1
    path.write_text(source.replace(right, wrong), encoding="utf-8")

    notebook = nbformat.read(ROOT / "chapters" / f"{chapter}.ipynb", 4)
    with pytest.raises(CellExecutionError) as stop:
        run(notebook, tmp_path, {"PYTHONPATH": str(tmp_path)})
    assert stop.value.ename == "AssertionError", stop.value
