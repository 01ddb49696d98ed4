"""The first guess K₀ at the inverse of AᵀA, on which the secant memory builds.

At first K₀ only evens out the lengths of the columns. If the secant steps prove slow, a *filter*
is learnt as well. In tomography and deblurring AᵀA is nearly a convolution, so it is nearly
diagonal in the Fourier basis fⱼ, with the diagonal μⱼ = ‖Afⱼ‖². For white noise w, the power of
Aᵀw at frequency j has the mean μⱼ. So a few products estimate all the μⱼ, and the filter divides
by them.

Weak point: the filter finds nothing if neighbouring unknowns are not neighbours in x. It then does
little harm, and the same is true of a wrong K₀ from the user: neither can change the answer.

Source: the circulant matrix with the eigenvalues μⱼ is T. Chan's optimal preconditioner (1988).
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from l1book.inputs import Vector
from l1book.methods.tuned.columns import Columns
from l1book.operators import Map
from l1book.problem import Point, origin

PROBES = 12  # each μⱼ is then off by 30%; in trials 6 cost more steps, and 24 saved none
LEAST_POWER = 0.5  # of the mean μⱼ: frequencies that A hardly sees are not amplified further
NEGLIGIBLE_LENGTH = 1e-8  # of the longest column: its square is lost to rounding in AᵀA
ESTIMATE_ERROR = 2  # a length estimated from the probes is rarely off by more than this factor


class FirstGuess:
    """K₀ as a function of a vector: the user's `precondition` if there is one, or else our own."""

    def __init__(self, columns: Columns, precondition: Map | None) -> None:
        self.columns = columns
        self.filter = precondition

    def __call__(self, v: Vector) -> Vector:
        if self.filter is not None:
            n = self.columns.n
            self.columns.count(2 * n * math.log2(n))  # two transforms; a user's is taken as alike
            return self.filter(v)
        if self.lengths is not None:
            return v / self.lengths**2
        return v

    @cached_property
    def lengths(self) -> Vector | None:
        """The lengths of the columns of A/a, or None for an operator, which does not show them."""
        if self.columns.matrix_free:
            return None
        return without_negligible(self.columns.lengths())

    def improve(self) -> None:
        """Learn the filter, unless there is one already."""
        if self.filter is None:
            self.filter = learn_filter(origin(self.columns.problem), self.columns.a, self.lengths)
            self.columns.charge(PROBES)


def learn_filter(point: Point, a: float, lengths: Vector | None = None) -> Map:
    """Return a rough inverse of the Gram matrix of A/a, from Aᵀ applied to white noise.

    `point` is any point of the problem. `lengths` are those of the columns of A/a.
    If they are not given, the noise estimates them too.
    """
    m, n = point.problem.A.shape
    noise = np.random.default_rng(0).choice([-1.0, 1.0], size=(m, PROBES))
    echoes = (point.jacobian.T @ noise).T / a  # one row for each vector of noise
    if lengths is None:
        lengths = estimated_lengths(echoes)

    size = fft.next_fast_len(n, real=True)  # pad with zeros to a length with small factors
    power = np.mean(abs(fft.rfft(echoes / lengths, size)) ** 2, axis=0)
    gain = 1 / np.maximum(power / power.mean(), LEAST_POWER)

    def apply(v: Vector) -> Vector:
        spectrum = fft.rfft(v / lengths, size)
        return fft.irfft(gain * spectrum, size)[:n] / lengths

    return apply


def estimated_lengths(echoes: Vector) -> Vector:
    """Estimate the lengths of the columns from rows Aᵀw, where w is white noise."""
    rough = without_negligible(np.sqrt(np.mean(echoes**2, axis=0)))
    # Move each towards the median by as much as it may be off, so that equal columns stay equal.
    median = np.full_like(rough, np.median(rough))
    return np.clip(median, rough / ESTIMATE_ERROR, rough * ESTIMATE_ERROR)


def without_negligible(lengths: Vector) -> Vector:
    """Replace lengths that are too small to divide by with the mean of the others."""
    seen = lengths > NEGLIGIBLE_LENGTH * lengths.max()
    return np.where(seen, lengths, lengths[seen].mean())
