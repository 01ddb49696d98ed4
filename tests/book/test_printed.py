"""Each relation that a statement or definition displays stands, as printed, in one of its checks.

Nothing is run here. A change in the box alone fails this file, and the same change in the box and
in its check fails the notebook.
"""

import json
from pathlib import Path

import pytest
from book_ledger import formulas_read, ledger
from book_statements import boxes

CHAPTERS = Path(__file__).parents[2] / "chapters"
NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
BOUND = r"\|N(z)\| \le \tfrac73\,\varepsilon"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_every_displayed_relation_is_read(path):
    assert [fault for box in boxes(path) for fault in box.faults] == []


def test_the_front_page_has_the_count_of_the_formulas_that_are_read():
    sentence = formulas_read([box for path in NOTEBOOKS for box in boxes(path)])
    assert sentence in (CHAPTERS / "index.ipynb").read_text(encoding="utf-8")


def test_a_change_in_the_box_of_the_papers_main_bound_is_noticed(tmp_path):
    notebook = json.loads((CHAPTERS / "05_smoothing.ipynb").read_text(encoding="utf-8"))
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = "".join(cell["source"]).replace(r"\tfrac73", r"\tfrac37")
    (tmp_path / "a.ipynb").write_text(json.dumps(notebook))
    assert "prop-approx" in {box.label for box in boxes(tmp_path / "a.ipynb") if box.faults}


def box_with(folder, display, code, tags=("check:a", "hide-input"), kind="lemma"):
    text = (
        f":::{{prf:{kind}}} A\n:label: a\n\n*§2 of the paper · holds*\n\n$$\n{display}\n$$\n:::\n"
    )
    cells = [
        {
            "cell_type": "markdown",
            "source": text + ":::{prf:proof}\n$$b = c$$\n:::",
            "metadata": {},
        },
        {"cell_type": "code", "source": "check.that(ok, '')", "metadata": {"tags": ["check:a"]}},
        {"cell_type": "code", "source": code, "metadata": {"tags": list(tags)}},
    ]
    (folder / "a.ipynb").write_text(json.dumps({"cells": cells}))
    (box,) = boxes(folder / "a.ipynb")
    return box


@pytest.mark.parametrize("kind", ["lemma", "definition"])
@pytest.mark.parametrize(
    ("display", "code", "accepted"),
    [
        (f"{BOUND} .", f"check.printed(r'{BOUND}', v)", True),
        (rf"{BOUND} \quad\text{{for all }} k \ge 1", f"check.printed(r'{BOUND}', v)", True),
        (rf"M = 2, \qquad {BOUND}", f"check.printed(r'{BOUND}', v, where=['M=2'])", True),
        (rf"M = 2, \qquad {BOUND}", f"check.printed(r'{BOUND}', v)", False),
        (f"{BOUND} + 1", f"check.printed(r'{BOUND}', v)", False),
        (BOUND, f"check.printed(r'{BOUND} + 1', v)", False),
        (BOUND, f"# check.printed(r'{BOUND}', v)", False),
        (BOUND, f"check.printed('0 = 0', v, r'{BOUND}')", False),
    ],
)
def test_only_the_whole_relation_in_a_real_call_counts(tmp_path, display, code, accepted, kind):
    assert (box_with(tmp_path, display, code, kind=kind).faults == []) == accepted


@pytest.mark.parametrize("tags", [[], ["check:b"], ["check:a", "raises-exception"]])
def test_the_cell_must_belong_to_the_statement_and_be_able_to_fail(tmp_path, tags):
    assert box_with(tmp_path, BOUND, f"check.printed(r'{BOUND}', v)", tags).faults


@pytest.mark.parametrize(
    ("code", "row"),
    [
        ("check.printed('a < b', v)", "sampled | 1 of 2, not O(·)"),
        ("check.printed('a < b', v, share=0.9)", "attained | 1 of 2"),
        ("t = decide.reals('t')\nv = {'a': t}\ncheck.printed('a < b', v)", "decided | 1 of 2"),
        ("t = decide.reals('t')\nt = 1\ncheck.printed('a < b', {'a': t})", "sampled | 1 of 2"),
    ],
)
def test_the_ledger_says_how_a_formula_is_checked_and_what_cannot_be_read(tmp_path, code, row):
    box_with(tmp_path, r"a < b, \qquad a = O(\delta)", code)
    assert row in ledger(tmp_path)
