"""The ways in which a printed formula is changed.

The change is made in the call of check.printed. That stands for the same change in the box too,
since a change in the box alone already fails tests/book/test_printed.py.
"""

import ast
import re
from collections.abc import Iterator

from _ext.book_statements import literals
from mutants.syntax import callee

#: What the name of such a mutant has after its label.
IN_PRINT = "in print:"

_GROUP = r"\{[^{}]*\}"
_SCRIPT = rf"(?:{_GROUP}|\\[a-zA-Z]+|[^\s\\{{])"
_GREEK = "alpha|beta|gamma|delta|varepsilon|theta|kappa|lambda|mu|xi|rho|sigma|tau|omega"
_SYMBOL = rf"(?:\\(?:{_GREEK})(?![a-z])|[a-zA-Z])(?:[_^]{_SCRIPT})*"
_NORM = r"\\\|(?:(?!\\\|).)+\\\|(?P<order>_1|_\\infty)?"
_SPACE = r"(?:\s|\\[,;])*"
# The parts of a formula. Subscripts and words come first, since nothing inside them is changed.
_PART = re.compile(
    rf"_{_SCRIPT}|\^[*+-]|\\\\\[\dex\]|\\(?:begin|end|operatorname|mathrm|mathbb|text){_GROUP}"
    rf"|\^(?P<power>\d)|\\[td]?frac(?P<top>\d)(?P<bottom>\d)?|\\[a-zA-Z]+"
    r"|(?P<number>\d+(?:\.\d+)?)|(?P<sign>[-+])"
)
_FACTOR = re.compile(
    rf"(?P<factor>{_NORM}(?:\^\d)?|{_SYMBOL}(?![('\w]*\())|[_^]{_SCRIPT}|\\[a-zA-Z]+(?:{_GROUP})?"
)
_ENDS_A_FACTOR = re.compile(rf"(?:[\d)]|(?<![\\a-zA-Z])[a-zA-Z]|{_GREEK}|\^\\top){_SPACE}$")
_BEGINS_A_FACTOR = re.compile(rf"{_SPACE}(?:[a-zA-Z]|\\(?:{_GREEK}|sqrt|sum|langle|[td]?frac|\|))")


def printed_changes(tree: ast.stmt) -> Iterator[tuple[ast.Constant, ast.Constant]]:
    """Yield each formula of a check.printed with each of its changes. Hypotheses are left alone."""
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and callee(call) == "check.printed":
            for literal in literals(call, keywords=("where",)):
                for changed in dict.fromkeys(changes(literal.value)):
                    yield literal, ast.Constant(changed)


def changes(latex: str) -> Iterator[str]:
    """Yield the formula with a constant, a sign, a power or a norm changed, or a factor dropped."""

    def put(span: tuple[int, int], text: str) -> str:
        return latex[: span[0]] + text + latex[span[1] :]

    for part in _PART.finditer(latex):
        for digits in "number", "top", "bottom":
            for factor in (0.5, 2) if part[digits] and float(part[digits]) else ():
                new = f"{factor * float(part[digits]):g}"
                yield put(part.span(digits), new if digits == "number" else f"{{{new}}}")
        if part["sign"]:
            yield put(part.span(), "+" if part["sign"] == "-" else "-")
        if part["power"]:
            yield put(part.span("power"), str(int(part["power"]) - 1))
            yield put(part.span("power"), str(int(part["power"]) + 1))
    for fraction in re.finditer(rf"(?<=frac)({_GROUP}|\d)({_GROUP}|\d)", latex):
        yield put(fraction.span(), fraction[2] + fraction[1])
    for norm in re.finditer(_NORM, latex):
        bare = norm[0].removesuffix(norm["order"] or "")
        for order in "", "_1", r"_\infty":
            if order != (norm["order"] or ""):
                yield put(norm.span(), f"{bare}{order} ")
    yield from (put(span, " ") for span in _factors(latex))


def _factors(latex: str, start: int = 0, end: int | None = None) -> Iterator[tuple[int, int]]:
    """Yield the place of each symbol or norm that stands beside another factor."""
    for part in _FACTOR.finditer(latex, start, end or len(latex)):
        if not part["factor"]:
            continue
        follows_one = _ENDS_A_FACTOR.search(latex, 0, part.start())
        if follows_one or _BEGINS_A_FACTOR.match(latex[part.end() : end]):
            yield part.span()
        if part[0].startswith(r"\|"):
            yield from _factors(latex, part.start() + 2, part.start() + part[0].rindex(r"\|"))
