import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from zoo import FORMS, KINDS, example

import l1book as lb

seeds = st.integers(0, 2**32)
sides = st.integers(1, 8)


@given(seeds, sides, sides, st.floats(1e-3, 2), st.sampled_from([1, 1.3, 2]))
def test_the_gap_bounds_the_excess_over_any_other_point(seed, m, n, share, p):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    y = rng.standard_normal(m)
    x = rng.standard_normal(n)
    problem = lb.Problem(A, y, share * 2 * abs(A.T @ y).max(), p=p)
    best = lb.solve(problem, "newton" if p == 1 else "irls", tol=1e-6).x
    for point in (x, best + 1e-3 * x, np.zeros(n)):
        excess = problem.objective(point) - problem.objective(best)
        assert excess <= problem.duality_gap(point) + 1e-12 * problem.objective(point)


@given(seeds, sides, sides, st.floats(1e-2, 1e2))
def test_the_gap_is_t_minus_the_dual_value(seed, m, n, alpha):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    y = rng.standard_normal(m)
    x = rng.standard_normal(n)
    r = A @ x - y
    T = r @ r + alpha * abs(x).sum()
    c = min(1, alpha / 2 / abs(A.T @ r).max())
    problem = lb.Problem(A, y, alpha)
    assert_allclose(problem.objective(x), T)
    assert_allclose(problem.duality_gap(x), T + c * c * r @ r + 2 * c * r @ y, atol=1e-12 * T)


def test_zero_is_the_minimiser_from_alpha_max_on():
    problem, _ = example()
    assert problem.with_alpha(problem.alpha_max).duality_gap(np.zeros(60)) == 0
    assert problem.with_alpha(0.999 * problem.alpha_max).duality_gap(np.zeros(60)) > 0


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_norm_is_never_underestimated(kind, form, scale):
    dense, _ = example(kind)
    estimate = lb.Problem(FORMS[form](scale * dense.A), dense.y).operator_norm / scale
    assert 1 <= estimate / np.linalg.norm(dense.A, 2) <= 1.005


def test_the_norm_of_a_matrix_that_annihilates_constants():
    D = np.diff(np.eye(200), axis=0)
    assert 1 <= lb.Problem(D, np.ones(199)).operator_norm / np.linalg.norm(D, 2) <= 1.005


def test_noise_has_the_norm_delta_and_follows_the_seed():
    y = np.arange(12.0)
    noisy, delta = lb.add_noise(y, 0.1, 3)
    assert_allclose([delta, np.linalg.norm(noisy - y)], 0.1 * np.linalg.norm(y))
    assert_array_equal(noisy, lb.add_noise(y, 0.1, 3)[0])
    assert not np.allclose(noisy, lb.add_noise(y, 0.1, 4)[0])
    assert_array_equal(y, np.arange(12))


@pytest.mark.parametrize("form", FORMS)
def test_problems_and_results_pickle(form):
    problem, _ = example(form=form)
    result = lb.solve(problem)
    problem, copy = pickle.loads(pickle.dumps((problem, result)))
    assert_array_equal(lb.solve(problem).x, copy.x)
    assert repr(copy) == repr(result)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "change",
    [
        {"lower": 0},
        {"upper": np.linspace(0, 1, 60)},
        {"weights": np.arange(60)},
        {"y": np.arange(90)},
        {"A": np.eye(90, 60)},
        {"alpha": 3},
        {"p": 1.5},
        {"penalty": lb.TotalVariation(60)},
    ],
)
def test_an_argument_that_is_set_later_takes_effect_and_leaves_copies_alone(change, form):
    problem, _ = example(form=form)
    twin = problem.with_alpha(problem.alpha)
    before = lb.solve(problem).x, problem.alpha_max, problem.operator_norm
    expected = lb.Problem(**{"A": problem.A, "y": problem.y, "alpha": problem.alpha} | change)
    setattr(problem, *next(iter(change.items())))
    assert problem.alpha_max == expected.alpha_max
    assert problem.operator_norm == expected.operator_norm
    assert_allclose(lb.solve(problem).x, lb.solve(expected).x, atol=1e-10)
    assert_array_equal(lb.solve(twin).x, before[0])
    assert (twin.alpha_max, twin.operator_norm) == before[1:]


def test_data_that_change_in_place_take_effect():
    problem = lb.Problem(np.eye(2), [1, 2], alpha=5)
    assert not lb.solve(problem).x.any()
    problem.y[1] = 4
    assert problem.alpha_max == 8 and lb.solve(problem).x == pytest.approx([0, 1.5])


@pytest.mark.parametrize(
    ("name", "value"),
    [("alpha", -1), ("delta", np.nan), ("y", [1]), ("lower", 9), ("lowre", 0), ("alpha_max", 1)],
)
def test_a_wrong_setting_is_refused_and_changes_nothing(name, value):
    problem = lb.Problem(np.eye(2), [1, 2], alpha=1, upper=1)
    with pytest.raises((ValueError, AttributeError), match=name):
        setattr(problem, name, value)
    assert lb.solve(problem).x == pytest.approx([0.5, 1])


def test_each_function_has_a_fact_of_its_own_and_the_problem_still_pickles():
    problem = lb.Problem(np.eye(2), [1, 2])
    assert (problem.once(lambda A: A.sum()), problem.once(lambda A: A.size)) == (2, 4)
    assert pickle.loads(pickle.dumps(problem)).alpha_max == 4
