"""A primal–dual interior-point method for total variation on a box.

Give each pixel a number tᵢ > ‖(Dx)ᵢ‖, which takes the place of that length in T, and a dual vector
with ‖qᵢ‖ < αwᵢ. Give each finite bound its distance from x and a positive multiplier; p collects
the multipliers, with the sign − for upper bounds. These are pairs of points in cones. x is a
minimiser if 2Aᵀ(Ax − y) + Dᵀq = p and each pair is complementary. The *central path* asks for the
product μ in the place of zero, and we follow it as μ falls. A step

1. eliminates all but dx from Newton's equations, which leaves (2AᵀA + S)dx = b with a sparse S;
2. solves that for μ = 0, and sees how far this trial step could go;
3. solves it again, for a μ that is the lower the better the trial went;
4. goes most of the way to the boundary of the cones.

Conjugate gradients solve the system, preconditioned by the factors of S and the diagonal of 2AᵀA.

Weak points: each step factorises a sparse matrix as large as the image. A good start is of little
use, and no pixel ever reaches its bound exactly.

Source: the predictor–corrector method of Mehrotra (1992). Goldfarb and Yin (2005) treat total
variation as a problem in these cones.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from l1book.inputs import Vector
from l1book.operators import column_lengths, column_norm, norm
from l1book.penalties.box import Box
from l1book.problem import Point
from l1book.variation.cones import Cones, inner, inside
from l1book.variation.differences import Differences, Dual, lengths
from l1book.variation.regions import factorise

TO_BOUNDARY = 0.95  # the share of the way; nearer to 1, a few cones hold up the following steps
# An error e in the equation for q costs the gap about the share e/α of T. So a solve is accurate
# enough once its residual, over α, is this share of the relative gap that is left.
SOLVE_SHARE = 0.1
LEAST_RESIDUAL = 1e-13  # of the right-hand side; below that the residual is rounding
MAX_CG_STEPS = 2000  # bounds the time of a step. Tomography takes fewer than 100.
DAMPING = 1e-14  # the share by which the diagonal grows, so that rounding cannot make it singular
UNSEEN_COLUMN = 1e-6  # of a typical one; keeps the preconditioner invertible
# Below this share of T, the distances of the points from their cones' boundaries are rounding.
LEAST_COMPLEMENTARITY = 1e-14
SHORTEST_STEP = 1e-6  # at this length a million steps would be needed, so the method gives up
DISTANT = 1e30  # times the size of x; a bound beyond never binds, and its cone would overflow


class Step(NamedTuple):
    """The changes of x and of the pairs (u, v) of the pixels and of the bounds."""

    x: Vector
    pixels: tuple[Vector, Vector]
    bounds: tuple[Vector, Vector]


def central_path(start: Point, D: Differences, limits: Vector, box: Box) -> Iterator[Point]:
    """Yield points near the central path, with their duals, until rounding errors prevent it."""
    far = DISTANT * (abs(start.x).max() + np.sqrt(start.objective) / start.once(column_norm))
    lower = np.where(box.lower < -far, -np.inf, box.lower)
    layout = Layout(D, limits, Box(lower, np.where(box.upper > far, np.inf, box.upper)))
    point, pixels, bounds = layout.first(start)
    while True:
        system = NewtonSystem(point, layout, pixels, bounds)
        trial = system.solve(-pixels.u, -bounds.u, guess=None)
        reached = system.complementarity(trial, min(1, system.longest_step(trial)))
        now = system.complementarity(trial, 0)
        mu = (reached / now) ** 2 * now / layout.cones if layout.cones else 0
        targets = pixels.target(mu, *trial.pixels), bounds.target(mu, *trial.bounds)
        step = system.solve(*targets, guess=trial.x)

        length = min(1, TO_BOUNDARY * system.longest_step(step))
        pairs = [
            pixels.u + length * step.pixels[0],
            pixels.v + length * step.pixels[1],
            bounds.u + length * step.bounds[0],
            bounds.v + length * step.bounds[1],
        ]
        if length < SHORTEST_STEP or not all(map(inside, pairs)):
            return
        pixels = Cones(*pairs[:2])
        bounds = Cones(*pairs[2:])
        point = point.at(box.clip(point.x + length * step.x))  # only rounding leaves the box
        point.dual = layout.dual(point, pixels, bounds)
        yield point
        if now <= LEAST_COMPLEMENTARITY * point.objective:
            return


class Layout:
    """Which pixels and bounds have cones. An entry with equal bounds has none, and never moves."""

    def __init__(self, D: Differences, limits: Vector, box: Box) -> None:
        n = limits.size
        self.D = D
        self.lower = np.broadcast_to(box.lower, n)
        self.upper = np.broadcast_to(box.upper, n)
        self.free = self.lower < self.upper
        self.penalised = limits > 0
        self.limits = limits[self.penalised]
        self.differences = D.matrix[np.tile(self.penalised, len(D.shape))]

        # The distances from the bounds are Ex − b.
        below = self.free & np.isfinite(self.lower)
        above = self.free & np.isfinite(self.upper)
        identity = sparse.eye_array(n, format="csr")
        self.E = sparse.vstack([identity[below], -identity[above]], "csr")
        self.b = np.concatenate([self.lower[below], -self.upper[above]])
        self.cones = self.limits.size + self.b.size

    def field(self, x: Vector) -> Vector:
        """Return Dx, for the pixels that have cones."""
        return (self.differences @ x).reshape(len(self.D.shape), -1)

    def first(self, start: Point) -> tuple[Point, Cones, Cones]:
        """Move a start off its bounds, and return it with pairs whose products sum to about T."""
        # A change of this size in each entry would change Ax by about as much as the residual is.
        scale = np.sqrt(start.objective / start.x.size) / start.once(column_norm)
        margin = np.minimum(scale, self.upper / 2 - self.lower / 2)
        point = start.at(np.clip(start.x, self.lower + margin, self.upper - margin))
        mu = point.objective / max(self.cones, 1)
        Dx = self.field(point.x)
        t = 2 * lengths(Dx) + mu / self.limits  # twice, to be well inside the cone
        pixels = Cones(np.vstack([t, Dx]), np.vstack([self.limits, np.zeros_like(Dx)]))
        distances = np.maximum(self.E @ point.x - self.b, abs(self.E) @ margin)[None]
        return point, pixels, Cones(distances, mu / distances)

    def dual(self, point: Point, pixels: Cones, bounds: Cones) -> Dual:
        """Return q and p. An entry that cannot move takes whatever p it needs."""
        q = np.zeros((len(self.D.shape), self.free.size))
        q[:, self.penalised] = -pixels.v[1:]
        needed = 2 * point.adjoint_residual + self.D.adjoint(q)
        return Dual(q, np.where(self.free, self.E.T @ bounds.v[0], needed))


class NewtonSystem:
    """Newton's equations at one iterate, reduced to (2AᵀA + S)dx = b."""

    def __init__(self, point: Point, layout: Layout, pixels: Cones, bounds: Cones) -> None:
        self.point = point
        self.layout = layout
        self.pixels = pixels
        self.bounds = bounds
        q, p, _ = layout.dual(point, pixels, bounds)
        self.residual = 2 * point.adjoint_residual + layout.D.adjoint(q) - p

        self.B = _response(pixels)
        self.stiffness = 1 / bounds.beta_squared  # a multiplier over its distance
        of_pixels = layout.differences.T @ self.B @ layout.differences
        of_bounds = sparse.diags_array(abs(layout.E).T @ self.stiffness)
        self.S = (of_pixels + of_bounds).tocsr()[layout.free][:, layout.free]
        typical = point.once(column_norm)
        of_data = 2 * point.once(column_lengths)[layout.free] ** 2 + UNSEEN_COLUMN * typical**2
        self.factors = factorise(self.S + sparse.diags_array(of_data + DAMPING * self.S.diagonal()))

        left = (np.sum(pixels.u * pixels.v) + np.sum(bounds.u * bounds.v)) / point.objective
        size_of_gradient = typical * np.sqrt(point.objective)  # stands in if no pixel is penalised
        least_limit = layout.limits.min() if layout.limits.size else size_of_gradient
        self.tolerance = SOLVE_SHARE * min(left, 1) * least_limit

    def solve(self, for_pixels: Vector, for_bounds: Vector, guess: Vector | None) -> Step:
        """Return the step with du + W²dv equal to these targets that also removes the residual."""
        layout = self.layout
        b = layout.differences.T @ (self.B @ for_pixels[1:].ravel())
        b += layout.E.T @ (self.stiffness * for_bounds[0])
        dx = self._solve_for_x(b - self.residual, guess)

        Ddx = layout.field(dx)
        surplus = Ddx - for_pixels[1:]
        dq = (self.B @ surplus.ravel()).reshape(Ddx.shape)
        # With the w of the scaling, the first row of du + W²dv = target says
        # dt = target + 2β²w₀⟨w₁, dq⟩. That product would lose half of its digits. But w₁ is an
        # eigenvector of the block of B, so we can get it from the surplus.
        w = self.pixels.w
        dt = for_pixels[0] + 2 * w[0] * inner(w[1:], surplus) / (1 + 2 * inner(w[1:], w[1:]))
        of_pixels = np.vstack([dt, Ddx]), np.vstack([np.zeros_like(dt), -dq])
        distances = (layout.E @ dx)[None]
        return Step(dx, of_pixels, (distances, self.stiffness * (for_bounds - distances)))

    def _solve_for_x(self, b: Vector, guess: Vector | None) -> Vector:
        free = self.layout.free
        dx = np.zeros(free.size)
        scale = norm(b[free]) or 1.0  # the inner products of CG must not overflow in any units

        def product(h: Vector) -> Vector:
            dx[free] = h
            return 2 * self.point.adjoint(self.point.forward(dx))[free] + self.S @ h

        # SciPy's CG stops by the plain residual, which is what the gap feels. Ours stops by the
        # preconditioned one, and took 30% more products on a scan.
        solution, _ = cg(
            LinearOperator(self.S.shape, product, dtype=float),
            b[free] / scale,
            None if guess is None else guess[free] / scale,
            rtol=np.clip(self.tolerance / scale, LEAST_RESIDUAL, SOLVE_SHARE),
            maxiter=MAX_CG_STEPS,
            M=LinearOperator(self.S.shape, self.factors.solve, dtype=float),
        )
        dx[free] = scale * solution
        return dx

    def longest_step(self, step: Step) -> float:
        """Return the length at which some point would leave its cone."""
        return min(self.pixels.longest_step(*step.pixels), self.bounds.longest_step(*step.bounds))

    def complementarity(self, step: Step, length: float) -> float:
        """Return the sum of the products of all pairs, after a step of this length."""
        of_pixels = self.pixels.complementarity(*step.pixels, length)
        return of_pixels + self.bounds.complementarity(*step.bounds, length)


def _response(pixels: Cones) -> sparse.csr_array:
    """Return the matrix B with dq = B(D·dx − target), which has a block for each pixel.

    The block is the inverse of β²(I + 2w₁w₁ᵀ), the part of W² that does not involve t.
    """
    w = pixels.w[1:]
    squared = inner(w, w)
    axes = range(len(w))
    # (I + 2wwᵀ)⁻¹ = (I + 2(‖w‖²I − wwᵀ))/(1 + 2‖w‖²), with the diagonal summed so as not to cancel.
    divisor = (1 + 2 * squared) * pixels.beta_squared

    def block(i: int, j: int) -> sparse.dia_array:
        others = np.delete(w, i, axis=0)
        entries = 1 + 2 * inner(others, others) if i == j else -2 * w[i] * w[j]
        return sparse.diags_array(entries / divisor)

    return sparse.block_array([[block(i, j) for j in axes] for i in axes], format="csr")
