"""The sparse gradient and ct.reconstruct, on simulated scans. The book tries the measured ones."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import minimize
from scipy.sparse.linalg import lsqr

import l1book as lb
from l1book import ct
from l1book.display import check

pytestmark = pytest.mark.filterwarnings("error")
SIZE = 32


def blocks(size):
    image, k = np.zeros((size, size)), size // 16
    image[4 * k : 12 * k, 3 * k : 11 * k] = 1
    image[6 * k : 9 * k, 5 * k : 8 * k], image[10 * k : 13 * k, 9 * k : 12 * k] = 0, 2
    return image


def simulated(fan=False, scale=1.0):
    """Twelve angles through a finer grid than the one that is reconstructed, with 1% noise."""
    angles = np.arange(12) * (31 if fan else 15) + 4.0
    geometry = {"source_to_axis": 150, "source_to_detector": 300, "spacing": 2} if fan else {}
    A = (ct.fan_beam if fan else ct.parallel_beam)(96, angles, 96, offset=3, **geometry)
    y = lb.add_noise(A @ blocks(96).ravel() / 3, 0.01, seed=0)[0].reshape(12, 96)
    return ct.Scan(scale * y, angles, axis=47.5 - (1.5 if fan else 3), **geometry)


@pytest.fixture
def V():
    rng = np.random.default_rng(0)
    problem = lb.Problem(rng.standard_normal((15, 25)), rng.standard_normal(15), alpha=2)
    return ct.SparseGradient(problem, eps=0.8)


def test_value_is_the_formula(V):
    x = np.random.default_rng(1).standard_normal((5, 5))
    down, right = np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])
    fit = norm(V.problem.A @ x.ravel() - V.problem.y) ** 2
    assert V(x.ravel()) == pytest.approx(fit + 2 * lb.phi(np.hypot(down, right), 0.8).sum())


@pytest.mark.parametrize("scale", [0, 0.3, 3])
def test_derivatives_and_convexity(V, scale):
    x, h = np.random.default_rng(1).standard_normal((2, 25)) * [[scale], [1]]
    H = 2 * V.problem.A.T @ V.problem.A + V.curvature(x)
    check.taylor(lambda t: V(x + t * h), [V(x), V.gradient(x) @ h], "gradient")
    t = 1e-6
    assert np.allclose((V.gradient(x + t * h) - V.gradient(x - t * h)) / (2 * t), H @ h, atol=1e-6)
    assert np.linalg.eigvalsh(V.curvature(x).toarray()).min() > -1e-12
    assert np.linalg.eigvalsh((V.curvature(x, 0.5) - V.curvature(x)).toarray()).min() > -1e-12


@pytest.mark.parametrize("start", [None, 100 * np.cos(np.arange(25))])
def test_minimiser_agrees_with_scipy(V, start):
    expected = minimize(V, np.zeros(25), tol=1e-10).x
    assert np.allclose(V.minimise(start, tol=1e-14), expected, atol=1e-4)


@pytest.mark.parametrize("fan", [False, True])
@pytest.mark.parametrize("sparsity, share", [("gradient", 0.4), ("pixels", 0.8), ("wavelets", 0.8)])
def test_beats_the_best_stopped_least_squares(fan, sparsity, share):
    scan, truth = simulated(fan), blocks(SIZE).ravel()
    A, y = scan.problem(SIZE).A, scan.problem(SIZE).y
    best = min(norm(lsqr(A, y, iter_lim=k)[0] - truth) for k in range(1, 30))
    image = ct.reconstruct(scan, SIZE, sparsity=sparsity)
    assert image.shape == (SIZE, SIZE) and norm(image.ravel() - truth) < share * best


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_image_scales_with_the_data(scale):
    image = ct.reconstruct(simulated(), SIZE)
    assert norm(ct.reconstruct(simulated(scale=scale), SIZE) / scale - image) < 1e-3 * norm(image)


def test_the_chosen_alpha_can_be_read_and_given_back():
    choice = ct.reconstruct(simulated(), SIZE, details=True)
    assert choice.value == choice.tried[choice.misfits.argmin()] < choice.tried[0]
    again = ct.reconstruct(simulated(), SIZE, alpha=choice.value)
    assert norm(again - choice.x) < 0.02 * norm(again)
    assert norm(ct.reconstruct(simulated(), SIZE, alpha=100 * choice.value) - again) > 0.1 * norm(
        again
    )


def test_pixels_with_alpha_minimise_the_functional():
    problem = simulated().problem(SIZE).with_alpha(3)
    x = ct.reconstruct(simulated(), SIZE, sparsity="pixels", alpha=3).ravel()
    assert problem.duality_gap(x) <= 1e-3 * problem.objective(x)


@pytest.mark.parametrize("sparsity", ["gradient", "pixels", "wavelets"])
def test_no_object_gives_no_image(sparsity):
    scan = ct.Scan(np.zeros((6, 15)), range(0, 180, 30), axis=7)
    assert not ct.reconstruct(scan, 15, sparsity=sparsity).any()


@pytest.mark.parametrize("progress", [True, None])
def test_progress_is_shown_on_request_and_not_in_a_log(capsys, progress):
    ct.reconstruct(simulated(), 16, progress=progress)
    assert ("reconstructing" in capsys.readouterr().err) == bool(progress)


def test_refusals():
    scan = simulated()
    with pytest.raises(ValueError, match="'gradient', 'pixels', 'wavelets'"):
        ct.reconstruct(scan, 16, sparsity="tv")
    with pytest.raises(ValueError, match="alpha must be"):
        ct.reconstruct(scan, 16, alpha=0)
    with pytest.raises(ValueError, match="too few angles.*alpha="):
        ct.reconstruct(scan.select([0, 6]), 16)
    with pytest.raises(TypeError, match="read_scan"):
        ct.reconstruct(scan.sinogram, 16)


def scan_of(image, noise=0.01):
    angles = np.arange(0, 180, 9)
    A = ct.parallel_beam(SIZE, angles, SIZE)
    y, _ = lb.add_noise(A @ image.ravel(), noise, seed=0)
    return ct.Scan(y.reshape(-1, SIZE), angles, axis=(SIZE - 1) / 2)


def test_the_image_is_nonnegative_unless_asked_otherwise():
    assert ct.reconstruct(simulated(), SIZE).min() >= 0
    assert ct.reconstruct(simulated(), SIZE, lower=-np.inf).min() < 0


@pytest.mark.parametrize("values", [(0, 1, -0.5), (0, -1, -2), (0, -1, 4)])
@pytest.mark.parametrize("alpha", [None, 1])
def test_signed_objects_are_recognised(values, alpha):
    truth = np.choose(blocks(SIZE).astype(int), values)
    assert norm(ct.reconstruct(scan_of(truth), SIZE, alpha=alpha) - truth) < 0.05 * norm(truth)


@pytest.mark.parametrize("sparsity", ["gradient", "pixels"])
def test_bounds_are_images_in_the_units_of_the_result(sparsity):
    upper = 1.5 * (blocks(SIZE) > 0)
    image = ct.reconstruct(simulated(), SIZE, sparsity=sparsity, lower=0, upper=upper)
    assert np.all((0 <= image) & (image <= upper)) and image.max() == pytest.approx(1.5, abs=0.01)


def test_an_upper_bound_below_zero_overrules_the_default_lower_one():
    upper = np.where(np.eye(SIZE), -0.1, np.inf)
    assert np.all(ct.reconstruct(simulated(), SIZE, upper=upper) <= upper)


def test_with_too_few_angles_to_hold_out_a_given_alpha_is_enough():
    assert ct.reconstruct(simulated().select([0, 6]), 16, alpha=1).max() > 0.5


def test_bad_bounds_are_refused():
    with pytest.raises(ValueError, match="Wavelets take no bounds"):
        ct.reconstruct(simulated(), 16, sparsity="wavelets", lower=0)
    with pytest.raises(ValueError, match=r"upper has shape \(8, 8\).*\(16, 16\)"):
        ct.reconstruct(simulated(), 16, upper=np.ones((8, 8)))
    with pytest.raises(ValueError, match="lower must not be above upper"):
        ct.reconstruct(simulated(), 16, lower=1, upper=0)
