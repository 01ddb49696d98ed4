"""Total variation, with weights and on a box, and its duality gap.

Take a vector s, a field q with ‖qᵢ‖ ≤ αwᵢ, and put p = 2Aᵀs + Dᵀq. With r = Ax − y,

    T(x) − min T ≤ ‖r − s‖² + Σ (αwᵢ‖(Dx)ᵢ‖ − ⟨qᵢ, (Dx)ᵢ⟩) + Σ pᵢ(xᵢ − bᵢ),

where bᵢ is the lower bound if pᵢ > 0 and the upper one if pᵢ < 0. No term is negative.

Unlike the gap of the ℓ¹ norm, this needs more than x: where the image is flat, x does not tell
what q should be. So a method hands over its own q and p as the `dual` of each point.
"""

from copy import copy
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from l1book.inputs import Vector, whole
from l1book.operators import Operator, dot
from l1book.penalties import Penalty
from l1book.penalties.box import Box, Entries
from l1book.problem import Point
from l1book.variation.central_path import central_path
from l1book.variation.differences import Differences, Dual, lengths
from l1book.variation.methods import VARIATION_METHODS, refuse_huge_factors
from l1book.variation.regions import Regions

# The search for a lower bound on min T ends once it could lower the gap by only this share,
ENOUGH = 0.05
ROUNDING = 1e-11  # or when it has min T to this relative error, near which its steps break down.


class TotalVariation(Penalty):
    """The penalty Σᵢ ‖(Dx)ᵢ‖₂ for a signal or an image of this shape, stored row by row in x.

    (Dx)ᵢ holds the differences from pixel i to its next neighbour along each axis, and zero where
    there is none. Nothing is smoothed. The `weights` of a `Problem` multiply the terms of the sum.

    >>> TotalVariation((2, 2))(np.array([0.0, 3, 4, 4]))
    6.0
    """

    name = "total variation"
    shape: tuple[int, ...]
    trial_tol = 1e-3
    methods = VARIATION_METHODS

    def __init__(self, shape: int | ArrayLike) -> None:
        sides = np.atleast_1d(shape).tolist()
        if len(sides) not in (1, 2):
            raise ValueError(
                f"shape must be that of a signal or an image, not {shape!r}. Take a volume slice "
                "by slice."
            )
        self.shape = tuple(whole(side, "Each side of shape") for side in sides)
        self.size = prod(self.shape)

    def __repr__(self) -> str:
        return f"TotalVariation({self.shape})"

    def within(self, weights: Entries, box: Box) -> "TotalVariation":
        """Return this penalty with weights and bounds."""
        penalty = copy(self)
        penalty.weights = weights
        penalty.box = box
        return penalty

    @cached_property
    def D(self) -> Differences:
        """The differences. They are built late, so that a shape that does not fit costs nothing."""
        return Differences(self.shape)

    def __call__(self, x: Vector) -> float:
        return float(np.sum(self.weights * lengths(self.D(x))))

    def limits(self, alpha: float) -> Vector:
        """Return αwᵢ for each pixel, the greatest length that qᵢ may have."""
        return np.full(self.size, alpha) * self.weights

    def regions(self, A: Operator) -> Regions:
        """Return the parts of the image on which a constant costs nothing."""
        return Regions(A, self.D, self.limits(1))

    def gap(self, point: Point, alpha: float) -> float:
        """Return the gap for the point's `dual`. Without one it is a crude bound."""
        zero = np.zeros(self.size)
        q, p, origin = point.dual or Dual(self.D(zero), zero)
        origin = origin or point
        regions = point.once(self.regions)
        exact_p = 2 * origin.adjoint_residual + self.D.adjoint(q)
        # As it stands, q gives a finite gap only if the bounds are finite. Otherwise repair it.
        gaps = [self._gap_of(point, alpha, origin.residual, q, exact_p)]
        for wanted in [regions.matchable(p), zero] if regions.blind else [p]:
            change = regions.data_change(exact_p - wanted)
            excess = exact_p - wanted - 2 * point.adjoint(change)
            repaired = q - regions.field(excess)
            gaps.append(self._gap_of(point, alpha, origin.residual - change, repaired, wanted))
        objective = dot(point.residual, point.residual) + alpha * self(point.x)
        return min(*gaps, objective)  # as T is never negative

    def _gap_of(self, point: Point, alpha: float, s: Vector, q: Vector, p: Vector) -> float:
        """Return the gap for the largest multiple c ≤ 1 of (s, q, p) with ‖cqᵢ‖ ≤ αwᵢ."""
        limits = self.limits(alpha)
        length = lengths(q)
        too_long = length > limits
        c = float(np.min(limits[too_long] / length[too_long], initial=1))
        bound_ahead = np.where(p > 0, self.box.lower, np.where(p < 0, self.box.upper, 0))
        if np.isinf(bound_ahead).any():
            return np.inf
        difference = point.residual - c * s
        with np.errstate(over="ignore"):  # a very distant bound is as good as none
            of_bounds = dot(c * p, point.x - bound_ahead)
        Dx = self.D(point.x)
        slack = np.sum(limits * lengths(Dx) - np.sum(c * q * Dx, axis=0))  # 0 for a subgradient
        return dot(difference, difference) + max(float(slack), 0.0) + of_bounds

    def tightest_gap(self, point: Point, alpha: float) -> float:
        """Return a gap from x alone. Finding a good q may take as long as minimising T."""
        refuse_huge_factors(point.problem)
        objective = dot(point.residual, point.residual) + alpha * self(point.x)
        flat = self.simplest(point)
        lower_bound = max(flat.objective - flat.gap, 0)
        path = central_path(flat, self.D, self.limits(alpha), self.box)
        witness = flat
        while witness.gap > max(ENOUGH * (objective - lower_bound), ROUNDING * objective):
            try:
                witness = next(path)
            except StopIteration:
                break
            lower_bound = max(lower_bound, witness.objective - witness.gap)
        return max(objective - lower_bound, 0.0)

    def simplest(self, base: Point) -> Point:
        """Return the best image that has no variation, with a `dual` that shows when it is optimal.

        Bounds that leave room for no such image make this merely a good start.
        """
        regions = base.once(self.regions)
        point = base.at(regions.best_constants(base.y, self.box))
        gradient = 2 * point.adjoint_residual
        # The mean gradient of a region is balanced by those of its pixels that a bound holds.
        mean_gradient = regions.image(regions.levels(gradient))
        held = self.box.blocks(point.x, mean_gradient).astype(float)
        share_held = regions.image(regions.levels(held))
        p = np.divide(mean_gradient, share_held, out=np.zeros(self.size), where=held > 0)
        excess = gradient - p
        q = -regions.field(excess - regions.image(regions.levels(excess)))
        point.dual = Dual(q, p)
        return point

    def alpha_max(self, base: Point) -> float:
        """Return an α from which on the minimiser has no variation, if the bounds allow that.

        For a signal without bounds it is the least one. For an image it is an upper bound.
        """
        dual = self.simplest(base).dual
        weights = self.limits(1)
        return float(np.max(lengths(dual.q)[weights > 0] / weights[weights > 0], initial=0))
