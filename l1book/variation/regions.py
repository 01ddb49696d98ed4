"""The regions of an image, and the repair of a dual point.

Total variation does not see a constant added to the whole image. If some weights are zero, the
image may fall into several *regions*, each with a constant of its own that costs nothing.

The duality gap needs s, q and p with 2Aᵀs + Dᵀq = p exactly, and a method only comes near that.
As Dᵀq sums to zero over each region, we first move s until the sums of both sides agree. What is
then left over is Dᵀ of some field, which a Poisson equation gives and which we take from q.

Weak point: the image of each region under A is held as a column of a dense matrix.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from l1book.inputs import Vector
from l1book.operators import MAX_DIRECT, Operator, column_norm
from l1book.penalties.box import Box
from l1book.penalties.unpenalised import bounded_fit
from l1book.variation.differences import Differences

# A is blind to an image of length 1 if it maps it to less than this share of a typical column.
# That is about the rounding error of a product with many terms.
BLIND = 1e-13
ROUNDING = 1e-12  # a factor that should be zero must not give p the wrong sign


class Regions:
    """The sets of pixels that are joined by differences of positive weight, and how A sees them."""

    def __init__(self, A: Operator, D: Differences, weights: Vector) -> None:
        self.D = D
        self.penalised = weights > 0
        count, self.labels = connected_components(abs(self._laplacian()), directed=False)
        if count > 1 and count * max(count, A.shape[0]) > MAX_DIRECT**2:
            raise ValueError(
                f"The weights that are zero cut the image into {count} regions, which is too many "
                "to hold in memory. Give those pixels a small positive weight."
            )
        self.heights = 1 / np.sqrt(np.bincount(self.labels))  # of each region's image of length 1
        self.shadows = np.column_stack([A @ self.image(levels) for levels in np.eye(count)])

        left, values, right = linalg.svd(self.shadows, full_matrices=False)
        seen = values > BLIND * column_norm(A)
        self._seen = right[seen]
        self._to_data = left[:, seen] / values[seen]
        self.blind = np.count_nonzero(seen) < count  # whether A misses some free constant

    def image(self, levels: Vector) -> Vector:
        """Return the image with these coordinates among those that are constant on each region."""
        return (self.heights * levels)[self.labels]

    def levels(self, x: Vector) -> Vector:
        """Return the coordinates of the nearest such image to x."""
        return self.heights * np.bincount(self.labels, x)

    def best_constants(self, y: Vector, box: Box) -> Vector:
        """Return the image in the box that is constant on each region and fits y best.

        Where the bounds of a region leave room for no constant, one between them is clipped.
        """
        highest_lower = np.full(self.heights.size, -np.inf)
        lowest_upper = np.full(self.heights.size, np.inf)
        np.maximum.at(highest_lower, self.labels, box.lower)
        np.minimum.at(lowest_upper, self.labels, box.upper)
        low, high = np.sort([highest_lower, lowest_upper], axis=0)
        # Rounding errors in what A does not see must not pass for a way to fit the data.
        shadows = self.shadows @ self._seen.T @ self._seen if self.blind else self.shadows
        constants = bounded_fit(shadows / self.heights, y, low, high)
        return box.clip(constants[self.labels])

    def matchable(self, p: Vector) -> Vector:
        """Change p so that 2Aᵀs + Dᵀq can equal it: it must not push a constant that A misses.

        Each entry changes in proportion to its size, so that a small change keeps the signs.
        """
        if not self.blind:
            return p
        unseen = linalg.null_space(self._seen) if self._seen.size else np.eye(self.heights.size)
        sizes = self.heights * self.levels(abs(p))
        # Find the unseen constants c for which p − |p|·c is orthogonal to all of them.
        response = unseen.T @ (sizes[:, None] * unseen)
        amounts, *_ = linalg.lstsq(response, unseen.T @ self.levels(p))
        factors = 1 - np.sign(p) * self.image(unseen @ amounts)
        return np.where(abs(factors) < ROUNDING, 0, factors * p)

    def data_change(self, excess: Vector) -> Vector:
        """Return the shortest vector whose product with 2Aᵀ has the same sums as `excess`."""
        return self._to_data @ (self._seen @ self.levels(excess)) / 2

    def field(self, excess: Vector) -> Vector:
        """Return the shortest q with Dᵀq = `excess` that is zero where the weight is.

        The excess must sum to zero over each region.
        """
        if self.penalised.all():
            gains = np.append(np.inf, self.D.eigenvalues[1:])  # leaves out the constant
            return self.D(self.D.divide(excess, gains))
        return self.penalised * self.D(self._factors.solve(excess))

    def _laplacian(self) -> sparse.csr_array:
        """Return DᵀD without the differences of weight zero."""
        kept = self.D.matrix[np.tile(self.penalised, len(self.D.shape))]
        return kept.T @ kept

    @cached_property
    def _factors(self) -> SuperLU:
        """Factorise that matrix, made invertible by tying one pixel of each region to zero."""
        _, first_pixels = np.unique(self.labels, return_index=True)
        tied = np.zeros(self.labels.size)
        tied[first_pixels] = 1
        return factorise(self._laplacian() + sparse.diags_array(tied))


def factorise(H: sparse.sparray) -> SuperLU:
    """Factorise a sparse positive definite matrix: in a symmetric order, and with no pivoting."""
    return splu(H.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
