"""Scan: its checks, its selection of angles and the problem that it builds."""

import pickle

import numpy as np
import pytest

from l1book import ct

pytestmark = pytest.mark.filterwarnings("error")
ANGLES = np.arange(0, 180, 15.0)
FAN = {"source_to_axis": 80, "source_to_detector": 200, "spacing": 0.5}


@pytest.fixture
def y():
    return (ct.parallel_beam(20, ANGLES, 20) @ ct.shepp_logan(20).ravel()).reshape(12, 20)


@pytest.mark.parametrize("cells, size, axis", [(192, 48, 101.3), (199, 48, 92), (40, 64, 19.5)])
@pytest.mark.parametrize("fan", [{}, FAN])
def test_problem_matches_the_exact_projections_of_an_off_centre_blob(cells, size, axis, fan):
    """A Gaussian has Gaussian line integrals, which pins down scale, offset and orientation."""
    angles, x0, y0, width = np.arange(0, 360, 20.0), 0.15 * size, -0.08 * size, 0.08 * size
    s = np.arange(cells) - axis
    tilt = np.arctan(s * 0.5 / 200) if fan else 0
    theta = np.radians(angles)[:, None] + tilt
    miss = s * np.cos(tilt) * size / cells - x0 * np.cos(theta) - y0 * np.sin(theta)
    sinogram = np.sqrt(np.pi) * width * np.exp(-((miss / width) ** 2))
    grid = np.arange(size) - (size - 1) / 2
    image = np.exp(-((grid - x0) ** 2 + (grid[:, None] + y0) ** 2) / width**2)

    def misfit(axis):
        problem = ct.Scan(sinogram, angles, axis=axis, **fan).problem(size)
        return np.linalg.norm(problem.A @ image.ravel() - problem.y) / np.linalg.norm(problem.y)

    assert misfit(axis) < 0.06
    assert misfit(axis) < min(misfit(axis - 0.5), misfit(axis + 0.5))


@pytest.mark.parametrize("index", [slice(None, None, 3), [5, 1], ANGLES < 50, 4, -1])
def test_select_takes_rows_of_the_same_problem(y, index):
    scan = ct.Scan(y, ANGLES, axis=9.2, **FAN)
    whole, part = scan.problem(10), scan.select(index).problem(10)
    rows = np.arange(120).reshape(12, 10)[index].ravel()
    assert np.array_equal(part.y, whole.y[rows])
    assert np.array_equal(part.A.toarray(), whole.A[rows].toarray())
    assert scan.angles.size == 12


def test_pickles_and_describes_itself(y):
    scan = pickle.loads(pickle.dumps(ct.Scan(y, ANGLES, axis=9, name="head", **FAN)))
    assert repr(scan) == "head: fan beam, 12 angles, 20 cells, axis at 9.0"
    assert np.array_equal(scan.sinogram, y)


def test_cells_by_angles_is_transposed_unless_square(y):
    assert np.array_equal(ct.Scan(y.T, ANGLES, axis=9).sinogram, y)
    assert np.array_equal(ct.Scan(y[:, 4:16] - 9, ANGLES, axis=5).sinogram, y[:, 4:16] - 9)


def test_radians_are_recognised(y):
    with pytest.warns(UserWarning, match="radians.*numpy.degrees"):
        ct.Scan(y, np.radians(ANGLES), axis=9)


def test_bad_rays_are_filled_and_counted_and_the_input_is_kept(y):
    broken = y.copy()
    broken[:, 7], broken[3], broken[5, 12] = np.nan, np.nan, np.inf
    with pytest.warns(UserWarning, match="32 of 240 rays.*1 angles with no good ray"):
        scan = ct.Scan(broken, ANGLES, axis=9.5)
    assert np.isfinite(scan.sinogram).all() and 45 not in scan.angles
    assert scan.sinogram[0, 7] == pytest.approx((y[0, 6] + y[0, 8]) / 2)
    assert np.isnan(broken[3]).all()


def test_counts_are_told_from_attenuation_by_their_edges(y):
    with pytest.warns(UserWarning, match="counts.*flat="):
        ct.Scan(np.exp(-y / 10), ANGLES, axis=9)
    assert ct.Scan((9000 * y + 1500).astype(np.uint16), ANGLES, axis=9).sinogram.max() > 30_000


@pytest.mark.parametrize(
    "change, message",
    [
        ({"angles": np.where(ANGLES == 30, np.nan, ANGLES)}, r"angles has NaN.*1 in all"),
        ({"angles": ANGLES[:7]}, r"\(12, 20\).*7 angles"),
        ({"sinogram": np.ones(12)}, r"shape \(12,\)"),
        ({"sinogram": np.full((12, 20), np.nan)}, "240 of 240 rays"),
        ({"axis": 20}, "axis = 20 is off the detector"),
        ({"axis": -3}, "axis must be"),
        ({"source_to_axis": 80}, "spacing|source_to_detector"),
        (FAN | {"spacing": None}, "spacing"),
        (FAN | {"source_to_detector": 50}, "Measure both from the source"),
        (FAN | {"spacing": 500}, "in one unit"),
    ],
)
def test_refusals(y, change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ct.Scan(**{"sinogram": y, "angles": ANGLES, "axis": 9} | change)


def test_an_empty_selection_and_a_huge_grid_are_refused(y):
    scan = ct.Scan(y, ANGLES, axis=9)
    with pytest.raises(ValueError, match="none of the 12 angles"):
        scan.select(ANGLES < 0)
    with pytest.raises(ValueError, match="limits are size 4096"):
        scan.problem(100_000)
