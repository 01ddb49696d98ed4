"""Gradient methods in the transformed variable z, where x = N(z) is the unknown of Ax = y.

Gradient descent repeats z ← z − ω∇J(z), with ω from the Armijo rule. TIGRA takes such steps for
each α of a falling sequence: a fixed number, or until the gradient is small. Landweber's method
descends on ‖F(z) − y‖² alone, with no line search, and regularises by stopping early. Each takes
its start x₀ = N(z₀) as the argument `u`.

Each entry of the gradient is proportional to that entry of z. So a zero stays zero, and a start
with a wrong sign can end on a saddle. See chapter 7.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from l1book.functional import Functional
from l1book.inputs import Vector, number, whole
from l1book.methods.line_search import armijo
from l1book.methods.start import alpha_scale
from l1book.operators import norm, spectral_norm
from l1book.problem import Point, Problem, Steps

TINY = 1e-300  # stands in for zero as a divisor; float64 still holds its reciprocal


def cautious_step(x: Vector, gradient: Vector, p: float = 1) -> float:
    """Return the longest step along −gradient that changes no entry by more than half.

    The argument `x` is the point z. Longer steps can carry entries across zero, and for p ≤ 1
    short steps do not bring them back.
    """
    if p > 1:
        return 0.5 / TINY  # in effect, no limit
    moving = gradient != 0
    relative_speed = abs(gradient[moving] / x[moving])
    return 0.5 / relative_speed.max(initial=TINY)


def descend(J: Functional, u: Vector, step: float | None = None, until: float = 0) -> Steps:
    """Descend on J from x₀ = `u` until ‖∇J‖ < `until`.

    The Armijo rule starts from `step`, or from a cautious guess.
    """
    cap = 500 / J.alpha  # generous: for the penalty alone, a step beyond 1/α goes uphill
    z = J.N_inverse(u)
    omega = np.inf
    while True:
        gradient = J.gradient(z)
        if norm(gradient) < until:
            return "The gradient of J is below its tolerance."
        trial = step or min(2 * omega, cautious_step(z, gradient, J.problem.p), cap)
        omega = armijo(J, z, -gradient, trial)
        if omega == 0:
            return "The iterate is stationary for J, to rounding."
        z = z - omega * gradient
        yield J.point(z)


def gradient_descent(problem: Problem, u: Vector, step: float | None = None) -> Steps:
    """Steepest descent on J with the Armijo rule, whose first trial is `step` if that is given."""
    step = None if step is None else number(step, "step")
    return descend(Functional(problem), u, step)


def tigra(
    problem: Problem,
    u: Vector,
    alpha0: float | None = None,
    decay: float = 0.5,
    steps: int = 20,
    stage_tol: float | None = None,
) -> Steps:
    """Up to `steps` steps of descent on J for each αⱼ = alpha0·decayʲ, by default from α_max/10.

    With `stage_tol`, a stage lasts until ‖∇J(z)‖ < stage_tol·αⱼ, however many steps that takes.
    This tolerance has the units of z. The method is a variant of Ramlau's TIGRA; see chapter 7.
    """
    first_share = 0.1  # at α_max itself, descent would lead to zero and never leave it
    max_stages = 1000  # a stage may take no step, so max_iter alone would not end the run
    decay = number(decay, "decay")
    steps = whole(steps, "steps")
    stage_tol = None if stage_tol is None else number(stage_tol, "stage_tol")
    point = Point(problem, u)
    alpha = first_share * alpha_scale(point) if alpha0 is None else number(alpha0, "alpha0")
    for _ in range(max_stages):
        J = Functional(problem, alpha=alpha)
        stage: Iterator[Point]
        if stage_tol is None:
            stage = islice(descend(J, point.x), steps)
        else:
            stage = descend(J, point.x, until=stage_tol * alpha)
        for point in stage:  # the next stage starts from the last of these
            yield point
        alpha = max(alpha * decay, TINY)  # J needs α > 0
    return "A thousand values of alpha have been tried."


def landweber(problem: Problem, u: Vector, step: float | None = None) -> Steps:
    """Gradient steps on ‖F(z) − y‖², of length `step` or else at most 1/‖F′(z)‖²."""
    rounding = 1e-9  # a relative rise of the residual that is too small to blame on the step
    step = None if step is None else number(step, "step")
    J = Functional(problem)
    z = J.N_inverse(u)
    norm_A = J.point(z).once(spectral_norm)
    while True:
        point = J.point(z)
        G = J.N(z, derivative=1)
        gradient = G * point.adjoint_residual  # F′(z)ᵀ(F(z) − y), of ½‖F(z) − y‖²
        omega = step or min((norm_A * G.max()) ** -2, cautious_step(z, gradient, problem.p))
        trial = z - omega * gradient
        new = J.point(trial)
        if step or norm(new.residual) <= (1 + rounding) * norm(point.residual):
            z = trial
            yield new
        else:
            norm_A *= 2  # a nonlinear map can be steeper here than it was at the start
