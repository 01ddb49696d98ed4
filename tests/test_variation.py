"""Total variation: against other solvers and a closed form, and by seeded properties."""

import pickle

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import sparse
from skimage.restoration import denoise_tv_chambolle
from zoo import FORMS

import l1book as lb
from l1book.variation import central_path, methods


def blocks(side):
    image = np.zeros((side, side))
    image[side // 5 : 3 * side // 5, side // 4 : 3 * side // 4] = 1
    image[side // 2 : 7 * side // 8, side // 8 : side // 3] = 2
    return image


def drawn(seed):
    """Return A, y and the terms of a problem: a signal or an image, with or without each term."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 7, 2)) if seed % 2 else (int(rng.integers(2, 30)),)
    n = int(np.prod(shape))
    A = rng.standard_normal((rng.integers(2, 2 * n + 2), n))
    if seed % 5 == 0 and n > 1:
        A -= A.mean(axis=1, keepdims=True)  # blind to a constant
    lower = np.choose(rng.integers(3, size=n), [-np.inf, 0, -0.5])
    upper = np.choose(rng.integers(3, size=n), [np.inf, 0, 0.7])
    weights = rng.uniform(0.2, 2, n) * (rng.random(n) < 0.85)
    choices = [{}, {"lower": 0}, {"weights": weights}, {"lower": lower, "upper": upper}]
    terms = choices[rng.integers(4)] | choices[rng.integers(4)]
    return A, 3 * rng.standard_normal(len(A)), terms | {"penalty": lb.TotalVariation(shape)}


def test_the_value_is_the_formula():
    x = np.random.default_rng(0).standard_normal((4, 6))
    down = np.diff(x, axis=0, append=x[-1:])
    right = np.diff(x, axis=1, append=x[:, -1:])
    weights = np.arange(24).reshape(4, 6)
    problem = lb.Problem(
        np.eye(24), x.ravel(), 2, penalty=lb.TotalVariation((4, 6)), weights=weights
    )
    assert problem.objective(x.ravel()) == pytest.approx(
        2 * np.sum(weights * np.hypot(down, right))
    )


@pytest.mark.parametrize("method", [None, "admm", "interior_point"])
def test_a_step_is_lowered_by_alpha_over_twice_the_length_of_each_side(method):
    y = np.repeat([0.0, 1], [4, 6])
    problem = lb.Problem(np.eye(10), y, 0.8, penalty=lb.TotalVariation(10))
    assert_allclose(lb.solve(problem, method).x, np.repeat([0.1, 1 - 0.4 / 6], [4, 6]), atol=1e-4)
    assert problem.alpha_max == pytest.approx(4.8)
    flat = lb.solve(problem.with_alpha(4.81), method)
    assert flat.iterations == 0 and np.allclose(flat.x, 0.6)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method, tol", [(None, 1e-8), ("admm", 1e-6)])
def test_denoising_agrees_with_scikit_image(form, method, tol):
    noisy = blocks(20)[:, :14] + 0.2 * np.random.default_rng(0).standard_normal((20, 14))
    expected = denoise_tv_chambolle(noisy, weight=0.15, eps=0, max_num_iter=5000)
    A = FORMS[form](np.eye(noisy.size))
    problem = lb.Problem(A, noisy.ravel(), 0.3, penalty=lb.TotalVariation(noisy.shape))
    x = lb.solve(problem, method, tol=tol).x
    assert_allclose(x, expected.ravel(), atol=3e-3)
    assert problem.objective(x) <= problem.objective(expected.ravel())


@pytest.mark.parametrize("seed", range(60))
def test_the_gap_is_never_below_the_excess_and_the_solver_closes_it(seed):
    A, y, terms = drawn(seed)
    problem = lb.Problem(list(FORMS.values())[seed % 3](A), y, 10.0 ** (seed % 4 - 2), **terms)
    result = lb.solve(problem)
    least = problem.objective(result.x)
    rounding = 1e-12 * (y @ y)
    assert problem.duality_gap(result.x) <= 2e-8 * least + rounding
    with pytest.warns(lb.ConvergenceWarning) if result.iterations else np.errstate():
        rough = lb.solve(problem, "admm", tol=0 if result.iterations else 1e-8, max_iter=2)
    for history in result.history, rough.history:
        assert np.all(history["objective"] - history["gap"] <= least + rounding)
    for distance in 1e-4, 1:
        step = distance * np.random.default_rng(seed).standard_normal(result.x.size)
        x = problem.penalty.box.clip(result.x + step)
        excess = problem.objective(x) - least
        assert excess - rounding <= problem.duality_gap(x) <= 1.1 * excess + 2e-8 * least + rounding


@pytest.mark.parametrize("method, tol", [("interior_point", 1e-8), ("admm", 1e-4)])
@pytest.mark.parametrize("unit_A, unit_y", [(1e-40, 1), (1e30, 1e-30), (1, 1e60)])
def test_the_answer_scales_with_the_units(unit_A, unit_y, method, tol):
    A = lb.ct.parallel_beam(12, range(0, 180, 20), 17)
    y, _ = lb.add_noise(A @ blocks(12).ravel(), 0.03, seed=0)

    def solution(a, b):
        terms = {"penalty": lb.TotalVariation((12, 12)), "lower": 0, "upper": 1.5 * b / a}
        return lb.solve(lb.Problem(a * A, b * y, a * b, **terms), method, tol=tol).x * a / b

    assert_allclose(solution(unit_A, unit_y), solution(1, 1), atol=1e-6)


@pytest.mark.slow
def test_the_default_goes_on_with_interior_points_where_admm_is_slow():
    t = np.linspace(0, 1, 1100)
    y = np.cumsum(np.random.default_rng(0).standard_normal(t.size))
    weights = 10.0 ** (-6 * (np.arange(t.size) % 7 == 0))
    A = sparse.diags_array(10 ** (-3 * t))
    problem = lb.Problem(A, A @ y, 0.01, penalty=lb.TotalVariation(t.size), weights=weights)
    with pytest.warns(lb.ConvergenceWarning):
        lb.solve(problem, "admm", tol=1e-4, max_iter=130)
    assert lb.solve(problem, tol=1e-4).iterations <= 130


@pytest.mark.parametrize("delta_known", [False, True])
@pytest.mark.slow
def test_choosing_alpha_comes_near_the_best(delta_known):
    A = lb.ct.parallel_beam(16, range(0, 180, 12), 23)
    truth = blocks(16).ravel()
    y, delta = lb.add_noise(A @ truth, 0.05, seed=0)
    terms = {"penalty": lb.TotalVariation((16, 16)), "lower": 0}
    problem = lb.Problem(A, y, delta=delta if delta_known else None, **terms)
    choice = lb.choose_alpha(problem)
    path = lb.solve_path(problem, problem.alpha_max / 2.0 ** np.arange(10))
    assert norm(choice.x - truth) < 2 * min(norm(result.x - truth) for result in path)
    assert choice.x.min() >= 0


def test_the_discrepancy_stops_a_run_or_is_shown_to_be_out_of_reach():
    y, delta = lb.add_noise(blocks(40).ravel(), 0.1, seed=0)
    A = sparse.eye_array(y.size)
    problem = lb.Problem(A, y, 0.05, delta, penalty=lb.TotalVariation((40, 40)))
    assert norm(lb.solve(problem, stop="discrepancy").x - y) <= 1.1 * delta
    with pytest.warns(lb.ConvergenceWarning, match="Lower alpha"):
        lb.solve(problem.with_alpha(2), stop="discrepancy")


def test_a_problem_pickles_after_it_has_been_solved():
    A, y, terms = drawn(3)
    weights = np.arange(A.shape[1]) % 3
    problem = lb.Problem(A, y, 1, **terms | {"weights": weights})
    expected = lb.solve(problem).x
    assert_allclose(lb.solve(pickle.loads(pickle.dumps(problem))).x, expected)


def test_refusals():
    problem = lb.Problem(np.eye(4), [1, 2, 3, 4], 1, penalty=lb.TotalVariation((2, 2)))
    with pytest.raises(ValueError, match="These can: total_variation, admm, interior_point"):
        lb.solve(problem, "active_newton")
    with pytest.raises(ValueError, match="any penalty but total variation"):
        lb.solve(lb.Problem(np.eye(2), [1, 2], 1), "admm")
    with pytest.raises(ValueError, match="slice by slice"):
        lb.TotalVariation((4, 4, 4))
    with pytest.raises(TypeError, match=r"TotalVariation\(shape\)"):
        lb.Problem(np.eye(2), [1, 2], 1, penalty="tv")
    with pytest.raises(ValueError, match="SparseGradient"):
        lb.ct.SparseGradient(problem)


@pytest.mark.parametrize("method, tol", [("interior_point", 1e-8), ("admm", 1e-4)])
@pytest.mark.parametrize("bound, unit", [(1e300, 1), (1e149, 1), (1e100, 1e-80)])
def test_a_very_distant_bound_is_as_good_as_none(bound, unit, method, tol):
    y = unit * np.repeat([0.0, 1], [4, 6])
    terms = {"penalty": lb.TotalVariation(10), "lower": -bound, "upper": bound}
    result = lb.solve(lb.Problem(np.eye(10), y, 0.8 * unit, **terms), method, tol=tol)
    assert_allclose(result.x / unit, np.repeat([0.1, 1 - 0.4 / 6], [4, 6]), atol=1e-3)


def test_an_image_too_large_to_factorise_is_refused_with_a_tolerance_that_serves(monkeypatch):
    monkeypatch.setattr(methods, "MAX_FACTORISED", 1599)
    monkeypatch.setattr(central_path, "factorise", None)  # nothing may get as far as that
    problem = lb.Problem(np.eye(1600), blocks(40).ravel(), 0.3, penalty=lb.TotalVariation((40, 40)))
    with pytest.raises(ValueError, match="tol=1e-3"):
        lb.solve(problem, max_iter=0)
    assert lb.solve(problem, tol=1e-3).converged
