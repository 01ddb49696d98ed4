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
        """Return the duality gap. For p < 1 there is none, and the defect takes its place."""
        measure = fenchel_gap if self.convex else stationarity_defect
        return measure(point.x, point.adjoint_residual, alpha, self.p)

    def alpha_max(self, base: "Point") -> float:
        """Return 2‖Aᵀy‖∞, as for p = 1. Here it is only a scale."""
        return 2 * float(abs(base.adjoint_residual).max())


def fenchel_gap(x: Vector, g: Vector, alpha: float, p: float) -> float:
    """Return the duality gap for p > 1: Σ f(xᵢ) + f*(−2gᵢ) + 2gᵢxᵢ, where f(t) = α|t|ᵖ."""
    with np.errstate(over="ignore"):  # f* overflows far from the minimiser, for p near 1
        conjugate = (p - 1) * alpha * (2 * abs(g) / alpha / p) ** (p / (p - 1))
        gap = np.sum(alpha * abs(x) ** p + conjugate + 2 * g * x)
    return max(float(gap), 0.0)


def stationarity_defect(x: Vector, g: Vector, alpha: float, p: float) -> float:
    """Return Σ |xᵢ ∂T/∂xᵢ|, which is zero exactly at the stationary points."""
    return float(np.sum(abs(alpha * p * abs(x) ** p + 2 * g * x)))
