"""The parts of the default method, each against its definition."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from zoo import FORMS, KINDS, example

import l1book as lb
from l1book.methods.tuned import budget, first_guess, rounds, safeguard, secant
from l1book.methods.tuned.columns import Columns
from l1book.methods.tuned.memory import SecantInverse
from l1book.methods.tuned.scaling import Scaling
from l1book.penalties import PLAIN, Box

SABOTEURS = {
    "no step": lambda x: x,
    "uphill": lambda x: x + 1,
    "all signs wrong": np.negative,
}


def one_hot(seed, rows=5000):
    """A regression on two factors whose levels have very different frequencies."""
    rng = np.random.default_rng(seed)
    factors = []
    for levels in (70, 900):
        frequency = np.arange(1, levels + 1) ** -0.75
        level = rng.choice(levels, rows, p=frequency / frequency.sum())
        factors.append(sparse.eye_array(levels, format="csr")[level])
    A = sparse.hstack(factors, format="csr")
    y, _ = lb.add_noise(A @ rng.standard_normal(970), 0.1, seed)
    return lb.Problem(A, y, lb.Problem(A, y).alpha_max / 100)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("saboteur", SABOTEURS)
def test_the_safeguard_converges_whatever_is_proposed(monkeypatch, saboteur, kind):
    problem, _ = example(kind)
    least = problem.objective(lb.solve(problem).x)
    monkeypatch.setattr(budget, "gram_price", lambda *_: 0)
    monkeypatch.setattr(rounds, "exact_round", lambda _, W, x, *rest: SABOTEURS[saboteur](x))
    assert_allclose(problem.objective(lb.solve(problem, tol=1e-6).x), least, rtol=1e-6)


def test_the_safeguard_leaves_good_rounds_alone(paper):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, 0.1, 0)
    with mock.patch.object(safeguard, "shrinkage_step") as fall_back:
        assert lb.solve(lb.Problem(A, y, delta)).converged
    fall_back.assert_not_called()


def test_the_fall_of_t_is_known_where_the_values_of_t_agree_to_all_digits():
    problem = lb.Problem([[1.0]], [3.0], alpha=2)  # T(2 + e) = 5 + e²
    near, minimiser = (lb.Point(problem, np.array([x])) for x in (2 + 2.0**-30, 2.0))
    assert near.objective == minimiser.objective
    assert_allclose(safeguard.fall_of_T(near, minimiser, 1, Scaling(1, 1)), 2.0**-60, rtol=1e-6)


@pytest.mark.parametrize(
    ("largest", "rows", "threshold"),
    [(1.5, 1, 1), (20, 1, 1), (21, 1, 10), (5000, 1, 1000), (5000, 1000, 1)],
)
def test_the_stage_is_the_highest_unsolved_one_unless_rows_abound(largest, rows, threshold):
    g = np.array([0.0, -largest])
    assert rounds.stage_threshold(np.zeros(2), g, 1, rows, PLAIN) == threshold


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_the_lengths_of_the_columns_are_exact_with_empty_ones_anywhere(form):
    A = np.array([[0, 3, 0, 0, 1, 0], [0, 4, 0, 0, 0, 0.0]])
    columns = Columns(lb.Problem(FORMS[form](A), [1, 1]), a=2)
    assert_array_equal(columns.lengths(), [0, 2.5, 0, 0, 0.5, 0])


@pytest.mark.parametrize("layout", [sparse.csc_array, sparse.csr_array])
def test_unsorted_and_repeated_entries_of_a_matrix_are_left_as_they_are(monkeypatch, layout):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    rng = np.random.default_rng(0)
    A = layout((rng.random(600), rng.integers(0, 60, 600), np.arange(0, 601, 10)), (60, 60))
    data, indices = A.data.copy(), A.indices.copy()
    y = rng.standard_normal(60)
    x = lb.solve(lb.Problem(A, y, 0.1)).x
    assert_array_equal(A.data, data)
    assert_array_equal(A.indices, indices)
    assert_allclose(x, lb.solve(lb.Problem(A.toarray(), y, 0.1)).x, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_columns_of_very_different_lengths_take_few_secant_steps(monkeypatch, seed):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    with mock.patch.object(secant, "advance", wraps=secant.advance) as step:
        lb.solve(one_hot(seed))
        with_lengths = step.call_count
        lb.solve(one_hot(seed), precondition=np.copy)
    assert with_lengths < (step.call_count - with_lengths) / 2


def test_an_easy_problem_does_not_pay_for_the_filter(monkeypatch):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    problem = lb.Problem(np.diag(np.arange(1.0, 201)), np.ones(200), alpha=50)
    with mock.patch.object(first_guess, "learn_filter") as learn:
        assert lb.solve(problem).converged
    learn.assert_not_called()


def test_the_secant_memory_is_counted_as_work(monkeypatch):
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    problem, _ = example("tall")
    with mock.patch.object(secant, "advance", wraps=secant.advance) as step:
        # Neither memory fills up, so both runs take the same steps.
        short = lb.solve(problem, memory=30).history["applications"][-1]
        steps = step.call_count
        long = lb.solve(problem, memory=60).history["applications"][-1]
    assert steps < 30
    # Each step multiplies five times with the pairs, on at least the six entries of the support.
    assert long - short >= 5 * steps * 30 * 6 / problem.A.size


def bfgs_matrix(pairs, n):
    K = np.eye(n)
    for s, q in pairs:
        V = np.eye(n) - np.outer(q, s) / (s @ q)
        K = V.T @ K @ V + np.outer(s, s) / (s @ q)
    return K


@pytest.mark.parametrize("learnt", [0, 3, 5, 12])
@pytest.mark.parametrize("leave_by", ["no longer free", "a new working set"])
def test_the_memory_applies_the_last_pairs_cut_down_to_the_free_entries(learnt, leave_by):
    rng = np.random.default_rng(learnt)
    B = rng.standard_normal((60, 20))
    pairs = [(s, B.T @ B @ s / 60) for s in rng.standard_normal((learnt, 20))]
    inverse = SecantInverse(np.copy, 20, memory=5)
    inverse.move_to(np.arange(20))
    for s, q in pairs:
        inverse.learn(s, q, t=1)

    kept = np.arange(20) % 4 > 0
    if leave_by == "no longer free":
        K = np.array([inverse(v, kept)[kept] for v in np.eye(20)[kept]])
    else:
        inverse.move_to(np.flatnonzero(kept))
        K = np.array([inverse(v, np.ones(15, bool)) for v in np.eye(15)])
    assert_allclose(K, bfgs_matrix([(s[kept], q[kept]) for s, q in pairs[-5:]], 15), atol=1e-4)


def test_a_pair_whose_entries_have_all_left_is_forgotten():
    inverse = SecantInverse(np.copy, 2, memory=3)
    inverse.move_to(np.arange(2))
    inverse.learn(np.array([1.0, 0]), np.array([2.0, 1]), t=1)
    assert_array_equal(inverse(np.array([0, 7.0]), np.array([False, True])), [0, 7])


def test_a_run_that_single_precision_holds_above_the_tolerance_ends_promptly():
    dense, _ = example("tall")
    single = dense.A.astype("f4")
    forward, adjoint = (lambda v, A=A: A @ v.astype("f4") for A in (single, single.T))
    problem = lb.Problem(LinearOperator(single.shape, forward, adjoint), dense.y, dense.alpha)
    with pytest.warns(lb.ConvergenceWarning, match="Rounding|stalled"):
        result = lb.solve(problem, tol=1e-13)
    assert result.iterations < 100
    assert_allclose(result.x, lb.solve(dense).x, atol=1e-5)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_direction_that_is_not_finite_gives_way_to_the_gradient(bad):
    x, v = np.array([5.0, 5.0]), np.array([1.0, -2.0])
    assert_array_equal(secant.within_piece(x, np.array([bad, 1.0]), v, Box(lower=0)), -v)


def test_a_long_stage_that_raises_t_is_not_taken_for_a_stall(monkeypatch):
    # From near the minimiser of T, short steps creep towards that of T_h, with h = 100·α/2.
    problem = lb.Problem(np.diag([1, 0.1]), [100, 1000], alpha=0.2)
    start = np.array([90, 9900])
    monkeypatch.setattr(rounds, "exact_round", lambda _, W, x, *rest: x)
    monkeypatch.setattr(rounds, "stage_threshold", lambda x, g, last_h, *rest: 100 * last_h)
    with pytest.warns(lb.ConvergenceWarning, match="max_iter"):
        T = lb.solve(problem, x0=start, max_iter=60).history["objective"]
    assert (np.diff(T[-40:]) > 0).all()


def test_a_memory_that_grows_equals_one_that_was_whole_from_the_start(monkeypatch):
    rng = np.random.default_rng(0)
    H = np.diag(rng.uniform(1, 2, 40))
    whole = SecantInverse(np.copy, 40, memory=11)
    monkeypatch.setattr("l1book.methods.tuned.memory.FIRST_SLOTS", 3)
    growing = SecantInverse(np.copy, 40, memory=11)
    for inverse in whole, growing:
        inverse.move_to(np.arange(40))
    free = np.ones(40, dtype=bool)
    for s, v in rng.standard_normal((15, 2, 40)):
        for inverse in whole, growing:
            inverse.learn(s, H @ s, 1)
        assert np.allclose(growing(v, free), whole(v, free), atol=1e-5)


def test_secant_steps_on_a_part_of_an_operator_find_the_same_minimiser(monkeypatch):
    expected = lb.solve(example("wide")[0]).x
    monkeypatch.setattr(budget, "MAX_GRAM", 0)
    monkeypatch.setattr(secant, "MAX_IDLE", 0)
    assert np.allclose(lb.solve(example("wide", "matrix-free")[0]).x, expected, atol=1e-6)
