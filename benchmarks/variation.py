"""Total variation on the measured scans: speed and quality against PyProximal."""

import argparse
import math
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import count, product

import numpy as np
from cases import Vector
from numpy.linalg import norm
from primal_dual import Steps, Variation, primal_dual
from report import markdown, publish
from timing import Clock, quickest

import l1book as lb

SIZE = 128
EVERY = {"tooth": 9, "walnut": 6, "disc": 35}  # which leaves about twenty angles of each

EXCESS = 1e-4  # the race ends when T is within this share of its minimum
RACE_SHARE = 3e-3  # α/‖2Aᵀy‖∞, near the best for the tooth
STEPS_TRIED = [Steps(*pair) for pair in product([0.5, 1.5, 4.5, 13.5], [0.3, 1.0])]
MOST_ITERATIONS = 5000
JUDGE_EVERY = 10  # iterations, so that PyProximal is charged at most about 1% too much

QUALITY_SHARES = 3e-3 / 1.6 ** np.arange(-1, 6)  # of ‖2Aᵀy‖∞
QUALITY_ITERATIONS = 1000


@dataclass(frozen=True)
class Split:
    """A few angles of a scan, and the problem of all the others."""

    given: lb.ct.Scan
    unseen: lb.Problem

    @classmethod
    def of(cls, name: str) -> "Split":
        scan = lb.ct.example_scan(name)
        is_given = np.arange(scan.angles.size) % EVERY[name] == 0
        return cls(scan.select(is_given), scan.select(~is_given).problem(SIZE))

    def misfit(self, x: Vector) -> float:
        return float(norm(self.unseen.A @ x.ravel() - self.unseen.y) / norm(self.unseen.y))


def iterations_needed(case: Variation, steps: Steps, target: float, most: int) -> int:
    """Count PyProximal's iterations until T is at most the target, or return `most`."""
    counter = count(1)

    def done(x: Vector) -> bool:
        return next(counter) % JUDGE_EVERY == 0 and case.objective(x) <= target

    primal_dual(case, steps, lb.Problem(case.A, case.y).operator_norm, most, done)
    return next(counter) - 1


def race(scanned: lb.Problem, clock: Clock) -> tuple[dict[str, str], Steps]:
    """Time both methods to the same T. Return a row of the table, and PyProximal's best steps."""
    case = Variation(scanned.A, scanned.y, RACE_SHARE * scanned.alpha_max)
    target = (1 + EXCESS) * case.objective(lb.solve(case.problem(), tol=1e-7).x)
    fewest = MOST_ITERATIONS
    best = STEPS_TRIED[0]
    for steps in STEPS_TRIED:
        needed = iterations_needed(case, steps, target, fewest)
        if needed < fewest:
            fewest = needed
            best = steps

    # Neither is charged for the judge: each is run again, for the steps that it turned out to need.
    def ours(**options: object) -> lb.Result:
        return lb.solve(case.problem(), tol=EXCESS, **options)

    def stop_after(rounds: int) -> lb.Result:
        counter = count(1)
        return ours(callback=lambda x: next(counter) == rounds)

    rounds = ours(callback=lambda x: case.objective(x) <= target).iterations
    peer = partial(primal_dual, case, best, scanned.operator_norm, fewest, lambda x: False)
    theirs, reached, certified = quickest([peer, partial(stop_after, rounds), ours], clock)
    sign = "> " if fewest == MOST_ITERATIONS else ""
    return {
        "PyProximal, s": f"{sign}{theirs.seconds:.2f}",
        "its iterations": f"{fewest}",
        "its steps": f"{best.primal:g}, {best.balance:g}",
        "ours, s": f"{reached.seconds:.2f}",
        "lead": f"{sign}{theirs.seconds / reached.seconds:.1f}×",
        "ours with its certificate, s": f"{certified.seconds:.2f}",
    }, best


def quality(split: Split, steps: Steps, clock: Clock) -> dict[str, str]:
    """Compare `reconstruct`, with nothing tuned, to PyProximal at its best α."""
    scanned = split.given.problem(SIZE)
    misfits = []
    for share in QUALITY_SHARES:
        case = Variation(scanned.A, scanned.y, share * scanned.alpha_max)
        x = primal_dual(case, steps, scanned.operator_norm, QUALITY_ITERATIONS, lambda x: False)
        misfits.append(split.misfit(x))
    best = int(np.argmin(misfits))
    at_end = " (at an end of its range)" if best in (0, len(misfits) - 1) else ""

    (ours,) = quickest([partial(lb.ct.reconstruct, split.given, SIZE)], clock)
    return {
        "PyProximal": f"{misfits[best]:.3%}{at_end}",
        "reconstruct": f"{split.misfit(ours.result):.3%}",
        "ratio": f"{split.misfit(ours.result) / misfits[best]:.3f}",
        "seconds": f"{ours.seconds:.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", nargs="+", choices=EVERY, default=list(EVERY))
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, on a busy machine")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", lb.ConvergenceWarning)  # our runs are cut short on purpose
    clock = Clock(arguments.cpu, cap=math.inf)
    races = []
    qualities = []
    for name in arguments.scans:
        split = Split.of(name)
        start = {"scan": split.given.name}
        row, steps = race(split.given.problem(SIZE), clock)
        races.append(start | row)
        qualities.append(start | quality(split, steps, clock))
        print(f"{split.given.name} is done", flush=True)
    text = f"To within {EXCESS:g} of the minimum\n\n{markdown(races)}"
    text += f"\nMisfit on the unseen angles\n\n{markdown(qualities)}"
    publish("variation.md", text, arguments.cpu)


if __name__ == "__main__":
    main()
