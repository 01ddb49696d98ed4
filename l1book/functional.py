"""The transformed problem: F_ε = A∘N_ε and J^ε(z) = ‖F_ε(z) − y‖² + α‖z‖²."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root

from l1book.inputs import Vector, number, real_array, vector
from l1book.operators import dot
from l1book.problem import Point, Problem
from l1book.transform import eta as papers_eta
from l1book.transform import eta_inverse, eta_pq

# A function ``eta(t, eps, derivative)``, like the paper's.
Smoothing: TypeAlias = Callable[[Vector, float, int], Vector]


class Functional:
    """J^ε for a problem, or J itself when ``eps=0``. Call it to get its value.

    J is a function of the transformed variable z, and the unknown of Ax = y is x = N_ε(z).
    For the sake of callers who pass it by keyword, the parameter that takes z is named `x` in
    every method, and the one that takes x in `N_inverse` is named `u`.

    A given `alpha` overrides the problem's. For a penalty with p ≠ 1, N is N_{p,2} and ε is 0.
    A given ``eta(t, eps, derivative)`` takes the place of η_ε. It must be odd and increasing.

    >>> J = Functional(Problem([[1]], [1], alpha=0.5))
    >>> J([2]), J.gradient([2]), J.hessian_product([2], [1])
    (11.0, array([26.]), array([45.]))
    """

    def __init__(
        self,
        problem: Problem,
        eps: float = 0.0,
        alpha: float | None = None,
        eta: Smoothing | None = None,
    ) -> None:
        if not problem.penalty.plain:
            raise ValueError(f"The transformed problem cannot take {problem.penalty.name}.")
        self.problem = problem
        self.eps = number(eps, "eps", or_equal=True)
        if self.eps and problem.p != 1:
            raise ValueError(f"The smoothing is for p = 1, not {problem.p:g}. Use eps=0.")
        self.eta = papers_eta if eta is None else _checked_smoothing(eta, number(eps, "eps"))
        self._alpha = None if alpha is None else number(alpha, "alpha")
        self._last_z = np.empty(0)
        self._last_point: Point | None = None

    @property
    def alpha(self) -> float:
        """The α of J."""
        return self._alpha or self.problem.weight

    def N(self, x: Vector, derivative: int = 0) -> Vector:
        """Return N_ε(z), or the diagonal of its first or second derivative."""
        if self.problem.p == 1:
            return self.eta(x, self.eps, derivative)
        return eta_pq(x, self.problem.p, 2, derivative)

    def N_inverse(self, u: Vector) -> Vector:
        """Return the z that N_ε maps to the given vector."""
        if self.problem.p != 1:
            return eta_pq(u, 2, self.problem.p)
        if self.eta is papers_eta:
            return eta_inverse(u, self.eps)
        return _invert(self.N, np.asarray(u, dtype=float), self.eps)

    def point(self, x: Vector) -> Point:
        """Return the `Point` at N_ε(z). The last one is kept, to save products with A."""
        if self._last_point is None or not np.array_equal(x, self._last_z):
            z = vector(x, "x", self.problem.A.shape, axis=1)
            self._last_point = Point(self.problem, self.N(z))
            self._last_z = z
        return self._last_point

    def F(self, x: Vector) -> Vector:
        """Return F_ε(z) = A N_ε(z)."""
        return self.point(x).residual + self.problem.y

    def F_derivative(self, x: Vector, h: Vector) -> Vector:
        """Return F_ε′(z)h = A G h, where G = N_ε′(z)."""
        return self.point(x).forward(self.N(x, derivative=1) * h)

    def __call__(self, x: Vector) -> float:
        """Return J^ε(z)."""
        r = self.point(x).residual
        return dot(r, r) + self.alpha * dot(x, x)

    def gradient(self, x: Vector) -> Vector:
        """Return ∇J^ε(z) = 2 G Aᵀ(F_ε(z) − y) + 2αz."""
        g = self.point(x).adjoint_residual
        G = self.N(x, derivative=1)
        return 2 * G * g + 2 * self.alpha * np.asarray(x)

    def curvature(self, x: Vector) -> Vector:
        """Return the diagonal D of ∇²J^ε(z) = 2(G AᵀA G + D), the only part that can be < 0."""
        if not self.problem.linear or self.problem.p != 1:
            raise ValueError("The Hessian of J needs a linear A and p = 1.")
        if self.eps == 0 and not np.all(x):
            raise ValueError("J has no second derivative where an entry of x is 0. Use eps > 0.")
        second_order = self.N(x, derivative=2) * self.point(x).adjoint_residual
        return second_order + self.alpha

    def hessian_product(self, x: Vector, h: Vector) -> Vector:
        """Return ∇²J^ε(z)h."""
        G = self.N(x, derivative=1)
        gauss_newton = G * self.point(x).adjoint(self.F_derivative(x, h))
        return 2 * (gauss_newton + self.curvature(x) * h)


def _checked_smoothing(eta: Smoothing, eps: float) -> Smoothing:
    """Refuse a reader's smoothing unless it rises, and its derivatives match its differences."""
    if not callable(eta):
        raise TypeError(f"eta must be a function eta(t, eps, derivative), not {eta!r}.")

    def smoothing(t: Vector, eps: float, derivative: int) -> Vector:
        with np.errstate(all="ignore"):  # a branch of np.where that is not taken may divide by 0
            return np.asarray(eta(np.array(t, dtype=float), eps, derivative), dtype=float)

    t = eps * np.array([-31, -2.3, -0.37, 0, 0.37, 2.3, 31])  # on both sides of any seam near ε
    h = 1e-5 * eps  # a central difference then keeps about ten digits
    values = [real_array(smoothing(t, eps, k), "The result of eta") for k in (0, 1, 2)]
    if any(value.shape != t.shape for value in values):
        raise ValueError("eta(t, eps, derivative) must return one entry for each entry of t.")
    if np.any(np.diff(values[0]) <= 0) or not np.allclose(values[0], -values[0][::-1], atol=0):
        raise ValueError("eta(t, eps, 0) must increase with t, and be odd, as t|t| is.")
    for k in 1, 2:
        quotient = (smoothing(t + h, eps, k - 1) - smoothing(t - h, eps, k - 1)) / (2 * h)
        margin = 1e-3 * abs(quotient).max() + 1e-14 * abs(values[k - 1]).max() / h  # and rounding
        if abs(quotient - values[k]).max() > margin:
            raise ValueError(f"eta(t, eps, {k}) is not the derivative of eta(t, eps, {k - 1}).")
    return smoothing


def _invert(N: Callable[[Vector], Vector], x: Vector, eps: float) -> Vector:
    """Solve N(z) = x entry by entry, for an increasing N that resembles η_ε."""

    def excess(z: Vector, x: Vector) -> Vector:
        return N(z) - x

    reach = np.sqrt(abs(x)) + eps
    with np.errstate(all="ignore"):
        bracket = bracket_root(excess, -reach, reach, args=(x,)).bracket
        root = find_root(excess, bracket, args=(x,))
    if not root.success.all():
        raise ValueError("eta does not reach every entry of the start. It must grow without bound.")
    return root.x
