"""From their default start, the methods in the transformed variable find what is there."""

import numpy as np
import pytest
from numpy.linalg import norm
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator
from skimage import data

import l1book as lb


def ten_spikes(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((80, 200)) / np.sqrt(80)
    truth = np.zeros(200)
    truth[rng.choice(200, 10, replace=False)] = rng.choice([-1, 1], 10) * rng.uniform(1, 2, 10)
    y, delta = lb.add_noise(A @ truth, 1e-4, seed)
    return lb.Problem(A, y, delta / 5, delta), truth


def error(x, truth):
    return norm(x - truth) / norm(truth)


def test_newton_recovers_ten_spikes_at_the_discrepancy():
    errors = []
    for problem, truth in map(ten_spikes, range(10)):
        errors.append(error(lb.solve(problem, "newton", stop="discrepancy").x, truth))
    # A run may fit the data before it has found the spikes, but it still beats least squares.
    assert np.median(errors) < 0.05 and max(errors) < np.sqrt(1 - 80 / 200)


@pytest.mark.filterwarnings("ignore::l1book.ConvergenceWarning")  # for the signs that are wrong
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "method", ["levenberg_marquardt", "irgn", "landweber", "gradient_descent", "tigra"]
)
def test_the_others_do_better_on_the_spikes_than_least_squares(method, seed):
    problem, truth = ten_spikes(seed)
    result = lb.solve(problem, method, stop="discrepancy", max_iter=300)
    least_squares = np.linalg.pinv(problem.A) @ problem.y
    assert error(result.x, truth) < 0.75 * error(least_squares, truth)


@pytest.mark.parametrize(
    ("side", "decibels"), [(64, 19), pytest.param(256, 25, marks=pytest.mark.slow)]
)
def test_levenberg_marquardt_sharpens_a_photograph(side, decibels):
    image = data.camera().reshape(side, 512 // side, side, -1).mean(axis=(1, 3)).ravel() / 255

    def blur(x):
        return ndimage.gaussian_filter(x.reshape(side, side), 2).ravel()

    B = LinearOperator((side**2, side**2), blur, blur, dtype=float)
    W = lb.wavelet_basis((side, side), "db4")
    y, delta = lb.add_noise(blur(image), 0.01, seed=0)
    sharp = W @ lb.solve(lb.Problem(lb.compose(B, W), y, delta=delta), "levenberg_marquardt").x
    assert -10 * np.log10(np.mean((sharp - image) ** 2)) > decibels
    assert norm(sharp - image) < norm(y - image)


def test_an_entry_that_the_back_projection_misses_can_move_and_an_unseen_one_stays_zero():
    A = np.array([[1.0, 1, 0], [0, -1, 0]])  # Aᵀy = (1, 0, 0)
    result = lb.solve(lb.Problem(A, [1, 1], delta=1e-6), "levenberg_marquardt")
    assert result.x == pytest.approx([2, -1, 0], abs=1e-5) and result.x[2] == 0
