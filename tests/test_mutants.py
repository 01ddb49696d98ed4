"""The mutation tool, on tiny notebooks whose verdicts are known."""

import json
import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from mutants import printed
from mutants.chapter import needed_for, read_steps
from mutants.mutant import mutants_of

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
START = """
import numpy as np
from l1book.display import check, decide
rng = np.random.default_rng(0)
t = np.linspace(0.1, 3, 30)
"""


def write(book, *cells, name="01_tiny"):
    """Write a chapter. A cell is code, or a label with code; the label gets a box."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(START)])
    boxed = set()
    for cell in cells:
        if isinstance(cell, str):
            notebook.cells.append(nbformat.v4.new_code_cell(cell))
            continue
        label, code = cell
        if label not in boxed:
            boxed.add(label)
            kind = "observation" if label.startswith("obs") else "lemma"
            box = f":::{{prf:{kind}}} Title\n:label: {label}\n\n*Lemma 1 · holds*\n:::"
            notebook.cells.append(nbformat.v4.new_markdown_cell(box))
        tags = {"tags": [f"check:{label}"]}
        notebook.cells.append(nbformat.v4.new_code_cell(code, metadata=tags))
    path = book / "chapters" / f"{name}.ipynb"
    path.parent.mkdir(exist_ok=True)
    nbformat.write(notebook, path)
    return path


def run(book, *arguments):
    if not hasattr(os, "fork"):
        pytest.skip("The mutants need fork, which Windows lacks.")
    command = [sys.executable, "-m", "mutants", "--book", book, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")


def read_verdicts(book):
    return json.loads((book / "_build/mutants/verdicts.json").read_text("utf-8"))["01_tiny"]


def list_as_harmless(book, text):
    path = book / "mutants/harmless/01_tiny.txt"
    path.parent.mkdir(parents=True)
    path.write_text(text, encoding="utf-8")


def names(book, *cells):
    return [mutant.name for mutant in mutants_of(write(book, *cells))]


LOOSE = ("loose", "check.at_most(t, 10 * t, 'w')")
SHARP = ("sharp", "check.attained(2 * t, t**2 + 1, 'w')")
CELLS = [
    LOOSE,
    SHARP,
    "zero = 0 * t\ns, eps = decide.reals('s eps')",
    ("idle", "check.close(t + zero, t, 'w')"),
    ("crash", "check.close(1 / (t.size + 2 - 31), 1, 'w')"),
    ("nan", "check.close(np.where(t + 5 > 0, t, np.nan), t, 'w')"),
    ("exact", "decide.holds(2 * s * eps <= s**2 + eps**2, 'w')"),
    ("exact", "decide.holds(s**2 <= 4 * s**2, 'w')"),
    ("that", "check.that(t < 4, 'w')"),
    ("rate", "check.rate(t, 3 * t**2, 2, 'w', or_more=True)"),
    ("split", "def square(x):\n    return x**2"),
    "raise RuntimeError('Nothing needs this cell.')",
    "points = t[:5]",
    ("split", "check.close(square(points), points * points, 'w')"),
    "def wait(n):\n    while n != 1:\n        pass\n    return 1\nsign = -1",
    ("slow", "check.close(wait(-sign), 1, 'w')"),
]


@pytest.fixture(scope="module")
def verdicts(tmp_path_factory):
    book = tmp_path_factory.mktemp("book")
    write(book, *CELLS)
    finished = run(book)
    assert "does not run" not in finished.stderr, finished.stderr
    return read_verdicts(book)


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("loose: 10 * t → 5 * t", "missed"),
        ("loose: 10 * t → _half(10 * t)", "missed"),
        ("loose: 10 * t → 20 * t", "weaker"),
        ("sharp: t ** 2 + 1 → t ** 2", "caught"),
        ("sharp: t ** 2 + 1 → t ** 2 + 0.5", "caught"),
        ("sharp: 2 * t → 1 * t", "weaker"),  # attained objects, but the claim is true
        ("idle: t + zero → t", "missed"),
        ("crash: 1 / (t.size + 2 - 31) → 1 / (t.size + 1 - 31)", "crashed"),
        ("nan: np.where(t + 5 > 0, t, np.nan) → np.where(t - 5 > 0, t, np.nan)", "crashed"),
        ("exact: s ** 2 <= 4 * s ** 2 → s ** 2 <= 2 * s ** 2", "true"),
        ("exact: s ** 2 <= 4 * s ** 2 → s ** 2 <= 4 * s", "caught"),
        ("that: t < 4 → t < 8", "weaker"),
        ("that: t < 4 → t < 2", "caught"),
        ("rate: 3 * t ** 2 → 6 * t ** 2", "weaker"),
        ("rate: 2 → 1 in 'w'", "weaker"),
        ("rate: 2 → 4 in 'w'", "caught"),
        ("split: x ** 2 → x ** 3", "caught"),
        ("slow: wait(-sign) → wait(sign)", "timed out"),
    ],
)
def test_verdict(verdicts, name, verdict):
    assert verdicts[name] == verdict


def test_a_sharp_bound_has_no_miss_and_a_loose_one_fails_the_command(tmp_path):
    write(tmp_path, LOOSE, SHARP)
    sharp = run(tmp_path, "01", "--label", "sharp")
    assert sharp.returncode == 0, sharp.stderr
    assert "100.0%" in sharp.stdout

    both = run(tmp_path)
    assert both.returncode == 1
    assert "loose: 10 * t → 5 * t\n" in both.stdout
    assert both.stdout == (tmp_path / "_build/mutants/report.txt").read_text("utf-8")


def test_listed_survivors_are_counted_apart_and_stale_entries_are_named(tmp_path):
    write(tmp_path, LOOSE)
    entries = ["loose: 10 * t → 5 * t", "loose: 10 * t → 20 * t", "gone: a → b"]
    list_as_harmless(tmp_path, "".join(f"{entry}  # a reason\n" for entry in entries))
    text = run(tmp_path).stdout
    assert read_verdicts(tmp_path)[entries[0]] == "listed"
    assert "model-labelled reason: 1." in text
    assert f"{entries[1]}  # weaker" in text
    assert f"{entries[2]}  # no such mutant" in text


def test_an_entry_needs_a_reason(tmp_path):
    write(tmp_path, LOOSE)
    list_as_harmless(tmp_path, "# A comment.\nloose: 10 * t → 5 * t\n")
    assert "line 2: give a reason" in run(tmp_path).stderr


def test_the_cache_spares_a_second_run_until_the_inputs_change(tmp_path):
    runs = tmp_path / "chapters" / "runs"
    counted = "t = t * open('runs', 'a', buffering=1).write('\\n')"
    write(tmp_path, counted, LOOSE)
    run(tmp_path)
    write(tmp_path, counted, "unused = 1", LOOSE)
    run(tmp_path)
    assert runs.read_text() == "\n"
    write(tmp_path, counted, "t = t[1:]", LOOSE)
    run(tmp_path)
    assert runs.read_text() == "\n\n"


@pytest.mark.parametrize("call", ["at_most(2 * t, t, 'w')", "attained(t, 2 * t, 'w')"])
def test_a_chapter_that_fails_unchanged_gets_no_score(tmp_path, call):
    write(tmp_path, ("false", f"check.{call}"))
    finished = run(tmp_path)
    assert finished.returncode == 1
    assert "01_tiny does not run unchanged" in finished.stderr
    assert "100.0%" not in finished.stdout


def test_a_sample_depends_on_its_seed_alone(tmp_path):
    write(tmp_path, LOOSE, SHARP)
    first, again, other = (
        run(tmp_path, "--list", "--sample", "4", "--seed", seed).stdout for seed in "112"
    )
    assert first.count("→") == 4
    assert first == again != other


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["07"], "begins with '07'"), (["--label", "lem-no"], "These have: loose")],
)
def test_a_choice_of_nothing_is_refused(tmp_path, arguments, message):
    write(tmp_path, LOOSE)
    assert message in run(tmp_path, *arguments).stderr


@pytest.mark.parametrize(
    "code",
    [
        "bound = a + b\ncheck.close(x, bound, 'w')",
        "bounds = []\nfor k in range(3):\n    bounds.append(a + b)\ncheck.close(x, bounds, 'w')",
        "def f():\n    return x, a + b\nvalue, bound = f()\ncheck.close(value, bound, 'w')",
        "def verify(bound):\n    check.close(x, bound, 'w')\nverify(a + b)",
        "for what, bound in [('w', a + b)]:\n    check.close(x, bound, what)",
        "check.close(*search(lambda x: (x, a + b)), 'w')",
        "check.taylor(f, [x, a + b], 'w')",
        "decide.holds(z3.Implies(p, x == a + b), 'w')",
    ],
)
def test_formulas_are_found(tmp_path, code):
    assert any("a - b" in name for name in names(tmp_path, ("lem", code)))


@pytest.mark.parametrize(
    "code",
    [
        "x = 2 * rng.random(n + 1)\nx /= a + b\ncheck.close(x, y, 'w')",
        "eps = 0.3\nfor k in 1, 2:\n    check.close(f(eps, k), norm(x[k + 1], 1), 'w')",
        "alpha = a + b\ncheck.close(lb.solve(lb.Problem(A, 2 * y, alpha)).x, f(alpha), 'w')",
        "check.close(x, y + 1e-12 * z, f'{a + b}', rtol=2 * c)",
        "check.at_most(x, 1e-9, 'w')",
        "decide.holds(x == y, 'w', given=x > a + b)\ndecide.fails(x == a + b, 'w')",
        "y = a + b\ny = f()\ncheck.close(x, y, 'w')\ny = a + b",
        "def f():\n    return x, a + b\nvalue, shown = f()\ncheck.close(value, y, 'w')",
    ],
)
def test_inputs_tolerances_and_hypotheses_are_left_alone(tmp_path, code):
    assert names(tmp_path, ("lem", code)) == []


def test_observations_and_untagged_cells_are_left_alone(tmp_path):
    code = "check.close(x, a + b, 'w')"
    assert names(tmp_path, ("obs-seen", code), code) == []


def test_names_are_distinct_and_outlive_other_edits(tmp_path):
    twice = ("lem", "check.close(x, a + b, 'w')\ncheck.close(y, a + b, 'w')")
    before = names(tmp_path, twice)
    assert len(set(before)) == len(before) == 6
    assert names(tmp_path, "c = 1", (twice[0], "d = 2\n" + twice[1])) == before


def test_an_unused_draw_is_still_made_since_it_moves_the_generator(tmp_path):
    cells = ["def draw():\n    return rng.random()", "a = draw()", "b = 1", "c = rng.random()"]
    steps = read_steps(write(tmp_path, *cells))
    bound = {name for step in needed_for(steps[-1:], steps) for name in step.binds}
    assert bound == {"np", "rng", "draw", "a", "c"}


def test_the_latex_is_changed_in_each_way_and_its_subscripts_are_left_alone():
    bound = r"\|x_{k+1}\| \le \tfrac73\,\alpha\,t^2 + 1"
    found = {"".join(changed.split()) for changed in printed.changes(bound)}
    slips = [("73", "37"), ("73", "{14}3"), ("2+", "2-"), ("^2", "^3"), (r"\alpha", "")]
    slips.append((r"\le", r"_1\le"))
    assert {bound.replace(" ", "").replace(old, new) for old, new in slips} <= found
    assert all("x_{k+1}" in changed for changed in found)
