"""A reader's own penalty, smoothing and stopping rule."""

import pickle
import re
from pathlib import Path

import numpy as np
import pyproximal
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from sklearn.linear_model import ElasticNet, MultiTaskLasso
from zoo import FORMS, example

import l1book as lb
from l1book.display import trace
from l1book.methods import METHODS

problem, truth = example()
A, y, alpha = problem.A, problem.y, problem.alpha


class Groups:
    """The sum of the lengths of groups of three entries."""

    def __call__(self, x):
        return norm(x.reshape(-1, 3), axis=1).sum()

    def prox(self, v, t):
        groups = v.reshape(-1, 3)
        groups *= np.maximum(1 - t / norm(groups, axis=1, keepdims=True), 0)  # in place; may be 1/0
        return v

    def dual_norm(self, g):
        return norm(g.reshape(-1, 3), axis=1).max()


class Elastic:
    def __call__(self, x):
        return abs(x).sum() + x @ x

    def prox(self, v, t):
        return lb.shrink(v, t) / (1 + 2 * t)


def faulty(base, **parts):
    return type("Faulty", (base,), parts)()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", [None, "ista", "fista"])
def test_the_group_lasso_is_certified_and_agrees_with_scikit_learn(method, form):
    Y = np.column_stack([y, np.roll(y, 1), A @ truth**2])
    tasks = MultiTaskLasso(alpha / 2 / y.size, fit_intercept=False, tol=1e-14, max_iter=10**5)
    expected = tasks.fit(A, Y).coef_.T.ravel()
    grouped = lb.Problem(FORMS[form](np.kron(A, np.eye(3))), Y.ravel(), alpha, penalty=Groups())
    result = lb.solve(grouped, method)
    assert "duality gap" in result.reason
    assert_allclose(result.x, expected, atol=1e-5)
    lower_bounds = result.history["objective"] - result.history["gap"]
    assert lower_bounds.max() <= grouped.objective(expected) * (1 + 1e-12)


def test_zero_is_the_minimiser_from_alpha_max_on_and_alpha_can_be_chosen():
    grouped = lb.Problem(A, y, delta=problem.delta, penalty=Groups())
    assert not lb.solve(grouped.with_alpha(grouped.alpha_max)).x.any()
    assert lb.solve(grouped.with_alpha(0.99 * grouped.alpha_max)).x.any()
    assert norm(lb.choose_alpha(grouped).x - truth) < 0.05 * norm(truth)


@pytest.mark.parametrize("unit", [1, 1e-40])
def test_the_elastic_net_agrees_with_scikit_learn_and_claims_no_gap(unit):
    net = ElasticNet(3 * alpha / 2 / y.size, l1_ratio=1 / 3, fit_intercept=False, tol=1e-14)
    elastic = lb.Problem(unit * A, unit * y, unit**2 * alpha, penalty=Elastic())
    result = lb.solve(pickle.loads(pickle.dumps(elastic)))
    assert_allclose(result.x, net.fit(A, y).coef_, atol=1e-7)
    assert result.method == "fista" and "stationarity" in result.reason
    for claim in (
        lambda: elastic.duality_gap(result.x),
        lambda: elastic.alpha_max,
        lambda: lb.solve(elastic, stop="gap"),
    ):
        with pytest.raises(ValueError, match="dual_norm"):
            claim()


@pytest.mark.parametrize(
    ("penalty", "expected"),
    [
        (pyproximal.L1(), lambda: lb.solve(problem).x),
        (pyproximal.L2(), lambda: np.linalg.solve(A.T @ A + alpha / 2 * np.eye(60), A.T @ y)),
        (pyproximal.Box(lower=0), lambda: nnls(A, y)[0]),
        (pyproximal.Box(lower=1), lambda: 1 + nnls(A, y - A.sum(axis=1))[0]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_penalties_of_pyproximal(penalty, expected):
    assert_allclose(lb.solve(lb.Problem(A, y, alpha, penalty=penalty)).x, expected(), atol=1e-6)


@pytest.mark.parametrize(
    ("penalty", "message"),
    [
        (np.linalg.norm, "R.prox"),
        (Groups, "R.prox"),
        (type("NoValue", (), {"prox": Groups.prox})(), "__call__"),
        (faulty(Elastic, prox=lambda self, v, t: v[1:]), r"penalty.prox has shape \(59,\)"),
        (faulty(Elastic, prox=lambda self, v, t: v * np.nan), "penalty.prox has NaN"),
        (faulty(Elastic, prox=lambda self, v, t: None), "penalty.prox"),
        (faulty(Elastic, __call__=lambda self, x: abs(x)), "value of the penalty"),
        (faulty(Elastic, __call__=lambda self, x: np.nan), "value of the penalty"),
        (faulty(Groups, __call__=lambda self, x: abs(x).sum()), "does not minimise"),
        (faulty(Groups, prox=lambda self, v, t: Groups.prox(self, v, t / 2)), "does not minimise"),
    ],
)
def test_a_faulty_penalty_is_refused(penalty, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lb.Problem(A, y, alpha, penalty=penalty)


@pytest.mark.parametrize("share", [0, 0.5, 2])
def test_a_prox_that_does_not_belong_to_the_value_draws_a_warning(share):
    slipped = faulty(Elastic, prox=lambda self, v, t: Elastic.prox(self, v, share * t))
    with pytest.warns(UserWarning, match="does not minimise"):
        lb.Problem(A, y, alpha, penalty=slipped)


@pytest.mark.parametrize("entry", range(4))
@pytest.mark.parametrize("weight", [0.7, 0])
def test_a_dual_norm_that_forgets_one_weight_certifies_nothing(entry, weight):
    w = np.where(np.arange(4) == entry, weight, 1)
    forgetful = faulty(
        object,
        __call__=lambda self, x: w @ abs(x),
        prox=lambda self, v, t: lb.shrink(v, t * w),
        dual_norm=lambda self, g: abs(g).max(),
    )
    with pytest.raises(ValueError, match="would certify falsely"):
        lb.solve(lb.Problem(np.eye(4), np.eye(4)[entry], 2, penalty=forgetful))


def test_a_dual_norm_certifies_nothing_for_what_is_not_a_norm():
    elastic = faulty(Elastic, dual_norm=lambda self, g: abs(g).max())
    with pytest.warns(lb.ConvergenceWarning):
        lb.solve(lb.Problem(A, y, alpha, penalty=elastic))


def test_a_tiny_first_step_is_not_taken_for_stationarity():
    steep = lb.Problem(np.diag([2e4, 1]), [0, 1], 0.01, penalty=pyproximal.L1())
    with pytest.warns(lb.ConvergenceWarning):
        lb.solve(steep, max_iter=10)


def test_zero_data_do_not_make_zero_the_answer_if_the_penalty_can_be_negative():
    tilted = faulty(object, __call__=lambda self, x: x.sum(), prox=lambda self, v, t: v - t)
    assert lb.solve(lb.Problem(np.eye(2), [0, 0], 2, penalty=tilted)).x == pytest.approx([-1, -1])


def test_the_penalty_of_another_problem_keeps_its_bounds():
    bounded = lb.Problem(A, y, alpha, lower=0)
    again = lb.Problem(A, y, alpha, penalty=bounded.penalty)
    assert_allclose(lb.solve(again).x, lb.solve(bounded).x, atol=1e-6)


def test_a_prox_that_fails_only_later_is_refused_then():
    penalty = Elastic()
    accepted = lb.Problem(A, y, alpha, penalty=penalty)
    penalty.prox = lambda v, t: v * np.nan
    with pytest.raises(ValueError, match="penalty.prox has NaN"):
        lb.solve(accepted)


def test_what_cannot_serve_ones_own_penalty_says_what_can():
    with pytest.raises(ValueError, match="penalty of your own. These can: ista, fista."):
        lb.solve(lb.Problem(A, y, alpha, penalty=Groups()), "newton")
    with pytest.raises(ValueError, match="prox of your own"):
        lb.Problem(A, y, alpha, penalty=Groups(), lower=0)


def hyperbolic(t, eps, derivative):
    root = np.hypot(t, eps)
    return [t * root, root + t * t / root, 3 * t / root - t**3 / root**3][derivative]


@pytest.mark.parametrize("options", [{}, {"eps": 1e-5}, {"inner": "direct"}])
def test_newton_finds_the_minimiser_with_another_smoothing(options):
    result = lb.solve(problem, "newton", eta=hyperbolic, **options)
    assert_allclose(result.x, lb.solve(problem).x, atol=1e-5)


def test_the_smoothing_that_is_given_is_the_one_that_is_used():
    def limit(eta):
        return trace(problem, "newton", 40, eps=0.5, eta=eta)[-1]

    J = lb.Functional(problem, 0.5, eta=hyperbolic)
    z = J.N_inverse(limit(hyperbolic))
    assert_allclose(hyperbolic(z, 0.5, 0), limit(hyperbolic), atol=1e-14)
    gradient = hyperbolic(z, 0.5, 1) * (A.T @ (A @ limit(hyperbolic) - y)) + alpha * z
    assert norm(gradient) < 1e-8 * alpha
    assert_allclose(limit(lb.eta), limit(None), atol=1e-10)
    assert norm(limit(hyperbolic) - limit(None)) > 1e-4


@pytest.mark.parametrize(
    ("eta", "message"),
    [
        ("huber", "must be a function"),
        (lambda t, eps, k: 1.0, "one entry for each"),
        (lambda t, eps, k: np.sqrt(t), "NaN"),
        (lambda t, eps, k: -hyperbolic(t, eps, k), "must increase"),
        (lambda t, eps, k: hyperbolic(t, eps, k) * (1 + (k == 2)), "2. is not the derivative"),
    ],
)
def test_a_faulty_smoothing_is_refused(eta, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lb.solve(problem, "newton", eta=eta)


@pytest.mark.parametrize("method", METHODS)
def test_ones_own_rule_sees_each_iterate_once_and_ends_the_run(method):
    seen = []

    def halved(point):
        seen.append(point.x)
        return norm(point.residual) < norm(y) / 2

    result = lb.solve(lb.Problem(A, y, alpha), method, stop=halved)
    assert result.converged and len(seen) == result.iterations + 1
    assert np.array_equal(seen[-1], result.x)


def test_a_rule_that_never_holds_warns_and_one_that_gives_no_verdict_is_refused():
    with pytest.warns(lb.ConvergenceWarning, match="returns False"):
        result = lb.solve(problem, stop=lambda point: False)
    assert_allclose(result.x, lb.solve(problem).x, atol=1e-6)
    with pytest.raises(TypeError, match="True or False"):
        lb.solve(problem, stop=lambda point: point.gap)


def test_the_examples_on_the_reference_page_converge(capsys):
    page = Path(__file__).parents[1] / "chapters" / "reference.md"
    exec("".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), {})
    assert capsys.readouterr().out.count(": converged") == 3
