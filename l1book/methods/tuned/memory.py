"""The secant memory: a limited-memory BFGS estimate K of the inverse of the Gram matrix H.

Each step s, with its product q = Hs, is a fact about H. The BFGS update works one such pair into
K, so that Kq = s. We keep the last few pairs and a first guess K₀, and never form K. Let the rows
of S and Q be the pairs, oldest first, and let R be the upper triangle of SQᵀ and Δ its diagonal.
Then all the updates together give

    Kv = u + Sᵀλ′,   where   Rλ = Sv,   u = K₀(v − Qᵀλ),   Rᵀλ′ = Δλ − Qu.

Only the free entries of x move, so K should invert their block of H. When an entry stops being
free, it is struck from the stored steps. The pairs are then only nearly true, but stay useful.

Weak points: a pair knows nothing of the columns that joined the working set after it. The pairs
are kept in single precision; they only steer the steps, so that costs no digits of the answer.

Sources: the limited memory is Nocedal's (1980), and writing its two loops as triangular solves
follows Byrd, Nocedal and Schnabel (1994).
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.linalg.blas import strsv as solve_upper_triangle

from l1book.inputs import Vector
from l1book.operators import Map, dot
from l1book.penalties.box import Indices, Mask

Singles: TypeAlias = NDArray[np.float32]

# Pairs are stored with ⟨s, q⟩ = 1. One that has lost nearly all of that to struck entries is
# forgotten, since K divides by it. In trials any limit from 1e-6 to 0.1 did as well.
LEAST_CURVATURE = 1e-3
# One step may change the size of K₀ by at most this factor, either way. Without a limit, a step
# that A hardly sees would take it out of the range of single precision.
MAX_RESIZE = 10
SIZE_RANGE = (1e-9, 1e9)  # nor may many steps together
FIRST_SLOTS = 64  # a larger memory is taken only as the pairs come


class SecantInverse:
    """The estimate K, from `memory` pairs and the first guess `precondition` on all n entries."""

    def __init__(self, precondition: Map, n: int, memory: int) -> None:
        self.precondition = precondition
        self.n = n
        self.memory = min(memory, max(n, FIRST_SLOTS))  # n pairs determine H
        slots = min(memory, FIRST_SLOTS)
        self.size = 1.0  # K₀ is this multiple of `precondition`
        self.W: Indices = np.zeros(0, dtype=np.intp)
        self.free: Mask = np.zeros(0, dtype=bool)
        # A slot without a pair has s = q = 0 and a 1 on the diagonal of R, and so has no effect.
        self.S = np.zeros((slots, 0), dtype=np.float32)
        self.Q = np.zeros((slots, 0), dtype=np.float32)
        # A new pair overwrites the oldest, so the rows of S and Q are not in order of age.
        self.slots_by_age = np.arange(slots)
        # R is kept oldest first. What stands below its diagonal is never read.
        self.R = np.eye(slots, dtype=np.float32)
        self.pairs = 0  # learnt so far
        self.multiplications = 0

    def move_to(self, W: Indices) -> None:
        """Keep what is known of the columns W, and forget the others."""
        _, old_places, new_places = np.intersect1d(
            self.W, W, assume_unique=True, return_indices=True
        )
        leaving = self.free.copy()
        leaving[old_places] = False
        self.strike(leaving)

        S = np.zeros((len(self.S), W.size), dtype=np.float32)
        Q = np.zeros_like(S)
        S[:, new_places] = self.S[:, old_places]
        Q[:, new_places] = self.Q[:, old_places]
        self.S = S
        self.Q = Q
        self.W = W
        self.free = np.ones(W.size, dtype=bool)

    def __call__(self, v: Vector, free: Mask) -> Vector:
        """Return Kv on the free entries, and zero on the others."""
        self.strike(self.free & ~free)
        self.free = free

        lam = solve_upper_triangle(self.R, self.inner_products(self.S, v))
        u = self.first_guess(v - self.combination(lam, self.Q))
        right_side = self.R.diagonal() * lam - self.inner_products(self.Q, u)
        lam_prime = solve_upper_triangle(self.R, right_side, trans=1)
        return u + self.combination(lam_prime, self.S)

    def learn(self, s: Vector, Hs: Vector, t: float) -> None:
        """Replace the oldest pair by s and q = Hs, and resize K₀ by the step's best length t.

        A best length of 2, say, shows that K was half as large as it should have been.
        """
        curvature = dot(s, Hs)
        if curvature <= 0:
            return
        if self.pairs == len(self.S) < self.memory:
            self.grow()
        self.pairs += 1
        oldest = self.slots_by_age[0]
        self.slots_by_age = (self.slots_by_age + 1) % len(self.S)
        self.S[oldest] = s / np.sqrt(curvature)
        self.Q[oldest] = Hs / np.sqrt(curvature)
        self.R[:-1, :-1] = self.R[1:, 1:]
        self.R[:, -1] = self.inner_products(self.S, self.Q[oldest])

        factor = min(max(t, 1 / MAX_RESIZE), MAX_RESIZE)
        self.size = min(max(factor * self.size, SIZE_RANGE[0]), SIZE_RANGE[1])

    def grow(self) -> None:
        """Add empty slots, as the oldest. The others are in order, since the last is just full."""
        used = len(self.S)
        more = min(used, self.memory - used)
        self.S = np.pad(self.S, ((0, more), (0, 0)))
        self.Q = np.pad(self.Q, ((0, more), (0, 0)))
        self.R = block_diag(np.eye(more, dtype=np.float32), self.R)
        self.slots_by_age = np.roll(np.arange(used + more), more)

    def strike(self, entries: Mask) -> None:
        """Set these entries of the stored steps to zero, and forget pairs with too little left."""
        places = np.flatnonzero(entries)
        if not places.size:
            return
        lost_S = self.S[:, places][self.slots_by_age]
        lost_Q = self.Q[:, places][self.slots_by_age]
        self.R -= lost_S @ lost_Q.T
        self.S[:, places] = 0
        self.multiplications += self.R.size * places.size

        for age in np.flatnonzero(self.R.diagonal() < LEAST_CURVATURE):
            self.S[self.slots_by_age[age]] = 0
            self.Q[self.slots_by_age[age]] = 0
            self.R[age, :] = 0
            self.R[:, age] = 0
            self.R[age, age] = 1

    def first_guess(self, v: Vector) -> Vector:
        """Return K₀v on the free entries. The preconditioner itself acts on all n entries."""
        padded = np.zeros(self.n)
        padded[self.W] = self.free * v
        return self.size * self.free * self.precondition(padded)[self.W]

    def inner_products(self, rows: Singles, v: Vector | Singles) -> Singles:
        """Return the products of v with the rows of S or Q, oldest first."""
        self.multiplications += rows.size
        return (rows @ v.astype(np.float32))[self.slots_by_age]

    def combination(self, weights: Singles, rows: Singles) -> Singles:
        """Return the sum of the rows of S or Q, with weights that are given oldest first."""
        self.multiplications += rows.size
        by_slot = np.empty_like(weights)
        by_slot[self.slots_by_age] = weights
        return by_slot @ rows
