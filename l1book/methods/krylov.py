"""Majorisation–minimisation in a generalised Krylov subspace, for ‖Ax − y‖² + α Σ |xᵢ|ᵖ.

As in reweighted least squares, the penalty is rounded to (x² + μ²)^(p/2) and bounded by a parabola
that touches at x. But no linear system with A is solved. The bound is minimised along a few
directions whose products with A are kept, and each step adds one: the residual of the bound's
normal equations. So a step costs one product with Aᵀ and one with A. When the memory is full, the
directions are forgotten and the method restarts from its iterate.

The method is that of Lanza, Morigi, Reichel and Sgallari (2015) and of Huang and the same four
(2017). It fits the data in few products, but for p = 1 it finishes as slowly as any reweighting,
and makes no entry exactly zero. Chapter 10 derives it, and says where ours differs from theirs.
"""

import numpy as np

from l1book.inputs import Vector, number, one_of, whole
from l1book.operators import column_norm, norm
from l1book.problem import Point, Problem, Steps


def generalised_krylov(
    problem: Problem, x: Vector, memory: int = 30, scaled: bool = True, mu: float | None = None
) -> Steps:
    """Minimise the bound of reweighted least squares in a subspace that grows at each step.

    At most `memory` directions are kept, each with its product with A. With ``scaled=False`` a new
    direction is not preconditioned. The smoothing μ falls with the duality gap, unless `mu` fixes
    it; a fixed μ changes the minimiser, so that the gap does not close. For p < 1 there is no gap,
    and the run ends near a stationary point, which depends on the start. Below about p = 0.1 that
    can take very long, and `irls` does better.
    """
    memory = whole(memory, "memory")
    one_of(scaled, "scaled", (True, False))
    fixed_mu = None if mu is None else number(mu, "mu")
    p = problem.p
    point = Point(problem, x)
    c = point.once(column_norm)
    subspace = Subspace(point, memory)
    mu = np.inf
    while True:
        mu = fixed_mu or min(mu, smoothing(point))
        W = problem.alpha * p / 2 * np.hypot(point.x, mu) ** (p - 2)
        b = -point.adjoint_residual - W * point.x
        if not b.any():
            return "The iterate is stationary for the rounded functional."
        subspace.add(b / (c**2 + W) if scaled else b)
        point = subspace.move(point, subspace.minimise(W, b))
        yield point


def smoothing(point: Point) -> float:
    """Return the μ for which rounding the penalty, at a cost of αnμᵖ, takes a tenth of the gap."""
    share = 0.1  # as in reweighted least squares
    floor = 1e-100  # in relation to x; for a small p, the weights would otherwise overflow
    problem = point.problem
    size_x = norm(problem.y) / point.once(column_norm)
    mu = (share * point.gap / problem.alpha / point.x.size) ** (1 / problem.p)
    return max(mu, floor * size_x)


class Subspace:
    """Up to `memory` directions of length one, as the rows of V, and their products with A.

    The directions are not orthogonalised, since that would not change the subspace.
    """

    DEPENDENT = 1e-12  # an eigenvalue below this share of the largest has few correct digits
    MAX_DETOUR = 100  # steps that add up to this multiple of ‖x‖ cost the residual two digits

    def __init__(self, start: Point, memory: int) -> None:
        m, n = start.problem.A.shape
        self.forward = start.forward
        self.memory = min(memory, max(n, 30))  # n directions span all there is, but for rounding
        self.V = np.empty((0, n))
        self.AV = np.empty((0, m))
        self.gram = np.empty((0, 0))  # the inner products of the rows of AV
        self.travelled = 0.0  # since the residual was last computed from x

    def add(self, direction: Vector) -> None:
        """Add a direction, at the cost of one product with A. If the memory is full, restart."""
        k = len(self.V) % self.memory
        v = direction / norm(direction)
        self.V = np.vstack([self.V[:k], v])
        self.AV = np.vstack([self.AV[:k], self.forward(v)])
        self.gram = np.pad(self.gram[:k, :k], (0, 1))
        self.gram[k] = self.gram[:, k] = self.AV @ self.AV[k]

    def minimise(self, W: Vector, b: Vector) -> Vector:
        """Return the coefficients of the d in the subspace with least ‖Ad‖² + ⟨d, Wd⟩ − 2⟨b, d⟩."""
        H = self.gram + (W * self.V) @ self.V.T
        # The weights can differ by many orders of magnitude, so H is scaled to a unit diagonal.
        scale = np.sqrt(H.diagonal())
        unit_H = H / scale / scale[:, None]
        return np.linalg.lstsq(unit_H, self.V @ b / scale, rcond=self.DEPENDENT)[0] / scale

    def move(self, point: Point, coefficients: Vector) -> Point:
        """Return the point after a step. Its residual takes no product, unless rounding forbids."""
        new = point.at(point.x + coefficients @ self.V)
        self.travelled += abs(coefficients).sum()
        if self.travelled <= self.MAX_DETOUR * norm(new.x):
            new.residual = point.residual + coefficients @ self.AV
        else:
            self.travelled = 0.0  # the point will compute its own residual
        return new
