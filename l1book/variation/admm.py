"""The alternating direction method of multipliers (ADMM), for total variation on a box.

It keeps a copy d of Dx, which bears the penalty, and a copy c of x, which obeys the bounds. The
multipliers q and p tie each copy to its original. A step

1. lowers ‖Ax − y‖² + ½σ‖Dx − d + q/σ‖² + ½ρ‖x − c − p/ρ‖² over x, by a few conjugate gradients;
2. shrinks Dx + q/σ to get d, and clips x − p/ρ to get c;
3. lets q and p take up what the shrinking and the clipping removed.

Cosines diagonalise DᵀD, and nearly diagonalise the AᵀA of blurring or of tomography, so the system
of step 1 is preconditioned by a division of cosine coefficients.

Weak points: after the first digits, each further one takes hundreds of steps. With bounds, a tiny α
and far fewer data than pixels it is very slow. The proof of convergence is for exact solves in
step 1; here it is the gap that vouches for the answer.

Sources: Boyd, Parikh, Chu, Peleato and Eckstein (2011) survey ADMM. For total variation it is also
called the split Bregman method (Goldstein and Osher 2009).
"""

from typing import Any

import numpy as np

from l1book.inputs import Vector
from l1book.operators import Map, column_norm, dot, norm
from l1book.problem import Point, Problem, Steps
from l1book.variation.differences import Dual, clip_lengths

STEPS_PER_ROUND = 10  # a gap costs about as much as one step, so it is taken only this often
RELAXATION = 1.7  # any factor below 2 converges, and one near 2 nearly halves the steps

# At first σ is such that shrinking removes differences below this share of the image's range.
FIRST_THRESHOLD = 1 / 20
# A small σ soon finds the large features, and a large one settles the flat regions. So σ grows by
# this factor after each round, up to a limit. The values are from trials on scans.
SIGMA_GROWTH = 1.08
MAX_GROWTH = 4.0

RHO_PER_DATA = 3.0  # ρ over a typical diagonal entry of AᵀA; 8 is much slower for a small α

CG_GAIN = 0.3  # step 1 ends when its residual has fallen to this share, often after one step
MAX_CG_STEPS = 30  # for an A that the cosines do not suit


def admm(problem: Problem, x: Vector) -> Steps:
    """The alternating direction method of multipliers. An iterate is a round of ten steps."""
    state = Splitting(Point(problem, x))
    largest_sigma = MAX_GROWTH * state.sigma
    while True:
        precondition = state.preconditioner()
        for _ in range(STEPS_PER_ROUND):
            state.update_x(precondition)
            state.update_differences()
            state.update_bounds()
        origin = Point(problem, state.x)
        point = Point(problem, state.box.clip(state.x))
        point.dual = Dual(state.q, state.p, None if state.box.holds(state.x) else origin)
        yield point
        state.sigma = min(SIGMA_GROWTH * state.sigma, largest_sigma)


class Splitting:
    """The unknown x, its copies d and c, their multipliers q and p, and the weights σ and ρ."""

    def __init__(self, start: Point) -> None:
        self.start = start  # it applies A, and counts the products
        penalty: Any = start.problem.penalty
        self.D = penalty.D
        self.box = penalty.box
        self.limits = penalty.limits(start.problem.alpha)
        self.sigma = first_sigma(start, float(self.limits.mean()))
        self.rho = 0.0 if self.box.unbounded else RHO_PER_DATA * start.once(column_norm) ** 2

        self.x = start.x
        self.gradient = 2 * start.adjoint_residual  # of ‖Ax − y‖², kept up to date with x
        self.Dx = self.D(self.x)  # likewise
        self.d = self.Dx
        self.q = clip_lengths(self.sigma * self.d, self.limits)
        self.c = self.x
        self.p = np.zeros(self.x.size)

    def preconditioner(self) -> Map:
        """Return about a multiple of the inverse of 2AᵀA + σDᵀD + ρI."""
        of_data = 2 * self.start.once(self.D.cosine_gains)
        gains = of_data + self.sigma * self.D.eigenvalues + self.rho
        # Single precision halves the time. Its range is narrow, so the units are divided out.
        relative_gains = (gains / gains.max()).astype(np.float32)

        def precondition(v: Vector) -> Vector:
            relative_v = (v / abs(v).max()).astype(np.float32)
            return self.D.divide(relative_v, relative_gains).astype(float)

        return precondition

    def update_x(self, precondition: Map) -> None:
        """Take preconditioned conjugate gradient steps on the quadratic function of step 1.

        This loop is its own, since it keeps the gradient up to date from the products that it has.
        With `conjugate_gradients`, a scan took 80% more products.
        """
        D = self.D
        sigma = self.sigma
        rho = self.rho
        of_differences = D.adjoint(self.q + sigma * (self.Dx - self.d))
        of_bounds = rho * (self.x - self.c) - self.p
        downhill = -(self.gradient + of_differences + of_bounds)

        direction = np.zeros(self.x.size)
        size = np.inf
        enough = CG_GAIN * norm(downhill)
        for _ in range(MAX_CG_STEPS):
            if norm(downhill) <= enough:
                break
            filtered = precondition(downhill)
            last_size = size
            size = dot(downhill, filtered)
            direction = filtered + size / last_size * direction

            of_data = 2 * self.start.adjoint(self.start.forward(direction))
            differences = D(direction)
            product = of_data + sigma * D.adjoint(differences) + rho * direction
            length = size / dot(direction, product)
            self.x = self.x + length * direction
            self.Dx = self.Dx + length * differences
            self.gradient = self.gradient + length * of_data
            downhill = downhill - length * product

    def update_differences(self) -> None:
        """Shrink each pixel's differences by αwᵢ/σ. What is left is d, and what is removed q/σ."""
        relaxed = self.d + RELAXATION * (self.Dx - self.d)
        unclipped = self.q + self.sigma * relaxed
        self.q = clip_lengths(unclipped, self.limits)
        self.d = (unclipped - self.q) / self.sigma

    def update_bounds(self) -> None:
        """Clip to the box. What is left is c, and what is added p/ρ."""
        if self.box.unbounded:
            return
        relaxed = self.c + RELAXATION * (self.x - self.c)
        pushed = relaxed - self.p / self.rho
        self.c = self.box.clip(pushed)
        self.p = self.rho * (self.c - pushed)


def first_sigma(start: Point, mean_limit: float) -> float:
    """Return a σ that suits the range of the image, as far as one gradient step reveals it."""
    g = start.adjoint_residual
    if not g.any() or mean_limit == 0:
        return start.once(column_norm) ** 2
    direction = g / norm(g)
    step = norm(g) / norm(start.forward(direction)) ** 2
    image = start.x - step * direction
    span = np.ptp(image) or abs(image).max() or step
    return mean_limit / (FIRST_THRESHOLD * span)
