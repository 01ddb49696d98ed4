"""A chapter as a list of steps, and which steps depend on which."""

import ast
import json
import symtable
from dataclasses import dataclass
from pathlib import Path

from _ext.book_statements import boxes
from mutants.syntax import updated_name

# Any use of a random generator moves it on, and so changes the inputs of all later cells.
_GENERATOR = "rng"


@dataclass(frozen=True, eq=False)
class Step:
    """A statement at the top level of a code cell."""

    index: int  # within the chapter
    cell: int
    labels: tuple[str, ...]  # the proved statements that its cell checks
    tree: ast.stmt
    reads: set[str]  # also through the chapter's functions that it calls
    updates: set[str]  # the names whose values it alters in place
    binds: set[str]

    @property
    def overwrites(self) -> set[str]:
        """Return the names whose earlier values are certain to be lost."""
        certain = isinstance(self.tree, ast.Assign | ast.FunctionDef | ast.Import | ast.ImportFrom)
        return self.binds if certain else set()


def read_steps(notebook: Path) -> list[Step]:
    """Return the steps of all code cells, in order."""
    proved = [found.label for found in boxes(notebook) if found.kind != "observation"]
    steps: list[Step] = []
    functions: dict[str, Step] = {}
    for position, cell in enumerate(json.loads(notebook.read_text(encoding="utf-8"))["cells"]):
        if cell["cell_type"] != "code":
            continue
        tags = cell["metadata"].get("tags", [])
        labels = tuple(label for label in proved if f"check:{label}" in tags)
        for tree in ast.parse("".join(cell["source"]), f"{notebook.name}, cell {position}").body:
            reads, binds = _global_names(tree)
            updates = {updated_name(node) for node in ast.walk(tree)} & (reads | binds)
            updates |= {name for name in reads if _GENERATOR in name}
            for function in _called(reads, functions):
                reads |= function.reads
                updates |= function.updates
            step = Step(len(steps), position, labels, tree, reads | updates, updates, binds)
            steps.append(step)
            if any(isinstance(node, ast.FunctionDef | ast.Lambda) for node in ast.walk(tree)):
                functions.update(dict.fromkeys(binds, step))
    return steps


def _global_names(tree: ast.stmt) -> tuple[set[str], set[str]]:
    """Return the global names that a statement reads, and those that it binds."""
    top = symtable.symtable(ast.unparse(tree), "step", "exec")
    binds = {name.get_name() for name in top.get_symbols() if name.is_local()}
    reads = set()
    scopes = [top]
    while scopes:
        scope = scopes.pop()
        scopes.extend(scope.get_children())
        for name in scope.get_symbols():
            if name.is_referenced() and (scope is top or name.is_global()):
                reads.add(name.get_name())
    return reads, binds


def _called(names: set[str], functions: dict[str, Step]) -> set[Step]:
    """Return the steps that define the functions among the names, and the functions those use."""
    found: set[Step] = set()
    waiting = list(names)
    while waiting:
        function = functions.get(waiting.pop())
        if function is not None and function not in found:
            found.add(function)
            waiting.extend(function.reads)
    return found


def affected_by(changed: Step, steps: list[Step]) -> list[Step]:
    """Return a step and the later steps of the same statement that use what it computes."""
    affected = [changed]
    altered = changed.binds | changed.updates
    for step in steps[changed.index + 1 :]:
        if step.reads & altered:
            # A draw does not depend on the formula, even if one step makes both.
            altered |= {name for name in step.binds | step.updates if _GENERATOR not in name}
            if set(step.labels) & set(changed.labels):
                affected.append(step)
        else:
            altered -= step.overwrites
    return affected


def needed_for(wanted: list[Step], steps: list[Step]) -> list[Step]:
    """Return the wanted steps and all that they rest on, in order."""
    needed = []
    awaited: set[str] = set()
    for step in reversed(steps):
        if step in wanted or (step.binds | step.updates) & awaited:
            needed.append(step)
            awaited -= step.overwrites
            awaited |= step.reads
    return needed[::-1]
