"""Where a method starts: the first iterate, and the scale of a falling sequence of weights.

Methods on T start at zero. Those in the transformed variable cannot, or not without cost, since
N′(0) = 0. Nor may they start far out: the residual does not see what lies near the null space of A,
and so a run meets the discrepancy with that part of its start still there. See chapter 8.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from l1book.inputs import Vector, vector
from l1book.operators import NonlinearMap, column_norm, dot, norm
from l1book.problem import Point, Problem, origin

if TYPE_CHECKING:
    from l1book.methods import Method
    from l1book.stopping import Rule

# Of the multiple of Aᵀy that fits y best. With 1, spikes keep about twice the error, and with
# 0.001 Newton's method takes three steps more on tomography.
START_SHARE = 0.1
LEAST_ENTRY = 0.1  # of a typical one; an entry that started at zero could never move
OVERSHOOT = 4  # ‖Ax₀‖/‖y‖ for the flat start
NO_GAP = 1e-12  # of T; so small a gap is rounding
# Squares then stay within 1e±260, which leaves room for sums and tolerances in float64's 1e±308.
MAX_EXPONENT = 130


def first_point(problem: Problem, method: "Method", rule: "Rule", x0: ArrayLike | None) -> Point:
    """Return the answer if it is known without solving, or else x0, or else the default start."""
    box = problem.penalty.box
    given = None if x0 is None else box.clip(vector(x0, "x0", problem.A.shape, axis=1))
    _check_units(problem.base)
    if isinstance(problem.A, NonlinearMap):
        if given is None and problem.alpha_max == 0:
            raise ValueError("Zero is stationary for this nonlinear map. Pass a start x0.")
        problem.A.verify(back_projection_start(problem) if given is None else given)

    # This is zero, unless bounds forbid that or the penalty knows better.
    simplest = problem.penalty.simplest(problem.base)
    has_a_gap = method.minimises and problem.convex
    if nothing_to_fit(problem) or (has_a_gap and simplest.gap <= NO_GAP * simplest.objective):
        return simplest
    if given is None:
        return _default_start(simplest, method, rule)
    start = Point(problem, given)
    if method.trapped_at_zero and problem.p < 2 and not given.any() and not rule.holds(start):
        raise ValueError(
            f"x0 = 0 is stationary but not minimal, and {method.name} can never leave it. "
            "Leave x0 out, pass one without zeros, or use 'newton'."
        )
    return start


def _default_start(simplest: Point, method: "Method", rule: "Rule") -> Point:
    """Return the simplest point if it fits the data already, or if the method can start there."""
    problem = simplest.problem
    if rule.by_residual and rule.holds(simplest):
        return simplest
    if method.transformed or problem.p != 1:
        return Point(problem, back_projection_start(problem))
    return simplest


def nothing_to_fit(problem: Problem) -> bool:
    """Say whether the point nearest to zero minimises both terms of T, for a linear A."""
    base = problem.base
    R = problem.penalty
    least_there = (R.plain or R.convex) and R(base.x) == 0  # any other R may be negative
    return problem.linear and least_there and not base.adjoint_residual.any()


def back_projection_start(problem: Problem) -> Vector:
    """Return a tenth of the multiple of Aᵀy that fits y best, with no entry near zero."""
    zero = problem.base
    Aty = -zero.adjoint_residual
    sizes = np.maximum(abs(Aty) / norm(Aty), LEAST_ENTRY / np.sqrt(Aty.size))
    d = _signs(zero) * sizes
    best_multiple = dot(d, Aty) / norm(zero.forward(d)) ** 2
    return START_SHARE * best_multiple * d


def flat_start(problem: Problem) -> Vector:
    """Return entries of one size, with the signs of Aᵀy and too large rather than too small."""
    zero = origin(problem)
    signs = _signs(zero)
    size = norm(zero.residual) / norm(zero.forward(signs))
    if not problem.linear:
        return size * signs  # further out, the map may be flat
    return OVERSHOOT * size * signs


def _signs(zero: Point) -> Vector:
    """Return the signs of Aᵀy. Only an unknown that A cannot see, and so never moves, gets 0."""
    noise = np.random.default_rng(0).standard_normal(zero.problem.y.size)
    seen = zero.adjoint(noise) != 0
    return seen * np.where(zero.adjoint_residual > 0, -1.0, 1.0)


def alpha_scale(point: Point) -> float:
    """Return α_max or, where the problem has none, a weight with the same units."""
    problem = point.problem
    if problem.linear:
        alpha_max = problem.alpha_max
    else:
        alpha_max = 2 * abs(point.adjoint(problem.y)).max()
    return alpha_max * abs(point.x).max() ** (1 - problem.p)


def _check_units(zero: Point) -> None:
    """Refuse units in which the squares of A, y or x would leave the range of float64."""
    A = zero.jacobian
    if isinstance(A, sparse.csr_array | sparse.csc_array):
        size_A = norm(A.data) / np.sqrt(A.shape[1])  # far quicker than products, for short rows
    else:
        size_A = zero.problem.once(column_norm)
    size_y = norm(zero.residual)
    if size_A == 0 or size_y == 0:
        return
    exponent_A = np.log10(size_A)
    exponent_y = np.log10(size_y)
    exponent_x = exponent_y - exponent_A
    if max(abs(exponent_A), abs(exponent_y), abs(exponent_x)) > MAX_EXPONENT:
        raise ValueError(
            f"A has columns of length {size_A:.0e} and y has length {size_y:.0e}. These and "
            f"their ratio must lie between 1e-{MAX_EXPONENT} and 1e{MAX_EXPONENT}: "
            "change the units."
        )
