"""What a run returns, and how it explains itself."""

import time
from dataclasses import dataclass
from html import escape

import numpy as np

from l1book.inputs import Vector
from l1book.operators import norm
from l1book.problem import Point


class ConvergenceWarning(UserWarning):
    """A run ended before its stopping rule held."""


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """The outcome of `solve`.

    Attributes
    ----------
    x : array
        The last iterate, in the unknowns of Ax = y. If a run fell short by itself, and had passed
        a clearly better iterate, that one takes the place of the last, here and in `history`.
    method, iterations : str, int
        The name of the method, and the number of steps taken.
    converged : bool
        Whether the stopping rule holds at x.
    reason : str
        Why the run ended and, if it fell short, what to change.
    history : dict of arrays
        One entry for the start and one for each step, under the names ``residual`` (‖Ax − y‖),
        ``objective`` (T, with α = 0 if the problem has none), ``seconds`` and ``applications``
        (products with A or Aᵀ so far) and, if the run stops by it, ``gap``.
        The estimate of ‖A‖ and direct solves are not counted. If A is a matrix, `active_newton`
        adds its factorisations, its secant memory and its filter, by their multiplications.
    interrupted : bool
        Whether the user ended the run, as with Ctrl-C.
    """

    x: Vector
    method: str
    iterations: int
    converged: bool
    reason: str
    history: dict[str, Vector]
    interrupted: bool = False

    def __repr__(self) -> str:
        # This and every `reason` keep to ASCII, so that they print in any encoding.
        last = {name: values[-1] for name, values in self.history.items()}
        verdict = "converged" if self.converged else "NOT converged"
        return (
            f"{self.method}: {verdict}, "
            f"{self.iterations} iterations, {last['applications']:.0f} operator applications, "
            f"{last['seconds']:.2g} s\n{self.reason}\n"
            f"|Ax - y| = {last['residual']:.6g}, T(x) = {last['objective']:.6g}, "
            f"{np.count_nonzero(self.x)} of {self.x.size} entries of x are not zero."
        )

    def _repr_html_(self) -> str:
        head, *rest = escape(repr(self)).split("\n")
        return f'<p class="l1-result"><b>{head}</b><br>{"<br>".join(rest)}</p>'


class History:
    """The record of a run under way: its last point, and a row of figures for each iterate."""

    def __init__(self, start: Point, began: float, with_gap: bool) -> None:
        self.began = began
        self.with_gap = with_gap  # the gap can cost a product with Aᵀ, so not every run has it
        self.rows: list[dict[str, float]] = []
        self.record(start)

    def record(self, point: Point) -> None:
        """Add an iterate. If working out its figures fails or is interrupted, nothing changes."""
        residual = norm(point.residual)
        row = {"residual": residual}
        row["objective"] = residual**2 if point.problem.alpha is None else point.objective
        if self.with_gap:
            row["gap"] = point.gap
        row["seconds"] = time.perf_counter() - self.began
        row["applications"] = point.problem.applications
        self.rows.append(row)
        self.last = point

    def go_back_to(self, point: Point) -> None:
        """Put an earlier iterate in the place of the last. The seconds and products stay spent."""
        self.record(point)
        del self.rows[-2]

    @property
    def steps(self) -> int:
        """The number of iterates after the start."""
        return len(self.rows) - 1

    def columns(self) -> dict[str, Vector]:
        """Return the figures by name, as in `Result.history`."""
        names = self.rows[0]
        return {name: np.array([row[name] for row in self.rows], dtype=float) for name in names}
