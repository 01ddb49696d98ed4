"""From a scan to an image, with a sparse gradient, sparse pixels or sparse wavelets.

The noise level of a measured scan is unknown, so the discrepancy principle cannot choose α or the
number of steps. Instead some angles are held out, and the value is taken with which the other
angles predict them best. The image is then computed once more with that value, from all angles.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypedDict, Unpack, overload
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray
from tqdm import tqdm

from l1book.bases import compose, wavelet_frame
from l1book.choose import Choice, choose_alpha, choose_stop, split
from l1book.ct.ramp import ramp_filter
from l1book.inputs import Vector, number, one_of, whole
from l1book.methods.start import flat_start
from l1book.penalties.box import Box, Entries, make_box
from l1book.problem import Problem
from l1book.progress import Progress, progress_bar
from l1book.scans import signs
from l1book.scans.edges import Validation, with_few_edges
from l1book.scans.scan import Scan
from l1book.solve import subsolve
from l1book.variation.rounded import rough_image

HOLD_OUT_EVERY = 5  # a fifth of the angles judges, as a fifth of the rows does in `split`
FIRST_HELD_OUT = 2  # the middle of each five, so that the first angle is among those kept
# Trials use few angles. That is quicker, and safer too. Close angles share the error of square
# pixels, so that an image which fits this error would predict the held-out ones best.
FEWEST_TRIAL_ANGLES = 31
PIXELS_PER_TRIAL_ANGLE = 4  # a finer image gets more
IMAGE_TOL = 1e-3  # the relative duality gap for pixels and wavelets; an image needs no more

Rows = NDArray[np.intp]


class Options(TypedDict, total=False):
    """The keywords of `reconstruct` that have no bearing on the type of its result."""

    sparsity: str
    alpha: float | None
    lower: ArrayLike | None
    upper: ArrayLike | None
    width: float
    progress: Progress


@overload
def reconstruct(
    scan: Scan, size: int, *, details: Literal[False] = ..., **options: Unpack[Options]
) -> Vector: ...
@overload
def reconstruct(
    scan: Scan, size: int, *, details: Literal[True], **options: Unpack[Options]
) -> Choice: ...
@overload
def reconstruct(
    scan: Scan, size: int, *, details: bool, **options: Unpack[Options]
) -> Vector | Choice: ...
def reconstruct(
    scan: Scan,
    size: int,
    *,
    sparsity: str = "gradient",
    alpha: float | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    width: float = 1,
    progress: Progress = None,
    details: bool = False,
) -> Vector | Choice:
    """Return a (size, size) image, in the units of ``scan.problem(size, width)``.

    ``sparsity="gradient"`` minimises total variation; ``"pixels"`` runs Levenberg–Marquardt, and
    ``"wavelets"`` IRGN in a Haar frame. The α or the number of steps is the one that best predicts
    every fifth angle from the others. Given `alpha` or a bound, the last two minimise T instead.
    Total variation is reweighted once, to spare the edges, unless that predicts clearly worse. This
    is so even if `alpha` is given; for the plain minimiser, use `solve`.

    `lower` and `upper` are numbers or (size, size) images, in the units of the result. With total
    variation and no `lower`, the image is nonnegative unless the held-out angles speak against
    that; ``lower=-np.inf`` allows any sign. Wavelets take no bounds.

    The image is `width` times as wide as the detector. An object that reaches past it is solved
    for on a wider grid, of which the middle is returned.

    With `details` the result is a `Choice`, which has the image as ``x``.
    """
    one_of(sparsity, "sparsity", ("gradient", "pixels", "wavelets"))
    if not isinstance(scan, Scan):
        raise TypeError(f"scan is a {type(scan).__name__}. Use read_scan or Scan to make a Scan.")
    size = whole(size, "size")
    width = number(width, "width")
    alpha = None if alpha is None else number(alpha, "alpha")
    box = make_box(lower, upper, (size, size))
    if sparsity == "wavelets" and not box.unbounded:
        raise ValueError("Wavelets take no bounds. Use sparsity='gradient' or 'pixels'.")
    if alpha is None and scan.angles.size <= FIRST_HELD_OUT:
        raise ValueError("scan has too few angles to hold any out. Pass alpha=...")
    grid = Grid.around_object(scan, size, width)
    problem = grid.problem(scan)
    box = grid.extended(box)
    cut_off = signs.cut_off(scan.sinogram, scan.angles, scan.axis, width)
    for sign in filter(None, [cut_off, signs.missing_range(scan.angles)]):
        warn(sign, stacklevel=2)

    problem.alpha = alpha
    held_out = held_out_rows(scan.angles, problem)
    with progress_bar("reconstructing", progress) as bar:
        if sparsity == "gradient":
            validation = _validation(scan, grid, problem, bar)
            choice = with_few_edges(problem, box, lower is None, validation, bar)
        elif sparsity == "pixels":
            choice = _by_pixels(problem, grid.side, box, held_out, bar)
        else:
            choice = _by_wavelets(problem, grid.side, held_out, bar)
    image = grid.middle(choice.x)
    if details:
        return replace(choice, x=image)
    return image


@dataclass(frozen=True)
class Grid:
    """An image of size × size pixels, `width` detectors wide, with `margin` pixels around it.

    Whatever lies outside a grid still attenuates the rays. A solver has to put that mass somewhere,
    and puts it into the outermost pixels, as a bright rim. So the grid must hold the whole object.
    """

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


def held_out_rows(angles: Vector, problem: Problem) -> Rows | None:
    """Return the rows of A that belong to every fifth angle in order, if there are any."""
    rows_by_angle = np.arange(problem.y.size).reshape(angles.size, -1)
    held_out_angles = np.argsort(angles)[FIRST_HELD_OUT::HOLD_OUT_EVERY]
    return rows_by_angle[held_out_angles].ravel() if held_out_angles.size else None


def _validation(scan: Scan, grid: Grid, whole: Problem, bar: tqdm) -> Validation | None:
    """Return a validation that works on some of the angles, evenly spread."""
    wanted = max(FEWEST_TRIAL_ANGLES, grid.size // PIXELS_PER_TRIAL_ANGLE)
    odd = wanted + 1 - wanted % 2  # over a full turn, an even number would give opposite pairs
    count = min(scan.angles.size, odd)
    in_order = np.argsort(scan.angles % 360)
    some = np.sort(in_order[np.arange(count) * scan.angles.size // count])
    few = whole if count == scan.angles.size else grid.problem(scan.select(some))
    held_out = held_out_rows(scan.angles[some], few)
    return None if held_out is None else Validation(few, held_out, scan.angles.size / count, bar)


def _by_pixels(scanned: Problem, size: int, box: Box, held_out: Rows | None, bar: tqdm) -> Choice:
    """Stop Levenberg–Marquardt early or, given α or a bound, minimise T."""
    problem = Problem(scanned.A, scanned.y, scanned.alpha, lower=box.lower, upper=box.upper)
    if problem.alpha is not None:
        result = subsolve(problem, tol=IMAGE_TOL, precondition=ramp_filter(size), progress=bar)
        return Choice.given(result.x, problem.alpha)
    if box.unbounded:
        start = flat_start(problem)  # for a solid object, better than the back projection
        return choose_stop(problem, "levenberg_marquardt", held_out, x0=start, progress=bar)
    return choose_alpha(problem, held_out=held_out, tol=IMAGE_TOL, progress=bar)


def _by_wavelets(scanned: Problem, size: int, held_out: Rows | None, bar: tqdm) -> Choice:
    """Find the coefficients c of x = Wc: stop IRGN early or, given α, minimise T."""
    W = wavelet_frame((size, size))
    problem = Problem(compose(scanned.A, W), scanned.y, scanned.alpha)
    if problem.alpha is None:
        # The iterates stay near their start, so that is taken from a rough image.
        part, _ = split(scanned, held_out)
        choice = choose_stop(problem, "irgn", held_out, x0=W.T @ rough_image(part), progress=bar)
    else:
        choice = Choice.given(subsolve(problem, tol=IMAGE_TOL, progress=bar).x, problem.alpha)
    return replace(choice, x=W @ choice.x)
