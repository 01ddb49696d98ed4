"""A reader's own penalty, known by its value, its proximal map and perhaps its dual norm.

With a dual norm, the duality gap is that of the ℓ¹ norm with ‖·‖∞ replaced. Without one, all that
can be measured is how far a step of ISTA would still move x.
"""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from l1book.inputs import Vector, number, vector
from l1book.operators import dot, norm
from l1book.penalties.penalty import Penalty

if TYPE_CHECKING:
    from l1book.problem import Point

MARGIN = 1e-3  # for the tests of the parts; wide enough for a prox that is found by iteration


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
        if not all(self._is_the_prox(v, t) for t in np.geomspace(1e-6, 1e6, 25)):
            message = "penalty.prox(v, t) does not minimise ½‖x − v‖² + tR(x) for the value R(x)."
            if self.convex:
                raise ValueError(message)
            warnings.warn(f"{message} The answer will follow the prox.", stacklevel=4)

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
        # By Moreau's decomposition, the prox of a norm is zero exactly on a ball of its dual norm.
        if norm(self.prox(-2 * c * g, (1 + MARGIN) * alpha)) > MARGIN**2 * norm(2 * c * g):
            raise ValueError(
                "The dual_norm of the penalty does not belong to its prox, and would certify "
                "falsely. If R is not a norm, or leaves entries unpenalised, take dual_norm away."
            )
        slack = alpha * self(point.x) + 2 * c * dot(g, point.x)
        return max((1 - c) ** 2 * dot(r, r) + slack, 0.0)

    def _defect(self, point: "Point", alpha: float) -> float:
        """Return ‖G‖ times a length, so that it has the units of T.

        G = 2(x − x⁺)/ω is the gradient mapping, where x⁺ is the next iterate of ISTA. It is zero
        exactly at the stationary points. The length stands for the distance to one. It is ‖x‖ or,
        near zero, the distance over which the gradient at zero would use up T.
        """
        problem = point.problem
        omega = 1 / number(problem.operator_norm, "The norm of A") ** 2
        following = self.prox(point.x - omega * point.adjoint_residual, omega * alpha / 2)
        G = 2 * (point.x - following) / omega
        first_slope = 2 * norm(problem.base.adjoint_residual) or np.inf
        return norm(G) * max(norm(point.x), norm(following), abs(point.objective) / first_slope)

    def alpha_max(self, base: "Point") -> float:
        """Return the dual norm of 2Aᵀy."""
        if not self.convex:
            raise ValueError(
                "alpha_max and choose_alpha need a penalty with a dual_norm. Try values of your "
                "own with solve_path(problem, alphas)."
            )
        return 2 * self.dual_norm(-base.adjoint_residual)

    def _is_the_prox(self, v: Vector, t: float) -> bool:
        """Say whether prox(v, t) does as well as its multiples by 0.9 and 1.1."""
        x = self.prox(v, t)
        own, *others = (norm(c * x - v) ** 2 / 2 + t * self(c * x) for c in (1, 0.9, 1.1))
        return own == np.inf or own - min(others) <= MARGIN * dot(v, v)


def _call(function: Callable[..., Any], x: Vector, *others: float) -> Any:
    """Call a reader's function on a copy. It may divide by zero on the way to a finite result."""
    with np.errstate(all="ignore"):
        return function(x.copy(), *others)
