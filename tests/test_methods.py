"""Every method on every kind of problem."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso
from zoo import FORMS, GLOBAL, KINDS, MINIMISERS, REGULARISERS, example, with_signs_of

import l1book as lb
from l1book.display import trace
from l1book.methods import METHODS
from l1book.methods.start import flat_start

Y = np.array([1, -0.2, 3])


def lasso(problem):
    model = Lasso(problem.alpha / 2 / problem.y.size, fit_intercept=False, tol=1e-14)
    return model.set_params(max_iter=10**6).fit(problem.A, problem.y).coef_


@pytest.mark.parametrize("method", MINIMISERS)
@pytest.mark.parametrize(("alpha", "expected"), [(1, [0.5, 0, 2.5]), (5.9, [0, 0, 0.05])])
def test_minimisers_match_the_closed_form(method, alpha, expected):
    problem = lb.Problem(np.eye(3), Y, alpha)
    result = lb.solve(problem, method)
    assert result.converged
    assert norm(result.x - expected) <= np.sqrt(problem.duality_gap(result.x)) + 1e-14


@pytest.mark.parametrize("method", REGULARISERS)
def test_regularisers_match_the_closed_form(method):
    result = lb.solve(lb.Problem(np.eye(3), Y, delta=1e-6), method)
    assert norm(result.x - Y) <= 1.1e-6


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", GLOBAL)
def test_methods_on_t_agree_with_scikit_learn(method, kind, form):
    dense, _ = example(kind)
    result = lb.solve(example(kind, form)[0], method, tol=1e-6, max_iter=3000)
    reference = lasso(dense)
    assert dense.duality_gap(result.x) <= 1e-6 * dense.objective(result.x)
    assert_allclose(dense.objective(result.x), dense.objective(reference), rtol=1e-6)
    assert norm(result.x - reference) <= 1e-3 * norm(reference)


@pytest.mark.parametrize("form", FORMS)
def test_gradient_descent_finds_the_minimiser_from_the_right_signs(form):
    reference = lasso(example()[0])
    problem, _ = example(form=form)
    result = lb.solve(problem, "gradient_descent", x0=with_signs_of(reference), tol=1e-6)
    assert norm(result.x - reference) <= 1e-3 * norm(reference)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", REGULARISERS)
def test_regularisers_meet_the_discrepancy_from_the_right_signs(method, kind, form):
    problem, truth = example(kind, form)
    result = lb.solve(problem, method, x0=with_signs_of(truth))
    assert norm(problem.A @ result.x - problem.y) <= 1.1 * problem.delta
    assert result.history["residual"][-2] > 1.1 * problem.delta


@pytest.mark.parametrize("method", ["gradient_descent", "landweber"])
def test_a_wrong_sign_is_reported(method):
    problem = lb.Problem(np.eye(2), [1, 3], alpha=0.1, delta=0.1)
    with pytest.warns(lb.ConvergenceWarning, match="wrong sign"):
        assert not lb.solve(problem, method, x0=[-1, 1], max_iter=500).converged


@pytest.mark.parametrize("method", GLOBAL)
@pytest.mark.parametrize("size", [0, 1e-12, 1, 1e4])
def test_global_methods_converge_from_any_start(method, size):
    problem, truth = example()
    result = lb.solve(problem, method, x0=-size * with_signs_of(truth), tol=1e-6)
    assert norm(result.x - lasso(problem)) <= 1e-3 * norm(truth)


@pytest.mark.parametrize("options", [{"beta": 3}, {"beta": 5}, {"restart": True}])
def test_variants_of_fista_reach_the_minimiser_by_another_way(options):
    problem, _ = example()
    assert_allclose(lb.solve(problem, "fista", **options).x, lasso(problem), atol=1e-6)
    plain = trace(problem, "fista", 60)
    variant = trace(problem, "fista", 60, **options)
    assert norm(plain[:40] - variant[:40]) > 1e-3


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "method", ["levenberg_marquardt", "irgn", "newton", "irls", "semismooth_newton"]
)
def test_direct_inner_solves(method, form):
    problem, truth = example(form=form)
    result = lb.solve(problem, method, inner="direct", tol=1e-6)
    assert norm(result.x - truth) <= 0.1 * norm(truth)


def test_one_step_of_each_printed_formula():
    problem, _ = example()
    A = problem.A
    y = problem.y
    alpha = problem.alpha
    u = np.linspace(0.5, 2, 60)

    def step(method, **options):
        return trace(problem, method, 1, x0=u, **options)[1]

    x = np.sqrt(u)
    B = A * 2 * x
    r = A @ u - y
    damped = B.T @ B + 3 * np.eye(60)
    direct = {"alpha0": 3, "inner": "direct"}
    assert_allclose(step("landweber", step=1e-4), lb.eta(x - 1e-4 * B.T @ r))
    gradient = 2 * B.T @ r + 2 * alpha * x
    assert_allclose(step("gradient_descent", step=1e-5), lb.eta(x - 1e-5 * gradient))
    expected = lb.eta(x - np.linalg.solve(damped, B.T @ r))
    assert_allclose(step("levenberg_marquardt", **direct), expected)
    assert_allclose(step("irgn", **direct), lb.eta(x - np.linalg.solve(damped, B.T @ r + 3 * x)))

    x = lb.eta_inverse(u, 1)
    G = lb.eta(x, 1, 1)
    hessian = np.diag(lb.eta(x, 1, 2) * (A.T @ r) + alpha) + (A * G).T @ (A * G)
    expected = lb.eta(x - np.linalg.solve(hessian, G * (A.T @ r) + alpha * x), 1)
    for inner in ("cg", "direct"):
        assert_allclose(step("newton", eps=1, safeguard=False, inner=inner), expected, rtol=1e-5)


def test_the_surrogate_with_a_large_constant_is_ista():
    problem, _ = example()
    C = problem.operator_norm**2
    assert_allclose(trace(problem, "surrogate", 20, C=C), trace(problem, "ista", 20), atol=1e-12)


powers = st.integers(-60, 60).map(lambda power: 10.0**power)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(a=powers, b=powers)
def test_defaults_do_not_depend_on_units(method, a, b):
    problem, _ = example()
    scaled = lb.Problem(a * problem.A, b * problem.y, a * b * problem.alpha, b * problem.delta)
    expected = trace(problem, method, 2)
    found = trace(scaled, method, 2) * a / b
    assert norm(found - expected) <= 1e-4 * norm(expected)


@pytest.mark.parametrize(("level", "error"), [(0.1, 0.21), (0.01, 0.05)])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_papers_problem_with_default_settings(paper, level, error, seed):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, level, seed)
    problem = lb.Problem(A, y, delta, delta)
    fista = lb.solve(problem, "fista", stop="discrepancy")
    for method in ("newton", "levenberg_marquardt"):
        result = lb.solve(problem, method, stop="discrepancy")
        assert result.iterations < fista.iterations
        assert norm(result.x - truth) <= error * norm(truth)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_meets_the_discrepancy_on_the_papers_problem(paper, method):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, 0.1, 0)
    result = lb.solve(lb.Problem(A, y, delta, delta), method, stop="discrepancy")
    assert norm(A @ result.x - y) <= 1.1 * delta
    assert norm(result.x - truth) <= 0.35 * norm(truth)


@pytest.mark.parametrize("method", ["levenberg_marquardt", "irgn"])
def test_cg_bears_the_papers_weak_damping_at_low_noise(paper, method):
    A, truth = paper
    y, delta = lb.add_noise(A @ truth, 1e-4, 0)
    result = lb.solve(lb.Problem(A, y, delta=delta), method, alpha0=delta, x0=np.ones(2500))
    assert norm(result.x - truth) <= 0.002 * norm(truth)


@pytest.mark.parametrize("method", ["newton", "levenberg_marquardt"])
def test_a_filter_saves_products_on_tomography_whatever_its_size(method):
    A = lb.ct.parallel_beam(32, range(0, 180, 2), 45)
    truth = lb.ct.shepp_logan(32).ravel()
    y, delta = lb.add_noise(A @ truth, 0.01, seed=0)
    problem = lb.Problem(A, y, delta, delta)
    ramp = lb.ct.ramp_filter(32)
    bare, filtered, scaled = (
        lb.solve(problem, method, x0=flat_start(problem), precondition=K)
        for K in (None, ramp, lambda v: 2.0**40 * ramp(v))
    )
    assert filtered.history["applications"][-1] < 0.9 * bare.history["applications"][-1]
    assert np.linalg.norm(filtered.x - truth) < 1.2 * np.linalg.norm(bare.x - truth)
    assert np.array_equal(scaled.x, filtered.x)
    with pytest.raises(TypeError, match="must be a function"):
        lb.solve(problem, method, precondition="ramp")


@pytest.mark.parametrize("method", ["conditional_gradient", "generalised_krylov"])
def test_an_updated_residual_does_not_spoil_the_gap_after_a_distant_start(method):
    rng = np.random.default_rng(0)
    problem = lb.Problem(rng.standard_normal((300, 10)), rng.standard_normal(300), alpha=3)
    result = lb.solve(problem, method, x0=1e15 * rng.standard_normal(10), tol=1e-7)
    assert problem.duality_gap(result.x) <= 1e-7 * problem.objective(result.x)
