"""A sinogram together with the geometry in which it was measured.

A `Scan` is checked once, when it is made: the sinogram is turned to angles × cells, missing rays
and stuck cells are filled, and the rotation axis is found unless it is given. `Scan.problem` then
builds Ax = y for a grid of any size.
"""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import TypedDict
from warnings import catch_warnings, filterwarnings, warn

import numpy as np
from numpy.typing import ArrayLike

from l1book.ct.geometry import degrees, fan_beam, parallel_beam
from l1book.inputs import Matrix, Vector, number, real_array, whole
from l1book.problem import Problem
from l1book.scans import signs
from l1book.scans.axis import find_axis

HALF_DIAGONAL = 0.71  # of a square of side 1, rounded up; the source must stay outside the grid


class Geometry(TypedDict, total=False):
    """The keywords of `Scan` that `read_scan` passes on."""

    source_to_axis: float | None
    source_to_detector: float | None
    spacing: float | None
    name: str


class Scan:
    """One slice of a CT scan. The arguments are kept as attributes of the same names.

    `sinogram` holds attenuation, as angles × cells; it is transposed if only that fits, and NaN
    and infinite entries are filled. `angles` are in degrees, anticlockwise. `axis` is the cell,
    counted from 0, onto which the rotation axis projects; it is estimated if left out.
    A fan beam needs the two distances and the `spacing` of the cells, all in one unit.
    """

    def __init__(
        self,
        sinogram: ArrayLike,
        angles: ArrayLike,
        *,
        axis: float | None = None,
        source_to_axis: float | None = None,
        source_to_detector: float | None = None,
        spacing: float | None = None,
        name: str = "scan",
    ) -> None:
        self.name = name
        theta = degrees(angles)
        self.sinogram, self.angles = _filled(by_angle(sinogram, theta.size), theta)

        cells = self.sinogram.shape[1]
        self.source_to_axis = source_to_axis
        self.source_to_detector = source_to_detector
        self.spacing = spacing
        self._depth = _depth_in_cells(source_to_axis, source_to_detector, spacing, cells)

        odd = signs.odd_cells(self.sinogram)
        if axis is None:
            axis = find_axis(_without(self.sinogram, odd), self.angles, self._depth)
        self.axis = number(axis, "axis", or_equal=True)
        if self.axis > cells - 1:
            raise ValueError(f"axis = {axis} is off the detector. Count cells, 0 to {cells - 1}.")

        stuck = signs.stuck_cells(self.sinogram, odd, self.axis)
        if stuck.any():
            self.sinogram = _without(self.sinogram, stuck)
            found = f"Cells {np.flatnonzero(stuck).tolist()} of {name} seem to be stuck"
            warn(f"{found}. They are filled from the cells beside them.", stacklevel=2)
        sign = signs.counts(self.sinogram, name)
        if sign:
            warn(sign, stacklevel=2)

    def __repr__(self) -> str:
        beam = "fan" if self.source_to_axis else "parallel"
        count, cells = self.sinogram.shape
        return f"{self.name}: {beam} beam, {count} angles, {cells} cells, axis at {self.axis:.1f}"

    def select(self, index: ArrayLike | slice) -> "Scan":
        """Return the scan with only the angles ``angles[index]``, and the same geometry."""
        all_rows = np.arange(self.angles.size)
        rows = all_rows[index].ravel()  # type: ignore[index]  # NumPy refuses what is no index
        if rows.size == 0:
            raise ValueError(f"index selects none of the {self.angles.size} angles. Keep some.")
        scan = copy(self)
        scan.sinogram = self.sinogram[rows]
        scan.angles = self.angles[rows]
        return scan

    @property
    def greatest_width(self) -> float:
        """The `width` of the widest grid that leaves the source outside."""
        return self._depth / (HALF_DIAGONAL * self.sinogram.shape[1])

    def problem(self, size: int, width: float = 1) -> Problem:
        """Return Ax = y for a size × size image, in attenuation per pixel width.

        The grid is centred on the axis, and `width` times as wide as the detector seen at the
        axis. Cells are averaged in groups no wider than a pixel, and the rows of A run angle
        by angle.
        """
        size = whole(size, "size")
        width = number(width, "width")
        if width > self.greatest_width:
            limit = f"{self.greatest_width:.3g}"
            raise ValueError(
                f"width = {width:g} puts the source inside the image. Stay below {limit}."
            )
        cells = self.sinogram.shape[1]
        group = int(np.clip(width * cells // size, 1, cells))
        rays = cells // group
        used = rays * group
        first = (cells - used) // 2  # the cells left over are dropped at both ends
        y = self.sinogram[:, first : first + used].reshape(-1, group).mean(axis=1)

        cell_width = size / (width * cells)  # seen at the axis, in pixels
        spacing = group * cell_width
        middle = first + (used - 1) / 2
        offset = (middle - self.axis) * cell_width
        distance = self._depth * cell_width  # from the source to the axis
        beam: Callable[..., Matrix] = parallel_beam
        if distance < np.inf:
            # A virtual detector through the axis meets the same rays, and has cells of that width.
            beam = partial(fan_beam, source_to_axis=distance, source_to_detector=distance)
        with catch_warnings():
            filterwarnings("ignore", ".*look like radians")  # that was said when the scan was made
            return Problem(beam(size, self.angles, rays, spacing=spacing, offset=offset), y)


def by_angle(sinogram: ArrayLike, count: int) -> Vector:
    """Return a float64 copy of a sinogram with one row for each of `count` angles."""
    y = real_array(sinogram, "sinogram", finite=False)
    if y.ndim != 2 or count not in y.shape or y.size == 0:
        raise ValueError(f"sinogram has shape {y.shape}, for {count} angles. Pass one angle a row.")
    if y.shape[0] != count:
        y = y.T
    return np.array(y, order="C")


def _filled(y: Vector, angles: Vector) -> tuple[Vector, Vector]:
    """Fill bad rays from the cells beside them. Leave out angles with no good ray."""
    good = np.isfinite(y)
    if good.all():
        return y, angles
    found = f"{np.count_nonzero(~good)} of {y.size} rays are NaN, infinite or dark"
    if not good.any():
        raise ValueError(f"{found}. Check the sinogram, flat and dark.")

    usable = good.any(axis=1)
    remedy = "They are filled from the cells beside them"
    if not usable.all():
        remedy += f"; {np.count_nonzero(~usable)} angles with no good ray are left out"
    warn(f"{found}. {remedy}.", stacklevel=3)
    return _without(y[usable], ~good[usable]), angles[usable]


def _without(y: Vector, bad: signs.Cells) -> Vector:
    """Return the sinogram with the bad rays, or whole bad cells, filled from those beside them."""
    if not bad.any():
        return y
    y = y.copy()
    cells = np.arange(y.shape[1])
    for row, known in zip(y, np.broadcast_to(~bad, y.shape), strict=True):
        if not known.all():
            row[:] = np.interp(cells, cells[known], row[known])
    return y


def _depth_in_cells(
    source_to_axis: float | None,
    source_to_detector: float | None,
    spacing: float | None,
    cells: int,
) -> float:
    """Check a fan and return its distance from source to detector; infinity if there is no fan."""
    if source_to_axis is None and source_to_detector is None:
        return np.inf
    source_to_axis = number(source_to_axis, "source_to_axis")
    spacing = number(spacing, "spacing")
    depth = number(source_to_detector, "source_to_detector") / spacing
    detector_before_axis = depth < source_to_axis / spacing
    source_inside_grid = depth < HALF_DIAGONAL * cells
    if detector_before_axis or source_inside_grid:
        raise ValueError(
            f"source_to_detector is too short for source_to_axis = {source_to_axis:g} and {cells} "
            f"cells of spacing = {spacing:g}. Measure both from the source, in one unit."
        )
    return depth
