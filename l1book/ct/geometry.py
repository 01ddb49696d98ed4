"""Sparse matrices of the lengths of rays inside pixels, in the conventions of AIR Tools II.

The image covers [−size/2, size/2]², with x to the right, y upward and row 0 on top. Columns
follow ``image.ravel()``, and row ``i * rays + j`` is ray j at angle i. Angles are in degrees
and turn anticlockwise; lengths are in pixels.

Each ray is a line (x, y) + t(dx, dy) with a direction of length 1. Its crossings with the grid
lines, sorted by t, cut it into pieces. A piece is as long as the difference in t between its
ends, and lies in the pixel that holds its midpoint.
"""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.special import cosdg, sindg

from l1book.inputs import Vector, number, vector, whole

RADIANS_SPAN = 13  # two turns in radians, rounded up. In degrees, no scan is so short.
RADIANS_COUNT = 8  # a few small angles may well be meant
MAX_SIZE = 4096  # the side of the largest grid; one such image takes 134 MB
MAX_ENTRIES = 600_000_000  # 7 GB; 512 × 512 pixels from 720 angles need 240 million
GB_PER_ENTRY = 12e-9  # a float64 length and an int32 pixel
PIXELS_PER_LENGTH = 1.3  # a ray meets |cos θ| + |sin θ| pixels in a unit of length: 4/π on average
MIN_RAY_LENGTH = 8  # in the estimate of memory, since short rays still cost their bookkeeping

BLOCK_CROSSINGS = 2**15  # rays are traced in blocks, whose arrays of about 0.5 MB fit the cache
MIN_PIECE = 1e-10  # a shorter piece is rounding, where a ray passes through a corner


def parallel_beam(
    size: int, angles: ArrayLike, rays: int, spacing: float = 1.0, offset: float = 0.0
) -> sparse.csr_array:
    """Return the matrix of a parallel-beam scan of a size × size image.

    Ray j at the angle θ runs through sⱼ(cos θ, sin θ) in the direction (−sin θ, cos θ), where
    sⱼ = (j − (rays − 1)/2)·spacing + offset.

    >>> parallel_beam(2, angles=[0], rays=2).toarray()
    array([[1., 0., 1., 0.],
           [0., 1., 0., 1.]])
    """
    size = whole(size, "size")
    cos, sin, s = _detector(size, angles, rays, spacing, offset)
    return _ray_matrix(size, x=s * cos, y=s * sin, dx=-sin, dy=cos)


def fan_beam(
    size: int,
    angles: ArrayLike,
    rays: int,
    *,
    source_to_axis: float,
    source_to_detector: float,
    spacing: float = 1.0,
    offset: float = 0.0,
) -> sparse.csr_array:
    """Return the matrix of a fan-beam scan with a flat detector.

    At the angle 0 the source is at (0, source_to_axis), and cell j is at
    (sⱼ, source_to_axis − source_to_detector) with sⱼ as in `parallel_beam`. The source must
    stay outside the image. Rays cross the whole image, so the detector may be a virtual one.
    """
    size = whole(size, "size")
    cos, sin, s = _detector(size, angles, rays, spacing, offset)
    half_diagonal = size / np.sqrt(2)
    radius = number(source_to_axis, "source_to_axis", half_diagonal, or_equal=True)
    depth = number(source_to_detector, "source_to_detector")

    # At the angle 0 a ray runs from the source in the direction (s, −depth). Turn both by θ.
    length = np.hypot(s, depth)
    dx = (s * cos + depth * sin) / length
    dy = (s * sin - depth * cos) / length
    return _ray_matrix(size, x=-radius * sin, y=radius * cos, dx=dx, dy=dy)


def degrees(angles: ArrayLike) -> Vector:
    """Return the angles as a vector, with a warning if they look like radians."""
    theta = vector(angles, "angles")
    span = np.ptp(theta)
    # Many angles, less than a degree apart, that span no more than two turns would in radians.
    if theta.size >= RADIANS_COUNT and 0 < span < min(RADIANS_SPAN, theta.size - 1):
        message = (
            f"The {theta.size} angles span only {span:.2f}°, so they look like radians. "
            "Angles are in degrees: convert them with numpy.degrees(angles)."
        )
        warnings.warn(message, stacklevel=4)
    return theta


def _detector(
    size: int, angles: ArrayLike, rays: int, spacing: float, offset: float
) -> tuple[Vector, Vector, Vector]:
    """Return cos θ and sin θ as columns, and the sⱼ. Refuse a matrix that would be too large."""
    rays = whole(rays, "rays")
    theta = degrees(angles)[:, None]
    count = theta.size
    entries = PIXELS_PER_LENGTH * count * rays * max(size, MIN_RAY_LENGTH)
    if size > MAX_SIZE or entries > MAX_ENTRIES:
        raise ValueError(
            f"size = {size} with {count} angles of {rays} rays needs up to "
            f"{GB_PER_ENTRY * entries:.1f} GB. The limits are size {MAX_SIZE} and "
            f"{GB_PER_ENTRY * MAX_ENTRIES:.1f} GB: use fewer pixels, angles or rays."
        )
    spacing = number(spacing, "spacing")
    offset = number(offset, "offset", -np.inf)
    from_middle = np.arange(rays) - (rays - 1) / 2
    s = from_middle * spacing + offset
    # sindg and cosdg are exact at multiples of 90°, where rays can lie along grid lines.
    return cosdg(theta), sindg(theta), s


def _ray_matrix(size: int, x: Vector, y: Vector, dx: Vector, dy: Vector) -> sparse.csr_array:
    """Return the matrix with a row for each line. The arrays broadcast to an entry for each."""
    x, y, dx, dy = (part.reshape(-1, 1) for part in np.broadcast_arrays(x, y, dx, dy))
    lines_per_block = 1 + BLOCK_CROSSINGS // size
    blocks = []
    for start in range(0, len(x), lines_per_block):
        rows = slice(start, start + lines_per_block)
        blocks.append(_cut(size, x[rows], y[rows], dx[rows], dy[rows]))
    lengths, pixels, counts = map(np.concatenate, zip(*blocks, strict=True))
    row_starts = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
    A = sparse.csr_array((lengths, pixels, row_starts), shape=(counts.size, size * size))
    A.sum_duplicates()  # this also sorts each row by pixel
    return A


def _cut(
    size: int, x: Vector, y: Vector, dx: Vector, dy: Vector
) -> tuple[Vector, NDArray[np.int32], NDArray[np.intp]]:
    """Return the lengths and pixels of the pieces inside the image, and how many each line has."""
    t = _crossings(size, x, y, dx, dy)
    lengths = np.diff(t)
    middle = (t[:, 1:] + t[:, :-1]) / 2
    # Rounding down gives a ray along a grid line to the pixel on its right, or above it.
    column = np.floor(x + middle * dx + size / 2)
    level = np.floor(y + middle * dy + size / 2)  # a row, counted from the bottom

    inside = (column >= 0) & (column < size) & (level >= 0) & (level < size)
    keep = inside & (lengths > MIN_PIECE)
    row = size - 1 - level[keep]
    pixels = row * size + column[keep]
    return lengths[keep], pixels.astype(np.int32), keep.sum(axis=1)


def _crossings(size: int, x: Vector, y: Vector, dx: Vector, dy: Vector) -> Vector:
    """Return, in one rising row for each line, the t at which it crosses the grid lines."""
    grid = np.arange(size + 1) - size / 2
    vertical = dx == 0
    horizontal = dy == 0
    t_x = (grid - x) / np.where(vertical, 1, dx)
    t_y = (grid - y) / np.where(horizontal, 1, dy)
    # A line has no crossings with grid lines parallel to it. It repeats its other crossings in
    # their place, which only adds pieces of length 0.
    t = np.hstack([np.where(vertical, t_y, t_x), np.where(horizontal, t_x, t_y)])
    t.sort(axis=1)
    return t
