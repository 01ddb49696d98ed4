"""What is given for each unknown: the bounds lower ≤ x ≤ upper, and a weight."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from l1book.inputs import Vector, real_array

# A value for each unknown, or one number for them all.
Entries: TypeAlias = float | Vector
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Box:
    """The vectors with lower ≤ x ≤ upper in each entry. By default that is all of them."""

    lower: Entries = -np.inf
    upper: Entries = np.inf

    @cached_property
    def unbounded(self) -> bool:
        """Whether every bound is infinite."""
        return bool(np.all(self.lower == -np.inf) and np.all(self.upper == np.inf))

    def holds(self, x: Vector) -> bool:
        """Say whether x lies in the box."""
        return self.unbounded or not (np.any(x < self.lower) or np.any(x > self.upper))

    def clip(self, x: Vector) -> Vector:
        """Return the point of the box that is nearest to x."""
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def blocks(self, x: Vector, gradient: Vector) -> Mask:
        """Say of each entry whether a step against the gradient would leave the box at once."""
        return ((x == self.lower) & (gradient > 0)) | ((x == self.upper) & (gradient < 0))

    def part(self, W: Indices) -> "Box":
        """Return the box for the entries W alone."""
        return Box(entries_at(self.lower, W), entries_at(self.upper, W))

    def times(self, factor: float) -> "Box":
        """Return the box for a positive multiple of x."""
        return Box(factor * self.lower, factor * self.upper)


def entries_at(values: Entries, W: Indices) -> Entries:
    """Return the values of the entries W."""
    return values[W] if isinstance(values, np.ndarray) else values


def make_weights(weights: ArrayLike | None, image: tuple[int, ...]) -> Entries:
    """Return the weights for unknowns that form a vector or an image of this shape."""
    checked = _entries(weights, "weights", image, default=1.0)
    _refuse((checked < 0) | np.isinf(checked), "weights must be finite and not negative", checked)
    return checked


def make_box(lower: ArrayLike | None, upper: ArrayLike | None, image: tuple[int, ...]) -> Box:
    """Return the bounds for unknowns that form a vector or an image of this shape."""
    low = _entries(lower, "lower", image, default=-np.inf)
    high = _entries(upper, "upper", image, default=np.inf)
    _refuse(low == np.inf, "lower must be below infinity", low)
    _refuse(high == -np.inf, "upper must be above minus infinity", high)
    _refuse(low > high, "lower must not be above upper", low, high)
    return Box(low, high)


def _entries(value: ArrayLike | None, name: str, image: tuple[int, ...], default: float) -> Entries:
    """Return one number, or a flat copy of an array with one for each unknown. NaN is refused."""
    if value is None:
        return default
    array = real_array(value, name, finite=False)
    n = prod(image)
    if not isinstance(array, np.ndarray):
        array = array.toarray()
    if array.shape not in ((), (n,), (n, 1), (1, n), image):
        flatten = "; flatten an image with .ravel()" if len(image) == 1 else ""
        raise ValueError(
            f"{name} has shape {array.shape}, but the unknowns have shape {image}. Pass a number, "
            f"or one entry for each column of A{flatten}."
        )
    flat = array.flatten()
    flat.flags.writeable = False  # a change in place would go unchecked
    entries = flat if array.ndim else float(array)
    _refuse(np.isnan(entries), f"{name} must not be NaN", entries)
    return entries


def _refuse(bad: ArrayLike, rule: str, *values: Entries) -> None:
    """Raise an error that names the first entry to break a rule, if there is one."""
    places = np.flatnonzero(bad)
    if not places.size:
        return
    first = places[0]
    at_first = [np.broadcast_to(value, np.shape(bad)).flat[first] for value in values]
    found = " and ".join(f"{value:g}" for value in at_first)
    where = f" at index {first} ({places.size} in all)" if np.ndim(bad) else ""
    raise ValueError(f"{rule}, but got {found}{where}.")
