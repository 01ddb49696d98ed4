"""The value of a printed formula: on numbers, vectors and matrices, or on the prover's terms.

Factors side by side are multiplied as in linear algebra. What has no one meaning there, such as
two vectors side by side or the square of a vector, is refused. xᵢ is an entry of x. The index runs
in a sum, and otherwise the relation is taken for each entry.
"""

import operator
import sys
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import reduce
from typing import Any

import numpy as np

from l1book.display.latex import LatexError, mark, parse, relations, tokens

RELATIONS = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    r"\le": operator.le,
    r"\ge": operator.ge,
    r"\ne": operator.ne,
}
ORDERS = {None: 2, "_1": 1, "_2": 2, r"_\infty": np.inf}
KNOWN = {
    r"\min": lambda *values: reduce(np.minimum, values),
    r"\max": lambda *values: reduce(np.maximum, values),
    r"\operatorname{sgn}": np.sign,
    r"\operatorname{diag}": np.diag,
    r"\operatorname{arsinh}": np.arcsinh,
    r"\sinh": np.sinh,
    r"\sin": np.sin,
    r"\cos": np.cos,
    r"\log": np.log,
}


def _is_term(value: object) -> bool:
    """Say whether a value is one of the prover's. If z3 has not been imported, none is."""
    return "z3" in sys.modules and isinstance(value, sys.modules["z3"].ExprRef)


def _axes(value: Any) -> int:
    return getattr(value, "ndim", 0)


class Formula:
    """A relation, with a value for each of its symbols."""

    def __init__(self, latex: str, values: Mapping[str, Any]) -> None:
        self.latex = latex
        self.exact = any(map(_is_term, values.values()))
        known: dict[str, Any] = dict(KNOWN)
        if self.exact:
            from l1book.display import decide

            self.decide = decide
            known = {r"\min": decide.minimum, r"\max": decide.maximum}
            known[r"\operatorname{sgn}"] = decide.sign
        for name, v in values.items():
            known[name] = np.asarray(v) if isinstance(v, list | tuple) else v  # or + would join
        # An operator can be called too, but is meant as a matrix.
        functions = frozenset(name for name, v in known.items() if callable(v) and not _axes(v))
        self.tree = parse(latex, tuple(known), functions)
        self.values = {mark(k, name in functions): known[name] for k, name in enumerate(known)}
        self.indices: dict[str, int] = {}

    def for_each_entry(self, tree: Any = None, letter: str | None = None) -> Iterator["Formula"]:
        """Yield the formula with an index set to each of its values: by default the free one."""
        tree = tree or self.tree
        entries = [e for e in _free_entries(tree) if letter in (None, e.children[1][1])]
        if not entries and letter is None:
            yield self
            return
        letters = {entry.children[1][1] for entry in entries}
        lengths = {np.shape(self.value(entry.children[0]))[:1] for entry in entries}
        if len(letters) != 1 or len(lengths) != 1 or lengths == {()}:
            raise self._error("One index must run here, over vectors of one length.", tree)
        for index in range(*lengths.pop()):
            at_index = copy(self)
            at_index.indices = self.indices | dict.fromkeys(letters, index)
            yield at_index

    def links(self, chain: Any) -> list[tuple[Any, str, Any]]:
        """Return a ≤ b = c as (a, ≤, b) and (b, =, c), with the values of a, b and c."""
        sides = [self.value(side) for side in chain.children[::2]]
        if len({np.shape(side) for side in sides if _axes(side)}) > 1:
            raise self._error("The sides differ in shape.", chain)
        if not self.exact and any(np.iscomplexobj(side) or np.isnan(side).any() for side in sides):
            raise self._error("A side is NaN or complex.", chain)
        links = list(zip(sides, chain.children[1::2], sides[1:], strict=False))
        for a, sign, b in links:
            if max(_axes(a), _axes(b)) > {"=": 2, r"\ne": 0}.get(sign, 1):
                raise self._error(f"{sign} has no one meaning for such arrays.", chain)
        return links

    def truth(self, chain: Any) -> Any:
        """Return whether a chain holds, with no allowance for rounding; or that claim as a term."""
        claims = [RELATIONS[sign](a, b) for a, sign, b in self.links(chain)]
        return reduce(operator.and_, claims) if self.exact else all(map(np.all, claims))

    def value(self, node: Any) -> Any:
        """Return the value of a part of the formula."""
        match node.data, node.children:
            case "number", [digits]:
                return self.decide.exactly(str(digits)) if self.exact else float(digits)
            case "name", [name]:
                value = self.values[name]
                return self.decide.exactly(value) if self.exact else value
            case "call", [name, power, given]:
                parts = given.children if given.data == "arguments" else [given]
                result = self.values[name](*map(self.value, parts))
                return result if power is None else result ** self.value(power)
            case "entry", [vector, index]:
                if index[1] not in self.indices:
                    raise self._error("No sum runs over this index.", node)
                return self.value(vector)[self.indices[index[1]]]
            case "total", [sign, term]:
                return sum(formula.value(term) for formula in self.for_each_entry(term, sign[-1]))
            case "norm", [inside, order]:
                x = self.value(inside)
                dense = x.toarray() if hasattr(x, "toarray") else x
                return np.linalg.norm(dense, ORDERS[order]) if _axes(x) else abs(x)
            case "cases", _:
                return self._cases(node)
        return self._operation(node, *map(self.value, node.children))

    def _operation(self, node: Any, a: Any, b: Any = None) -> Any:
        """Apply an operation, if it has a meaning for operands with so many axes."""
        alike = not (_axes(a) and _axes(b)) or a.shape == b.shape
        match node.data, _axes(a), _axes(b):
            case "negative", _, _:
                return -a
            case "absolute", 0 | 1, _:
                return abs(a)
            case "root", 0, _:
                return a**0.5
            case "transpose", 1 | 2, _:
                return a[None] if a.ndim == 1 else a.T
            case (("add" | "subtract"), 0 | 1, 0 | 1) | (("add" | "subtract"), 2, 2) if alike:
                return a + b if node.data == "add" else a - b
            case ("times", 0, _) | ("times", _, 0) | ("entrywise", 1, 1) if alike:
                return a * b
            case "times", 2, _ if a.shape[1] == b.shape[0]:
                return a @ b
            case "times", 1, 2 if b.shape[0] == 1:
                return a[:, None] @ b
            case "inner", 1, 1 if alike:
                return a @ b
            case "divide", _, 0:
                return a / b
            case "power", 0, 0:
                return a**b
        shapes = " and ".join(str(np.shape(x)) for x in (a, b) if x is not None)
        raise self._error(f"'{node.data}' has no one meaning for the shapes {shapes}.", node)

    def _cases(self, node: Any) -> Any:
        """Return the value of the first case that applies."""
        rows = [row.children for row in node.children]
        if self.exact:
            result = self.decide.exactly(0) / 0  # any number, to z3: a claim fails if no case fits
            for value, condition in reversed(rows):
                result = self.decide.where(self.truth(condition), self.value(value), result)
            return result
        for value, condition in rows:
            if self.truth(condition):
                return self.value(value)
        raise self._error("None of the cases applies.", node)

    def _error(self, cause: str, node: Any) -> LatexError:
        return LatexError(cause, self.latex, getattr(node.meta, "start_pos", 0))


def one_relation(latex: str) -> str:
    """Return the relation in a text, without the layout around it."""
    found = relations(latex)
    if len(found) != 1:
        raise LatexError(f"One relation is needed here, and there are {len(found)}.", latex, 0)
    return found[0]


def truths(claims: Sequence[str], values: Mapping[str, Any]) -> list[Any]:
    """Return whether each claim holds, for each entry. In a ⟺ b, both sides must agree."""
    found = []
    for claim in claims:
        for formula in Formula(one_relation(claim), values).for_each_entry():
            first, *others = map(formula.truth, formula.tree.children)
            found += [first == other for other in others] or [first]
    return found


def admits(hypotheses: Sequence[str], values: Mapping[str, Any]) -> bool:
    """Say whether a case meets the hypotheses. One on entries must hold for all or for none."""
    for hypothesis in hypotheses:
        verdicts = set(truths([hypothesis], values))
        if len(verdicts) > 1:
            raise LatexError("This holds for only some entries. Make each a case.", hypothesis, 0)
        if False in verdicts:
            return False
    return True


def with_definitions(definitions: Sequence[str], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values, and one more for each definition ``name = expression``."""
    values = dict(values)
    for definition in map(one_relation, definitions):
        name, _, expression = definition.partition("=")
        if tokens(name) in map(tokens, values):
            raise LatexError("This name has a value already.", definition, 0)
        # The name has no value yet, so a zero stands in for it, and keeps the places.
        formula = Formula("0".ljust(len(name)) + "=" + expression, values)
        formula.latex = definition
        chain, *others = formula.tree.children
        if others or len(chain.children) != 3:
            raise LatexError("A definition has one = and no other sign.", definition, len(name))
        values[name.strip(" &")] = formula.value(chain.children[2])
    return values


def _free_entries(node: Any) -> Iterator[Any]:
    """Yield the entries xᵢ that stand in no sum."""
    kind = getattr(node, "data", None)
    if kind == "entry":
        yield node
    elif kind not in (None, "total"):
        for child in node.children:
            yield from _free_entries(child)
