"""Methods on T that minimise, at each step, a simpler function that lies above it.

- Reweighted least squares rounds the penalty, bounds it by a parabola that touches at x, and solves
  the linear system that results.
- The surrogate method bounds ‖Ax − y‖² by its tangent plus C‖d‖², which makes the step d a
  shrinkage. It finds C by doubling, so it needs neither ‖A‖ nor a linear A. This is ISTA with
  backtracking. A nonlinear A is linearised at x, so that the step needs no inner iteration. On
  request A is kept whole, after Ramlau and Teschke, and the step is a fixed point of shrinkage.
- The generalised conditional gradient method of Bredies, Lorenz and Maass aims at such a shrinkage
  step with a small C, called λ. Then we minimise a parabola that bounds T on the segment to there.

See chapter 10.
"""

import numpy as np

from l1book.inputs import Vector, number, one_of
from l1book.methods.linear_solves import INNER_SOLVES, solve_normal
from l1book.operators import column_norm, dot, norm
from l1book.penalties import shrink
from l1book.problem import Point, Problem, Steps

PRECISION = 1e-14  # a computed residual r is off by about this times ‖r‖ + ‖y‖ at most


def irls(problem: Problem, x: Vector, inner: str = "cg") -> Steps:
    """Reweighted least squares: round the penalty to (x² + μ²)^(p/2), bound that by a parabola.

    The smoothing μ falls with the duality gap. `inner` is ``"cg"`` or ``"direct"``.
    """
    share = 0.1  # rounding the penalty costs at most αnμᵖ, which is kept to this share of the gap
    rtol = 0.3  # a rough solve will do, since every iterate of CG lowers the bound
    one_of(inner, "inner", INNER_SOLVES)
    alpha = problem.alpha
    p = problem.p
    mu = np.inf
    point = Point(problem, x)
    while True:
        mu = min(mu, (share * point.gap / alpha / x.size) ** (1 / p))
        G = np.sqrt(2 / p) * np.hypot(x, mu) ** (1 - p / 2)  # the parabola is α‖x/G‖²
        b = -G * point.adjoint_residual - alpha * x / G
        x = x + G * solve_normal(point, G, alpha, b, inner, rtol)
        point = Point(problem, x)
        yield point


def surrogate(
    problem: Problem, x: Vector, C: float | None = None, inner_tol: float | None = None
) -> Steps:
    """Minimise the linearised T plus C‖d‖² over the step d, doubling C until that lies above T.

    With `inner_tol`, a nonlinear A is not linearised. An inner iteration then finds each step d,
    to within about inner_tol·‖d‖.
    """
    point = Point(problem, x)
    C = point.once(column_norm) ** 2 if C is None else number(C, "C")
    if inner_tol is not None:
        return (yield from replacement_steps(point, C, number(inner_tol, "inner_tol")))
    while True:
        r = point.residual
        g = point.adjoint_residual
        new = Point(problem, shrink(point.x - g / C, problem.alpha / 2 / C))
        d = new.x - point.x
        bound = dot(r, r) + 2 * dot(g, d) + dot(C * d, d)
        rounding = PRECISION * norm(r) * (norm(r) + norm(problem.y))
        if dot(new.residual, new.residual) > bound + rounding:
            C *= 2
        else:
            point = new
            yield point


def replacement_steps(point: Point, C: float, inner_tol: float) -> Steps:
    """Minimise T(v) + C‖v − x‖² − ‖A(v) − A(x)‖² over v, doubling C until that lowers T enough."""
    while True:
        new = fixed_point(point, C, inner_tol)
        if new is not None and descends(point, new, C):
            point = new
            yield point
        else:
            C *= 2


def fixed_point(point: Point, C: float, inner_tol: float) -> Point | None:
    """Iterate v ← S(x − A′(v)ᵀr/C) from v = x. Give up if a change is above half the last."""
    threshold = point.problem.alpha / (2 * C)
    rounding = PRECISION * (norm(point.x) + threshold)
    v = point
    g = point.adjoint_residual
    last_change = np.inf
    while True:
        new = point.at(shrink(point.x - g / C, threshold))
        change = norm(new.x - v.x)
        if point.problem.linear or change <= inner_tol * norm(new.x - point.x) + rounding:
            return new
        if change > last_change / 2:
            return None
        v = new
        try:
            g = v.adjoint(point.residual)  # the Jacobian moves with v, and the residual stays at x
        except FloatingPointError:
            return None  # a small C has sent v so far that the Jacobian overflows
        last_change = change


def descends(point: Point, new: Point, C: float) -> bool:
    """Say whether the surrogate lies above T at the new point, and T has fallen by C‖d‖²/2."""
    r = point.residual
    d = new.x - point.x
    change = new.residual - r
    square = dot(C * d, d)
    rounding = PRECISION * (point.objective + norm(r) * norm(point.y))
    lies_above = dot(change, change) <= square + rounding
    return lies_above and new.objective <= point.objective - square / 2 + rounding


def conditional_gradient(problem: Problem, x: Vector, lam: float | None = None) -> Steps:
    """Move toward the v that minimises λ‖v‖² + α‖v‖₁ plus the rest of T, linearised.

    λ is a tenth of ‖A‖² unless `lam` gives another.
    """
    share = 0.1  # with 1 this is ISTA; with very little, only a sliver of the segment is of use
    lam = share * problem.operator_norm**2 if lam is None else number(lam, "lam")
    max_fall = 100  # a residual that is updated while it falls by this factor loses two digits
    alpha = problem.alpha
    point = Point(problem, x)
    last_computed = norm(point.residual)
    while True:
        r = point.residual
        g = point.adjoint_residual
        shrunk = Point(problem, shrink(x - g / lam, alpha / 2 / lam))
        d = shrunk.x - x
        Ad = shrunk.residual - r
        # On [0, 1], T(x + sd) ≤ T(x) − s·gain + s²‖Ad‖², because the penalty is convex.
        gain = float(np.sum(alpha * (abs(x) - abs(shrunk.x)) - 2 * g * d))
        if gain <= 0:
            return "The iterate minimises T, to rounding."
        s = gain / max(gain, 2 * dot(Ad, Ad))  # where that bound is least
        x = x + s * d
        point = Point(problem, x)
        if last_computed <= max_fall * (norm(r + s * Ad) + norm(problem.y)):
            point.residual = r + s * Ad  # saves a product with A
        else:
            last_computed = norm(point.residual)
        yield point
