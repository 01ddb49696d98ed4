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
?product: factor | factor product -> times | SUM quotient -> total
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
SUM: /\\sum_([ij]|\{[ij]=1\}\^n)/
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
    rf"{SIZE}\\?\||\\sum_(?:\w|\{{[ij]=1\}}\^n)|\\\\(?:\[\dex\])?|_[ij]"
    r"|\\(?:begin|end|operatorname|mathrm|mathbb)\{\w+\}|\\[a-zA-Z]+|\\.|\{\}|\S"
)
LAYOUT = re.compile(rf"{SIZE}|\\[,;! ]|\{{\}}|&")
BARS = {"|": "⌊⌋", r"\|": "⟦⟧"}  # their opening and closing forms in the grammar
OPENING = ("(", "[", "{", r"\{", r"\langle")
CLOSING = (")", "]", "}", r"\}", r"\rangle")

RELATION_SIGN = re.compile(r"[=<>]|\\(?:[lg]eq?|neq?|to)(?![a-zA-Z])")
# A relation ends at a wide space, at words, or at the end of a line that the next does not go on.
# Words that begin with "for" introduce a range, as in "for all k ≥ 1", which goes with them.
BETWEEN_RELATIONS = re.compile(
    r"(?P<keep>\\begin\{cases\}.*?\\end\{cases\})"
    r"|\\text\{ *for[^}]*\}.*?(?=\\q?quad|\\\\|$)|\\text\{[^}]*\}|\\q?quad"
    r"|\\(?:begin|end)\{(?:aligned|gathered)\}"
    r"|(?P<going_on>\\\\\s*&\s*(?=[-+=<>]|\\[lg]e\b))|\\\\(?:\[\dex\])?",
    re.DOTALL,
)


class LatexError(ValueError):
    """A formula cannot be read, or not in one way only."""

    def __init__(self, cause: str, latex: str, place: int) -> None:
        super().__init__(f"{cause}\n    {latex}\n    {' ' * place}^")


def relations(display: str) -> list[str]:
    """Return the relations in a display, each on one line and without its punctuation."""

    def cut(match: re.Match[str]) -> str:
        return match["keep"] or (" " if match["going_on"] else "\0")

    pieces = BETWEEN_RELATIONS.sub(cut, " ".join(display.split())).split("\0")
    bare = [re.sub(r"^[ &]+|(\\[,; ]|[ ,.;&])+$", "", piece) for piece in pieces]
    return [piece for piece in bare if RELATION_SIGN.search(piece)]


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
        if name in ((r"\delta",), (r"\varepsilon",)) and words[k - 1] == "^":
            cause = "In this book such a superscript is part of a name. Give that name a value."
            raise LatexError(cause, latex, found[k].start())
        text = text.ljust(found[k].start()) + symbol
        k += len(name) or 1
    return text


def _bracket(word: str, unclosed: list[str]) -> str:
    r"""Keep track of the open brackets. Plain bars pair off from the left, so nest with \bigl|."""
    bar = re.sub(SIZE, "", word)
    if bar in BARS:
        closes = unclosed[-1:] == [bar] if word == bar else re.match(r"\\(\w+r|right)\b", word)
    else:
        closes = word in CLOSING
    if closes:
        del unclosed[-1:]
    elif bar in BARS or word in OPENING:
        unclosed.append(word)
    return BARS[bar][bool(closes)] if bar in BARS else word


@cache
def _parser() -> Any:
    require("lark")
    from lark import Lark

    return Lark(GRAMMAR, start="claim", parser="lalr", propagate_positions=True)
