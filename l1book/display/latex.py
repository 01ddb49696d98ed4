r"""Read the book's LaTeX: split a display into its relations, and parse one of them.

The reader knows no symbol but those it is given. They are given as printed, such as ``y^\delta``
or ``\eta_\varepsilon'``, so it never has to guess what is a power and what a decoration, nor
whether ``A(x - w)`` is a product or a call. Where several names fit, the longest is meant.
"""

import re
from functools import cache
from typing import Any

from l1book.extras import require

GRAMMAR = r"""
claim: chain ("\\iff" chain)*
chain: sum (RELATION sum)+
?sum: term | "-" term -> negative | sum "+" term -> add | sum "-" term -> subtract
?term: quotient | term "\\cdot" quotient -> times | term "\\odot" quotient -> entrywise
?quotient: product | product "/" factor -> divide  // so a/bc is refused
?product: factor | factor product -> times | SUM term -> total
?factor: atom | factor "^" argument -> power | factor "^\\top" -> transpose | factor INDEX -> entry
?atom: NUMBER -> number | NAME -> name | "(" sum ")" | "[" sum "]" | fraction
     | "\\sqrt" argument -> root
     | FUNCTION ["^" argument] (arguments | fraction) -> call
     | "⌊" sum "⌋" -> absolute
     | "⟦" sum "⟧" [ORDER] -> norm
     | "\\langle" sum "," sum "\\rangle" -> inner
     | "\\begin{cases}" case (_NEW_LINE case)* "\\end{cases}" -> cases
fraction: _FRAC numerator argument -> divide
?numerator: DIGIT -> number | NAME -> name | "{" sum "}"  // a rule of its own, for \frac73
?argument: DIGIT -> number | NAME -> name | "{" sum "}"
arguments: "(" sum ("," sum)* ")" | "\\{" sum ("," sum)* "\\}"
case: sum "," chain ("," | ".")?

RELATION: "=" | "<" | ">" | "\\le" | "\\ge" | "\\ne"
SUM: /\\sum_[ij]/
INDEX: /_[ij]/
ORDER: "_1" | "_2" | "_\\infty"
NUMBER: /\d+(\.\d+)?/
DIGIT: /\d/
NAME: /[\ue000-\uefff]/
FUNCTION: /[\uf000-\uf8ff]/
_FRAC: /\\[td]?frac/
_NEW_LINE: /\\\\(\[\dex\])?/
%ignore " "
"""
# Before parsing, name k is replaced by a character of the private range, counted from one of these.
FIRST_NAME = 0xE000
FIRST_FUNCTION = 0xF000

SIZE = r"\\(?:[Bb]igg?[lr]|left|right)(?![a-zA-Z])"
TOKEN = re.compile(
    rf"{SIZE}\\?\||\\sum_\w|\\\\(?:\[\dex\])?|_[ij]"
    r"|\\(?:begin|end|operatorname|mathrm|mathbb)\{\w+\}|\\[a-zA-Z]+|\\.|\{\}|\S"
)
LAYOUT = re.compile(rf"{SIZE}|\\[,;! ]|\{{\}}|&")
BARS = {"|": "⌊⌋", r"\|": "⟦⟧"}  # their opening and closing forms in the grammar
OPENING = ("(", "[", "{", r"\{", r"\langle")
CLOSING = (")", "]", "}", r"\}", r"\rangle")

# 1 000, 2¹0, 2½, x⁽ᵏ⁾ and f⁻¹ can be parsed, but are seldom meant as products and powers.
DOUBTFUL = re.compile(r"\d +\d|\^\d\d|(?<![\^\dc])\d+ *\\[td]?frac\d|\^\{\(|[\uf000-\uf8ff] *\^\{-")

# More signs than the grammar has, so that a relation with another one is not overlooked.
RELATION_SIGN = re.compile(r"[=<>]|\\(?:[lgn]eq\w*|[lgn]e|[lg]t|approx|equiv|sim\w*|to)(?![a-z])")
CASES = r"\\begin\{cases\}.*?\\end\{cases\}"
RANGE = r"\\text\{ *for[^}]*\}.*?(?=\\q?quad|\\\\|$)"  # as in "for all k ≥ 1"
BREAK = r"\\text\{[^}]*\}|\\q?quad|\\\\(?:\[\dex\])?|\\(?:begin|end)\{(?:aligned|gathered)\}"


class LatexError(ValueError):
    """A formula cannot be read, or not in one way only."""

    def __init__(self, cause: str, latex: str, place: int) -> None:
        super().__init__(f"{cause}\n    {latex}\n    {' ' * place}^")


def relations(display: str) -> list[str]:
    """Return the relations in a display, each on one line and without its punctuation."""

    def cut(match: re.Match[str]) -> str:
        return match["cases"] or "\0"

    text = re.sub(f"(?P<cases>{CASES})|{RANGE}|{BREAK}", cut, " ".join(display.split()))
    found: list[str] = []
    for piece in text.split("\0"):
        piece = re.sub(r"^[ &]+|(\\[,; ]|[ ,.;&])+$", "", piece)
        first = "".join(tokens(piece)[:1])
        more_terms = first in ("+", "-") and not RELATION_SIGN.search(piece)
        if found and (more_terms or first == "+" or RELATION_SIGN.fullmatch(first)):
            found[-1] += f" {piece}"  # the last line goes on
        elif piece:
            found.append(piece)
    return [piece for piece in found if RELATION_SIGN.search(piece)]


def tokens(latex: str) -> tuple[str, ...]:
    """Return what a formula says, without its spacing and the sizes of its brackets."""
    return tuple(token[0] for token in _tokens(latex))


def _tokens(latex: str) -> list[re.Match[str]]:
    return [token for token in TOKEN.finditer(latex) if not LAYOUT.fullmatch(token[0])]


@cache
def parse(latex: str, names: tuple[str, ...], functions: frozenset[str]) -> Any:
    """Return the tree of a relation. A name in it is the character that `mark` gives it."""
    parser = _parser()
    from lark import UnexpectedInput

    try:
        return parser.parse(_marked(latex, names, functions))
    except UnexpectedInput as error:
        cause = (
            "This has no value given, is not in the grammar, or needs brackets to be unambiguous."
        )
        raise LatexError(cause, latex, error.pos_in_stream or 0) from None


def mark(number: int, is_function: bool) -> str:
    """Return the character that stands for a name."""
    return chr(number + (FIRST_FUNCTION if is_function else FIRST_NAME))


def _marked(latex: str, names: tuple[str, ...], functions: frozenset[str]) -> str:
    """Replace the names by their marks, and tell opening bars from closing ones. Places stay."""
    for key in names:
        if re.search(r"^ *\d|[-+]", re.sub(r"[_^][-+]|\{.*\}|\(.*\)", "", key)):
            raise LatexError("This is arithmetic, and cannot be the name of a value.", key, 0)
    marks = {tokens(name): mark(k, name in functions) for k, name in enumerate(names)}
    found = _tokens(latex)
    words = tokens(latex)
    text = ""
    unclosed: list[str] = []
    k = 0
    while k < len(words):
        name = max(
            (name for name in marks if words[k : k + len(name)] == name), key=len, default=()
        )
        symbol = marks[name] if name else _bracket(words[k], unclosed)
        if (
            name in ((r"\delta",), (r"\varepsilon",))
            and "^" in words[max(k - 2, 0) : k]
            and words[k - 1] in "^{"
        ):
            cause = "In this book such a superscript is part of a name. Give that name a value."
            raise LatexError(cause, latex, found[k].start())
        text = text.ljust(found[k].start()) + symbol
        k += len(name) or 1
    if doubt := DOUBTFUL.search(text):
        raise LatexError(
            "This has two readings. Make it a name, or add brackets.", latex, doubt.start()
        )
    return text


def _bracket(word: str, unclosed: list[str]) -> str:
    r"""Keep track of the open brackets. Plain bars pair off from the left, so nest with \bigl|."""
    bar = re.sub(SIZE, "", word)
    has_a_partner = word in BARS and unclosed[-1:] == [word]
    says_that_it_closes = re.match(r"\\(\w+r|right)\\?\|", word) is not None
    closes = has_a_partner or says_that_it_closes or word in CLOSING
    if closes:
        del unclosed[-1:]
    elif bar in BARS or word in OPENING:
        unclosed.append(word)
    return BARS[bar][closes] if bar in BARS else word


@cache
def _parser() -> Any:
    require("lark")
    from lark import Lark

    return Lark(GRAMMAR, start="claim", parser="lalr", propagate_positions=True)
