"""The minimisers for a falling sequence of α, and the signs of whether it is worth going on.

A column that is a thousand times shorter than another needs an α a thousand times smaller before
it enters the solution. In between nothing changes, and a search could take that plateau for the
end. So we look at the columns that are not yet in use, each scaled to the length 1.
"""

import numpy as np
from tqdm import tqdm

from l1book.inputs import Vector
from l1book.operators import column_lengths, norm
from l1book.penalties import L1Norm
from l1book.problem import Point, Problem
from l1book.result import Result
from l1book.solve import subsolve

HALVINGS = 28  # eight orders of magnitude, counted from the last α that left a signal unused
MAX_HALVINGS = 80  # 24 orders: all of float64's digits for the columns, and those eight more
# Rounding may hold a gap above `tol`, but up to this share of T the solution can still be judged.
USABLE_GAP = 0.1
# An unused column counts if it is this many times shorter than the longest one in use. Columns
# that differ by less enter within a halving of each other, which makes no plateau.
SHORTER = 2


class Trials:
    """Solves for one α after another, each from the last minimiser, and without warnings."""

    def __init__(self, problem: Problem, tol: float, bar: tqdm) -> None:
        self.problem = problem
        self.tol = tol
        self.bar = bar
        self.start: Vector | None = None
        self.alphas: list[float] = []
        self.residuals: list[float] = []
        self.usable = True  # whether the last run came near enough to its minimiser to go on
        self.settled = 0  # values of α in a row whose minimisers left no signal unused

    def solve(self, alpha: float) -> Result:
        """Return the run for the next α."""
        problem = self.problem.with_alpha(alpha)
        result = subsolve(problem, quiet=True, x0=self.start, tol=self.tol, progress=self.bar)
        last = {name: values[-1] for name, values in result.history.items()}
        self.start = result.x if result.x.any() else None
        self.alphas.append(alpha)
        self.residuals.append(last["residual"])
        self.usable = result.converged or last["gap"] <= USABLE_GAP * last["objective"]
        self.settled = 0 if signal_unused(problem, result.x) else self.settled + 1
        return result

    @property
    def exhausted(self) -> bool:
        """Whether no smaller α is worth a trial."""
        return not self.usable or self.settled >= HALVINGS


def halvings(problem: Problem) -> Vector:
    """Return α_max, α_max/2, α_max/4 and so on."""
    first = problem.alpha_max or 1.0  # if it is zero, every α has the same minimiser
    return first / 2.0 ** np.arange(MAX_HALVINGS)


def signal_unused(problem: Problem, x: Vector) -> bool:
    """Say whether a short column that x does not use is more like the residual than chance is."""
    penalty = problem.penalty
    if not isinstance(penalty, L1Norm):
        return False
    point = Point(problem, x)
    g = point.adjoint_residual
    lengths = problem.once(column_lengths)
    correlations = np.divide(abs(g), lengths, out=np.zeros(x.size), where=lengths > 0)
    resting = penalty.at_corner(x)
    unused = correlations[resting & ~penalty.box.blocks(x, g)]
    in_use = correlations[~resting & (penalty.weights > 0)]

    m, n = problem.A.shape
    # About the largest of n correlations with pure noise, with a margin for rough lengths.
    by_chance = (1 + np.sqrt(2 * np.log(n))) * norm(point.residual) / np.sqrt(m)
    # At a minimiser a column in use has the correlation αwᵢ/(2·length), least for the longest.
    least_in_use = in_use.min() if in_use.size else 0.0
    return bool(unused.max(initial=0) > max(by_chance, SHORTER * least_in_use))
