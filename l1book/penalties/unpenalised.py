"""Entries of weight zero, such as an intercept.

Entry i adds to the duality gap the excess of fᵢ(t) = αwᵢ|t| + 2(Aᵀs)ᵢt over its minimum, so that
minimum must be finite. Where wᵢ > 0, a small multiple of the residual r is such a dual point s.
Where wᵢ = 0, fᵢ is linear, and no multiple helps. There (Aᵀs)ᵢ must be

- zero, if the entry has no bound. So we project r away from the columns of all such entries.
- at least zero if it has only a lower bound, and at most zero if it has only an upper one. So we
  find once a vector e for which Aᵀe has these signs strictly, and add as much of e as is needed.

At a minimiser r meets both conditions already, so the gap still tends to zero.

Weak point: the columns of entries with neither a weight nor a bound are held as a dense matrix.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, optimize

from l1book.inputs import Vector
from l1book.operators import MAX_DIRECT, Operator, column_lengths, dense_columns, dot, norm
from l1book.penalties.box import Box, Entries, Indices, Mask

if TYPE_CHECKING:
    from l1book.problem import Point

# We ask that |Aᵀe|ᵢ reach the length of column i, and accept this share of it. Any positive share
# is valid, but with a small one we would have to add much of e, and the gap would be large.
ACCEPTED_SHARE = 0.5
# If columns are dependent, rounding would let a fit use huge multiples of them that cancel. A ridge
# of this size prevents that, and changes the residual by about its square.
RIDGE = 1e-7


class DualRepair:
    """Turns the residual into a dual point s that meets the two conditions above."""

    def __init__(self, A: Operator, weights: Entries, box: Box) -> None:
        unpenalised = np.broadcast_to(weights == 0, A.shape[1])
        may_rise = unpenalised & (box.upper == np.inf)
        may_fall = unpenalised & (box.lower == -np.inf)
        self.must_vanish = may_rise & may_fall
        self.signs = 1.0 * may_rise - 1.0 * may_fall  # that Aᵀs must have; 0 where it need not
        self.basis = span_of_columns(A, self.must_vanish)
        self.e = np.zeros(A.shape[0])
        self.Ate = np.zeros(A.shape[1])
        while self.signs.any():
            failed = self._find_e(A)
            if not failed.any():
                break
            # No e exists if, say, two columns a and −a both ask for ⟨·, s⟩ ≥ 0. Then only zero
            # meets both. Zero is always allowed, so we ask it of all that failed, and try again.
            self.must_vanish = self.must_vanish | failed
            self.signs[failed] = 0
            self.basis = span_of_columns(A, self.must_vanish)

    def __call__(self, point: "Point") -> tuple[Vector, Vector]:
        """Return s and Aᵀs."""
        s = point.residual
        Ats = point.adjoint_residual
        if self.must_vanish.any():
            s = self._project(s)
            Ats = point.adjoint(s)
        wrong = self.signs * Ats < 0
        t = np.max(-Ats[wrong] / self.Ate[wrong], initial=0)  # the least that turns all of them
        s = s + t * self.e
        Ats = Ats + t * self.Ate
        only_rounding = self.must_vanish | (self.signs * Ats < 0)
        return s, np.where(only_rounding, 0, Ats)

    def _project(self, r: Vector) -> Vector:
        return r - self.basis @ (self.basis.T @ r)

    def _find_e(self, A: Operator) -> Mask:
        """Solve the inequalities signᵢ·(Aᵀe)ᵢ ≥ lengthᵢ by least squares. Return where that fails.

        e is projected like r, so that adding it keeps the first condition.
        """
        lengths = column_lengths(A)
        self.signs[lengths == 0] = 0  # Aᵀs is zero there for every s
        one_sided = self.signs != 0
        scales = np.divide(self.signs, lengths, out=np.zeros_like(lengths), where=one_sided)

        def shortfall(e: Vector) -> tuple[float, Vector]:
            """Return half the sum of the squares of what is missing, and its gradient."""
            missing = one_sided * np.maximum(1 - scales * (A.T @ self._project(e)), 0)
            return dot(missing, missing) / 2, -self._project(A @ (scales * missing))

        found = optimize.minimize(shortfall, self.e, jac=True, method="L-BFGS-B")
        self.e = self._project(found.x)
        self.Ate = A.T @ self.e
        return one_sided & (scales * self.Ate < ACCEPTED_SHARE)


def span_of_columns(A: Operator, entries: Mask) -> Vector:
    """Return an orthonormal basis of the span of these columns of A."""
    B = _columns(A, np.flatnonzero(entries))
    return linalg.orth(B / _lengths(B)) if B.size else B


def best_fit(base: "Point", W: Indices, box: Box) -> Vector:
    """Return the least residual that the entries W can give within the box, the others fixed."""
    lower = np.broadcast_to(box.lower - base.x, base.x.shape)
    upper = np.broadcast_to(box.upper - base.x, base.x.shape)
    W = W[lower[W] < upper[W]]
    B = _columns(base.jacobian, W)
    return base.residual + B @ bounded_fit(B, -base.residual, lower[W], upper[W])


def bounded_fit(B: Vector, y: Vector, lower: Vector, upper: Vector) -> Vector:
    """Return a t with lower ≤ t ≤ upper that minimises ‖Bt − y‖."""
    t = np.clip(0, lower, upper)
    rest = y - B @ t
    free = lower < upper  # SciPy refuses an entry with no room
    if not free.any() or not rest.any():
        return t
    # SciPy's tolerance assumes units in which the columns and the data have the length 1.
    B = B[:, free]
    units = norm(rest) / _lengths(B)
    low = (lower - t)[free] / units
    high = (upper - t)[free] / units
    matrix = np.vstack([B / _lengths(B), RIDGE * np.eye(units.size)])
    data = np.append(rest / norm(rest), np.zeros(units.size))
    fit = optimize.lsq_linear(matrix, data, (low, high), method="bvls")
    t[free] += units * fit.x
    # An entry that has reached a bound must be there exactly.
    t[free] = np.select([fit.x <= low, fit.x >= high], [lower[free], upper[free]], t[free])
    return t


def _lengths(B: Vector) -> Vector:
    """Return the lengths of the columns, with 1 in the place of 0."""
    return np.array([norm(column) or 1.0 for column in B.T])


def _columns(A: Operator, W: Indices) -> Vector:
    """Return the columns W of A, or refuse if they are too many."""
    if A.shape[0] * W.size > MAX_DIRECT**2:
        raise ValueError(
            f"{W.size} weights are zero, and their columns would take more memory than a "
            f"{MAX_DIRECT} × {MAX_DIRECT} matrix. Give those entries a small weight."
        )
    return dense_columns(A, W)
