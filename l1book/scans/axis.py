"""Find the rotation axis from the consistency of a sinogram.

Let P(θ, ω) be the Fourier transform of the parallel projection at the angle θ, taken about the
axis. Turning by 180° mirrors the projection, so Re P has only even harmonics in θ and Im P only
odd ones; and an object of radius R has next to none beyond the order ωR. A wrong axis multiplies
P by a phase and breaks this, over half a turn as well as a whole one.

The search starts at the middle of the detector. Each round resamples the data to a parallel beam
about the present guess, and shifts the guess to where the least energy lies in the forbidden
harmonics. The energy that remains is taken for noise, which gives an estimate of the error.

It needs about half a turn, and for a fan the angle of the fan on top. The thresholds below are
rules of thumb, not derived; tests/scans/test_axis.py holds the scans that they must get right.
"""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from l1book.inputs import Vector

MAX_ROUNDS = 8  # more than one, since the resampling depends a little on the axis
SETTLED_SHIFT = 0.01  # cells; about the step at which shifts are tried
SHIFTS_PER_CELL = 128  # so that this step is far below the half cell that is promised

MIN_SAMPLES = 12  # with fewer angles or cells, hardly any harmonic is forbidden
MIN_SPAN = 120  # degrees; over a narrower range no estimate is attempted
TRUSTED_SPAN = 175  # degrees; nearly the half turn that shows a projection and its mirror image
TRUSTED_ERROR = 0.25  # cells; twice this is the half cell that is promised
USEFUL_ERROR = 0.01  # of the detector's width; a vaguer estimate gives way to the middle

MAX_ANGLES = 400  # bounds the work of the QR factorisations, which grows with the cube
TAPERED_PART = 5  # the outer fifth of each half fades out, so that the detector's ends make no edge
SPARE_ORDERS = 4  # the harmonics of an object fall off quickly beyond ωR, but not at once

Spectrum = NDArray[np.complex128]


def find_axis(sinogram: Vector, angles: Vector, depth: float) -> float:
    """Return the cell of the axis. `depth` is the distance from source to detector, in cells."""
    cells = sinogram.shape[1]
    middle = (cells - 1) / 2
    theta, rows = _as_one_interval(angles)
    scale = abs(sinogram).max() or 1  # so that no square overflows
    # Differences along the detector are as consistent as the data, and have no background.
    slopes = ndimage.correlate1d(sinogram[rows] / scale, [-1, 0, 1])
    axis, error, span = _search(slopes, theta, depth, start=middle)
    if error <= TRUSTED_ERROR and span >= TRUSTED_SPAN:
        return axis

    axis = axis if error < USEFUL_ERROR * cells else middle
    warnings.warn(
        f"The axis cannot be found to half a cell from these {angles.size} angles. "
        f"Cell {axis:.1f} is assumed; pass axis=... to set it.",
        stacklevel=3,
    )
    return axis


def _as_one_interval(angles: Vector) -> tuple[Vector, NDArray[np.intp]]:
    """Return the distinct angles, rising from 0 after their widest gap, and the row of each."""
    theta, rows = np.unique(angles % 360, return_index=True)
    gaps = np.diff(theta, prepend=theta[-1] - 360)
    first = np.argmax(gaps)
    theta = (np.roll(theta, -first) - theta[first]) % 360
    return theta, np.roll(rows, -first)


def _search(
    slopes: Vector, theta: Vector, depth: float, start: float
) -> tuple[float, float, float]:
    """Resample and shift in turn, until the axis settles or too little data is left about it.

    Return the axis and its error, both in cells, and the range of angles behind it, in degrees.
    """
    last_cell = slopes.shape[1] - 1
    axis = start
    error = np.inf
    for _ in range(MAX_ROUNDS):
        parallel, kept = _as_parallel_beam(slopes, theta, axis, depth)
        span = _span(kept) if min(parallel.shape) >= MIN_SAMPLES else 0
        if span < MIN_SPAN:
            break
        shift, shift_error = _best_shift(parallel, kept)
        axis = float(np.clip(axis + shift, 0, last_cell))
        error = shift_error + abs(shift)  # an axis that still moves is no surer than its last move
        if abs(shift) < SETTLED_SHIFT:
            break
    return axis, error, span


def _span(theta: Vector) -> float:
    """Return the range of the angles, with one usual step added at each end."""
    step = np.median(np.diff(theta))
    return float(np.ptp(theta) + 2 * step)


def _as_parallel_beam(
    slopes: Vector, theta: Vector, axis: float, depth: float
) -> tuple[Vector, Vector]:
    """Return parallel projections on the widest detector centred on `axis`, and their angles.

    The ray of a fan that is tilted by γ against the middle one passes the axis at t = depth·sin γ,
    and meets the detector at t/cos γ. It belongs to the parallel projection at the angle θ + γ.
    For a parallel beam `depth` is infinite, and γ = 0.
    """
    to_nearer_end = min(axis, slopes.shape[1] - 1 - axis)
    reach = int(to_nearer_end / np.hypot(1, to_nearer_end / depth))
    t = np.arange(-reach, reach + 1)
    gamma = np.arcsin(t / depth)
    tilts = np.degrees(gamma)

    kept = _complete_angles(theta, margin=tilts[-1])
    rows = np.interp(kept[:, None] - tilts, theta, np.arange(theta.size))
    columns = axis + t / np.cos(gamma)
    resampled = ndimage.map_coordinates(slopes, np.broadcast_arrays(rows, columns), order=1)

    inwards = 1 - abs(t) / (reach + 1)  # from 0 just past the ends to 1 on the axis
    taper = np.sin(np.pi / 2 * np.minimum(1, TAPERED_PART * inwards)) ** 2
    # These are slopes, and the position on the detector has the derivative 1/cos³ γ in t.
    return taper / np.cos(gamma) ** 3 * resampled, kept


def _complete_angles(theta: Vector, margin: float) -> Vector:
    """Return an even selection of the angles that lie `margin` inside the measured range."""
    inside = theta[(theta >= margin) & (theta <= theta[-1] - margin)]
    count = min(inside.size, MAX_ANGLES)
    chosen = np.linspace(0, inside.size - 1, count).astype(int)
    return inside[chosen]


def _best_shift(slopes: Vector, theta: Vector) -> tuple[float, float]:
    """Return the shift of the axis that leaves least in forbidden harmonics, and its error.

    Taking slopes multiplies P by i, so here the even harmonics belong to Im P and the odd ones to
    Re P. Let E and O be what the allowed even and odd harmonics leave unexplained of P. A shift d
    multiplies both by exp(iωd). Since 2(Re z)² = |z|² + Re z² and 2(Im z)² = |z|² − Re z², twice
    the forbidden energy is then

        misfit(d) = Σ(|E|² + |O|²) + Re Σ (O² − E²)·exp(2iωd),

    which one Fourier transform gives for every d.
    """
    count, cells = slopes.shape
    omega, P = _spectrum(slopes)
    radius = cells / 2
    # In either list of harmonics, the one numbered j has about the order j.
    forbidden = np.arange(count)[:, None] > omega * radius + SPARE_ORDERS
    even = _unexplained(P, omega, _harmonics(theta, odd=False), forbidden)
    odd = _unexplained(P, omega, _harmonics(theta, odd=True), forbidden)

    energy = np.sum(abs(even) ** 2) + np.sum(abs(odd) ** 2)
    cross = np.sum(odd * odd, axis=0) - np.sum(even * even, axis=0)  # one for each ω
    coefficients = np.append(0, np.conj(cross))  # the 0 stands for ω = 0
    misfits = energy + np.fft.hfft(coefficients, SHIFTS_PER_CELL * cells) / 2
    shifts = cells * np.fft.fftfreq(misfits.size)
    shift = shifts[misfits.argmin()]

    # The standard error of a least-squares fit, from the second derivative of the misfit.
    curvature = -4 * np.sum(omega**2 * (cross * np.exp(2j * omega * shift)).real)
    if curvature > 0:
        return shift, np.sqrt(2 * abs(misfits.min()) / (curvature * forbidden.sum()))
    return shift, np.inf


def _spectrum(slopes: Vector) -> tuple[Vector, Spectrum]:
    """Return frequencies 0 < ω < π/2, and the transform of each row about its middle cell."""
    cells = slopes.shape[1]
    middle = cells // 2
    omega = np.pi / cells * np.arange(1, middle)
    about_first_cell = np.fft.rfft(slopes, 2 * cells)[:, 1:middle]
    return omega, about_first_cell * np.exp(1j * omega * middle)


def _harmonics(theta: Vector, odd: bool) -> Vector:
    """Return a square matrix with the rows 1, sin 2θ, cos 2θ, …, or cos θ, sin θ, cos 3θ, …."""
    j = np.arange(theta.size)[:, None]
    if odd:
        order = j // 2 * 2 + 1
    else:
        order = (j + 1) // 2 * 2
    phase = np.where(j % 2 == 1, np.pi / 2, 0)  # turns every second cosine into a sine
    return np.cos(order * np.radians(theta) - phase)


def _unexplained(
    P: Spectrum, omega: Vector, harmonics: Vector, forbidden: NDArray[np.bool_]
) -> Spectrum:
    """Return the weighted coefficients of P that the allowed harmonics cannot explain."""
    # Past the first j columns of Q lies what the first j harmonics cannot explain.
    Q, _ = np.linalg.qr(harmonics.T)
    coefficients: Spectrum = np.where(forbidden, Q.T @ P, 0)
    # The weight is a compromise: high frequencies carry the noise, low ones the background.
    return coefficients / np.sqrt(omega)
