"""Scans that would give a wrong picture, and sound ones, all from exact line integrals."""

import warnings

import numpy as np
import pytest
from numpy.linalg import norm

import l1book as lb
from l1book import ct
from l1book.scans import signs

pytestmark = pytest.mark.filterwarnings("error")
HALF = np.arange(0, 180, 3.0)
FULL = np.arange(0, 360, 3.0)
# Discs as centre, radius and value, for a detector that is 2 wide.
SMALL = [(0, 0, 0.7, 1), (0.25, 0.1, 0.2, 1)]
WIDE = [(0, 0, 1.6, 1), (0.25, 0.1, 0.2, 0.5)]


def sinogram(discs, angles=HALF, cells=128, axis=None, noise=0.0):
    t = (np.arange(cells) - ((cells - 1) / 2 if axis is None else axis)) * 2 / cells
    theta = np.radians(angles)[:, None]
    y = noise * np.random.default_rng(0).standard_normal((theta.size, cells))
    for right, up, radius, value in discs:
        miss = t - right * np.cos(theta) - up * np.sin(theta)
        y += 2 * value * np.sqrt(np.maximum(radius**2 - miss**2, 0))
    return y


def picture(discs, size, width=1):
    across = width * ((np.arange(4 * size) + 0.5) / (2 * size) - 1)
    fine = sum(v * (np.hypot(across - a, across[:, None] + b) < r) for a, b, r, v in discs)
    return fine.reshape(size, 4, size, 4).mean(axis=(1, 3))


def values(scan, size, width=1, **options):
    """Reconstruct, in the units of the discs' values."""
    return ct.reconstruct(scan, size, width=width, **options) * size / (2 * width)


def all_signs(y, angles, axis):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scan = ct.Scan(y, angles, axis=axis)
    found = [signs.cut_off(scan.sinogram, scan.angles, scan.axis, 1), signs.missing_range(angles)]
    return [str(warning.message) for warning in caught] + list(filter(None, found))


SOUND = {
    "two discs": SMALL,
    "nearly as wide as the detector": [(0, 0, 0.97, 1)],
    "a wire on the axis": [(0, 0, 0.012, 80), (0, 0, 0.6, 0.1)],
    "a thin tube": [(0, 0, 0.8, 5), (0, 0, 0.785, -5)],
    "a thick tube": [(0, 0, 0.9, 1), (0, 0, 0.7, -1)],
    "grains": [(0.5, 0.1, 0.02, 30), (-0.2, 0.6, 0.02, 30), (0.05, -0.3, 0.02, 30)],
    "negative": [(0.1, 0, 0.5, -1)],
}


@pytest.mark.parametrize("noise, background", [(0, 0), (0.01, 0.02), (0.15, 0)])
@pytest.mark.parametrize("name", SOUND)
@pytest.mark.parametrize(
    "angles",
    [HALF, FULL, -FULL[::7], HALF[::10], np.random.default_rng(0).uniform(0, 360, 20)],
    ids=["half", "full", "clockwise", "six", "random"],
)
def test_no_sign_fires_on_a_sound_scan(angles, name, noise, background):
    y = sinogram(SOUND[name], angles, noise=noise) + background
    assert all_signs(y, angles, 63.5) == []


@pytest.mark.parametrize("every", [1, 7])
@pytest.mark.parametrize("simulated", [False, True])
@pytest.mark.parametrize("name", ["tooth", "walnut", "disc"])
def test_no_sign_fires_on_an_example(name, simulated, every, monkeypatch, tmp_path):
    if simulated:
        monkeypatch.setenv("L1BOOK_DATA", str(tmp_path))
    scan = ct.example_scan(name).select(np.s_[::every])
    assert all_signs(scan.sinogram, scan.angles, scan.axis) == []
    assert signs.width_needed(scan.sinogram, scan.axis) == 1


@pytest.mark.parametrize(
    "angles",
    [
        np.radians(np.arange(10, 371, 3)),
        np.radians(np.arange(-30, 31, 3)),
        np.linspace(292, 295, 60),
        -np.radians(np.arange(0, 720, 10)),
    ],
)
def test_radians_are_judged_by_their_span(angles):
    with pytest.warns(UserWarning, match="radians.*numpy.degrees"):
        ct.Scan(sinogram(SMALL, np.degrees(angles)), angles, axis=63.5)


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("fall", [0, 0.1, 0.3])
@pytest.mark.parametrize("disc", [(0.2, 0.1, 0.15, 2), (0, 0, 0.25, 1.5), (0, 0, 0.9, 1)])
def test_counts_are_recognised_in_an_uneven_beam(disc, fall, noisy):
    counts = 30_000 * (1 - fall * np.linspace(-1, 1, 128) ** 2) * np.exp(-sinogram([disc]))
    with pytest.warns(UserWarning, match="counts.*flat="):
        ct.Scan(np.random.default_rng(0).poisson(counts) if noisy else counts, HALF, axis=63.5)


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("reading", [3, 5000, 65_535])
@pytest.mark.parametrize("cells", [[40], [64], [5, 90], [75, 76, 77], [63, 64]])
def test_stuck_cells_are_filled_and_named(cells, reading, noise):
    y = sinogram(SMALL, noise=noise)
    broken = y.copy()
    broken[:, cells] = np.log(1e4 / reading)
    with pytest.warns(UserWarning, match=rf"Cells \{cells} of scan seem to be stuck"):
        scan = ct.Scan(broken, HALF)
    assert abs(scan.sinogram - y).max() < 0.15 and scan.axis == pytest.approx(63.5, abs=0.5)


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_cell_stuck_at_the_level_of_air_is_filled_too(noise):
    y = sinogram(SMALL, noise=noise)
    y[:, 45] = 0
    with pytest.warns(UserWarning, match=r"Cells \[45\]"):
        assert ct.Scan(y, HALF).sinogram[:, 45].min() > 1


@pytest.mark.parametrize("reading, noise", [(3, 0), (3, 0.01), (5000, 0.01)])
def test_a_stuck_cell_at_the_end_needs_noise_beside_it_or_a_large_error(reading, noise):
    y = sinogram(SMALL, noise=noise)
    y[:, 0] = np.log(1e4 / reading)
    with pytest.warns(UserWarning, match=r"Cells \[0\]"):
        assert abs(ct.Scan(y, HALF).sinogram[:, 0]).max() < 0.05


def test_a_dead_cell_that_still_counts_a_little_is_filled_too(tmp_path):
    rng = np.random.default_rng(0)
    counts = rng.poisson(1e4 * np.exp(-sinogram(SMALL)))
    counts[:, 50] = 1 + rng.poisson(3, HALF.size)
    np.save(tmp_path / "counts.npy", counts)
    with pytest.warns(UserWarning, match=r"Cells \[50\]"):
        scan = ct.read_scan(tmp_path / "counts.npy", angles=HALF, flat=1e4)
    assert abs(values(scan, 48) - picture(SMALL, 48)).max() < 0.4


@pytest.mark.parametrize("radius", [1.1, 1.6, 2.2])
def test_an_object_wider_than_the_detector_gives_no_rim(radius):
    discs = [(0, 0, radius, 1), WIDE[1]]
    with pytest.warns(UserWarning, match="wider than the detector.*level.*uncertain"):
        image = values(ct.Scan(sinogram(discs, noise=0.01), HALF, axis=63.5), 24)
    error = (image - picture(discs, 24))[picture([(0, 0, 0.95, 1)], 24) == 1]
    assert error.max() < 0.1 and image.max() < 1.6  # a rim is several times too bright
    assert error.min() > -0.25  # the level is uncertain, as the warning says


def test_a_wide_object_with_a_void_gets_its_wide_grid_and_has_no_stuck_cells():
    with pytest.warns(UserWarning, match="wider than the detector, and hollow"):
        scan = ct.Scan(sinogram([(0, 0, 3, 1), (0.1, 0, 0.3, -1)]), HALF, axis=63.5)
    assert signs.width_needed(scan.sinogram, scan.axis) > 3
    y = sinogram(WIDE[:1], axis=60)
    assert np.array_equal(ct.Scan(y, HALF, axis=60).sinogram, y)


@pytest.mark.parametrize("axis", [15, 110.5])
def test_a_full_turn_about_an_axis_near_the_edge_gives_the_right_values(axis):
    scan = ct.Scan(sinogram(WIDE, FULL, axis=axis, noise=0.002), FULL, axis=axis)
    with pytest.warns(UserWarning, match="width=1.7 shows it all"):
        image = values(scan, 32)
    assert abs(image - picture(WIDE, 32)).max() < 0.15
    truth = picture(WIDE, 48, 1.8)
    assert norm(values(scan, 48, width=1.8) - truth) < 0.05 * norm(truth)


@pytest.mark.parametrize("axis", [15, 30.3, 110.5])
def test_an_axis_near_the_edge_is_found_over_a_full_turn(axis):
    discs = [(0.1, 0, 1.3, 1), (0.25, 0.1, 0.2, 0.5), (-0.1, -0.6, 0.3, 1)]
    scan = ct.Scan(sinogram(discs, FULL, axis=axis, noise=0.002), FULL)
    assert scan.axis == pytest.approx(axis, abs=0.5)


def test_a_narrow_width_enlarges_the_middle_and_takes_bounds_for_it():
    scan = ct.Scan(sinogram(SMALL, noise=0.002), HALF, axis=63.5)
    image = values(scan, 24, width=0.5, upper=np.full((24, 24), 3.0))
    assert norm(image - picture(SMALL, 24, 0.5)) < 0.05 * norm(image)


def test_a_width_that_holds_the_source_is_refused():
    fan = {"source_to_axis": 100, "source_to_detector": 200, "spacing": 1}
    scan = ct.Scan(sinogram(SMALL, FULL), FULL, axis=63.5, **fan)
    with pytest.raises(ValueError, match="width = 3 puts the source inside"):
        ct.reconstruct(scan, 16, width=3)
    with pytest.raises(ValueError, match="width must be"):
        ct.reconstruct(scan, 16, width=0)


@pytest.mark.parametrize(
    "angles, missing",
    [
        (np.arange(0, 31, 3), "30° to 180°"),
        (np.arange(-60, 61, 2), "60° to 120°"),
        (np.arange(0, 121, 10), "120° to 180°"),
        (np.r_[0:91:3, 180:271:3], "90° to 180°"),
    ],
)
def test_a_missing_range_of_angles_is_named(angles, missing):
    with pytest.warns(UserWarning, match=f"{missing} are missing.*upper="):
        ct.reconstruct(ct.Scan(sinogram(SMALL, angles, noise=0.01), angles, axis=63.5), 16)


@pytest.mark.parametrize("noise", [0, 0.02, 0.3])
@pytest.mark.slow
def test_more_angles_give_no_worse_an_image(noise):
    truth = picture(SMALL, 48)
    errors = []
    for count in (15, 45, 180, 720):
        angles = np.arange(count) * 180 / count
        scan = ct.Scan(sinogram(SMALL, angles, 384, noise=noise), angles, axis=191.5)
        errors.append(norm(values(scan, 48) - truth) / norm(truth))
    # Each choice of α is from a coarse ladder, which moves an error by some per cent.
    assert np.all(errors[1:] < 1.05 * np.minimum.accumulate(errors)[:-1]), errors
    assert errors[-1] < errors[0]


def test_a_choice_at_the_end_of_its_range_warns():
    A = ct.parallel_beam(16, HALF, 16)
    y = A @ picture(SMALL, 16).ravel()
    with pytest.warns(lb.ConvergenceWarning, match="the smallest that was tried"):
        ct.reconstruct(ct.Scan(y.reshape(-1, 16), HALF, axis=7.5), 16)
