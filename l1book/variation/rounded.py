"""Total variation rounded by the paper's φ, and Newton's method for it.

This carries the paper's idea over to the differences of an image. It has no bounds and no
certificate; for those, use ``Problem(A, y, alpha, penalty=TotalVariation(shape))``.

Newton's method sees no curvature along an edge, where φ is nearly straight, and overshoots. So it
starts *damped*, as if the curvature along each difference were that across it, which is the method
of lagged diffusivity. The damping falls as long as full steps succeed.
"""

from collections.abc import Callable
from typing import cast
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from l1book.inputs import Vector, number, vector, whole
from l1book.methods.line_search import armijo
from l1book.methods.linear_solves import conjugate_gradients
from l1book.operators import Operator, column_norm, dot
from l1book.problem import Problem
from l1book.result import ConvergenceWarning
from l1book.transform import phi
from l1book.variation.differences import Differences

# The values are rules of thumb, from trials on scans.
ROUNDED_SHARE = 0.005  # of the brightest pixel: smaller differences are penalised by their square
CG_TOL = 0.1  # far from the minimiser, an exact Newton step is no better than a rough one
LESS_DAMPING = 0.4  # after a full step
MORE_DAMPING = 3  # after a shortened one
MAX_STEPS = 200  # some 20 are usual

SHORTEST = 1e-12  # of ε²; φ′(s)/s has a limit at s = 0, which this length gives to rounding
ROUGH_STEPS = 5  # a rough image only gives a scale or a start
ROUGH_TOL = 1e-3  # ends those steps early if the normal equations are as good as solved


class SparseGradient:
    """V(x) = ‖Ax − y‖² + α Σ φ(‖(Dx)ᵢ‖) for a flat square image x. Call it to get its value.

    (Dx)ᵢ holds the differences from pixel i to the pixels below and on its right. By default
    ε² is 0.5% of the brightest pixel of a rough reconstruction.
    """

    def __init__(self, problem: Problem, eps: float | None = None) -> None:
        if not (problem.penalty.plain and problem.linear and problem.p == 1):
            raise ValueError(
                "SparseGradient needs a linear A, and takes no weights, bounds or other penalty. "
                "Use solve, with Problem(A, y, alpha, penalty=TotalVariation(shape), ...)."
            )
        self.problem = problem
        self.A = cast(Operator, problem.A)
        self.alpha = problem.weight
        side = whole(np.sqrt(self.A.shape[1]), "The side of the image")
        self.D = Differences((side, side)).matrix
        if eps is None:
            brightest = abs(rough_image(problem)).max()
            eps = np.sqrt(ROUNDED_SHARE * brightest) or 1  # with no object, any ε will do
        self.eps = number(eps, "eps")

    def _polar(self, x: Vector) -> tuple[Vector, Vector]:
        """Return the length and the direction of each (Dx)ᵢ."""
        differences = (self.D @ x).reshape(2, -1)
        length = np.maximum(np.hypot(*differences), SHORTEST * self.eps**2)
        return length, differences / length

    def __call__(self, x: Vector) -> float:
        r = self.A @ x - self.problem.y
        length, _ = self._polar(x)
        return dot(r, r) + self.alpha * phi(length, self.eps).sum()

    def gradient(self, x: Vector) -> Vector:
        """Return ∇V(x)."""
        r = self.A @ x - self.problem.y
        length, direction = self._polar(x)
        of_penalty = self.D.T @ (phi(length, self.eps, 1) * direction).ravel()
        return 2 * (self.A.T @ r) + self.alpha * of_penalty

    def curvature(self, x: Vector, caution: float = 0) -> sparse.csr_array:
        """Return the sparse matrix ∇²V(x) − 2AᵀA. `caution` is the damping: at 1, φ″ is φ′(s)/s."""
        length, direction = self._polar(x)
        across = phi(length, self.eps, 1) / length
        extra = (1 - caution) * (phi(length, self.eps, 2) - across)
        # Each pixel has the 2 × 2 block across·I + extra·direction·directionᵀ.
        diagonal = (across + extra * direction**2).ravel()
        mixed = extra * direction[0] * direction[1]
        blocks = sparse.diags_array([mixed, diagonal, mixed], offsets=[-x.size, 0, x.size])
        return self.alpha * (self.D.T.tocsr() @ blocks.tocsr() @ self.D)

    def minimise(
        self,
        x0: ArrayLike | None = None,
        tol: float = 1e-4,
        tick: Callable[[], object] = lambda: None,
    ) -> Vector:
        """Take Newton–CG steps, calling `tick`, until one promises to gain less than ``tol``·V."""
        x = np.zeros(self.A.shape[1]) if x0 is None else vector(x0, "x0", self.A.shape, axis=1)
        damping = 1.0
        for _ in range(MAX_STEPS):
            gradient = self.gradient(x)
            direction = self._newton_direction(gradient, self.curvature(x, damping))
            step = armijo(self, x, direction)
            x = x + step * direction
            damping = LESS_DAMPING * damping if step == 1 else min(1, MORE_DAMPING * damping)
            tick()
            promised = -dot(gradient, direction)
            if step == 0 or promised <= tol * self(x):
                return x
        message = f"V still falls after {MAX_STEPS} steps. Raise eps or tol."
        warn(message, ConvergenceWarning, stacklevel=2)
        return x

    def _newton_direction(self, gradient: Vector, curvature: sparse.csr_array) -> Vector:
        """Solve (2AᵀA + curvature)s = −gradient roughly, with the diagonal as preconditioner."""
        adjoint = self.A.T
        diagonal = 2 * self.problem.once(column_norm) ** 2 + curvature.diagonal()

        def hessian(h: Vector) -> Vector:
            return 2 * (adjoint @ (self.A @ h)) + curvature @ h

        return conjugate_gradients(hessian, -gradient, CG_TOL, lambda r: r / diagonal)


def rough_image(problem: Problem) -> Vector:
    """Return a few steps of conjugate gradients towards the least-squares image, for a linear A."""
    A = cast(Operator, problem.A)

    def normal(h: Vector) -> Vector:
        return A.T @ (A @ h)

    return conjugate_gradients(normal, A.T @ problem.y, ROUGH_TOL, max_steps=ROUGH_STEPS)
