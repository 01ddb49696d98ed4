"""The linear system (G AᵀA G + D)d = b, with diagonal G and D, that second-order methods solve.

The direct solve forms the dense matrix. Conjugate gradients need only products with A and Aᵀ, and
may be stopped early. They are preconditioned by an estimate of the diagonal, in which one typical
length stands for all the columns of A.
"""

import numpy as np
from scipy import linalg

from l1book.inputs import Vector, vector
from l1book.operators import Map, column_norm, dot, gram_matrix, norm
from l1book.problem import Point, Problem

INNER_SOLVES = ("cg", "direct")


def solve_normal(
    point: Point,
    G: Vector,
    D: float | Vector,
    b: Vector,
    inner: str,
    rtol: float = 0.01,
    floor: float = 0,
    K: Map | None = None,
) -> Vector:
    """Solve (G AᵀA G + D)d = b for diagonal G and D, by conjugate gradients or directly.

    Only CG uses the rest: `rtol` in `conjugate_gradients`, `floor` and K in `preconditioner`.
    """
    if inner == "direct":
        return solve_directly(point, G, D, b)

    def product(h: Vector) -> Vector:
        return G * point.adjoint(point.forward(G * h)) + D * h

    a = point.once(column_norm)
    return conjugate_gradients(product, b, rtol, preconditioner(a * G, D, floor, K))


def solve_directly(point: Point, G: Vector, D: float | Vector, b: Vector) -> Vector:
    """Form G AᵀA G + D and factorise it. If it is singular, return the least-squares solution."""
    H = point.once(gram_matrix) * G * G[:, None]
    H[np.diag_indices(b.size)] += D
    # Cholesky's method takes half the work of elimination, but needs a positive definite matrix.
    _, d, failure = linalg.lapack.dposv(H, b)
    if not failure:
        return d
    try:
        return np.linalg.solve(H, b).astype(float, copy=False)
    except np.linalg.LinAlgError:
        return linalg.lstsq(H, b)[0]


def preconditioner(aG: Vector, D: float | Vector, floor: float, K: Map | None) -> Map:
    """Return division by the diagonal (aG)² + |D|, with |D| kept above floor·max(aG)².

    Without a floor, a tiny D lets CG take huge steps where G is small, which only a line search
    can bear. A filter K from `unit_filter` acts on the share of the diagonal that comes from A.
    """
    diagonal = aG**2 + np.maximum(np.abs(D), floor * aG.max() ** 2)
    if K is None:
        return lambda h: h / diagonal
    weights = aG / diagonal
    return lambda h: h / diagonal + weights * (K(weights * h) - weights * h)


def conjugate_gradients(
    product: Map, b: Vector, rtol: float, precondition: Map = np.copy, max_steps: int = 500
) -> Vector:
    """Solve Hd = b for a symmetric H, until the residual has fallen by the factor `rtol`.

    For a positive definite H every iterate has ⟨d, b⟩ > 0, so a Newton step that is cut short
    still points downhill.
    """
    scale = norm(b) or 1.0  # the inner products below must not overflow in any units
    d = np.zeros_like(b)
    residual = b / scale
    direction = precondition(residual)
    size = dot(residual, direction)  # of the residual, squared, in the preconditioner's norm
    target = rtol**2 * size
    for _ in range(max_steps):
        H_direction = product(direction)
        curvature = dot(direction, H_direction)
        if curvature == 0:
            break
        step = size / curvature
        d = d + step * direction
        residual = residual - step * H_direction
        preconditioned = precondition(residual)
        old_size = size
        size = dot(residual, preconditioned)
        if size <= target:
            break
        direction = preconditioned + size / old_size * direction
    return scale * d


def unit_filter(precondition: Map | None, problem: Problem) -> Map | None:
    """Check a map that resembles a multiple of (AᵀA)⁻¹, and scale it to a mean gain of 1."""
    if precondition is None:
        return None
    if not callable(precondition):
        raise TypeError("precondition must be a function of a vector, like ct.ramp_filter(size).")
    v = np.random.default_rng(0).standard_normal(problem.A.shape[1])
    Kv = vector(precondition(v.copy()), "The result of precondition", problem.A.shape, axis=1)
    factor = dot(v, v) / (dot(v, Kv) or 1)
    return lambda h: precondition(h) * factor
