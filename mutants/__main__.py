"""Change the formulas in the checks of proved statements, and report which changes survive."""

import argparse
import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from hashlib import sha256
from pathlib import Path

from mutants.listed import read_listed
from mutants.mutant import mutants_of
from mutants.printed import IN_PRINT
from mutants.report import Outcome, outcome, report, score, tally
from mutants.trial import try_mutants

_GOAL = 0.95
# Threads do not survive a fork, and there is no screen to draw on.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MPLBACKEND": "Agg"}

Names = dict[Path, list[str]]  # of the mutants in each notebook


def main() -> None:
    """Run the command. It fails if the score is below the goal or a chapter does not run."""
    options = _options()
    notebooks = _notebooks(options.book / "chapters", options.chapters)
    every = {path: [mutant.name for mutant in mutants_of(path)] for path in notebooks}
    chosen = _with_labels(every, options.label) if options.label else every
    if options.printed:
        chosen = {path: [name for name in chosen[path] if IN_PRINT in name] for path in chosen}
    if options.sample:
        chosen = _sample(chosen, options.sample, options.seed)
    if not any(chosen.values()):
        sys.exit("No check of a proved statement has a formula to change there.")
    if options.list:
        for path, names in chosen.items():
            print(f"# {path.stem}: {len(names)} mutants", *names, sep="\n")
        return

    outcomes = _try_all(chosen, every, options.book, options.jobs)
    _publish(outcomes, options.book / "_build" / "mutants")
    if len(outcomes) < len(notebooks):
        sys.exit("The score leaves out the chapters that do not run.")
    for in_print in False, True:
        share = score(tally(outcomes, in_print))
        if share is not None and share < _GOAL:
            sys.exit(f"The score is below {_GOAL:.0%}.")


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m mutants", description=__doc__)
    add = parser.add_argument
    add("chapters", nargs="*", help="how their file names begin, such as 05 (default: all)")
    add("--label", action="append", help="only this statement; may be repeated")
    add("--printed", action="store_true", help="only changes to the LaTeX")
    add("--sample", type=_positive, metavar="N", help="only N mutants, drawn from all the chapters")
    add("--seed", type=int, default=0, metavar="S", help="of the sample (default: 0)")
    add("--jobs", type=_positive, default=1, metavar="J", help="chapters at a time (default: 1)")
    add("--list", action="store_true", help="name the mutants, and run nothing")
    add("--book", type=Path, default=Path(__file__).parents[1], help="the folder with chapters/")
    options = parser.parse_args()
    options.book = options.book.resolve()
    return options


def _positive(text: str) -> int:
    if not text.isdigit() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text} is not a positive whole number")
    return int(text)


def _notebooks(folder: Path, beginnings: list[str]) -> list[Path]:
    found = set()
    for beginning in beginnings or [""]:
        matches = list(folder.glob(f"{Path(beginning).stem}*.ipynb"))
        if not matches:
            sys.exit(f"No notebook in {folder} begins with '{beginning}'.")
        found.update(matches)
    return sorted(found)


def _with_labels(every: Names, labels: list[str]) -> Names:
    known = {name.partition(":")[0] for names in every.values() for name in names}
    for label in labels:
        if label not in known:
            sys.exit(f"No mutant has the label {label}. These have: {', '.join(sorted(known))}.")
    beginnings = tuple(f"{label}:" for label in labels)
    return {
        path: [name for name in names if name.startswith(beginnings)]
        for path, names in every.items()
    }


def _sample(chosen: Names, size: int, seed: int) -> Names:
    """Draw by a hash of the name, so that an edit to one formula leaves the other draws alone."""

    def rank(pair: tuple[Path, str]) -> bytes:
        path, name = pair
        return sha256(f"{seed} {path.stem} {name}".encode()).digest()

    pairs = [(path, name) for path, names in chosen.items() for name in names]
    drawn = set(sorted(pairs, key=rank)[:size])
    return {
        path: [name for name in names if (path, name) in drawn] for path, names in chosen.items()
    }


def _try_all(chosen: Names, every: Names, book: Path, jobs: int) -> list[Outcome]:
    """Return the outcome of each chapter that runs, and say why any other does not."""
    try:
        listed = {path: read_listed(book / f"mutants/harmless/{path.stem}.txt") for path in chosen}
    except ValueError as error:
        sys.exit(str(error))
    os.environ.update(_ENVIRONMENT)
    cache = book / "_build" / "mutants" / "cache"
    outcomes = []
    # Each chapter gets a fresh interpreter, which reads the environment when it starts.
    with ProcessPoolExecutor(jobs, max_tasks_per_child=1) as pool:
        runs = {
            path: pool.submit(try_mutants, path, set(names), cache)
            for path, names in chosen.items()
            if names
        }
        for path in chosen:
            try:
                verdicts = runs[path].result() if path in runs else {}
            except Exception as error:
                print(f"{path.stem} does not run unchanged: {error!s}", file=sys.stderr)
                continue
            if verdicts:
                print(f"{path.stem}: {len(verdicts)} mutants tried", file=sys.stderr)
            outcomes.append(outcome(path.stem, verdicts, listed[path], every[path]))
    return outcomes


def _publish(outcomes: list[Outcome], folder: Path) -> None:
    text = report(outcomes)
    print(text, end="")
    verdicts = json.dumps(
        {found.chapter: found.verdicts for found in outcomes}, ensure_ascii=False, indent=1
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "report.txt").write_text(text, encoding="utf-8")
    (folder / "verdicts.json").write_text(verdicts, encoding="utf-8")


if __name__ == "__main__":
    main()
