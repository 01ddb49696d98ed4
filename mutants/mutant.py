"""List the mutants of a chapter, each with a name that outlives changes elsewhere in it."""

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from mutants.changes import changes, halved
from mutants.chapter import Step, affected_by, needed_for, read_steps
from mutants.claims import CLAIMS, Formulas
from mutants.definitions import Definitions
from mutants.inputs import solvers_among
from mutants.printed import IN_PRINT, printed_changes
from mutants.syntax import argument, callee, number, replaced

# A name shows the changed formula as far out as these reach.
_WITHIN_FORMULA = ast.BinOp | ast.UnaryOp | ast.Compare | ast.Call | ast.Attribute | ast.Subscript


@dataclass(frozen=True, eq=False)
class Mutant:
    """One change to one step."""

    name: str  # label: original → changed
    step: Step
    old: ast.expr
    new: ast.expr
    needs: list[Step]  # all that must run, before and after it, for its checks to be made

    @property
    def tree(self) -> ast.stmt:
        """Return the step with the change made."""
        return replaced(self.step.tree, {self.old: self.new})

    @property
    def later_steps(self) -> list[Step]:
        """Return what runs after the changed step."""
        return [step for step in self.needs if step.index > self.step.index]


def mutants_of(notebook: Path) -> list[Mutant]:
    """Return the mutants in the checks of the proved statements, in the order of the page."""
    steps = read_steps(notebook)
    own_solvers = solvers_among([step.tree for step in steps])
    found = []
    uses: Counter[str] = Counter()
    for labels, group in groupby(steps, key=lambda step: step.labels):
        if not labels:
            continue
        related = [step.tree for step in steps if set(step.labels) & set(labels)]
        formulas = Formulas(related, own_solvers)
        for step in group:
            needs = needed_for(affected_by(step, steps), steps)
            for old, new, description in _described_changes(step.tree, formulas):
                name = f"{labels[0]}: {description}"
                uses[name] += 1
                if uses[name] > 1:
                    name += f" (no. {uses[name]})"
                found.append(Mutant(name, step, old, new, needs))
    return found


def _described_changes(
    tree: ast.stmt, formulas: Formulas
) -> Iterator[tuple[ast.expr, ast.expr, str]]:
    for old, new in _distinct_changes(tree, formulas):
        yield old, new, _describe(old, new, formulas.definitions)
    for literal, changed in printed_changes(tree):
        yield literal, changed, " ".join([IN_PRINT, *changed.value.split()])


def _distinct_changes(tree: ast.stmt, formulas: Formulas) -> Iterator[tuple[ast.expr, ast.expr]]:
    seen = {ast.unparse(tree)}
    for old in ast.walk(tree):
        if not isinstance(old, ast.expr):
            continue
        candidates: list[ast.expr] = []
        if old in formulas.parts:
            candidates += changes(old)
        if old in formulas.bounds:
            candidates += halved(old)
        for new in candidates:
            text = ast.unparse(replaced(tree, {old: new}))
            if text not in seen:
                seen.add(text)
                yield old, new


def _describe(old: ast.expr, new: ast.expr, definitions: Definitions) -> str:
    """Show the formula before and after, and where it stands if it is too short to recognise."""
    formula = old
    for outer in definitions.ancestors(old):
        if not isinstance(outer, ast.expr) or callee(outer) in CLAIMS:
            break
        if not isinstance(outer, _WITHIN_FORMULA) and number(formula) is None:
            break
        formula = outer
    change = f"{ast.unparse(formula)} → {ast.unparse(replaced(formula, {old: new}))}"
    if isinstance(formula, ast.Name) or number(formula) is not None:
        return change + _place(outer)
    return change


def _place(outer: ast.AST) -> str:
    if isinstance(outer, ast.Assign):
        return f" in {ast.unparse(outer.targets[0])}"
    if isinstance(outer, ast.Call) and callee(outer) in CLAIMS:
        after_claim = max(CLAIMS[callee(outer)].values()) + 1
        what = argument(outer, after_claim, "what")
        if what is not None:
            return f" in {ast.unparse(what)}"
    return ""
