"""The generalised Krylov method."""

import tracemalloc
from itertools import islice, pairwise

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, lsqr
from zoo import KINDS, example

import l1book as lb
from l1book.display import trace
from l1book.methods.krylov import generalised_krylov
from l1book.methods.start import flat_start

KRYLOV = "generalised_krylov"
SET_UP = 2  # the products that estimate the length of a column, which the history leaves out


def with_exponent(p, kind="tall", seed=0):
    problem, truth = example(kind, seed=seed)
    return lb.Problem(problem.A, problem.y, 2, problem.delta, p=p), truth


def rounded(problem, x, mu):
    penalty = np.sum(np.hypot(x, mu) ** problem.p)
    return norm(problem.A @ x - problem.y) ** 2 + problem.alpha * penalty


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_the_papers_problem_takes_at_most_fifty_products(paper, seed, scaled):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, 0.01, seed)
    result = lb.solve(lb.Problem(A, y, delta, delta), KRYLOV, stop="discrepancy", scaled=scaled)
    assert norm(A @ result.x - y) <= 1.1 * delta
    assert result.history["applications"][-1] + SET_UP <= 50
    assert norm(result.x - truth) <= 0.06 * norm(truth)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_papers_problem_is_certified(paper, seed):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, 0.01, seed)
    problem = lb.Problem(A, y, delta)
    x = lb.solve(problem, KRYLOV, tol=1e-4).x
    assert problem.duality_gap(x) <= 1e-4 * problem.objective(x)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_default_tolerance_is_certified(kind, seed):
    problem, _ = example(kind, seed=seed)
    x = lb.solve(problem, KRYLOV).x
    assert problem.duality_gap(x) <= 1e-8 * problem.objective(x)


@pytest.mark.parametrize("size", [1e4, 1e8, 1e14])
def test_a_distant_start_leaves_no_error_in_the_residual(size):
    problem, _ = example()
    result = lb.solve(problem, KRYLOV, x0=np.full(60, size))
    assert_allclose(result.history["residual"][-1], norm(problem.A @ result.x - problem.y), 1e-11)
    assert problem.duality_gap(result.x) <= 1e-8 * problem.objective(result.x)


def test_a_step_takes_two_products_across_restarts():
    dense, _ = example()
    calls = []

    def counted(matrix):
        return lambda v: calls.append(1) or matrix @ v

    A = LinearOperator(dense.A.shape, counted(dense.A), counted(dense.A.T), dtype=float)
    steps = generalised_krylov(lb.Problem(A, dense.y, dense.alpha), np.zeros(60), memory=4)
    counts = [len(calls) for _ in islice(steps, 30)]
    assert set(np.diff(counts)) == {2}


def test_the_memory_does_not_grow_with_the_steps(paper):
    A, truth = paper
    steps = generalised_krylov(lb.Problem(A, A @ truth, 1), np.zeros(2500), memory=10)
    tracemalloc.start()
    for _ in islice(steps, 100):
        pass
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    one_direction = 8 * sum(A.shape)
    assert peak < 25 * one_direction


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("memory", [1, 3, 100])
@pytest.mark.parametrize("p", [0.3, 1, 1.5, 2])
def test_the_rounded_functional_never_rises(p, memory, scaled):
    problem, _ = with_exponent(p, "wide")
    iterates = trace(problem, KRYLOV, 120, x0=flat_start(problem), memory=memory, scaled=scaled)
    gaps = np.array([lb.Point(problem, x).gap for x in iterates])
    mus = np.minimum.accumulate((gaps / (10 * problem.alpha * 90)) ** (1 / p))
    values = [rounded(problem, x, mu) for x, mu in zip(iterates, mus, strict=True)]
    assert all(new <= old * (1 + 1e-12) for old, new in pairwise(values))
    assert values[-1] < values[0] / 2


@pytest.mark.parametrize("p", [0.5, 1, 1.5])
def test_the_steps_agree_with_least_squares_in_an_orthonormal_basis(p):
    problem, _ = with_exponent(p)
    mu = 0.1
    iterates = trace(problem, KRYLOV, 12, memory=5, scaled=False, mu=mu)
    directions = []
    for x, new in pairwise(iterates):
        root = np.sqrt(problem.alpha * p / 2 * (x**2 + mu**2) ** (p / 2 - 1))
        stacked = np.vstack([problem.A, np.diag(root)])
        misfit = np.concatenate([problem.y, np.zeros(60)]) - stacked @ x
        directions = [*directions[: len(directions) % 5], stacked.T @ misfit]
        basis, _ = np.linalg.qr(np.transpose(directions))
        assert_allclose(new, x + basis @ np.linalg.lstsq(stacked @ basis, misfit)[0], atol=1e-9)


def test_p_equal_to_two_is_damped_lsqr():
    problem, _ = with_exponent(2)
    iterates = trace(problem, KRYLOV, 8, x0=np.zeros(60))
    expected = lsqr(problem.A, problem.y, damp=np.sqrt(problem.alpha), iter_lim=8)[0]
    assert_allclose(iterates[-1], expected, atol=1e-9)


@pytest.mark.parametrize("p", [1.01, 1.5, 2])
def test_p_above_one_is_certified(p):
    problem, _ = with_exponent(p)
    x = lb.solve(problem, KRYLOV).x
    assert problem.duality_gap(x) <= 1e-8 * problem.objective(x)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("p", [0.2, 0.5, 0.8])
def test_p_below_one_ends_at_a_stationary_point_and_claims_no_more(p, seed):
    problem, _ = with_exponent(p, seed=seed)
    result = lb.solve(problem, KRYLOV)
    assert "stationarity" in result.reason and "duality gap" not in result.reason
    x = result.x
    slope = 2 * problem.A.T @ (problem.A @ x - problem.y)
    on = abs(x) > 1e-6
    assert 0 < on.sum() < 30
    assert_allclose(-slope[on], problem.alpha * p * np.sign(x[on]) * abs(x[on]) ** (p - 1), 1e-3)


def test_a_tiny_p_falls_short_without_overflow():
    with pytest.warns(lb.ConvergenceWarning, match="max_iter"):
        result = lb.solve(with_exponent(0.01)[0], KRYLOV, max_iter=200)
    assert np.isfinite(result.x).all()


def test_a_fixed_smoothing_does_not_pass_for_the_minimiser():
    problem, _ = example()
    with pytest.warns(lb.ConvergenceWarning, match="duality gap"):
        x = lb.solve(problem, KRYLOV, mu=0.01).x
    excess = problem.objective(x) - problem.objective(lb.solve(problem).x)
    assert 0 < excess <= problem.alpha * 60 * 0.01


def test_a_stationary_start_is_reported():
    problem = lb.Problem([[1]], [2], alpha=1, delta=0.1, p=2)
    assert list(generalised_krylov(problem, np.ones(1))) == []


@pytest.mark.parametrize("option", [{"memory": 0}, {"memory": 2.5}, {"mu": 0}, {"scaled": "no"}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        lb.solve(example()[0], KRYLOV, **option)
