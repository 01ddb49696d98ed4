"""What `Problem` and `solve` need to know of any penalty."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from l1book.inputs import Vector
from l1book.penalties.box import Box, Entries

if TYPE_CHECKING:
    from l1book.methods import Method
    from l1book.problem import Point


class Penalty(ABC):
    """A function R on a box, for T(x) = ‖Ax − y‖² + αR(x).

    A method asks for whatever else it needs by name, as ISTA does for `prox`.
    """

    name: str  # for the refusal "newton cannot take …"
    prox: Callable[[Vector, float], Vector]  # not every penalty has one
    weights: Entries = 1.0
    box = Box()
    shape: tuple[int, ...] | None = None  # of the image, if the unknowns have to form one
    plain = False  # whether R is the paper's Σ |xᵢ|ᵖ, with no weights and no bounds
    convex = True  # whether R is known to be, and `gap` is a duality gap
    trial_tol = 0.0  # a gap that is good enough to rank an α, where further digits are dear
    methods: dict[str, "Method"] = {}  # that it brings along; the first is its default

    @abstractmethod
    def __call__(self, x: Vector) -> float:
        """Return R(x), for an x in the box."""

    @abstractmethod
    def gap(self, point: "Point", alpha: float) -> float:
        """Return a bound on T(x) − min T or, unless `convex`, a defect of stationarity."""

    @abstractmethod
    def alpha_max(self, base: "Point") -> float:
        """Return the α from which on R is least at the minimiser, given the point nearest zero."""

    def tightest_gap(self, point: "Point", alpha: float) -> float:
        """Return the least gap that can be had from x alone, whatever it costs."""
        return point.gap

    def simplest(self, base: "Point") -> "Point":
        """Return the minimiser of T for a large α, as far as it is known without solving."""
        return base

    def within(self, weights: Entries, box: Box) -> "Penalty":
        """Return this penalty with weights and bounds."""
        if box.unbounded and np.all(weights == 1):
            return self
        raise ValueError(
            f"No method takes weights or bounds with {self.name}. Use p = 1 and no penalty, or "
            "put them into the value and the prox of your own."
        )
