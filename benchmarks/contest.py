"""Who runs on which seed. All run in the first trial of a case, and later those that matter."""

from dataclasses import dataclass, field

from cases import Case
from lasso import LASSOS, search
from outcomes import Outcome, Trial
from solvers import Solve, pylops_fista, solve_in_turns
from timing import Clock, in_own_process

import l1book as lb

DEFAULT = "active_newton"
RAMP = "with ramp"
NEWTON = "newton"
PYLOPS = "PyLops FISTA"
RESTARTED = "restarted FISTA"
PEERS = [*LASSOS, PYLOPS, RESTARTED]
SOLVERS = [DEFAULT, RAMP, NEWTON, *PEERS]
WITHOUT_BOUNDS = [NEWTON, PYLOPS]

# The textbook methods of l1book, which are there for scale.
TEXTBOOK = {
    NEWTON: Solve({"method": "newton"}),
    RESTARTED: Solve({"method": "fista", "restart": True}),
}
# Only the fastest peer decides a lead. A ratio of times moves by about a quarter from run to run,
# so a peer that is behind by twice as much is not run again.
FAR_BEHIND = 1.5


def fastest_peer(trial: Trial) -> Outcome | None:
    """Return the outcome of the peer that took least time, if any peer ran."""
    peers = [trial[name] for name in PEERS if name in trial]
    return min(peers, key=lambda outcome: outcome.seconds, default=None)


@dataclass
class Contest:
    """The trials of the chosen solvers on one family of cases."""

    names: list[str]
    clock: Clock
    thorough: bool
    trials: list[Trial] = field(default_factory=list)
    rungs: dict[str, int | None] = field(default_factory=dict)  # the last best of each Lasso

    def run_trial(self, case: Case) -> Trial:
        """Run the solvers on a case, and add their outcomes to the trials."""
        trial = in_own_process(lambda: solve_in_turns(self.defaults(case), case, self.clock))
        others = [name for name in self.names if name in (NEWTON, *PEERS)]
        if case.nonnegative:
            others = [name for name in others if name not in WITHOUT_BOUNDS]
        if self.trials:
            # The fastest go first, since they set the time that the rest must come near.
            others.sort(key=lambda name: self.trials[0][name].seconds)
        for name in others:
            if self.is_worth_running(name, trial):
                trial[name] = self.run_alone(name, case)
        self.trials.append(trial)
        return trial

    def defaults(self, case: Case) -> dict[str, Solve]:
        """Return the forms of the default method, which are timed turn by turn."""
        solves = {DEFAULT: Solve()}
        if case.image_size:
            solves[RAMP] = Solve({"precondition": lb.ct.ramp_filter(case.image_size)})
        return {name: solves[name] for name in solves if name in self.names}

    def is_worth_running(self, name: str, trial: Trial) -> bool:
        """Tell whether a solver may yet be the fastest peer of the trial that is under way."""
        if self.thorough or not self.trials:
            return True
        first = self.trials[0]
        if name == NEWTON or first[name].status == "capped":
            return False
        leader_at_first = fastest_peer(first)
        leader = fastest_peer(trial)
        if leader_at_first is None or leader is None:
            return True
        # This seed may be an easy one for all, or a hard one for the leader alone.
        to_beat = max(leader_at_first.seconds, leader.seconds)
        return first[name].seconds <= FAR_BEHIND * to_beat

    def run_alone(self, name: str, case: Case) -> Outcome:
        """Run a peer or a textbook method."""
        if name in LASSOS:
            outcome, best_rung = search(LASSOS[name], case, self.clock, self.rungs.get(name))
            # A stall shows only between two rungs, so the search for one starts afresh.
            self.rungs[name] = best_rung if outcome.status == "reached" else None
            return outcome
        if name == PYLOPS:
            return in_own_process(lambda: pylops_fista(case, self.clock))
        trial = in_own_process(lambda: solve_in_turns({name: TEXTBOOK[name]}, case, self.clock))
        return trial[name]
