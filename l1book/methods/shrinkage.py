"""Methods on T that take a gradient step on ‖Ax − y‖² and then shrink.

ISTA, the proximal gradient method for T, repeats x ← shrink(x − ωAᵀ(Ax − y), ωα/2). FISTA adds
Nesterov's momentum: it takes the same step from a point w that lies beyond x, in the direction of
the last move. That costs no more products with A, and improves the bound on T(xₖ) − min T from
O(1/k) to O(1/k²) (Beck and Teboulle, 2009). Both bounds need ω‖A‖² ≤ 1. See chapter 3.

With weights, bounds or another penalty, its proximal map takes the place of shrinkage.
"""

import numpy as np

from l1book.inputs import Vector, number
from l1book.operators import dot
from l1book.problem import Point, Problem, Steps


def ista(problem: Problem, x: Vector, step: float | None = None) -> Steps:
    """Iterative shrinkage, with the step ω = 1/‖A‖² unless `step` gives another."""
    prox = problem.penalty.prox  # for the ℓ¹ norm this is `shrink`
    omega = 1 / problem.operator_norm**2 if step is None else number(step, "step")
    point = Point(problem, x)
    while True:
        # T has no factor ½, so the threshold has one.
        x = prox(x - omega * point.adjoint_residual, omega * problem.alpha / 2)
        point = Point(problem, x)
        yield point


def fista(
    problem: Problem,
    x: Vector,
    step: float | None = None,
    beta: float | None = None,
    restart: bool = False,
) -> Steps:
    """ISTA from an extrapolated point w.

    The momentum follows the tₖ rule, or is (k − 1)/(k + β − 1) for a given ``beta`` ≥ 3.
    With ``restart`` it is dropped whenever it points uphill.
    """
    prox = problem.penalty.prox  # for the ℓ¹ norm this is `shrink`
    omega = 1 / problem.operator_norm**2 if step is None else number(step, "step")
    beta = None if beta is None else number(beta, "beta", 3, or_equal=True)
    old = Point(problem, x)
    w = x
    g = old.adjoint_residual  # Aᵀ(Aw − y)
    t = 1.0
    k = 0
    while True:
        new = Point(problem, prox(w - omega * g, omega * problem.alpha / 2))
        yield new
        if restart and dot(w - new.x, new.x - old.x) > 0:
            t = 1.0
            k = 0
        k += 1
        t_old = t
        t = (1 + np.sqrt(1 + 4 * t * t)) / 2
        momentum = (t_old - 1) / t if beta is None else (k - 1) / (k + beta - 1)
        w = new.x + momentum * (new.x - old.x)
        # Aᵀ(Aw − y) is the same combination, which saves two products.
        g = new.adjoint_residual + momentum * (new.adjoint_residual - old.adjoint_residual)
        old = new
