"""Checks that print how near a claim came to failing, or raise AssertionError if it did.

Each takes a phrase `what` that names the claim. A check over no cases, or over NaN, fails.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from l1book.display.formula import Formula, admits, one_relation, truths, with_definitions
from l1book.inputs import Vector

# What each case was made from, to be shown if it fails.
_Inputs: TypeAlias = Sequence[object] | np.ndarray | None

# Small enough for the first missing term to lead, large enough for it to stand above rounding.
_TAYLOR_STEPS = np.geomspace(1e-2, 1e-4, 7)

_LEAST_SHARE = 0.5  # a bound that could be halved unnoticed is not attained

_DECADES = 6  # the sizes of trial vectors, either side of ε
_BESIDE_SEAM = [-1e-3, -1e-12, 0, 1e-12, 1e-3]  # relative distances from ±ε
_SHARES_DROPPED = [0, 0, 0.9, 1]  # equally likely: dense, dense, sparse, a single entry


def _cases(what: str, *values: ArrayLike) -> list[Vector]:
    """Return the values as finite arrays of one shape, with an entry for each case."""
    arrays = [np.atleast_1d(np.asarray(value, dtype=float)) for value in values]
    # Only single numbers may broadcast, since a column against a row is likely to be a slip.
    if len({array.shape for array in arrays if array.size != 1}) > 1:
        raise AssertionError(f"{what}: the shapes {[array.shape for array in arrays]} differ.")
    if not all(array.size and np.isfinite(array).all() for array in arrays):
        raise AssertionError(f"{what}: there are no cases, or some are NaN or infinite.")
    return list(np.broadcast_arrays(*arrays))


def _require(excess: Vector, what: str, a: Vector, sign: str, b: Vector, inputs: _Inputs) -> None:
    """Raise at the case of largest excess, if that is positive."""
    worst = tuple(int(i) for i in np.unravel_index(excess.argmax(), excess.shape))
    if excess[worst] > 0:
        at = f"case {list(worst)}" if inputs is None else f"the input {inputs[worst[0]]!r}"
        raise AssertionError(f"{what}: {a[worst]:.12g} {sign} {b[worst]:.12g} at {at}.")


def _holds(count: int) -> str:
    return "holds" if count == 1 else f"holds in {count:,} cases"


def at_most(
    value: ArrayLike,
    bound: ArrayLike,
    what: str,
    *,
    inputs: _Inputs = None,
    rtol: float = 1e-12,
    atol: float = 0,
) -> None:
    """Require value ≤ bound in every case, up to rounding. `inputs` has a row for each case.

    >>> at_most([1, 3], 4, "small")
    ✓ small: holds in 2 cases; the closest reaches 0.75 of the bound
    """
    values, bounds = _cases(what, value, bound)
    excess = values - bounds - rtol * abs(bounds) - atol
    _require(excess, what, values, ">", bounds, inputs)
    print(f"✓ {what}: {_holds(values.size)}; {_margin(values, bounds, atol)}")


def attained(
    value: ArrayLike,
    bound: ArrayLike,
    what: str,
    *,
    share: float = 0.9,
    inputs: _Inputs = None,
    rtol: float = 1e-12,
    atol: float = 0,
) -> None:
    """Require value ≤ bound in every case, and that some case reaches `share` of its bound.

    A bound that is never approached would pass `at_most` with a wrong constant too. Only bounds
    above `atol` count as approached.

    >>> attained([1, 3.8], 4, "sharp")
    ✓ sharp: holds in 2 cases; the closest reaches 0.95 of the bound
    """
    if not _LEAST_SHARE <= share <= 1:
        raise ValueError(f"share must lie between {_LEAST_SHARE} and 1, not {share}.")
    values, bounds = _cases(what, value, bound)
    excess = values - bounds - rtol * abs(bounds) - atol
    _require(excess, what, values, ">", bounds, inputs)
    positive = bounds > atol
    closest = (values[positive] / bounds[positive]).max(initial=0)
    report = f"{what}: {_holds(values.size)}; the closest reaches {closest:.4g} of the bound"
    if closest < share:
        raise AssertionError(f"{report}, and not {share:g}.")
    print(f"✓ {report}")


def _margin(values: Vector, bounds: Vector, atol: float) -> str:
    """Say how near the values come to their bounds: as a ratio, unless signs make that unclear."""
    if values.size == 1:
        return f"{values.item():.4g} ≤ {bounds.item():.4g}"
    positive = bounds > atol
    if positive.any() and bounds.min() >= -atol:
        ratios = values[positive] / bounds[positive]
        return f"the closest reaches {ratios.max():.4g} of the bound"
    return f"the least margin is {(bounds - values).min():.3g}"


def close(
    a: ArrayLike,
    b: ArrayLike,
    what: str,
    *,
    inputs: _Inputs = None,
    rtol: float = 1e-9,
    atol: float = 0,
) -> None:
    """Require ``|a − b| ≤ atol + rtol·|b|`` in every case."""
    found, expected = _cases(what, a, b)
    error = abs(found - expected)
    _require(error - rtol * abs(expected) - atol, what, found, "≠", expected, inputs)
    if atol:
        measure = "difference"
    else:
        measure = "relative difference"
        error = error / np.where(expected == 0, 1, abs(expected))
    if found.size == 1:
        print(f"✓ {what}: {found.item():.6g}, {measure} {error.item():.1e}")
    else:
        print(f"✓ {what}: {_holds(found.size)}; {measure} at most {error.max():.1e}")


def that(condition: ArrayLike, what: str, *, inputs: _Inputs = None) -> None:
    """Require a condition, or each of an array of them, to be true."""
    (found,) = _cases(what, condition)
    if np.asarray(condition).dtype != bool:
        raise AssertionError(f"{what}: the condition is not True or False but {condition!r}.")
    expected = np.ones_like(found)
    _require(expected - found, what, found, "≠", expected, inputs)
    if found.size == 1:
        print(f"✓ {what}")
    else:
        print(f"✓ {what}: {_holds(found.size)}")


def printed(
    latex: str,
    values: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    what: str = "as printed",
    *,
    each: Mapping[str, Any] | None = None,
    where: Sequence[str] = (),
    given: Sequence[str] = (),
    share: float | Sequence[float | None] | None = None,
    rtol: float | None = None,
    atol: float = 0,
) -> None:
    r"""Require a relation that is written in the book's LaTeX.

    `values` has a number, array or function for each symbol, under its printed name. A list of
    such mappings gives several cases. So does `each`, which has a row for each case under a name.
    `where` holds definitions, such as ``M = 2\|A\|``. `given` holds hypotheses, and cases that miss
    one are left out. With `share` the bound must be `attained`; a chain takes one for each sign.
    If a value is a term from ``decide.reals``, the claim is decided for all real numbers.

    >>> printed(r"\|x\| \le \|x\|_1", {}, each={"x": np.array([[3, 4], [0, 1]])}, share=0.9)
    ✓ as printed: holds in 2 cases; the closest reaches 1 of the bound
    """
    claim = one_relation(latex)
    if isinstance(where, str) or isinstance(given, str):
        raise TypeError("where and given are lists of formulas.")
    rows = zip(*each.values(), strict=True) if each else [()]
    varying = [dict(zip(each or {}, row, strict=True)) for row in rows]
    common = [values] if isinstance(values, Mapping) else values
    cases = [with_definitions(where, {**one, **other}) for one in common for other in varying]
    tolerances = {"atol": atol} if rtol is None else {"atol": atol, "rtol": rtol}
    try:
        if cases and Formula(claim, cases[0]).exact:
            from l1book.display import decide

            if share is not None:
                raise ValueError(
                    "share is for numbers. Refute a smaller constant with decide.fails."
                )
            for case in cases:
                decide.holds(truths([claim], case), what, given=truths(given, case))
        else:
            admitted = [case for case in cases if admits(given, case)]
            _sample(claim, admitted, list(each or {}), what, share, tolerances)
    except AssertionError as failure:
        failure.add_note(f"The relation is {claim}")
        raise


def _sample(
    claim: str,
    cases: list[dict[str, Any]],
    shown: list[str],
    what: str,
    share: Any,
    tolerances: Any,
) -> None:
    """Hand each link of a chain, over all cases and entries, to the check for its sign."""
    if r"\iff" in claim or not cases:
        return that(np.array([truth for case in cases for truth in truths([claim], case)]), what)
    links = []
    inputs = []
    for number, case in enumerate(cases):
        for formula in Formula(claim, case).for_each_entry():
            links.append(formula.links(*formula.tree.children))
            inputs.append({name: case[name] for name in shown} or f"number {number}")
    signs = [sign for _, sign, _ in links[0]]
    shares = share if isinstance(share, Sequence) else [share] * len(signs)
    bounds = [
        wanted for sign, wanted in zip(signs, shares, strict=True) if sign in (r"\le", r"\ge")
    ]
    if share is not None and not any(bounds):
        raise ValueError("share needs a bound with \\le or \\ge.")
    for k, (sign, wanted) in enumerate(zip(signs, shares, strict=True)):
        pairs = [np.broadcast_arrays(chain[k][0], chain[k][2]) for chain in links]
        a, b = np.hstack([np.reshape(pair, (2, -1)) for pair in pairs])
        if sign in (">", r"\ge"):
            a, b = b, a
        name = what if len(signs) == 1 else f"{what}, sign {k + 1}"
        of_entries = [one for one, pair in zip(inputs, pairs, strict=True) for _ in pair[0].flat]
        if sign in ("<", ">", r"\ne"):
            that(a != b if sign == r"\ne" else a < b, name, inputs=of_entries)
        elif sign == "=":
            close(a, b, name, inputs=of_entries, **tolerances)
        elif wanted is None:
            at_most(a, b, name, inputs=of_entries, **tolerances)
        else:
            attained(a, b, name, share=wanted, inputs=of_entries, **tolerances)


def rate(
    h: ArrayLike,
    error: ArrayLike,
    order: float,
    what: str,
    *,
    within: float = 0.1,
    or_more: bool = False,
) -> None:
    """Require that log(error) against log(h) has the slope `order`, or with `or_more` no less."""
    steps, errors = _cases(what, h, error)
    if np.unique(steps).size < 3 or min(steps.min(), errors.min()) <= 0:
        raise AssertionError(
            f"{what}: a slope needs three positive points, not {steps} and {errors}."
        )
    slope, _ = np.polyfit(np.log(steps), np.log(errors), 1)
    expected = f"at least {order:g}" if or_more else f"{order:g}"
    report = f"{what}: fitted slope {slope:.2f}, expected {expected}"
    too_flat = slope < order - within
    too_steep = slope > order + within and not or_more
    if too_flat or too_steep:
        raise AssertionError(f"{report} ± {within}, from {steps} and {errors}.")
    print(f"✓ {report}")


def taylor(
    f: Callable[[float], ArrayLike],
    terms: Sequence[ArrayLike],
    what: str,
    steps: Sequence[float] | Vector | None = None,
) -> None:
    """Require that f(t) − Σ terms[j]·tʲ/j! falls like t to the power ``len(terms)``.

    For a map g, pass f(t) = g(x + th) and the terms g(x), g′(x)h, g″(x)(h, h) or the first two.

    >>> taylor(np.exp, [1, 1], "exp′(0) = 1")
    ✓ exp′(0) = 1, Taylor remainder: fitted slope 2.00, expected 2
    """
    if steps is None:
        steps = _TAYLOR_STEPS
    derivatives = np.array(terms, dtype=float)
    remainders = []
    for t in steps:
        weights = np.cumprod([1, *(t / np.arange(1, len(terms)))])  # tʲ/j!
        polynomial = np.tensordot(weights, derivatives, axes=1)
        remainders.append(np.linalg.norm(f(t) - polynomial))
    rate(steps, remainders, len(terms), f"{what}, Taylor remainder")


def trial_vectors(eps: float, n: int, count: int = 2000, seed: int = 0) -> Vector:
    """Return `count` rows of length n that are hard on a claim about η_ε.

    Their sizes run from 10⁻⁶ε to 10⁶ε. Half are sparse, and a quarter lie at or beside ±ε.
    """
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((count, n))
    x *= 10 ** rng.uniform(-_DECADES, _DECADES, (count, 1))

    signs = np.sign(x[::4])
    x[::4] = signs * (1 + rng.choice(_BESIDE_SEAM, signs.shape))

    dropped = rng.random((count, n)) < rng.choice(_SHARES_DROPPED, (count, 1))
    # One entry of each row is spared, so that no row is zero.
    dropped[np.arange(count), rng.integers(n, size=count)] = False
    return eps * np.where(dropped, 0, x)
