"""The signs of a scan that would give a wrong picture, each with its remedy.

Each function looks for one sign. Those that return text return "" if they do not find it.

=================== ========================= =================================================
sign                looked for by             what is done
=================== ========================= =================================================
`counts`            `Scan`                    a warning
`stuck_cells`       `Scan`                    the cells are filled, and named in a warning
`cut_off`           `reconstruct`             the grid is widened to `width_needed`; a warning
`missing_range`     `reconstruct`             a warning
=================== ========================= =================================================

All thresholds are rules of thumb. tests/scans/test_signs.py holds the scans that they must get
right, the sound ones too. A sinogram `y` has a row for each angle.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from l1book.inputs import Vector

Cells = NDArray[np.bool_]

EDGE_PART = 50  # an edge of the detector is a fiftieth of it, and one cell more
NOISE_MARGIN = 5  # standard deviations; noise alone does not reach them
MAX_ROWS = 200  # that are looked at, evenly spread; this bounds the time

BRIGHT_DEVIATIONS = 0.1  # of all rays; bright edges lie so far above their mean
BRIGHT_MARGIN = 1.001  # and a little more, so that rounding cannot make a constant sinogram bright
# A beam is weaker at its edges, but not below this share of its peak. And a dip below them counts
# if it is this share of the rise above them.
UNEVEN_BEAM = 0.25

SHADOW = 0.12  # of the largest value. Below it, a ray may be air under a poor flat field.
SHADOW_MARGIN = 1.05  # the shadow reaches a little further than where it is that deep
# An object that fills the detector is taken to reach further by a factor in this range. The time
# grows with its square.
BEYOND_DETECTOR = (1.15, 4.0)

NEIGHBOURHOOD = 9  # cells; their median passes over up to four stuck ones in a row
STUCK_ROWS = 5  # with fewer angles, a cell may be constant by chance
FROZEN_ERROR = 0.02  # of the range of the sinogram; a constant cell that is nearer does no harm

LEAST_GAP = 25  # degrees; a narrower range of missing directions loses little
# A gap stands out if it is this many times the next widest, or this many times the mean of the
# others. Few angles, even random ones, seldom reach either.
OVER_NEXT = 3
OVER_MEAN = 8


def counts(y: Vector, name: str) -> str:
    """The edges of a detector see air, which has the least attenuation but the most counts."""
    if not (_bright_edges(y) or _dip_in_a_lit_field(y)):
        return ""
    return (
        f"{name} is bright at the edges of the detector, and darker within. If it holds counts, "
        "not attenuation, pass flat=... to read_scan. Otherwise the object is wider than the "
        "detector, and hollow or porous."
    )


def _bright_edges(y: Vector) -> bool:
    y = _some_rows(y)
    bright = max(0, y.mean()) + BRIGHT_DEVIATIONS * y.std()  # counts are never negative
    return bool(np.median(_edges(y)) > BRIGHT_MARGIN * bright)


def _dip_in_a_lit_field(y: Vector) -> bool:
    """An uneven beam is brighter still in its middle. A small object then shows only as a dip."""
    y = _some_rows(y)
    edges = _edges(y)
    smooth = ndimage.median_filter(y, (1, 3))
    dip = np.median(edges - smooth.min(axis=1))
    rise = np.median(smooth.max(axis=1) - edges)
    lit_all_over = np.median(edges) > UNEVEN_BEAM * abs(smooth).max()
    return bool(lit_all_over and dip > UNEVEN_BEAM * rise + NOISE_MARGIN * _noise(y))


def odd_cells(y: Vector) -> Cells:
    """Cells that stand out from their neighbours at most angles: by far, or while constant."""
    rows, cells = y.shape
    if rows < STUCK_ROWS or cells < 2 * NEIGHBOURHOOD:
        return np.zeros(cells, dtype=bool)
    some = _some_rows(y)
    expected = ndimage.median_filter(some, (1, NEIGHBOURHOOD), mode="mirror")
    errors = np.median(abs(some - expected), axis=0)
    frozen = np.ptp(y, axis=0) == 0
    harmless = FROZEN_ERROR * np.ptp(expected)
    # With no noise, the air at the ends of the detector is constant too. Its value is zero, or the
    # least of all or, if the data are counts, the greatest.
    others = some[:, ~frozen]
    extremes = np.array([[0], [others.min(initial=np.inf)], [others.max(initial=-np.inf)]])
    like_air = frozen & (abs(y[0] - extremes).min(axis=0) <= harmless)
    air = np.cumprod(like_air) + np.cumprod(like_air[::-1])[::-1] > 0
    # Near the ends the median is a poor guess for a slope, so there being constant is not enough.
    near_end = np.minimum(np.arange(cells), np.arange(cells)[::-1]) < NEIGHBOURHOOD // 2
    suspect = np.where(near_end, _frozen_among_varying(y), frozen) & ~air
    return errors > np.where(suspect, harmless, np.ptp(expected))


def stuck_cells(y: Vector, odd: Cells, axis: float) -> Cells:
    """The odd cells, but for those that a wire on the axis or a thin tube about it may explain."""
    cells = np.arange(odd.size)
    mirrored = np.interp(2 * axis - cells, cells, ndimage.maximum_filter1d(odd, 3), 0, 0) > 0
    # Noise and the rest of the object would change a working cell, as they do those around it.
    return odd & (_frozen_among_varying(y) | ~mirrored)


def _frozen_among_varying(y: Vector) -> Cells:
    """Cells that never change, in runs of at most half a neighbourhood."""
    frozen = np.ptp(y, axis=0) == 0
    in_long_runs = ndimage.binary_opening(frozen, np.ones(NEIGHBOURHOOD // 2 + 1))
    return frozen & ~in_long_runs


def width_needed(y: Vector, axis: float) -> float:
    """Return the width of a grid that holds the whole object, in detector widths: at least 1."""
    cells = y.shape[1]
    shadow = _shadow(y)
    reach = float(np.max(abs(np.flatnonzero(shadow) - axis) + 0.5, initial=0))  # from the axis
    if _cut_ends(shadow, axis)[1]:
        radius = reach if _bright_edges(y) else _radius_of_disc(y, axis)  # counts are no shadow
        reach *= np.clip(radius / reach, *BEYOND_DETECTOR)
    return SHADOW_MARGIN * 2 * reach / cells if reach > cells / 2 else 1.0


def cut_off(y: Vector, angles: Vector, axis: float, width: float) -> str:
    """The shadow runs off the detector, or reaches past a grid of this width."""
    if _bright_edges(y):
        return ""  # `counts` has said what that may mean
    near_end, far_end = _cut_ends(_shadow(y), axis)
    # Over a full turn, what passes the end near the axis is seen on the other side.
    if far_end or (near_end and _widest_gap(angles, period=360)):
        return (
            "The object is wider than the detector. The image shows its edges, but the level of "
            "its values is uncertain. If the data are counts, not attenuation, pass flat=... to "
            "read_scan."
        )
    needed = width_needed(y, axis)
    if width < 1 or needed <= SHADOW_MARGIN * width:
        return ""
    return f"The object reaches past the image. width={np.ceil(10 * needed) / 10:g} shows it all."


def missing_range(angles: Vector) -> str:
    """The directions of the rays leave a wide gap. Opposite angles have the same direction."""
    gap = _widest_gap(angles, period=180)
    if not gap:
        return ""
    start, end = gap
    return (
        f"The angles from {start:.0f}° to {end:.0f}° are missing, and so are their opposites. "
        "Edges that only those rays would touch are smeared or lost. Bounds help: pass what you "
        "know of the values and the outline as lower=... and upper=..."
    )


def _widest_gap(angles: Vector, period: float) -> tuple[float, float] | None:
    """Return the ends of the widest gap between the angles on a circle, if it stands out."""
    starts = np.unique(angles % period)
    gaps = np.diff(starts, append=starts[0] + period)
    widest = gaps.argmax()
    mean_of_others = (period - gaps[widest]) / max(gaps.size - 1, 1)
    next_widest = np.delete(gaps, widest).max(initial=0)
    if gaps[widest] <= max(LEAST_GAP, min(OVER_NEXT * next_widest, OVER_MEAN * mean_of_others)):
        return None
    return starts[widest], starts[widest] + gaps[widest]


def _shadow(y: Vector) -> Cells:
    """Say of each cell whether the object comes before it at some angle."""
    y = _some_rows(y)
    smooth = abs(ndimage.median_filter(y, (1, 3), mode="nearest"))
    return smooth.max(axis=0) > SHADOW * smooth.max() + NOISE_MARGIN * _noise(y)


def _radius_of_disc(y: Vector, axis: float) -> float:
    """Return in cells the radius R of the disc whose shadow, c·√(R² − t²), ends like this one."""
    distances = abs(np.arange(y.shape[1]) - axis)
    outer = distances >= distances.max() / 2
    profile = y[:, outer].mean(axis=0) / abs(y).max()
    terms = np.column_stack([np.ones(profile.size), -(distances[outer] ** 2)])
    (height, fall), *_ = np.linalg.lstsq(terms, profile**2)
    return float(np.sqrt(height / fall)) if fall > 0 else np.inf


def _cut_ends(shadow: Cells, axis: float) -> tuple[bool, bool]:
    """Say whether the shadow runs off the end that is nearer to the axis, and off the other."""
    left, right = shadow[[0, -1]]
    return (left, right) if 2 * axis < shadow.size - 1 else (right, left)


def _edges(y: Vector) -> Vector:
    """Return for each angle the level at the darker of the two edges of the detector."""
    width = 1 + y.shape[1] // EDGE_PART
    return np.minimum(np.median(y[:, :width], axis=1), np.median(y[:, -width:], axis=1))


def _noise(y: Vector) -> float:
    """Estimate the standard deviation of the noise, from second differences along the detector."""
    bends = abs(np.diff(y, 2))
    # For Gaussian noise they have the deviation √6·σ, and the median 0.6745 times that.
    return float(np.median(bends)) / (0.6745 * np.sqrt(6)) if bends.size else 0.0


def _some_rows(y: Vector) -> Vector:
    return y[:: 1 + (len(y) - 1) // MAX_ROWS]
