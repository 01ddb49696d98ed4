"""Units in which the problem has a size of about 1.

The steps work with A/a and y/b, whose minimiser is x·a/b. Their constants then need no units, and
the secant memory can use single precision, whose range is small. Both a and b are powers of two,
so that changing the units causes no rounding.
"""

from dataclasses import dataclass

import numpy as np

from l1book.inputs import Vector
from l1book.operators import norm
from l1book.penalties import PLAIN, L1Norm
from l1book.problem import Point, Problem


@dataclass(frozen=True)
class Scaling:
    """The size `a` of a column of A, the size `b` of y, and the penalty in these units."""

    a: float
    b: float
    penalty: L1Norm = PLAIN

    @classmethod
    def of(cls, problem: Problem) -> "Scaling":
        """Take the sizes from what is known already, at no cost in products with A."""
        base = problem.base  # x = 0 if the bounds allow it, and then the residual is −y
        size_of_y = norm(base.residual)
        # ‖Aᵀy‖∞/‖y‖ is the length of a column, times the cosine of its angle with y.
        # That is rough, but a few orders of magnitude do not matter here.
        size_of_column = 2 * abs(base.adjoint_residual).max() / size_of_y
        a = power_of_two(size_of_column)
        b = power_of_two(size_of_y)
        penalty = problem.l1_norm
        return cls(a, b, L1Norm(penalty.weights, penalty.box.times(a / b)))

    def threshold(self, alpha: float) -> float:
        """Return h = α/2 in these units, and never 0, since the stages are multiples of it."""
        return max(alpha / 2 / self.a / self.b, float(np.finfo(float).tiny))

    def scaled(self, point: Point) -> tuple[Vector, Vector]:
        """Return x and g = Aᵀ(Ax − y) in these units."""
        x = point.x * (self.a / self.b)
        g = point.adjoint_residual / self.a / self.b
        return x, g

    def unscaled(self, x: Vector) -> Vector:
        """Return x in the units of the problem."""
        return x * (self.b / self.a)


def power_of_two(size: float) -> float:
    """Return the least power of two above `size`."""
    _, exponent = np.frexp(size)
    return 2.0 ** int(exponent)
