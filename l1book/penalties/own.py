"""A reader's own penalty, known by its value, its proximal map and perhaps its dual norm.

With a dual norm, the duality gap is that of the ℓ¹ norm with ‖·‖∞ replaced. Without one, all that
can be measured is how far a step of ISTA would still move x.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from l1book.inputs import Vector, number, vector
from l1book.operators import dot, norm
from l1book.penalties.penalty import Penalty

if TYPE_CHECKING:
    from l1book.problem import Point

MARGIN = 1e-3  # for the test of a dual norm; wide enough for a prox that is found by iteration


class OwnPenalty(Penalty):
    """Wraps an object with ``R(x)`` and ``R.prox(v, t)``, and checks all that they return."""

    name = "a penalty of your own"

    def __init__(self, R: Any, shape_of_A: tuple[int, ...]) -> None:
        if isinstance(R, type) or not callable(R) or not callable(getattr(R, "prox", None)):
            raise TypeError(
                "penalty must be TotalVariation(shape), or an object R with a value R(x), from "
                f"__call__, and a proximal map R.prox(v, t). {R!r} is neither."
            )
        self.R = R
        self.rows = shape_of_A[0]
        self.convex = getattr(R, "dual_norm", None) is not None
        v = np.random.default_rng(0).standard_normal(shape_of_A[1])
        self(self.prox(v, 1.0))  # a fault shows now, and not in the middle of a run
        if self.convex:
            self._test_dual_norm(v)

    def __call__(self, x: Vector) -> float:
        value = _call(self.R, x)
        if isinstance(value, bool | np.bool_):
            return 0.0 if value else np.inf  # as PyProximal says whether x lies in a set
        if np.ndim(value) == 0 and value == np.inf:
            return np.inf
        return number(value, "The value of the penalty", -np.inf)

    def prox(self, v: Vector, t: float) -> Vector:
        """Return the minimiser of ½‖x − v‖² + tR(x)."""
        x = _call(self.R.prox, v, t)
        return vector(x, "The result of penalty.prox", (self.rows, v.size), axis=1)

    def dual_norm(self, g: Vector) -> float:
        """Return the largest ⟨g, x⟩ with R(x) ≤ 1."""
        return number(_call(self.R.dual_norm, g), "The result of penalty.dual_norm", or_equal=True)

    def gap(self, point: "Point", alpha: float) -> float:
        """Return the duality gap, as in `l1_gap`. Without a dual norm, return the defect."""
        if not self.convex:
            return self._defect(point, alpha)
        r = point.residual
        g = point.adjoint_residual
        c = alpha / max(alpha, 2 * self.dual_norm(-g))
        slack = alpha * self(point.x) + 2 * c * dot(g, point.x)
        return max((1 - c) ** 2 * dot(r, r) + slack, 0.0)

    def _defect(self, point: "Point", alpha: float) -> float:
        """Return ‖G‖‖x‖, which has the units of T and is zero exactly at the stationary points.

        G = 2(x − x⁺)/ω is the gradient mapping, where x⁺ is the next iterate of ISTA.
        """
        omega = 1 / (point.problem.operator_norm or 1.0) ** 2
        x = point.x
        following = self.prox(x - omega * point.adjoint_residual, omega * alpha / 2)
        G = 2 * (x - following) / omega
        return norm(G) * max(norm(x), norm(following))

    def alpha_max(self, base: "Point") -> float:
        """Return the dual norm of 2Aᵀy."""
        if not self.convex:
            raise ValueError(
                "alpha_max and choose_alpha need a penalty with a dual_norm. Try values of your "
                "own with solve_path(problem, alphas)."
            )
        return 2 * self.dual_norm(-base.adjoint_residual)

    def _test_dual_norm(self, v: Vector) -> None:
        """Refuse three parts that are not those of one norm, since they would certify falsely.

        By Moreau's decomposition, v − prox(v, t) is the projection of v on the dual ball of the
        radius t. So prox(v, t) is zero if the ball holds v. If not, the projection lies on the
        sphere, and has the product t·R(x) with x = prox(v, t).
        """
        radius = max(self.dual_norm(v), self.dual_norm(-v))
        v = v if self.dual_norm(v) == radius else -v  # R may be infinite on one side
        t = number(radius, "The dual_norm of a test vector") / 2
        x = self.prox(v, t)
        vanishes = norm(self.prox(v, (1 + MARGIN) * radius)) <= MARGIN * norm(v)
        on_the_sphere = abs(self.dual_norm(v - x) - t) <= MARGIN * t
        has_the_product = abs(dot(v - x, x) - t * self(x)) <= MARGIN * dot(v - x, x)
        if not (vanishes and on_the_sphere and has_the_product):
            raise ValueError(
                "The value, prox and dual_norm of the penalty do not belong to one norm. "
                "prox(v, t) must minimise ½‖x − v‖² + tR(x). If R is not a norm, or leaves some "
                "entries unpenalised, take dual_norm away."
            )


def _call(function: Callable[..., Any], x: Vector, *others: float) -> Any:
    """Call a reader's function on a copy. It may divide by zero on the way to a finite result."""
    with np.errstate(all="ignore"):
        return function(x.copy(), *others)
