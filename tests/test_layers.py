"""Imports run down the diagram in docs/developing.md, so the core imports no leaf."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "l1book"
SOURCES = {
    path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8")
    for path in PACKAGE.rglob("*.py")
}


def rows_of_diagram():
    """Return the row, counted from the top, of each file and folder in the diagram."""
    page = (ROOT / "docs" / "developing.md").read_text(encoding="utf-8")
    diagram = re.search(r"### The layers.*?```text\n(.*?)```", page, re.DOTALL)[1]
    rows = {}
    for row, line in enumerate(diagram.splitlines()):
        for name in re.findall(r"(\w+)(?:\.py|/)", line):
            rows[name] = row
    return rows


ROWS = rows_of_diagram()


def part_of(file):
    """Return the entry of the diagram to which a file belongs."""
    return file.split("/")[0].removesuffix(".py")


def imports(file, source):
    """Yield the full name of all that a file imports, be it inside a function.

    What is imported only for type checkers does not count.
    """
    package = ".".join(["l1book", *Path(file).parent.parts])
    at_run_time = re.sub(r"(?<=if TYPE_CHECKING:\n)(    .*\n)+", "    pass\n", source)
    for node in ast.walk(ast.parse(at_run_time)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def wrong_imports(file, source):
    """Yield what a file imports from another part that is not in a lower row."""
    own = part_of(file)
    for name in imports(file, source):
        top, *rest = name.split(".")
        if top != "l1book":
            continue
        part = rest[0] if rest and rest[0] in ROWS else "__init__"
        if part != own and ROWS[part] <= ROWS[own]:
            yield name


def test_the_diagram_shows_every_part_and_no_other():
    assert set(ROWS) == {part_of(file) for file in SOURCES}


@pytest.mark.parametrize("file", sorted(SOURCES))
def test_imports_run_down(file):
    assert list(wrong_imports(file, SOURCES[file])) == []


def test_the_core_names_no_type_of_a_leaf_except_to_offer_it():
    core = [file for file in SOURCES if part_of(file) not in ("variation", "scans", "display")]
    for file in core:
        names = {
            node.id for node in ast.walk(ast.parse(SOURCES[file])) if isinstance(node, ast.Name)
        }
        assert not names & {"TotalVariation", "Scan", "SparseGradient"}, file


@pytest.mark.parametrize(
    "source",
    [
        "from l1book.solve import solve",
        "from l1book.stopping import Rule",
        "from l1book import ct",
        "from l1book.variation import TotalVariation",
        "from l1book import Problem",
        "import l1book",
        "from ..choose import split",
        "def f():\n    import l1book.display.check",
    ],
)
def test_an_import_upward_or_sideways_is_noticed(source):
    assert list(wrong_imports("methods/shrinkage.py", source))
