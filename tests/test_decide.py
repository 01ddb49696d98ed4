"""Exact decisions, and bounds that must be approached."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import z3

import l1book as lb
from l1book.display import check, decide

t, s, eps = decide.reals("t s eps")
distance = abs(decide.eta(t, eps) - decide.eta(t))
POINTS = [Fraction(k, 8) for k in range(-9, 10)]


def value(term):
    return float(z3.simplify(term).as_fraction())


@pytest.mark.parametrize("derivative", [0, 1, 2])
@pytest.mark.parametrize("width", [0, Fraction(1, 2)])
def test_terms_and_arrays_have_the_same_eta(width, derivative):
    exact = [value(decide.eta(point, width, derivative)) for point in POINTS]
    np.testing.assert_allclose(exact, lb.eta(np.array(POINTS, float), float(width), derivative))


def test_terms_and_arrays_have_the_same_shrinkage():
    exact = [value(decide.shrink(z3.RealVal(point), 0.5)) for point in POINTS]
    np.testing.assert_array_equal(exact, lb.shrink(np.array(POINTS, float), 0.5))


def test_a_true_claim_holds_and_cannot_be_refuted(capsys):
    decide.holds(distance <= eps * abs(t), "sharp", given=eps > 0)
    assert capsys.readouterr().out == "✓ sharp: decided for all real eps, t\n"
    with pytest.raises(AssertionError, match="no counterexample"):
        decide.fails(distance <= eps * abs(t), "sharp", given=eps > 0)


def test_a_constant_that_is_too_small_by_a_billionth_is_refuted(capsys):
    claim = distance <= decide.JUST_BELOW_ONE * eps * abs(t)
    with pytest.raises(AssertionError, match="false at eps = .*, t = "):
        decide.holds(claim, "smaller", given=eps > 0)
    decide.fails(claim, "smaller", given=eps > 0)
    width, point = (float(part.split("=")[1]) for part in capsys.readouterr().out.split(","))
    assert 0 < abs(point) < 1.1e-9 * width


def test_an_irrational_witness_is_shown(capsys):
    decide.fails(t * t != 2, "a root", given=[t > 0])
    assert "t = 1.41421356237" in capsys.readouterr().out


def test_each_of_several_claims_must_hold():
    with pytest.raises(AssertionError, match="false at"):
        decide.holds([t * t >= 0, t >= 0], "both")


@pytest.mark.parametrize(
    ("claim", "given", "error", "message"),
    [
        (t > s, [eps > 0, eps < 0], AssertionError, "contradict"),
        (True, [], AssertionError, "no variable"),
        ([], [], AssertionError, "no variable"),
        (distance <= 7 / 3 * eps * abs(t), eps > 0, ValueError, "rounded"),
        (t / eps * eps == t, [], AssertionError, "false at eps = 0"),
    ],
)
def test_claims_that_would_hold_for_the_wrong_reason_are_refused(claim, given, error, message):
    with pytest.raises(error, match=message):
        decide.holds(claim, "it", given=given)


@pytest.mark.parametrize(
    ("values", "bounds", "message"),
    [([1, 4.1], 4, "4.1 > 4"), ([1, 3], 4, "0.75 of the bound, and not 0.9"), (0, 0, "reaches 0 ")],
)
def test_a_bound_that_is_broken_or_never_approached_is_not_attained(values, bounds, message):
    with pytest.raises(AssertionError, match=message):
        check.attained(values, bounds, "it")


def test_a_small_share_does_not_count_as_attained():
    with pytest.raises(ValueError, match="share"):
        check.attained(1, 10, "it", share=0.1)


@pytest.mark.slow
def test_the_rest_of_the_display_needs_no_prover():
    code = "import sys, l1book.display; sys.exit('z3' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
