"""The safeguard, which makes the method converge whatever its exact and secant steps do.

The shrinkage step p = shrink(x − g, h) − x is zero only at a minimiser of T_h, and some part of
it lowers T_h by a fixed multiple of ‖p‖². A round that did worse than nothing is thrown away. One
that lowered T_h by much less than the ‖p‖² that it left is followed by that part of p. So every
round gains a fixed multiple of ‖p‖², and as T_h cannot fall for ever, p tends to zero.

Weak point: this guarantees no more than the speed of ISTA. The speed seen in practice is measured.

Source: the step is that of the generalised conditional gradient method (Bredies, Lorenz and Maass
2009), and the test is a condition of sufficient decrease, as in Armijo's rule.
"""

import numpy as np

from l1book.inputs import Vector
from l1book.methods.tuned.scaling import Scaling
from l1book.operators import dot
from l1book.problem import Point

# Any positive number gives convergence. Armijo's customary one leaves good rounds alone.
SUFFICIENT_GAIN = 1e-4


def safeguard(start: Point, proposal: Point, h: float, scaling: Scaling) -> Point:
    """Return the point at which a round ends, given where it began and what its steps propose."""
    gain = fall_of_T(start, proposal, h, scaling)
    if gain >= 0:
        better = proposal
    else:
        better = start
        gain = 0.0

    x, g = scaling.scaled(better)
    p = scaling.penalty.prox(x - g, h) - x
    if gain >= SUFFICIENT_GAIN * dot(p, p):
        return better
    return shrinkage_step(better, p, scaling)


def fall_of_T(start: Point, end: Point, h: float, scaling: Scaling) -> float:
    """Return T_h(start) − T_h(end).

    Near the minimiser the two values agree to all their digits. But the trapezoidal rule is exact
    for a quadratic, and gives the difference as a sum of small terms.
    """
    x, g = scaling.scaled(start)
    new_x, new_g = scaling.scaled(end)
    weights = scaling.penalty.weights
    rise = (new_x - x) * (g + new_g) + 2 * h * weights * (abs(new_x) - abs(x))
    return -float(np.sum(rise))


def shrinkage_step(point: Point, p: Vector, scaling: Scaling) -> Point:
    """Move by tp, for the t in [0, 1] that minimises the bound −2t‖p‖² + t²‖Ap‖² on the change."""
    Ap = point.forward(p) / scaling.a
    t = dot(p, p) / max(dot(p, p), dot(Ap, Ap))
    x = point.x + t * scaling.unscaled(p)
    return Point(point.problem, point.problem.penalty.box.clip(x))  # rounding may overshoot a bound
