"""Data and set-ups that are ordinary for a user, and on which a solver can go wrong in silence."""

import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.sparse.linalg import LinearOperator
from zoo import FORMS, example

import l1book as lb
from l1book.methods import METHODS


def spikes(m, n, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    truth = np.zeros(n)
    truth[rng.choice(n, 10, replace=False)] = rng.choice([-1, 1], 10) * rng.uniform(1, 2, 10)
    y, delta = lb.add_noise(A @ truth, 0.05 / norm(A @ truth), seed + 1)
    return A, y, delta, truth


def in_single_precision(A):
    B = A.astype(np.float32)
    return LinearOperator(A.shape, lambda x: B @ np.float32(x), lambda r: B.T @ np.float32(r))


@pytest.mark.filterwarnings("ignore:The solve for:l1book.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:active_newton did not:l1book.ConvergenceWarning")
@pytest.mark.parametrize("delta_known", [False, True])
@pytest.mark.parametrize("form", ["dense", "matrix-free"])
@pytest.mark.parametrize("units", [[1e3], [1e6], [1e9], [1e8, 1e4], [1, 1, 1, 1, 1, 1e4, 1e4]])
def test_columns_in_different_units_do_not_end_the_search_on_a_plateau(units, form, delta_known):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((200, 20))
    truth = np.r_[1, 2, -2, 1.5, 1, np.zeros(15)]
    noise = 0.1 * rng.standard_normal(200)
    scales = np.r_[units, np.ones(20 - len(units))]
    delta = norm(noise) if delta_known else None
    choice = lb.choose_alpha(lb.Problem(FORMS[form](A * scales), A @ truth + noise, delta=delta))
    assert norm(choice.x * scales - truth) < 0.1


@pytest.mark.filterwarnings("ignore:The solve for:l1book.ConvergenceWarning")
@pytest.mark.filterwarnings("ignore:active_newton did not:l1book.ConvergenceWarning")
@pytest.mark.parametrize("delta_known", [False, True])
def test_an_operator_in_single_precision_gives_the_alpha_of_double_precision(delta_known):
    A, y, delta, truth = spikes(100, 300)
    delta = delta if delta_known else None
    single = lb.choose_alpha(lb.Problem(in_single_precision(A), y, delta=delta))
    double = lb.choose_alpha(lb.Problem(A, y, delta=delta))
    assert norm(single.x - truth) < 1.2 * norm(double.x - truth) < 0.02


@pytest.mark.parametrize("method", ["active_newton", "fista"])
def test_a_run_that_rounding_holds_up_names_a_tolerance_that_can_be_reached(method):
    A, y, _, _ = spikes(100, 300)
    problem = lb.Problem(in_single_precision(A), y, alpha=1)
    with pytest.warns(lb.ConvergenceWarning, match="Try tol="):
        reason = lb.solve(problem, method, max_iter=5000).reason
    tol = float(re.search(r"tol=([\de-]+)", reason)[1])
    assert tol <= 1e-3 and lb.solve(problem, method, tol=tol).converged


@pytest.mark.parametrize("kind", ["denoising", "orthogonal", "noise"])
def test_rows_that_cannot_decide_alpha_ask_for_delta(kind):
    rng = np.random.default_rng(0)
    y = 5.0 * (np.arange(500) % 25 == 0) + 0.1 * rng.standard_normal(500)
    A = {"denoising": np.eye(500), "orthogonal": np.diag(rng.uniform(1, 2, 500))[::-1]}.get(kind)
    if A is None:
        A, y = rng.standard_normal((500, 50)), rng.standard_normal(500)
    with pytest.warns(lb.ConvergenceWarning, match="cannot decide.*delta="):
        lb.choose_alpha(lb.Problem(A, y))


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_choice_at_the_end_of_its_range_warns(tol):
    A, _, _, truth = spikes(100, 60)
    with pytest.warns(lb.ConvergenceWarning, match="still falls"):
        assert norm(lb.choose_alpha(lb.Problem(A, A @ truth), tol=tol).x - truth) < 10 * tol


@pytest.mark.parametrize("error", [1e-9, 1e-7, 5e-6])
@pytest.mark.parametrize("seed", range(5))
def test_no_certificate_is_finer_than_the_adjoint_allows(error, seed):
    exact, _ = example(seed=seed)
    wrong = exact.A + error * np.random.default_rng(seed + 10).standard_normal(exact.A.shape)
    problem = lb.Problem(
        LinearOperator(wrong.shape, exact.A.dot, wrong.T.dot), exact.y, exact.alpha
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lb.ConvergenceWarning)
        result = lb.solve(problem)
    assert result.history["gap"][-1] >= exact.duality_gap(result.x)
    assert result.converged == (error == 1e-9)


def test_what_is_left_out_on_purpose_is_refused_with_what_to_do():
    with pytest.raises(ValueError, match="solve for each column"):
        lb.Problem(np.eye(3), np.ones((3, 2)), 1)
    with pytest.raises(TypeError, match="weights=.*solve_path"):
        lb.Problem(np.eye(3), np.ones(3), np.ones(3))
    with pytest.raises(TypeError, match="changes the penalty"):
        lb.Problem(1j * np.eye(3), np.ones(3), 1)


@pytest.mark.filterwarnings("ignore::l1book.ConvergenceWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_result_prints_in_any_encoding(method):
    problem, _ = example()
    blind = lb.Problem(np.zeros((2, 2)), [1, 1], 1, delta=0.1)
    results = [
        lb.solve(problem, method, max_iter=3),
        lb.solve(problem.with_alpha(10 * problem.alpha), method, stop="discrepancy", max_iter=300),
        lb.solve(blind, method, stop="discrepancy"),
    ]
    assert all(str(result).isascii() for result in results)


@pytest.mark.parametrize(
    "missing, call, extra",
    [
        ("h5py", "lb.ct.read_scan('scan.h5')", "scans"),
        ("tifffile", "lb.ct.read_scan('scan.tif')", "scans"),
        ("PIL", "lb.ct.read_scan('scan.png')", "scans"),
        ("pywt", "lb.wavelet_basis(8)", "wavelets"),
        ("matplotlib", "import l1book.display", "display"),
    ],
)
@pytest.mark.slow
def test_a_missing_library_is_reported_with_its_extra(missing, call, extra, tmp_path):
    for name in "scan.h5", "scan.tif", "scan.png":
        (tmp_path / name).write_bytes(b"\x89PNG\r\n\x1a\n")
    program = (
        f"import os, sys, l1book as lb; os.chdir(sys.argv[1]); sys.modules['{missing}'] = None"
    )
    run = subprocess.run(
        [sys.executable, "-c", f"{program}; {call}", tmp_path], capture_output=True
    )
    assert f'pip install ".[{extra}]"'.encode() in run.stderr.splitlines()[-1]


@pytest.mark.parametrize("missing", ["pooch", "h5py"])
def test_without_the_extra_an_example_scan_is_simulated(missing, monkeypatch, capsys, tmp_path):
    monkeypatch.setitem(sys.modules, missing, None)
    monkeypatch.delenv("L1BOOK_DATA", raising=False)
    if missing == "h5py":
        (tmp_path / "tooth.h5").touch()
        monkeypatch.setenv("L1BOOK_DATA", str(tmp_path))
    assert lb.ct.example_scan("tooth").name == "simulated tooth"
    assert "extra 'scans'" in capsys.readouterr().out


@pytest.mark.parametrize(
    "make",
    [
        lambda: lb.ct.ramp_filter(10**5),
        lambda: lb.wavelet_basis((10**5, 10**5)),
        lambda: lb.wavelet_frame((10**4, 10**4), levels=5),
        lambda: lb.wavelet_basis((2, 2, 10**6), levels=15),
    ],
)
def test_a_size_that_cannot_fit_is_refused_at_once(make):
    with pytest.raises(ValueError, match="pixels, and the limit is"):
        make()
