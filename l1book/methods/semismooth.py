"""Newton's method on the fixed-point equation of ISTA.

A shrinkage step guesses the support and the signs of the minimiser. With those held, T is a
quadratic, and one linear solve gives the correction d that minimises it. The plain method, of
Griesse and Lorenz (2008), adds d and may cycle. The safe form damps the solve, lets no entry cross
zero, and halves d until T is no larger than after the shrinkage step alone. So it converges from
any start if ω‖A‖² ≤ 1. See chapter 10.
"""

import numpy as np

from l1book.inputs import Vector, number, one_of
from l1book.methods.linear_solves import INNER_SOLVES, solve_normal
from l1book.operators import column_norm
from l1book.penalties import shrink
from l1book.problem import Point, Problem, Steps


def semismooth_newton(
    problem: Problem,
    x: Vector,
    step: float | None = None,
    safeguard: bool = True,
    inner: str = "cg",
) -> Steps:
    """Let a shrinkage step pick the active entries and their signs, and solve for those.

    The safe form damps the active block, keeps the signs, and does no worse than that step.
    ``safeguard=False`` is the local method of Griesse and Lorenz.
    """
    one_of(inner, "inner", INNER_SOLVES)
    omega = 1 / problem.operator_norm**2 if step is None else number(step, "step")
    alpha = problem.alpha
    scale = problem.once(column_norm) ** 2  # a typical entry on the diagonal of AᵀA
    least_damping = 1e-12 * scale  # keeps dependent columns from making the system singular
    if safeguard:
        # Convergence rests on the shrinkage step alone, so these two affect only the speed.
        damping = 0.1 * scale
        rtol = 0.01
    else:
        damping = 0.0
        rtol = 1e-12  # stands in for an exact solve
    point = Point(problem, x)
    while True:
        w = point.x - omega * point.adjoint_residual
        shrunk = Point(problem, shrink(w, omega * alpha / 2))
        signs = np.sign(shrunk.x)
        active = np.abs(signs)  # 1 on the support of the shrunk point and 0 elsewhere
        b = -active * shrunk.adjoint_residual - alpha / 2 * signs
        D = np.where(active, damping, scale)  # an inactive row reads scale·dᵢ = 0
        d = solve_normal(shrunk, active, D, b, inner, rtol)
        if safeguard:
            point, length = search_with_signs(shrunk, d)
            # A full step quarters the damping, a half step leaves it, and a shorter one raises it.
            damping = max(damping / (2 * length) ** 2, least_damping)
        else:
            point = Point(problem, shrunk.x + d)
        yield point


def search_with_signs(shrunk: Point, d: Vector) -> tuple[Point, float]:
    """Halve d until adding it to `shrunk`, with no entry let across zero, does not raise T.

    Return that point, or `shrunk` if there is none, and the last fraction of d that was tried.
    """
    max_trials = 10  # each costs a product with A, and the shrinkage step itself is progress
    rounding = 1e-14  # the relative error of a computed T
    signs = np.sign(shrunk.x)
    for length in 0.5 ** np.arange(max_trials):
        moved = shrunk.x + length * d
        sizes = np.maximum(signs * moved, 0)
        trial = Point(shrunk.problem, signs * sizes)
        if trial.objective <= (1 + rounding) * shrunk.objective:
            return trial, length
    return shrunk, length
