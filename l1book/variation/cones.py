"""Pairs of points in the cone {(t, d): t > ‖d‖}, and the Newton equation that centres them.

An array has one column for each cone, with t in its first row. With that row alone the cone is the
half-line t > 0, so bounds need no algebra of their own.

The product u ∘ v = (⟨u, v⟩, u₀v₁ + v₀u₁) vanishes if u and v are complementary, and the central
path has u ∘ v = (μ, 0). That equation is linearised after the scaling W of Nesterov and Todd, for
which Wv = W⁻¹u. A step (du, dv) then has to satisfy du + W²dv = `target`. For half-lines all of
this reduces to v·du + u·dv = μ − uv.

Sources: Nesterov and Todd (1998) for the scaling, and Mehrotra (1992) for the correction.
"""

import numpy as np

from l1book.inputs import Vector
from l1book.variation.differences import lengths


class Cones:
    """A primal point u and a dual point v in each cone, and their scaling W = β·boost(w)."""

    def __init__(self, u: Vector, v: Vector) -> None:
        self.u = u
        self.v = v
        size_u = size(u)
        size_v = size(v)
        self.beta_squared = size_u / size_v
        between = u / size_u + mirror(v) / size_v
        self.w = between / np.sqrt(2 + 2 * inner(u / size_u, v / size_v))

    def target(self, mu: float, du: Vector, dv: Vector) -> Vector:
        """Return the right-hand side that aims at μ and allows for the product of a trial step."""
        beta = np.sqrt(self.beta_squared)
        second_order = product(boost(mirror(self.w), du), boost(self.w, dv))
        correction = beta * boost(self.w, quotient(second_order, beta * boost(self.w, self.v)))
        inverse_of_v = mirror(self.v) / size(self.v) / size(self.v)
        return mu * inverse_of_v - self.u - correction

    def longest_step(self, du: Vector, dv: Vector) -> float:
        """Return the length at which a point would leave its cone, or infinity."""
        speed = max(speed_to_boundary(self.u, du), speed_to_boundary(self.v, dv))
        return 1 / speed if speed > 0 else np.inf

    def complementarity(self, du: Vector, dv: Vector, step: float) -> float:
        """Return Σ ⟨u, v⟩ after a step."""
        return float(np.sum((self.u + step * du) * (self.v + step * dv)))


def inner(u: Vector, v: Vector) -> Vector:
    """Return ⟨u, v⟩ for each cone."""
    return np.einsum("ai,ai->i", u, v)


def mirror(u: Vector) -> Vector:
    """Return (t, −d)."""
    return np.vstack([u[:1], -u[1:]])


def size(u: Vector) -> Vector:
    """Return √(t² − ‖d‖²), in a form that neither cancels nor overflows."""
    length = lengths(u[1:])
    return np.sqrt(u[0] - length) * np.sqrt(u[0] + length)


def inside(u: Vector) -> bool:
    """Say whether each column lies strictly inside its cone."""
    return bool(np.all(u[0] > lengths(u[1:])))


def product(u: Vector, v: Vector) -> Vector:
    """Return u ∘ v."""
    return np.vstack([inner(u, v), u[0] * v[1:] + v[0] * u[1:]])


def quotient(b: Vector, u: Vector) -> Vector:
    """Return the v with u ∘ v = b."""
    first = inner(mirror(u) / size(u), b / size(u))
    return np.vstack([first, (b[1:] - first * u[1:]) / u[0]])


def boost(w: Vector, v: Vector) -> Vector:
    """Apply the symmetric map of the cone onto itself that takes (1, 0) to w, whose size is 1."""
    along = inner(w[1:], v[1:])
    return np.vstack([w[0] * v[0] + along, v[1:] + (v[0] + along / (1 + w[0])) * w[1:]])


def speed_to_boundary(u: Vector, du: Vector) -> float:
    """Return 1/s for the first s > 0 at which some u + s·du is on the boundary, or else 0."""
    # Map u to (1, 0). The boundary is then reached where 1 + s·dt = s‖dd‖.
    seen_from_u = boost(mirror(u) / size(u), du / size(u))
    return float(np.max(lengths(seen_from_u[1:]) - seen_from_u[0], initial=0))
