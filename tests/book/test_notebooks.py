"""What must hold of the notebooks as they are stored."""

import json
import re
from pathlib import Path

import pytest
from book_ledger import ledger
from book_statements import boxes, statements

CHAPTERS = Path(__file__).parents[2] / "chapters"
NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
TEACHING = [path for path in NOTEBOOKS if re.match(r"0\d|1[0-5]", path.name)]
PAPER = [
    *("Theorem 2.1", "Theorem 2.2", "Proposition 4.1", "Proposition 4.2", "Lemma 4.3", "Lemma 4.4"),
    *("Proposition 4.5", "Proposition 4.6", "Proposition 4.7", "Corollary 4.8", "Proposition 4.9"),
    *("Proposition 4.10", "Theorem 4.11", "Theorem 4.12", "§2", "§3", "§4", "§5.1", "§5.2", "§5.3"),
    "§6.2",
]


def cells(path):
    found = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [(cell, "".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in found]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_statement_has_its_proof_and_its_check(path):
    found = statements(path)
    assert [fault for statement in found for fault in statement.faults] == []
    named = {tag[6:] for _, _, tags in cells(path) for tag in tags if tag.startswith("check:")}
    assert named <= {box.label for box in boxes(path)}


@pytest.mark.parametrize("place", PAPER)
def test_the_ledger_covers_the_paper(place):
    assert re.search(rf"\| [^|]*{re.escape(place)}(?!\d)[^|]*\| (holds|sha|cor)", ledger(CHAPTERS))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_outputs_are_stored_and_hidden_code_is_hidden_in_jupyterlab_too(path):
    for cell, _, tags in cells(path):
        assert not cell.get("outputs")
        if {"hide-input", "hide-cell", "solution"} & set(tags):
            assert cell["metadata"]["jupyter"]["source_hidden"]


@pytest.mark.parametrize("path", TEACHING, ids=lambda path: path.stem)
def test_every_exercise_has_a_solution_that_checks_itself(path):
    marked = ["SOLVED " + text if "solution" in tags else text for _, text, tags in cells(path)]
    boxes = "\n".join(marked).split("{exercise}")[1:]
    exercises = [box for box in boxes if ":label: hw-" not in box]
    assert len(exercises) >= 4
    for exercise in exercises:
        checks = r"check\.|decide\.|assert |claim\("  # claim is a check made only of measured scans
        assert re.search(rf"\{{solution\}}.*dropdown.*SOLVED .*({checks})", exercise, re.S)
