"""Run the long comparisons of chapter 19: the search for settings, and the races at greater length.

The methods, the problems and the rules are read from the cells of the chapter that are tagged
`race`. Name some parts to run only those. Work is in products with A or Aᵀ, so no time is reported.
"""

import argparse
import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

import l1book as lb
from l1book.methods import MethodFunction

Method: TypeAlias = str | MethodFunction
Case: TypeAlias = SimpleNamespace  # as made by the chapter's `make_case`
Run: TypeAlias = SimpleNamespace  # as returned by the chapter's `run`
Maker: TypeAlias = Callable[..., Case]

CHAPTER = Path(__file__).resolve().parents[1] / "chapters" / "19_rivals.ipynb"
TUNING_SEED = 0
SEEDS = range(4, 9)  # the chapter reports draws 1 to 3
LEVELS = (0.1, 0.001)  # either side of the 1% at which the settings were chosen
HEAT_SIZES = (32, 128, 512, 2048)
SCAN_SIZES = (25, 35, 50, 70)  # each has twice as many pixels as the last


def read_chapter() -> SimpleNamespace:
    """Execute the cells tagged `race`, and return the names that they define."""
    names: dict[str, Any] = {}
    for cell in json.loads(CHAPTER.read_text(encoding="utf-8"))["cells"]:
        if "race" in cell["metadata"].get("tags", []):
            exec("".join(cell["source"]), names)
    return SimpleNamespace(**names)


book = read_chapter()


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table in Markdown, each row as soon as it is known."""
    print(f"\n### {title}\n")
    print(f"| {' | '.join(header)} |")
    print("| --- " * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def work(run: Run) -> str:
    """Return the products of a run, in brackets if it fell short."""
    return str(run.work) if run.converged else f"({run.work})"


def search(make: Maker, stop: str, method: Method) -> list[str]:
    """Try the grid of a method, and return a row that compares the best with the chapter's."""
    case = make(TUNING_SEED)
    grid = book.GRIDS[method]
    best_settings = book.field(make, stop)[method]
    chapters = book.run(case, method, stop, **best_settings)
    best = chapters
    for values in product(*grid.values()):
        settings = dict(zip(grid, values, strict=True))
        # A run that has spent more than the best so far cannot win, so it is cut short.
        run = book.run(case, method, stop, budget=best.work, **settings)
        if run.converged and (run.work < best.work or not best.converged):
            best = run
            best_settings = settings
    described = ", ".join(f"{name} = {value}" for name, value in best_settings.items())
    return [book.NAMES[method], described, work(best), work(chapters)]


def tune() -> None:
    """Search every grid on the draw that is kept for tuning."""
    header = ["method", "best settings", "products", "with the chapter's settings"]
    for (make, stop), methods in book.TUNED.items():
        rows = (search(make, stop, method) for method in methods)
        print_table(f"Settings: {make.__name__}, to the {stop}", header, rows)


def summary(runs: Sequence[Run]) -> list[str]:
    """Return how many runs arrived, and the median and range of the work, and the median error."""
    products = [run.work for run in runs]
    return [
        f"{sum(run.converged for run in runs)} of {len(runs)}",
        f"{np.median(products):.0f} ({min(products)}–{max(products)})",
        f"{np.median([run.error for run in runs]):.1f}%",
    ]


def draws() -> None:
    """Repeat the four races on further draws of the noise."""
    header = ["method", "arrived", "products: median (range)", "median error"]
    for make, stop in book.TUNED:
        rows = []
        for method, settings in book.field(make, stop).items():
            runs = [book.run(make(seed), method, stop, **settings) for seed in SEEDS]
            rows.append([book.NAMES[method], *summary(runs)])
        print_table(f"Further draws: {make.__name__}, to the {stop}", header, rows)


def compare(title: str, cases: dict[str, Case], make: Maker, stop: str) -> None:
    """Print a column for each case, with the settings that were chosen for `make` and `stop`."""
    rows = []
    for method, settings in book.field(make, stop).items():
        if (make, stop, method) == (book.tomography, "gap", book.variable_projection):
            continue  # it would take longer than all the others together; `draws` shows why
        runs = [book.run(case, method, stop, **settings) for case in cases.values()]
        cells = [f"{work(run)} · {run.iterations} · {run.error:.3g}%" for run in runs]
        rows.append([book.NAMES[method], *cells])
    print_table(f"{title}, to the {stop}", ["products · steps · error", *cases], rows)


def levels() -> None:
    """Repeat the four races at other noise levels, without tuning again."""
    for make, stop in book.TUNED:
        cases = {f"{100 * level:g}% noise": make(SEEDS[0], level) for level in LEVELS}
        compare(f"Noise levels: {make.__name__}", cases, make, stop)


def scan_on_grid(size: int) -> Case:
    """Return the paper's scan of the same square, divided into size × size pixels."""
    width = 50 / size  # of a pixel, in those of the paper
    A = width * lb.ct.parallel_beam(size, angles=range(180), rays=70, spacing=1 / width)
    case = book.make_case(A, lb.ct.shepp_logan(size).ravel(), SEEDS[0], level=0.01)
    case.alpha *= width**2  # so that the penalty is the same multiple of the L¹ norm
    return case


def grids() -> None:
    """Refine the three discretisations."""
    for make in book.heat_in_haar, book.heat:
        cases = {f"n = {n}": make(SEEDS[0], n=n) for n in HEAT_SIZES}
        compare(f"Refinement: {make.__name__}", cases, book.heat, "gap")
    cases = {f"{size} × {size}": scan_on_grid(size) for size in SCAN_SIZES}
    compare("Refinement: tomography", cases, book.tomography, "gap")


def main() -> None:
    """Run the parts that are named on the command line, or all of them."""
    parts = {part.__name__: part for part in (tune, draws, levels, grids)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=f"any of {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(parts)}")
    warnings.simplefilter("ignore", lb.ConvergenceWarning)  # the tables mark those runs
    print("Brackets mark a run that ended before its stopping rule held.")
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
