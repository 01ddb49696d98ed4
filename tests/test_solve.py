"""The driver: stopping, history, progress and what a result says."""

import itertools
import time
import tracemalloc

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator
from zoo import GLOBAL, example

import l1book as lb
from l1book import progress
from l1book.methods import METHODS

problem, truth = example()


def test_the_history_describes_each_iterate():
    iterates = [np.zeros(60)]
    result = lb.solve(problem, "fista", callback=iterates.append)
    history = result.history
    assert_array_equal(iterates[-1], result.x)
    assert {len(values) for values in history.values()} == {result.iterations + 1}
    assert_allclose(history["residual"], [norm(problem.A @ x - problem.y) for x in iterates])
    assert_allclose(history["objective"], [problem.objective(x) for x in iterates])
    assert_allclose(history["gap"], [problem.duality_gap(x) for x in iterates], atol=1e-10)
    assert (np.diff(history["seconds"]) >= 0).all()
    assert (history["gap"][:-1] > 1e-8 * history["objective"][:-1]).all()


@pytest.mark.parametrize("method", METHODS)
def test_applications_are_the_products_really_made(method):
    calls = []
    forward, adjoint = (lambda v, A=A: calls.append(1) or A @ v for A in (problem.A, problem.A.T))
    A = LinearOperator(problem.A.shape, forward, adjoint, dtype=float)
    counted = lb.Problem(A, problem.y, problem.alpha, problem.delta)
    with pytest.warns(lb.ConvergenceWarning):
        lb.solve(counted, method, max_iter=1)  # estimates the norm, which is not counted
        calls.clear()
        result = lb.solve(counted, method, max_iter=2)
    assert result.history["applications"][-1] == len(calls)


def test_fista_costs_two_products_a_step_with_its_stopping_rule():
    assert set(np.diff(lb.solve(problem, "fista").history["applications"])[1:]) == {2}


@pytest.mark.parametrize(("limit", "value"), [("max_iter", 3), ("max_time", 1e-9)])
def test_a_limit_warns_and_is_named(limit, value):
    with pytest.warns(lb.ConvergenceWarning, match=limit):
        result = lb.solve(problem, "ista", **{limit: value})
    assert not result.converged and limit in result.reason and result.iterations <= 3
    assert "NOT converged" in repr(result) and "NOT converged" in result._repr_html_()


def test_an_interrupt_returns_the_iterate_reached():
    seen = []

    def interrupt(x):
        seen.append(x)
        if len(seen) == 4:
            raise KeyboardInterrupt

    with pytest.warns(lb.ConvergenceWarning, match="Interrupted"):
        result = lb.solve(problem, "ista", callback=interrupt)
    assert_array_equal(result.x, seen[3])


def test_a_callback_can_end_the_run_but_not_change_it():
    with pytest.warns(lb.ConvergenceWarning, match="callback"):
        assert lb.solve(problem, "ista", callback=lambda x: True).iterations == 1
    spoiled = lb.solve(problem, "ista", callback=lambda x: x.fill(0))
    assert_array_equal(spoiled.x, lb.solve(problem, "ista").x)


def test_divergence_returns_the_last_finite_iterate():
    with pytest.warns(lb.ConvergenceWarning, match="diverged"):
        result = lb.solve(problem, "ista", step=1)
    assert np.isfinite(result.x).all()


def test_a_readers_own_generator():
    def my_ista(problem, x, step):
        while True:
            pull = problem.A.T @ (problem.A @ x - problem.y)
            x[:] = lb.shrink(x - step * pull, step * problem.alpha / 2)
            yield x

    result = lb.solve(problem, my_ista, step=problem.operator_norm**-2)
    assert result.method == "my_ista"
    assert_allclose(result.x, lb.solve(problem, "ista").x)


@pytest.mark.parametrize(
    ("iterates", "reason"),
    [
        ([truth], "no more iterates"),
        (itertools.repeat(truth), "stalled"),
        ([truth * np.nan], "div"),
    ],
)
def test_a_generator_that_falls_short_is_not_called_converged(iterates, reason):
    with pytest.warns(lb.ConvergenceWarning, match=reason):
        assert not lb.solve(problem, lambda problem, x: iter(iterates)).converged


@pytest.mark.filterwarnings("ignore::l1book.ConvergenceWarning")
@pytest.mark.parametrize("method", [*GLOBAL, "gradient_descent"])
def test_an_alpha_too_large_for_the_discrepancy_is_reported_promptly(paper, method):
    A, phantom = paper
    y, delta = lb.add_noise(A @ phantom, 0.1, 0)
    result = lb.solve(lb.Problem(A, y, 3 * delta, delta), method, stop="discrepancy")
    # A long step may overshoot the minimiser, and meet the discrepancy on the way.
    assert "Lower alpha" in result.reason or norm(A @ result.x - y) <= 1.1 * delta
    assert result.iterations <= 1000


@pytest.mark.parametrize(
    ("given", "method", "stop", "missing"),
    [
        ({}, "fista", None, "needs alpha"),
        ({"alpha": 1}, "fista", "discrepancy", "needs delta"),
        ({"alpha": 1}, "levenberg_marquardt", None, "needs delta"),
        ({"alpha": 1, "delta": 1}, "landweber", "gap", "does not minimise T"),
        ({"alpha": 1}, "fista", "residual", "'gap', 'discrepancy'"),
    ],
)
def test_a_rule_that_cannot_be_served_is_refused(given, method, stop, missing):
    with pytest.raises(ValueError, match=missing):
        lb.solve(lb.Problem(problem.A, problem.y, **given), method, stop=stop)


def test_the_progress_bar_shows_when_asked_and_not_in_a_log(capsys):
    def slow(problem, x):
        time.sleep(2.1)  # past the delay after which a person would see the bar
        yield lb.solve(problem).x

    lb.solve(problem, slow)
    assert capsys.readouterr() == ("", "")
    lb.solve(problem, "fista", progress=True)
    assert "fista: step" in capsys.readouterr().err


def test_a_run_that_falls_short_returns_its_best_iterate_unless_the_caller_stopped_it():
    nearly = lb.solve(problem, tol=1e-7).x

    def strays(problem, x):
        yield from [truth, nearly, 2 * truth, 3 * truth]

    with pytest.warns(lb.ConvergenceWarning):
        result = lb.solve(problem, strays, tol=0)
        limited = lb.solve(problem, strays, tol=0, max_iter=3)
        called_off = lb.solve(problem, strays, tol=0, callback=lambda x: x.max() > 2.5)
    assert_array_equal(result.x, nearly)
    assert result.history["gap"][-1] == problem.duality_gap(nearly)
    assert result.iterations == 4 and "best iterate" in result.reason
    assert_array_equal([limited.x, called_off.x], [2 * truth, 2 * truth])


def test_columns_far_from_centred_are_named_as_the_cause():
    X = np.random.default_rng(0).standard_normal((200, 20))
    A = np.column_stack([np.ones(200), X + 1e9])
    regression = lb.Problem(A, X[:, :3].sum(axis=1), 5, weights=[0] + 20 * [1])
    with pytest.warns(lb.ConvergenceWarning, match="Centre them"):
        assert "Raise it" not in lb.solve(regression, max_iter=100).reason


@pytest.mark.parametrize("method", ["active_newton", "generalised_krylov"])
def test_a_huge_memory_is_taken_only_as_it_is_used(method):
    A = lb.ct.parallel_beam(32, range(0, 180, 6), 45)
    y, delta = lb.add_noise(A @ lb.ct.shepp_logan(32).ravel(), 0.01, seed=0)
    tracemalloc.start()
    result = lb.solve(lb.Problem(A, y, delta), method, memory=10**9, tol=1e-2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.converged and peak < 30e6


def test_a_path_has_one_progress_bar(monkeypatch):
    bars = []
    monkeypatch.setattr(progress.tqdm, "update", lambda bar: bars.append(bar))
    path = lb.solve_path(problem, [30, 20, 10], "fista", progress=True)
    (bar,) = set(bars)
    assert len(bars) == sum(result.iterations for result in path) and "alpha 3 of 3" in bar.desc
