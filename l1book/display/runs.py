"""Show a method on the page: its source, its iterates, its warnings and its figures of merit."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from types import ModuleType
from typing import Any

import numpy as np
from IPython.display import Markdown, display

from l1book.inputs import Vector
from l1book.methods import MethodFunction
from l1book.problem import Problem
from l1book.result import ConvergenceWarning
from l1book.solve import subsolve


def source(*functions: Callable[..., object] | ModuleType) -> None:
    """Display the code that really runs, so that book and module cannot drift apart."""
    code = "\n\n".join(inspect.getsource(function) for function in functions)
    display(Markdown(f"````python\n{code}````"))


def table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Display a table, with three significant digits for each float."""
    headings = list(header)
    alignments = [":--"] + ["--:"] * (len(headings) - 1)  # names to the left, numbers to the right
    lines = [_table_line(row) for row in [headings, alignments, *rows]]
    display(Markdown("".join(lines)))


def _table_line(row: Iterable[object]) -> str:
    cells = [f"{value:.3g}" if isinstance(value, float) else str(value) for value in row]
    escaped = [cell.replace("|", "&#124;") for cell in cells]  # a bar would end the cell
    return f"| {' | '.join(escaped)} |\n"


@contextmanager
def expected_warnings(quiet: bool = False) -> Iterator[None]:
    """Print the warnings of runs that are meant to fall short as ordinary output, or hide them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        if not (quiet and warning.category is ConvergenceWarning):
            print(f"{warning.category.__name__}: {warning.message}")


def trace(
    problem: Problem,
    method: str | MethodFunction,
    steps: int,
    **options: Any,
) -> Vector:
    """Return the start and the next `steps` iterates as rows; fewer if the method ends early."""
    # With no noise and no tolerance, a stopping rule holds only at an exact answer.
    problem = copy(problem)
    problem.delta = 0.0
    options.setdefault("tol", 0)
    iterates: list[Vector] = []
    start = subsolve(problem, method, quiet=True, max_iter=0, **options).x
    subsolve(problem, method, quiet=True, max_iter=steps, callback=iterates.append, **options)
    return np.array([start, *iterates])
