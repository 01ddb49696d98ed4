"""Forward differences of a signal or an image, which is always handled as a flat vector.

A *field* has one column for each pixel and one row for each axis. Dx is a field, and so is the
dual variable q.
"""

from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

from l1book.inputs import Vector
from l1book.operators import Operator
from l1book.problem import Point

PROBES = 8  # gains are averaged over many frequencies, so a few products with Aᵀ are enough
LEAST_GAIN = 1e-12  # of the largest; A may be blind to a cosine, and nothing may divide by zero


class Dual(NamedTuple):
    """A field q with ‖qᵢ‖ ≤ αwᵢ, and the multiplier p of the bounds.

    At a minimiser they can be chosen such that 2Aᵀ(Ax − y) + Dᵀq = p. A method whose own iterate
    lies outside the box passes that as `origin`, since q and p fit its residual better.
    """

    q: Vector
    p: Vector
    origin: Point | None = None


class Differences:
    """The map D from x to the steps from each pixel to its next neighbours, or 0 if it has none."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.matrix = sparse.vstack([_along(axis, shape) for axis in range(len(shape))], "csr")
        self.matrix.eliminate_zeros()
        self.transposed = self.matrix.T.tocsr()
        # The eigenvalues of DᵀD, in the order of `cosines`. Only the first is zero.
        per_axis = [4 * np.sin(np.pi * np.arange(side) / (2 * side)) ** 2 for side in shape]
        self.eigenvalues = np.sum(np.meshgrid(*per_axis, indexing="ij"), axis=0).ravel()

    def __call__(self, x: Vector) -> Vector:
        """Return the field Dx."""
        return (self.matrix @ x).reshape(len(self.shape), -1)

    def adjoint(self, q: Vector) -> Vector:
        """Return Dᵀq, which is minus the divergence of the field q."""
        return self.transposed @ q.ravel()

    def cosines(self, x: NDArray[np.floating]) -> Vector:
        """Return the coefficients of x in the orthonormal eigenvectors of DᵀD."""
        return fft.dctn(x.reshape(self.shape), norm="ortho").ravel()

    def divide(self, x: NDArray[np.floating], gains: NDArray[np.floating]) -> Vector:
        """Return x with each of its cosine coefficients divided by a gain."""
        coefficients = self.cosines(x) / gains
        return fft.idctn(coefficients.reshape(self.shape), norm="ortho").ravel()

    def cosine_gains(self, A: Operator) -> Vector:
        """Estimate ‖Av‖² for each cosine v, as a mean over those of about the same frequency."""
        rng = np.random.default_rng(0)
        probes = [self.cosines(A.T @ rng.standard_normal(A.shape[0])) for _ in range(PROBES)]
        powers = np.mean(np.square(probes), axis=0)
        ranks = np.argsort(np.argsort(self.eigenvalues))
        bands = np.log2(1 + ranks).astype(int)  # each holds twice as many as the one below it
        means = np.bincount(bands, powers) / np.bincount(bands)
        return np.maximum(means[bands], LEAST_GAIN * means.max())


def _along(axis: int, shape: tuple[int, ...]) -> sparse.csr_array:
    """Return the differences along one axis."""
    side = shape[axis]
    identity = sparse.eye_array(side, format="csr")
    neighbours = np.minimum(np.arange(side) + 1, side - 1)  # the last entry is its own neighbour
    before = sparse.eye_array(prod(shape[:axis]))
    after = sparse.eye_array(prod(shape[axis + 1 :]))
    return sparse.kron(sparse.kron(before, identity[neighbours] - identity, "csr"), after, "csr")


def lengths(field: Vector) -> Vector:
    """Return the Euclidean length of each column."""
    return np.sqrt(np.einsum("ai,ai->i", field, field))


def clip_lengths(field: Vector, limits: float | Vector) -> Vector:
    """Shorten each column that is longer than its limit."""
    longer = np.maximum(lengths(field), limits)
    return field * (limits / np.maximum(longer, np.finfo(float).tiny))  # 0/0 would be NaN
