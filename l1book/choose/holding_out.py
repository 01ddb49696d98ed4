"""Judge a solution by how well it predicts rows of Ax = y that it has not seen."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from l1book.bases import compose
from l1book.inputs import Vector
from l1book.operators import NonlinearMap, norm
from l1book.problem import Problem
from l1book.result import ConvergenceWarning
from l1book.solve import subsolve

# A mask or an index of rows.
Rows: TypeAlias = NDArray[np.bool_ | np.integer] | Sequence[int] | int | slice

HOLD_OUT_ONE_IN = 5  # as in five-fold cross-validation
IMPROVEMENT = 0.999  # a misfit that only creeps toward a limit must not prolong a search
# The misfit need not fall steadily, so a run goes on beyond the best step so far.
# No theory fixes how far.
STEP_OVERRUN = 1.5  # to this multiple of its best step
STEP_PATIENCE = 4  # and these steps more, for when the best step is an early one


@dataclass(frozen=True, eq=False)
class Choice:
    """A parameter chosen from the data: `value` is the α or the number of steps.

    `x` is the solution from all the data. `tried` holds the values tried, and `misfits` holds
    ‖Ax − y‖ for each, on the held-out rows if there are any.
    """

    x: Vector = field(repr=False)
    value: float
    tried: Vector = field(repr=False)
    misfits: Vector = field(repr=False)

    @classmethod
    def given(cls, x: Vector, value: float) -> "Choice":
        """Return the solution for a value that the caller gave, so that nothing was tried."""
        return cls(x, value, tried=np.empty(0), misfits=np.empty(0))


def split(
    problem: Problem, held_out: Rows | None = None
) -> tuple[Problem, Callable[[Vector], float]]:
    """Return the problem without some rows, and a function that gives ‖Ax − y‖ on those rows.

    `held_out` is a mask or an index of rows, by default a random fifth. The smaller problem keeps
    α, the penalty, its weights and the bounds.
    """
    A = problem.A
    y = problem.y
    if isinstance(A, NonlinearMap):
        raise TypeError("Rows can be held out only if A is linear.")
    out = _mask(held_out, y.size)
    kept = np.flatnonzero(~out)
    if isinstance(A, np.ndarray | sparse.sparray):
        A_kept = A[kept]
    else:
        selection = sparse.eye_array(y.size).tocsr()[kept]
        A_kept = compose(selection, A)

    def misfit(x: Vector) -> float:
        return norm((A @ x - y)[out])

    return problem.with_data(A_kept, y[kept]), misfit


def _mask(held_out: Rows | None, m: int) -> NDArray[np.bool_]:
    """Return a mask of the m rows that is true for those held out."""
    if held_out is None:
        held_out = np.random.default_rng(0).permutation(m)[::HOLD_OUT_ONE_IN]
    out = np.zeros(m, dtype=bool)
    try:
        out[held_out] = True
    except IndexError as error:
        raise ValueError(f"held_out must be a mask or an index of {m} rows: {error}.") from None
    if np.shape(cast(ArrayLike, held_out)) == (m,) and np.asarray(held_out).dtype != bool:
        raise ValueError(f"held_out has {m} whole numbers. If it is a mask, add .astype(bool).")
    if out.all() or not out.any():
        raise ValueError(f"held_out takes {out.sum()} of {m} rows. Hold out some, but not all.")
    return out


class Search:
    """The held-out misfits of one candidate after another, and the best of them so far."""

    def __init__(self, misfit: Callable[[Vector], float]) -> None:
        self.misfit = misfit
        self.misfits: list[float] = []
        self.least = np.inf
        self.best_index = -1
        self.best_x = np.empty(0)
        self.failures = 0  # candidates in a row that did not improve on `least` by a thousandth

    def judge(self, x: Vector) -> None:
        """Add a candidate."""
        value = self.misfit(x)
        self.failures = 0 if value < IMPROVEMENT * self.least else self.failures + 1
        if value < self.least:
            self.least = value
            self.best_index = len(self.misfits)
            self.best_x = x
        self.misfits.append(value)


def best_along(
    candidates: Iterable[Vector], misfit: Callable[[Vector], float], patience: int = 3
) -> tuple[Vector, Vector]:
    """Return the candidate of least misfit, and all misfits until `patience` have failed in a row.

    A candidate fails if it does not improve on all before it by a thousandth.
    """
    search = Search(misfit)
    for x in candidates:
        search.judge(x)
        if search.failures >= patience:
            break
    return search.best_x, np.array(search.misfits)


def choose_stop(
    problem: Problem,
    method: str = "levenberg_marquardt",
    held_out: Rows | None = None,
    **options: Any,  # `object` would not pass for the typed keywords of `solve`
) -> Choice:
    """Run a method for the number of steps that best predicts the rows `held_out` from the others.

    This needs neither α nor δ. `held_out` is as in `choose_alpha`, and `options` go to `solve`.
    The default method does not minimise ‖x‖₁. That suits images; for spikes use `choose_alpha`.
    """
    if not problem.linear:
        raise ValueError("choose_stop needs a linear A. Give delta and stop by the discrepancy.")
    part, misfit = split(problem, held_out)
    # With δ = 0 and tol = 0 no stopping rule ends a run early.
    whole = copy(problem)
    whole.delta = 0.0
    part.delta = 0.0
    options.setdefault("tol", 0)
    search = Search(misfit)

    def past_the_best(x: Vector) -> bool:
        search.judge(x)
        return len(search.misfits) > STEP_OVERRUN * search.best_index + STEP_PATIENCE

    # Both runs are cut short on purpose.
    trial = subsolve(part, method, quiet=True, callback=past_the_best, **options)
    steps = search.best_index + 1
    result = subsolve(whole, method, quiet=True, **options | {"max_iter": steps})
    if result.iterations < steps and not result.converged:
        message = f"The run with all rows ended before step {steps}. {result.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    last_step_was_best = steps > 0 and steps == trial.iterations
    if last_step_was_best and not trial.converged:
        message = f"The held-out misfit was still falling when {method} ended. {trial.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    misfits = np.array(search.misfits)
    return Choice(result.x, steps, np.arange(1.0, misfits.size + 1), misfits)
