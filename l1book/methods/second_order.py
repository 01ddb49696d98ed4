"""Newton's method on J^ε(z), where z is the transformed variable and x = N_ε(z) the unknown.

The Hessian is 2(G AᵀA G + D) with diagonal G and D, and the step s solves (G AᵀA G + D)s = −∇J^ε/2.
Away from the minimiser D may have negative entries, and the plain step may go uphill. The safe form
puts |D| in the place of D, keeps that above a floor, and shortens the step by the Armijo rule. The
floor, and the tolerance of the linear solve, fall to zero with the gradient, so the last steps are
nearly those of the plain method. See chapter 9.
"""

import numpy as np

from l1book.functional import Functional, Smoothing
from l1book.inputs import Vector, number, one_of
from l1book.methods.line_search import armijo
from l1book.methods.linear_solves import INNER_SOLVES, solve_normal, unit_filter
from l1book.operators import Map, norm
from l1book.problem import Problem, Steps


def eps_for(problem: Problem, tol: float) -> float:
    """Return an ε for which the minimiser of J^ε has a relative duality gap below tol/2."""
    price = 0.139  # smoothing costs at most price·αnε² of gap, by chapter 6
    tol = max(tol, 1e-16)  # float64 resolves no less, and ε must be positive
    n = problem.A.shape[1]
    c = min(1, problem.alpha / problem.alpha_max)
    least_T = c * (2 - c) * norm(problem.y) ** 2  # T(0) − gap(0), a lower bound on min T
    eps_squared = tol / 2 * (least_T / problem.alpha) / (price * n)
    return float(np.sqrt(eps_squared))


def newton(
    problem: Problem,
    u: Vector,
    eps: float | None = None,
    safeguard: bool = True,
    inner: str = "cg",
    precondition: Map | None = None,
    tol: float = 1e-8,
    eta: Smoothing | None = None,
) -> Steps:
    """Newton's method on J^ε, with ε chosen from the tolerance unless `eps` is given.

    The safe form converges from any start. ``safeguard=False`` is the iteration as the paper
    prints it: the true Hessian and full steps. `inner` is ``"cg"`` or ``"direct"``, and CG
    can use a filter `precondition` as in `active_newton`. The start `u` and the iterates are
    values of x = N_ε(z), the unknown of Ax = y. A function ``eta(t, eps, derivative)`` replaces
    the paper's smoothing η_ε by your own.
    """
    one_of(inner, "inner", INNER_SOLVES)
    eps = eps_for(problem, tol) if eps is None else number(eps, "eps")
    K = unit_filter(precondition, problem)
    J = Functional(problem, eps, eta=eta)
    z = J.N_inverse(u)
    while True:
        s = safe_step(J, z, inner, K) if safeguard else plain_step(J, z, inner, K)
        if not s.any():
            return "The smoothed J is least here, to rounding; a smaller eps comes closer to T."
        z = z + s
        yield J.point(z)


def plain_step(J: Functional, z: Vector, inner: str, K: Map | None) -> Vector:
    """Return the full Newton step, with the true Hessian."""
    rtol = 1e-10  # stands in for an exact solve
    G = J.N(z, derivative=1)
    return solve_normal(J.point(z), G, J.curvature(z), -J.gradient(z) / 2, inner, rtol, K=K)


def safe_step(J: Functional, z: Vector, inner: str, K: Map | None) -> Vector:
    """Return a Newton step that lowers J^ε, or zero if rounding allows none."""
    # The proofs hold for any small positive values of these two.
    least_curvature = 1e-3  # in units of α, far from the minimiser
    loosest_rtol = 0.03
    gradient = J.gradient(z)
    theta = min(1, norm(gradient) / np.sqrt(J.alpha) / np.sqrt(J(z)))  # 0 at the minimiser
    G = J.N(z, derivative=1)
    # A positive diagonal makes the matrix positive definite, so the step points downhill.
    D_tilde = np.maximum(abs(J.curvature(z)), least_curvature * J.alpha * theta)
    rtol = min(loosest_rtol, np.sqrt(theta))
    s = solve_normal(J.point(z), G, D_tilde, -gradient / 2, inner, rtol, K=K)
    return armijo(J, z, s) * s
