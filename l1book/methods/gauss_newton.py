"""Methods that linearise F(z) = y at each step, and regularise by stopping early.

They work in the transformed variable z, and take and yield the unknown x = N(z) of Ax = y.

With B = F′(z) = AG and r = F(z) − y, the step d minimises ‖r + Bd‖² plus a penalty whose weight αₖ
falls geometrically. Levenberg–Marquardt penalises the step, by αₖ‖d‖². The iteratively regularised
Gauss–Newton method (IRGN) penalises the new iterate, by αₖ‖z + d‖².

There is no line search, and an entry that is zero stays zero. See chapter 8.
"""

from l1book.functional import Functional
from l1book.inputs import Vector, number, one_of
from l1book.methods.linear_solves import INNER_SOLVES, solve_normal, unit_filter
from l1book.methods.start import alpha_scale
from l1book.operators import Map
from l1book.problem import Problem, Steps

# α₀/α_max. Chapter 8 tries other values: much more costs steps, and much less costs accuracy.
FIRST_DAMPING = 0.03
# Under the preconditioner, so that a rough solve takes no huge step where z is nearly zero.
# No theory fixes the value; chapter 8 compares it with 0 and 1.
FLOOR = 0.03


def levenberg_marquardt(
    problem: Problem,
    u: Vector,
    alpha0: float | None = None,
    decay: float = 0.6,
    inner: str = "cg",
    precondition: Map | None = None,
) -> Steps:
    """Gauss–Newton steps damped by αₖ = alpha0·decayᵏ, solved by ``"cg"`` or ``"direct"``.

    The start `u` is x₀ = N(z₀).
    """
    one_of(inner, "inner", INNER_SOLVES)
    decay = number(decay, "decay")
    K = unit_filter(precondition, problem)
    J = Functional(problem)
    z = J.N_inverse(u)
    point = J.point(z)
    alpha = FIRST_DAMPING * alpha_scale(point) if alpha0 is None else number(alpha0, "alpha0")
    while True:
        G = J.N(z, derivative=1)
        b = -G * point.adjoint_residual
        d = solve_normal(point, G, alpha, b, inner, floor=FLOOR, K=K)
        z = z + d
        point = J.point(z)
        yield point
        alpha *= decay


def irgn(
    problem: Problem, u: Vector, alpha0: float | None = None, decay: float = 0.6, inner: str = "cg"
) -> Steps:
    """Gauss–Newton steps that penalise the new iterate, and not the step, by αₖ = alpha0·decayᵏ.

    The start `u` is x₀ = N(z₀).
    """
    one_of(inner, "inner", INNER_SOLVES)
    decay = number(decay, "decay")
    J = Functional(problem)
    z = J.N_inverse(u)
    point = J.point(z)
    alpha = FIRST_DAMPING * alpha_scale(point) if alpha0 is None else number(alpha0, "alpha0")
    while True:
        G = J.N(z, derivative=1)
        b = -G * point.adjoint_residual - alpha * z
        d = solve_normal(point, G, alpha, b, inner, floor=FLOOR)
        z = z + d
        point = J.point(z)
        yield point
        alpha *= decay
