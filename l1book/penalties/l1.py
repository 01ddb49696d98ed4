"""The ℓ¹ norm, with weights and on a box: its shrinkage, its pieces and its duality gap.

As a function of one entry, wᵢ|t| is linear between its *corners*. These are the bounds, and zero
unless wᵢ = 0. Without weights and bounds the only corner is zero, and a *piece* is a sign.

Throughout, r = Ax − y, g = Aᵀr, and h = α/2 is the threshold.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from l1book.inputs import Vector
from l1book.operators import Operator, dot
from l1book.penalties.box import Box, Entries, Indices, Mask, entries_at
from l1book.penalties.penalty import Penalty
from l1book.penalties.unpenalised import DualRepair, best_fit

if TYPE_CHECKING:
    from l1book.problem import Point


def shrink(x: ArrayLike, threshold: float | Vector) -> Vector:
    """Move each entry toward zero by `threshold`, and no further than zero.

    >>> shrink([-3.0, 0.5, 2.0], 1)
    array([-2.,  0.,  1.])
    """
    return x - np.clip(x, -threshold, threshold)


def l1_gap(x: Vector, r: Vector, g: Vector, alpha: float) -> float:
    """Return the duality gap without weights and bounds.

    The dual point is cr, with the largest c ≤ 1 that makes it feasible: ‖2cg‖∞ ≤ α.
    """
    c = alpha / max(alpha, 2 * float(abs(g).max()))
    # T(x) + c²‖r‖² + 2c⟨r, y⟩, regrouped into terms that are not negative: nothing large cancels.
    slack = dot(abs(x), alpha + 2 * c * np.sign(x) * g)
    return max((1 - c) ** 2 * dot(r, r) + slack, 0.0)


class Piece(NamedTuple):
    """A box on which the penalty is linear, and its gradient there."""

    box: Box
    slope: Vector


class L1Norm(Penalty):
    """R(x) = Σ wᵢ|xᵢ| on a box. By default it is ‖x‖₁, with no bounds."""

    name = "weights or bounds"  # without them, no method refuses it

    def __init__(self, weights: Entries = 1.0, box: Box = Penalty.box) -> None:
        self.weights = weights
        self.box = box
        self.plain = box.unbounded and bool(np.all(weights == 1))

    def __call__(self, x: Vector) -> float:
        return float(np.sum(self.weights * abs(x)))

    def prox(self, v: Vector, t: float) -> Vector:
        """Return the x in the box that minimises ½‖x − v‖² + tR(x)."""
        shrunk = shrink(v, t * self.weights)
        return shrunk if self.box.unbounded else self.box.clip(shrunk)

    shrink = prox  # its name in the methods that earlier editions printed

    def within(self, weights: Entries, box: Box) -> "L1Norm":
        """Return the norm with these weights and bounds."""
        return L1Norm(weights, box)

    def part(self, W: Indices) -> "L1Norm":
        """Return the penalty on the entries W alone."""
        return L1Norm(entries_at(self.weights, W), self.box.part(W))

    def at_corner(self, x: Vector) -> Mask:
        """Say of each entry whether it is at a bound, or at a zero that the penalty holds."""
        held_at_zero = (x == 0) & (self.weights > 0)
        return held_at_zero | (x == self.box.lower) | (x == self.box.upper)

    def steepest(self, x: Vector, g: Vector, h: float) -> Vector:
        """Return half the shortest subgradient of T. It is zero exactly at the minimisers."""
        thresholds = h * self.weights
        v = np.where(x == 0, shrink(g, thresholds), g + thresholds * np.sign(x))
        return np.where(self.box.blocks(x, v), 0, v)

    def free(self, x: Vector, v: Vector) -> Mask:
        """Say of each entry whether it is between corners, or v = `steepest` moves it off one."""
        return ~self.at_corner(x) | (v != 0)

    def piece(self, x: Vector, g: Vector) -> Piece:
        """Return the piece that holds x. An entry that is zero takes the side downhill from g."""
        slope = self.weights * np.sign(np.where(x == 0, -g, x))
        lower = np.where(slope > 0, np.maximum(self.box.lower, 0), self.box.lower)
        upper = np.where(slope < 0, np.minimum(self.box.upper, 0), self.box.upper)
        return Piece(Box(lower, upper), slope)

    def gap(self, point: "Point", alpha: float) -> float:
        """Return the duality gap ‖r − s‖² + `slack`, for a dual point s that is about cr.

        Every s gives a bound on T(x) − min T. Call entry i *violated* if 2|Aᵀs|ᵢ > αwᵢ. Its slack
        is then in proportion to the distance from xᵢ to its bound downhill. So c has to be small
        enough that no entry is violated whose bound is infinite. If the bound is finite, we have
        the choice. Far from the minimiser it pays to allow the violation, and keep c large. Near
        it, a violation is rounding, and a distant bound would magnify that. We try both.
        """
        x = point.x
        r = point.residual
        if self.plain:
            return l1_gap(x, r, point.adjoint_residual, alpha)
        repair = point.once(self.dual_repair)  # no c helps where a weight is zero
        s, Ats = repair(point)
        bound_downhill = np.where(Ats < 0, self.box.upper, self.box.lower)
        with_no_bound = np.isinf(bound_downhill)
        off_their_bound = (x != bound_downhill) & (self.weights > 0)  # at it, the slack is zero
        gaps = []
        for entries in with_no_bound, off_their_bound:
            c = self._largest_multiple(Ats, alpha, entries)
            gaps.append(dot(r - c * s, r - c * s) + self.slack(x, c * Ats, alpha))
        return min(gaps)

    def dual_repair(self, A: Operator) -> DualRepair:
        """Return what turns r into an s with a finite slack in the entries of weight zero."""
        return DualRepair(A, self.weights, self.box)

    def _largest_multiple(self, Ats: Vector, alpha: float, entries: Mask) -> float:
        """Return the largest c ≤ 1 for which cs violates none of these entries."""
        slopes = 2 * abs(Ats)
        limits = alpha * np.broadcast_to(self.weights, slopes.shape)
        violated = entries & (slopes > limits)
        return float(np.min(limits[violated] / slopes[violated], initial=1))

    def slack(self, x: Vector, Ats: Vector, alpha: float) -> float:
        """Return Σ fᵢ(xᵢ) − min fᵢ, where fᵢ(t) = αwᵢ|t| + 2(Aᵀs)ᵢt on the interval of entry i.

        The minimum lies at the bound downhill if the entry is violated, and else nearest to zero.
        Towards an infinite bound, `gap` has left only violations that are rounding.
        """
        limits = alpha * self.weights
        bound_downhill = np.where(Ats < 0, self.box.upper, self.box.lower)
        violated = (2 * abs(Ats) > limits) & np.isfinite(bound_downhill)
        best = self.box.clip(np.where(violated, bound_downhill, 0))
        excess = limits * (abs(x) - abs(best)) + 2 * Ats * (x - best)
        return max(float(np.sum(excess)), 0.0)

    def alpha_max(self, base: "Point") -> float:
        """Return the least α that keeps each entry of positive weight as near zero as it may be."""
        x = base.x
        penalised = np.broadcast_to(self.weights > 0, x.shape)
        if not penalised.any():
            return 0.0
        g = base.adjoint_residual
        if not penalised.all():
            g = base.adjoint(best_fit(base, np.flatnonzero(~penalised), self.box))
        may_move = penalised & ~self.box.blocks(x, g)
        weights = np.broadcast_to(self.weights, x.shape)
        return 2 * float(np.max(abs(g[may_move]) / weights[may_move], initial=0))


PLAIN = L1Norm()
