"""The reader of printed formulas: what it computes, and what it refuses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy import sparse

import l1book as lb
from l1book.display import check, decide
from l1book.display.latex import LatexError, relations, tokens

rng = np.random.default_rng(0)
A = rng.standard_normal((3, 3))
x, y = rng.standard_normal((2, 3))
VALUES = {"A": A, "x": x, r"y^\delta": y, r"\alpha": 0.7, "t_{k+1}": 1.9, r"\eta": lb.eta}

# A random expression is drawn together with its value, and with the level at which it binds.
SUM, PRODUCT, ATOM = range(3)
NUMBERS = [("2", 2), ("0.25", 0.25), (r"\tfrac73", 7 / 3), (r"\alpha", 0.7), ("t_{k+1}", 1.9)]


def wrapped(part, level):
    text, _, own = part
    return text if own >= level else rf"\bigl({text}\bigr)"


def expressions(depth, is_vector):
    leaves = [("x", x), (r"y^\delta", y)] if is_vector else NUMBERS
    # A digit needs brackets in some places, as in a(2) and (2)^2.
    leaf = st.sampled_from([(t, v, SUM if t[0].isdigit() else ATOM) for t, v in leaves])
    if depth == 0:
        return leaf
    s, v = (st.deferred(lambda kind=kind: expressions(depth - 1, kind)) for kind in (False, True))
    same = v if is_vector else s

    def rule(template, function, level, *parts, need=SUM):
        def build(*drawn):
            text = template.format(*(wrapped(part, need) for part in drawn))
            return text, function(*(part[1] for part in drawn)), level

        return st.builds(build, *parts)

    rules = [
        rule("{} + {}", np.add, SUM, same, same, need=PRODUCT),
        rule("{} - {}", np.subtract, SUM, same, same, need=PRODUCT),
        rule("-{}", np.negative, SUM, same, need=PRODUCT),
        rule(r"{}\,{}", np.multiply, PRODUCT, s, same, need=PRODUCT),
        rule(r"\frac{{{}}}{{1 + ({})^2}}", lambda a, b: a / (1 + b * b), ATOM, same, s),
        rule("{}/4", lambda a: a / 4, SUM, same, need=PRODUCT),
        rule(r"\eta({})", lb.eta, ATOM, same),
        rule(r"\bigl|{}\bigr|", abs, ATOM, same),
    ]
    if is_vector:
        rules += [
            rule(r"A^\top A {}", lambda a: A.T @ A @ a, PRODUCT, v, need=PRODUCT),
            rule(r"{} \odot {}", np.multiply, SUM, v, v, need=PRODUCT),
        ]
    else:
        rules += [
            rule("{}^2", np.square, PRODUCT, s, need=ATOM),
            rule(r"\sqrt{{|({})|}}", lambda a: abs(a) ** 0.5, ATOM, s),
            rule(r"\|({})\|", norm, ATOM, v),
            rule(r"\left\|{}\right\|_1", lambda a: norm(a, 1), ATOM, v),
            rule(r"\|({})\|_\infty", lambda a: norm(a, np.inf), ATOM, v),
            rule(r"\langle {}, {}\rangle", np.dot, ATOM, v, v),
            rule(r"\max\{{{}, {}\}}", max, ATOM, s, s),
            rule(r"\sum_i ({})_i\,x_i", lambda a: a @ x, SUM, v),
        ]
    return st.one_of(leaf, *rules)


@pytest.mark.parametrize("is_vector", [False, True])
@given(data=st.data())
def test_a_random_expression_printed_and_read_back_has_the_same_value(data, is_vector):
    text, value, _ = data.draw(expressions(4, is_vector))
    check.printed(f"{text} = v", VALUES | {"v": value}, atol=1e-9)
    with pytest.raises(AssertionError):
        check.printed(f"{text} = v", VALUES | {"v": value + 1e-3 * (1 + abs(value))}, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"\frac132", 2 / 3),
        (r"\sum_i x_i \cdot x_i", x @ x),
        (r"1 \\[1ex] &\quad + 5", 6),
        (r"1 \quad - 5", -4),
        (r"-\alpha^2", -0.49),
        (r"\|A\|\,\alpha\,\|x\|", norm(A, 2) * 0.7 * norm(x)),
        (r"\|\,|x| - |y^\delta|\,\|^2", norm(abs(x) - abs(y)) ** 2),
        (r"A(x - y^\delta)", A @ (x - y)),
        (r"\eta(\alpha)^3", 0.7**6),
        (r"xx^\top A", np.outer(x, x) @ A),
        (r"\sum_i |x_i| + 1", norm(x, 1) + 1),
        (r"\begin{cases} 1, & \alpha < 0, \\[1ex] 2, & 0 \le \alpha \le 1 . \end{cases}", 2),
    ],
)
def test_latex_is_read_as_it_is_set(text, value):
    check.printed(f"v = {text}", VALUES | {"v": value})


def test_a_list_is_a_vector():
    check.printed(r"\|x + x\| = 10", {"x": [3, 4]})


def test_a_sparse_matrix_is_a_matrix():
    check.printed(r"\|A^\top x\| \le \|A\|\|x\|", {"A": sparse.csr_array(A), "x": x})


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (r"\alpha + ", r"\beta = 0"),
        (r"\alpha/2", r"\alpha = 0"),
        (r"1 + ", r"x\,x = 0"),
        (r"1 + ", r"x^2 = 0"),
        (r"0 = ", r"A + x"),
        (r"0 = \frac{1}{2} + ", r"\frac{1}{x}"),
        (r"0 = x^", r"\delta"),
        (r"0 = \alpha^{", r"\delta}"),
        (r"0 = ", r"1\,000"),
        (r"0 = 2", r"^10"),
        (r"0 = ", r"2\tfrac12"),
        (r"0 = ", r"\eta^{-1}(2)"),
        (r"", r"x \ne 0"),
        (r"", r"A \ge 0"),
        (r"", r"0 \le \sqrt{-\alpha}"),
        (r"0 ", r"\approx 1"),
        (r"0 = \eta ", r"x"),
        (r"0 = ", r"__import__('os')"),
        (r"0 = ", r"\begin{cases} 1, & \alpha < 0 \end{cases}"),
    ],
)
def test_what_is_unknown_or_ambiguous_is_refused_at_its_place(before, after):
    with pytest.raises(LatexError) as refusal:
        check.printed(before + after, VALUES | {r"\delta": 2})
    assert str(refusal.value).splitlines()[-1] == " " * (4 + len(before)) + "^"


def test_a_display_is_split_into_its_relations():
    display = r"""\begin{aligned} a &\le b \\ & + c, \\[1ex] d &= e \quad\text{for all } k \ge 1,
    \qquad f > 0 \text{ where } i \in S . \end{aligned}"""
    expected = [r"a \le b + c", "d = e", "f > 0"]
    assert list(map(tokens, relations(display))) == list(map(tokens, expected))
    with pytest.raises(LatexError, match="One relation"):
        check.printed(display, {})


def test_each_link_of_a_chain_counts_and_a_failure_shows_its_input():
    each = {"t": [0.5, 2.0]}
    check.printed(r"0 < t \le 2", {}, each=each, share=[None, 0.9])
    with pytest.raises(AssertionError, match="sign 2.*'t': 2.0"):
        check.printed(r"0 < t < 2", {}, each=each)
    with pytest.raises(AssertionError, match="and not 0.9"):
        check.printed(r"3 \ge t", {}, each=each, share=0.9)
    with pytest.raises(AssertionError):
        check.printed(r"x_i \ge 0", VALUES)


def test_definitions_hypotheses_and_equivalences():
    each = {"t": [-2, 0.5, 3]}
    check.printed(r"t \le M", {}, each=each, where=["M = t^2"], given=[r"|t| \ge 1"])
    check.printed(r"t^2 > 1 \iff |t| > 1", {}, each=each)
    for claim, options in [
        (r"t \le M", {"where": ["M = t^2"]}),
        (r"t \le 9", {"given": ["t > 3"]}),  # no case is left
        (r"t^2 > 1 \iff t > 1", {}),
    ]:
        with pytest.raises(AssertionError):
            check.printed(claim, {}, each=each, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"where": ["M = 2 = 17"]},
        {"where": ["2M = 17"]},
        {"where": [r"y ^\delta = 2"]},
        {"given": ["x_i > 0"]},
        {"given": "1 > 0"},
        {"share": 0.9},
    ],
)
def test_an_option_that_would_be_passed_over_is_refused(options):
    with pytest.raises((TypeError, ValueError)):
        check.printed(r"\alpha < 1", VALUES, **options)


def test_on_the_provers_terms_a_relation_is_decided(capsys):
    t, eps = decide.reals("t eps")
    values = {"t": t, r"\varepsilon": eps, r"\eta": decide.eta, "f": lambda t: decide.eta(t, eps)}
    positive = [r"\varepsilon > 0"]
    bound = r"|f(t) - \eta(t)| \le \min(\varepsilon|t|, \tfrac13\varepsilon^2)"
    check.printed(bound, values, given=positive)
    assert "decided for all real eps, t" in capsys.readouterr().out
    with pytest.raises(AssertionError, match="false at"):
        check.printed(bound.replace(r"\tfrac13", "0.333333"), values, given=positive)
    with pytest.raises(AssertionError, match="false at"):
        check.printed(r"|t| = \begin{cases} t, & t > 0, \\ -t, & t < 0 \end{cases}", values)
