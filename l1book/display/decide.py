"""Decide a claim about a few real numbers exactly: for all their values, and with no rounding.

A claim is built from the variables of `reals` by arithmetic, ``abs``, comparisons and the
functions below, and so is a statement about piecewise polynomials. For those there is an algorithm
that either proves the claim or finds a counterexample. The theorem prover z3 runs it.

>>> t, eps = reals("t eps")
>>> holds(eta(t, eps, derivative=1) >= eps, "η_ε′ ≥ ε", given=eps > 0)
✓ η_ε′ ≥ ε: decided for all real eps, t
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TypeAlias

from l1book.extras import require
from l1book.inputs import one_of
from l1book.transform import eta_formula

require("z3")

import z3  # noqa: E402  # a missing library must be named first

Term: TypeAlias = z3.ArithRef
Number: TypeAlias = Term | float | Fraction
Claims: TypeAlias = z3.BoolRef | Sequence[z3.BoolRef]

#: The factor 1 − 10⁻⁹, with which to show that a constant cannot be lowered.
JUST_BELOW_ONE = z3.Q(10**9 - 1, 10**9)

_PATIENCE = 120_000  # milliseconds; the book's claims take a fraction of a second each
_FLOAT_DIGITS = 15  # a constant with so many decimal digits is a rounded one, like 7 / 3


def reals(names: str) -> list[Term]:
    """Return a variable for each of the names, which are separated by spaces."""
    return z3.Reals(names)


def exactly(value: Number | str) -> Term:
    """Return a number as a term, with no rounding."""
    return value if isinstance(value, z3.ArithRef) else z3.RealVal(value)


def where(condition: z3.BoolRef, then: Number, otherwise: Number) -> Term:
    """Return the term that is `then` if the condition holds, and `otherwise` if not."""
    return z3.If(condition, exactly(then), exactly(otherwise))


def eta(t: Number, eps: Number = 0, derivative: int = 0) -> Term:
    """Return η_ε(t) or a derivative, from the very definition that `l1book.eta` runs."""
    one_of(derivative, "derivative", (0, 1, 2))
    return eta_formula(exactly(t), exactly(eps), derivative, where)


def sign(t: Term) -> Term:
    """Return 1, 0 or −1."""
    return where(t > 0, 1, where(t < 0, -1, 0))


def maximum(a: Number, b: Number) -> Term:
    """Return the larger of two terms."""
    return where(exactly(a) >= exactly(b), a, b)


def minimum(a: Number, b: Number) -> Term:
    """Return the smaller of two terms."""
    return where(exactly(a) <= exactly(b), a, b)


def shrink(t: Term, threshold: Number) -> Term:
    """Return t, moved toward zero by the threshold and no further than zero."""
    return t - minimum(maximum(t, -threshold), threshold)


def holds(claim: Claims, what: str, *, given: Claims = ()) -> None:
    """Require that the claim is true for all values of its variables that satisfy `given`."""
    witness = _counterexample(claim, given, what)
    if witness is not None:
        raise AssertionError(f"{what}: false at {witness}.")
    print(f"✓ {what}: decided for all real {', '.join(map(str, _variables(_all(claim))))}")


def fails(claim: Claims, what: str, *, given: Claims = ()) -> None:
    """Require that the claim is false at some values that satisfy `given`, and show them."""
    witness = _counterexample(claim, given, what)
    if witness is None:
        raise AssertionError(f"{what}: there is no counterexample.")
    print(f"✓ {what}: refuted by {witness}")


def _counterexample(claim: Claims, given: Claims, what: str) -> str | None:
    """Describe values at which the hypotheses hold and the claim does not, if there are any."""
    hypotheses = _all(given)
    refutation = z3.And(hypotheses, z3.Not(_all(claim)))
    _refuse_rounded_constants(refutation, what)
    if not _variables(_all(claim)):
        raise AssertionError(f"{what}: the claim has no variable.")
    if _solve(hypotheses, what) is None:
        raise AssertionError(f"{what}: the hypotheses contradict one another, so anything follows.")
    model = _solve(refutation, what)
    if model is None:
        return None
    values = [f"{name} = {_value(model, name):.12g}" for name in _variables(refutation)]
    return ", ".join(values)


def _solve(formula: z3.BoolRef, what: str) -> z3.ModelRef | None:
    """Return values that make the formula true, or None if there are none."""
    solver = z3.SolverFor("QF_NRA")  # polynomial inequalities over the reals
    solver.set(timeout=_PATIENCE)
    solver.add(formula)
    answer = solver.check()
    if answer == z3.unknown:
        raise AssertionError(f"{what}: z3 gave up ({solver.reason_unknown()}).")
    return solver.model() if answer == z3.sat else None


def _value(model: z3.ModelRef, variable: Term) -> float:
    value = model.eval(variable, model_completion=True)
    if z3.is_algebraic_value(value):  # the root of a polynomial
        value = value.approx()
    return float(value.as_fraction())


def _all(claims: Claims) -> z3.BoolRef:
    return z3.And(*claims) if isinstance(claims, Sequence) else z3.And(claims)


def _leaves(formula: z3.ExprRef) -> Iterator[z3.ExprRef]:
    """Yield each variable and constant of a formula once."""
    seen = set()
    waiting = [formula]
    while waiting:
        part = waiting.pop()
        if part.get_id() not in seen:
            seen.add(part.get_id())
            waiting.extend(part.children())
            if not part.children():
                yield part


def _variables(formula: z3.ExprRef) -> list[Term]:
    leaves = _leaves(formula)
    return sorted(
        (leaf for leaf in leaves if leaf.decl().kind() == z3.Z3_OP_UNINTERPRETED), key=str
    )


def _refuse_rounded_constants(formula: z3.ExprRef, what: str) -> None:
    """Refuse a constant that Python rounded before z3 saw it, since it changes the claim."""
    for leaf in _leaves(formula):
        if z3.is_rational_value(leaf):
            constant = abs(leaf.as_fraction())
            if len(str(min(constant.numerator, constant.denominator))) >= _FLOAT_DIGITS:
                raise ValueError(
                    f"{what}: the constant {float(constant)} has been rounded. "
                    "Write 7 * t / 3 in the place of 7 / 3 * t."
                )
