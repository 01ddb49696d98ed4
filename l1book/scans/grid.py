"""The grid on which a scan is solved for: the image that was asked for, and a margin around it.

Whatever lies outside a grid still attenuates the rays. A solver has to put that mass somewhere, and
puts it into the outermost pixels, as a bright rim. So the grid must hold the whole object.
"""

from dataclasses import dataclass

import numpy as np

from l1book.inputs import Vector
from l1book.penalties.box import Box, Entries
from l1book.problem import Problem
from l1book.scans import signs
from l1book.scans.scan import Scan


@dataclass(frozen=True)
class Grid:
    """An image of size × size pixels, `width` detectors wide, with `margin` pixels around it."""

    size: int
    width: float
    margin: int

    @classmethod
    def around_object(cls, scan: Scan, size: int, width: float) -> "Grid":
        """Return the least grid that holds the object, but not the source of a fan."""
        pixels_per_width = size / width
        wanted = (signs.width_needed(scan.sinogram, scan.axis) - width) * pixels_per_width / 2
        room = (scan.greatest_width - width) * pixels_per_width / 2
        return cls(size, width, int(max(0, min(np.ceil(wanted), np.floor(room)))))

    @property
    def side(self) -> int:
        """The number of pixels across, with the margin."""
        return self.size + 2 * self.margin

    def problem(self, scan: Scan) -> Problem:
        """Return Ax = y for the whole grid."""
        return scan.problem(self.side, self.width * (self.side / self.size))

    def extended(self, box: Box) -> Box:
        """Return bounds for the whole grid. Those of the image's border go on into the margin."""
        return Box(self._padded(box.lower), self._padded(box.upper))

    def _padded(self, bound: Entries) -> Entries:
        if not isinstance(bound, np.ndarray):
            return bound
        return np.pad(bound.reshape(self.size, self.size), self.margin, mode="edge").ravel()

    def middle(self, x: Vector) -> Vector:
        """Return the image within a flat vector for the whole grid."""
        inside = slice(self.margin, self.margin + self.size)
        return x.reshape(self.side, self.side)[inside, inside].copy()
