"""Time the default method against other solvers; print tables, draw a figure."""

import argparse
import json
import warnings
from collections.abc import Sequence
from dataclasses import asdict

from cases import CASES, Family
from contest import SOLVERS, Contest
from lasso import compile_skglm
from plot import Panel, draw
from report import OUTPUT, publish
from tables import describe, tables
from timing import Clock


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--seeds", nargs="+", type=int, default=range(8), help="default: 0 to 7")
    parser.add_argument("--runs", type=int, default=1, help="trials on each seed (default: 1)")
    parser.add_argument("--thorough", action="store_true", help="run every solver in every trial")
    parser.add_argument("--cap", type=float, help="seconds for a solve (default: 3 to 20, by case)")
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    arguments = parser.parse_args()
    if arguments.cap is not None and not 0 < arguments.cap < float("inf"):
        parser.error("--cap must be positive and finite")
    if arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if min(arguments.seeds) < 0:
        parser.error("--seeds must not be negative")
    return arguments


def run_trials(contest: Contest, family: Family, seeds: Sequence[int]) -> Panel:
    """Run a trial for each seed in the list and print it. Return the first, for the figure."""
    panels = []
    for seed in seeds:
        case = family.make(seed)
        print(f"{case.title}, seed {seed}, to a gap of {case.goal:.0e}", flush=True)
        trial = contest.run_trial(case)
        for name, outcome in trial.items():
            print(f"  {name:16} {describe([outcome])}", flush=True)
        panels.append(Panel(case.title, case.goal, trial))
    return panels[0]


def main() -> None:
    arguments = parse_arguments()
    warnings.simplefilter("ignore")  # the table says who did not converge
    names = [name for name in SOLVERS if name in arguments.solvers]
    if "skglm" in names:
        compile_skglm()

    results = {}
    seeds = list(arguments.seeds) * arguments.runs
    panels = []
    for key in arguments.cases:
        family = CASES[key]
        clock = Clock(arguments.cpu, arguments.cap or family.cap)
        contest = Contest(names, clock, arguments.thorough)
        panels.append(run_trials(contest, family, seeds))
        results[key] = contest.trials

    publish("peers.md", tables(results, names), arguments.cpu)
    raw = {key: {"seeds": seeds, "trials": results[key]} for key in results}
    (OUTPUT / "peers.json").write_text(json.dumps(raw, default=asdict))
    draw(panels).savefig(OUTPUT / "peers.png", dpi=110)


if __name__ == "__main__":
    main()
