"""The penalty Σ |xᵢ|ᵖ for an exponent p other than 1. It has no weights and no bounds."""

from typing import TYPE_CHECKING

import numpy as np

from l1book.inputs import Vector
from l1book.penalties.penalty import Penalty

if TYPE_CHECKING:
    from l1book.problem import Point


class Power(Penalty):
    """R(x) = Σ |xᵢ|ᵖ, which is convex for p > 1."""

    name = "p ≠ 1"
    plain = True

    def __init__(self, p: float) -> None:
        self.p = p
        self.convex = p > 1

    def __call__(self, x: Vector) -> float:
        return float(np.sum(abs(x) ** self.p))

    def gap(self, point: "Point", alpha: float) -> float:
        """Return Σ f(xᵢ) + f*(−2gᵢ) + 2gᵢxᵢ, where f(t) = α|t|ᵖ and g = Aᵀ(Ax − y).

        For p < 1 there is no gap. Σ |xᵢ ∂T/∂xᵢ| is then zero exactly at the stationary points.
        """
        p = self.p
        x = point.x
        g = point.adjoint_residual
        if not self.convex:
            return float(np.sum(abs(alpha * p * abs(x) ** p + 2 * g * x)))
        with np.errstate(over="ignore"):  # f* overflows far from the minimiser, for p near 1
            conjugate = (p - 1) * alpha * (2 * abs(g) / alpha / p) ** (p / (p - 1))
            gap = np.sum(alpha * abs(x) ** p + conjugate + 2 * g * x)
        return max(float(gap), 0.0)

    def alpha_max(self, base: "Point") -> float:
        """Return 2‖Aᵀy‖∞, as for p = 1. Here it is only a scale."""
        return 2 * float(abs(base.adjoint_residual).max())
