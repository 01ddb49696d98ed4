"""How the solvers that show their iterates are run: those of l1book, and PyLops's FISTA."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import pylops
from cases import Case, Vector
from outcomes import Answer, Outcome, Trial, conclude
from timing import Clock, Timed, quickest

import l1book as lb

NO_LIMIT = 10**7  # iterations; the cap ends a run first

# Our iterates are kept only for the figure, whose axis of time is logarithmic.
KEEP_EVERY = 1.1
# FISTA is judged whenever its time has grown by this factor, so it is charged at most 2% too much.
JUDGE_EVERY = 1.02


@dataclass(frozen=True)
class Solve:
    """A call of ``solve``, with these options."""

    options: Mapping[str, object] = field(default_factory=dict)

    def run(self, case: Case, clock: Clock) -> tuple[list[Timed[Vector]], Vector]:
        """Build the `Problem` and solve it. Return some iterates, and the answer."""
        began = clock.now()
        iterates: list[Timed[Vector]] = []

        def keep_until_cap(x: Vector) -> bool:
            seconds = clock.now() - began
            if not iterates or seconds > KEEP_EVERY * iterates[-1].seconds:
                iterates.append(Timed(seconds, x))
            return seconds > clock.cap

        bounds = {"lower": 0} if case.nonnegative else {}
        result = lb.solve(
            lb.Problem(case.A, case.y, case.alpha, **bounds),
            tol=case.goal,
            max_iter=NO_LIMIT,
            callback=keep_until_cap,
            progress=False,
            **self.options,
        )
        return iterates, result.x


def solve_in_turns(solves: Mapping[str, Solve], case: Case, clock: Clock) -> Trial:
    """Time calls of ``solve`` turn by turn, and judge what they gave afterwards."""
    jobs = [partial(solve.run, case, clock) for solve in solves.values()]
    trial = {}
    for name, run in zip(solves, quickest(jobs, clock), strict=True):
        iterates, x = run.result
        on_the_way = [Answer(kept.seconds, case.judge(kept.result)) for kept in iterates]
        # Only the answer that solve returns may count as reaching the goal.
        answers = [answer for answer in on_the_way if answer.gap > case.goal]
        answers.append(Answer(run.seconds, case.judge(x)))
        trial[name] = conclude(answers, case.goal, clock.cap, cut_short=run.seconds > clock.cap)
    return trial


@dataclass
class Referee:
    """A callback that judges iterates with the clock paused, and stops at the goal or the cap."""

    case: Case
    clock: Clock
    began: float
    answers: list[Answer] = field(default_factory=list)

    def __call__(self, x: Vector) -> None:
        seconds = self.clock.now() - self.began
        if self.answers and seconds <= JUDGE_EVERY * self.answers[-1].seconds:
            return
        gap = self.case.judge(x)
        self.answers.append(Answer(seconds, gap))
        if gap <= self.case.goal or seconds > self.clock.cap:
            raise StopIteration
        self.began = self.clock.now() - seconds  # so that the time spent judging is not charged


def pylops_fista(case: Case, clock: Clock) -> Outcome:
    """Run PyLops's FISTA once. It has no gap to stop by, so a referee stops it."""
    referee = Referee(case, clock, began=clock.now())
    # Our estimate of the norm is quicker than the one PyLops would make.
    step = 1 / lb.Problem(case.A, case.y).operator_norm ** 2
    with suppress(StopIteration):
        pylops.optimization.sparsity.fista(
            pylops.MatrixMult(case.A),
            case.y,
            niter=NO_LIMIT,
            eps=case.alpha,
            alpha=step,
            tol=0,
            callback=referee,
        )
    cut_short = referee.answers[-1].seconds > clock.cap
    return conclude(referee.answers, case.goal, clock.cap, cut_short)
