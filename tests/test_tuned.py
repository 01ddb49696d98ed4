"""The default method: its two kinds of step, its filters, and the problems that are hard on it."""

import pickle
from unittest import mock

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LassoLars
from zoo import FORMS, KINDS, example

import l1book as lb
from l1book.methods import tuned
from l1book.methods.tuned import budget, exact, secant

HARD = ["ill-conditioned", "low rank", "repeated columns", "badly scaled", "blur", "offset"]


def with_share(A, y, share):
    return lb.Problem(A, y, share * lb.Problem(A, y).alpha_max)


def hard_problem(kind, seed, shape=(30, 50), share=1e-3):
    rng, (m, n) = np.random.default_rng(seed), shape
    A = rng.standard_normal(shape)
    left, values, right = np.linalg.svd(A, full_matrices=False)
    distance = np.linspace(0, 1, m)[:, None] - np.linspace(0, 1, n)
    A = {
        "ill-conditioned": left * np.geomspace(1, 1e-8, values.size) @ right,
        "low rank": left * (values >= np.median(values)) @ right,
        "repeated columns": A[:, rng.integers(0, n // 2 + 1, n)],
        "badly scaled": A * 10 ** rng.uniform(-3, 3, n),
        "blur": np.exp(-0.5 * (distance / 0.05) ** 2),
        "offset": A + 10,
    }[kind]
    truth = np.r_[1, rng.standard_normal(n - 1) * (rng.random(n - 1) < 0.2)]
    return with_share(A, lb.add_noise(A @ truth, 0.01, seed)[0], share)


def in_form(problem, form):
    return lb.Problem(FORMS[form](problem.A), problem.y, problem.alpha)


def lars(problem):
    """Follow the path of minimisers, which unlike coordinate descent bears ill conditioning."""
    scale = 1e3 / norm(problem.y)  # its tolerances are absolute
    model = LassoLars(scale * problem.alpha / 2 / problem.y.size, fit_intercept=False)
    return model.fit(problem.A, scale * problem.y).coef_ / scale


def relative_gap(problem, x):
    """Work from the definition, with none of the module's code."""
    r = problem.A @ x - problem.y
    T = r @ r + problem.alpha * abs(x).sum()
    c = min(1, problem.alpha / 2 / abs(problem.A.T @ r).max())
    return (T + c * c * (r @ r) + 2 * c * (r @ problem.y)) / T


def cost(result):
    return result.history["applications"][-1]


@pytest.fixture(params=["exact_steps", "secant_steps"])
def branch(request, monkeypatch):
    """Allow only one kind of step, and make sure that it was taken."""
    price = 0 if request.param == "exact_steps" else np.inf
    monkeypatch.setattr(budget, "gram_price", lambda *_: price)
    home = exact if request.param == "exact_steps" else secant
    with mock.patch.object(home, request.param, wraps=getattr(home, request.param)) as steps:
        yield
    assert steps.called


@pytest.fixture(scope="module")
def tomography(paper):
    A, truth = paper
    return with_share(A, lb.add_noise(A @ truth, 0.1, 0)[0], 1e-2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_step_finds_the_minimiser_and_its_exact_zeros(branch, kind, form):
    x, expected = lb.solve(example(kind, form)[0], tol=1e-11).x, lars(example(kind)[0])
    assert_array_equal(x == 0, abs(expected) < 1e-12)
    assert_allclose(x, expected, atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", HARD)
def test_hard_problems_agree_with_scikit_learn(branch, kind, form):
    problem = hard_problem(kind, seed=0)
    x = lb.solve(in_form(problem, form)).x
    # Repeated columns leave min T as it is, but mislead scikit-learn.
    distinct = lb.Problem(np.unique(problem.A, axis=1), problem.y, problem.alpha)
    assert relative_gap(problem, x) <= 1.01e-8
    assert_allclose(problem.objective(x), distinct.objective(lars(distinct)), rtol=1e-7)


@pytest.mark.parametrize("kind", HARD)
def test_random_problems_are_certified_from_random_starts(kind):
    rng = np.random.default_rng(HARD.index(kind))
    for seed in range(30):
        problem = hard_problem(kind, seed, rng.integers(2, 130, 2), 10 ** rng.uniform(-5, 0))
        x0 = rng.choice([0, 1e-3, 1]) * rng.standard_normal(problem.A.shape[1])
        x = lb.solve(in_form(problem, rng.choice(list(FORMS))), x0=x0).x
        assert relative_gap(problem, x) <= 1.01e-8, seed


@pytest.mark.parametrize("seed", range(8))
def test_secant_steps_recover_from_stale_pairs(monkeypatch, seed):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    problem = hard_problem("blur", seed, (20, 120), 3e-2)
    assert relative_gap(problem, lb.solve(problem).x) <= 1.01e-8


@pytest.mark.parametrize("kind", HARD)
def test_no_round_raises_t_when_there_is_one_stage(branch, kind):
    T = lb.solve(hard_problem(kind, seed=1, share=0.1)).history["objective"]
    assert T[1] < T[0] and np.all(T[1:] <= T[:-1] * (1 + 1e-13))


@pytest.mark.parametrize("kind", HARD)
def test_both_kinds_of_step_lower_t_from_any_point(kind):
    problem, rng = hard_problem(kind, seed=2), np.random.default_rng(0)
    A, h = problem.A, problem.alpha / 2
    for _ in range(5):
        x = rng.standard_normal(50) * (rng.random(50) < 0.5)
        g, inverse = A.T @ (A @ x - problem.y), tuned.SecantInverse(np.copy, 50, 10)
        inverse.move_to(np.arange(50))
        exact, _ = tuned.exact_steps(A.T @ A, x, g, h)
        secant, _ = tuned.secant_steps(A, 1.0, inverse, x, g, h, 1e-8)
        assert max(problem.objective(exact), problem.objective(secant)) < problem.objective(x)


@pytest.mark.parametrize(("level", "share"), [(0.1, 1e-2), (0.01, 1e-3), (0.001, 1e-5)])
@pytest.mark.slow
def test_the_papers_problem_is_certified_long_before_fista_is_close(paper, level, share):
    A, truth = paper
    problem = with_share(A, lb.add_noise(A @ truth, level, 0)[0], share)
    result = lb.solve(problem)
    assert result.method == "active_newton"
    assert relative_gap(problem, result.x) <= 1.01e-8
    inactive = 2 * abs(A.T @ (A @ result.x - problem.y)) < 0.999 * problem.alpha
    assert inactive.any() and not result.x[inactive].any()

    with pytest.warns(lb.ConvergenceWarning, match="max_iter"):
        fista = lb.solve(problem, "fista", restart=True, tol=1e-5, max_iter=int(1.5 * cost(result)))
    assert cost(fista) > 2.9 * cost(result)


def test_the_count_of_applications_is_the_number_of_products_made(branch):
    dense, _ = example("wide")
    A = mock.Mock(wraps=FORMS["matrix-free"](dense.A), shape=dense.A.shape)
    problem = lb.Problem(A, dense.y, dense.alpha)
    lb.solve(problem, tol=1)  # facts about A that are computed once, and not counted
    A.reset_mock()
    assert cost(lb.solve(problem)) == A.matvec.call_count + A.rmatvec.call_count


def test_both_filters_save_work_and_leave_the_answer(tomography):
    bare = lb.solve(tomography, precondition=np.copy)
    for precondition in (None, lb.ct.ramp_filter(50)):
        result = lb.solve(tomography, precondition=precondition)
        assert cost(result) < 0.75 * cost(bare)
        assert_allclose(result.x, bare.x, atol=1e-5)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
def test_the_size_of_a_preconditioner_does_not_matter(monkeypatch, factor):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    problem, _ = example("wide")
    bare, scaled = (lb.solve(problem, precondition=lambda v, c=c: c * v) for c in (1, factor))
    assert_allclose(cost(scaled), cost(bare), rtol=0.1)


@pytest.mark.parametrize("precondition", [np.negative, np.zeros_like, np.flip])
def test_a_preconditioner_that_is_not_positive_cannot_spoil_the_answer(precondition):
    rng = np.random.default_rng(0)
    spy = mock.Mock(wraps=precondition)
    problem = with_share(rng.standard_normal((300, 200)), rng.standard_normal(300), 0.05)
    assert relative_gap(problem, lb.solve(problem, precondition=spy).x) <= 1.01e-8
    assert spy.called


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"precondition": "ramp"}, TypeError, "must be a function"),
        ({"precondition": np.eye(2)}, TypeError, "must be a function"),
        ({"precondition": lb.ct.ramp_filter(49)}, ValueError, "cannot take 2500 unknowns"),
        ({"precondition": lambda v: v[:-1]}, ValueError, "precondition"),
        ({"precondition": lambda v: None}, (TypeError, ValueError), "precondition"),
        ({"precondition": lambda v: np.full(v.size, np.nan)}, ValueError, "precondition"),
        ({"memory": 0}, ValueError, "memory"),
        ({"memory": 2.5}, (TypeError, ValueError), "memory"),
    ],
)
def test_bad_options_are_named(tomography, options, error, message):
    with pytest.raises(error, match=message):
        lb.solve(tomography, **options)


def test_the_learnt_filter_is_positive_definite_even_with_an_empty_column():
    A = hard_problem("badly scaled", seed=0, shape=(30, 47)).A * (np.arange(47) > 0)
    apply = tuned.learn_filter(lb.Point(lb.Problem(A, np.ones(30)), np.zeros(47)), 1.0)
    K = np.array([apply(e) for e in np.eye(47)])
    K /= np.sqrt(np.outer(K.diagonal(), K.diagonal()))
    assert_allclose(K, K.T, atol=1e-12)
    assert np.linalg.eigvalsh(K)[0] > 1e-3


@pytest.mark.parametrize("size", [1, 7, 12])
def test_the_ramp_filter_is_positive_definite_and_pickles(size):
    ramp = pickle.loads(pickle.dumps(lb.ct.ramp_filter(size)))
    K = np.array([ramp(e) for e in np.eye(size**2)])
    assert_allclose(K, K.T, atol=1e-14)
    assert np.linalg.eigvalsh(K)[0] > 0


def test_the_ramp_filter_multiplies_a_wave_by_its_frequency():
    down, across = np.indices((20, 20))
    wave = np.cos(2 * np.pi * (3 * down + 4 * across) / 20).ravel()
    assert_allclose(lb.ct.ramp_filter(20)(wave), 5.3 / 20 * wave, atol=1e-14)


@pytest.mark.parametrize("size", [0, -3, 2.5])
def test_the_ramp_filter_refuses_a_bad_size(size):
    with pytest.raises((TypeError, ValueError), match="size"):
        lb.ct.ramp_filter(size)
