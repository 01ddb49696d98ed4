"""When a run is over: the stopping rules, and the signs that one will never be met."""

from collections.abc import Callable, Iterable
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from l1book.inputs import Vector, number, one_of
from l1book.methods import Method, able_methods
from l1book.operators import Operator, norm
from l1book.problem import Point, Problem

# The name of a rule, or a function that says whether the run has converged.
Stop: TypeAlias = str | Callable[[Point], bool]

LOOSEST_USEFUL_TOL = 1e-2  # a run that stalls above this has a worse trouble than rounding
CLEARLY_BETTER = 2  # an earlier iterate replaces the last if its measure is less by this factor
OFF_CENTRE = 100  # the mean of a column over its spread; AᵀA then loses four digits


def find_stop(problem: Problem, method: Method, stop: Stop | None) -> Stop:
    """Return the stopping rule, which by default suits the method and the problem."""
    if method.minimises:
        if problem.alpha is None:
            raise ValueError(f"{method.name} needs alpha. Use Problem(A, y, alpha=...).")
        return stop or ("gap" if problem.convex else "stationary")
    if stop in ("gap", "stationary"):
        raise ValueError(
            f"{method.name} has no alpha and does not minimise T, so it cannot stop by the gap. "
            "Use stop='discrepancy', or a method such as 'newton'."
        )
    return stop or "discrepancy"


class Rule:
    """A stopping rule of the form measure(x) ≤ target, watched along one run.

    `minimises` says whether the run minimises T.
    """

    def __init__(
        self, problem: Problem, stop: Stop, tol: float, tau: float, minimises: bool
    ) -> None:
        if not callable(stop):
            one_of(stop, "stop", ("gap", "discrepancy", "stationary"))
        if stop == "gap" and not problem.convex:
            raise ValueError(
                "stop='gap' needs a convex T and, for your own penalty, a dual_norm. "
                "Use 'stationary' or 'discrepancy'."
            )
        tol = number(tol, "tol", or_equal=True)
        tau = number(tau, "tau", 1, or_equal=True)
        self.stop = stop
        self.minimises = minimises
        self.by_residual = stop == "discrepancy"
        self.by_gap = stop in ("gap", "stationary")
        self.target = tol if self.by_gap else 0.0
        if self.by_residual:
            if problem.delta is None:
                raise ValueError(
                    "stop='discrepancy' needs delta, the norm of the noise. "
                    "Use Problem(A, y, delta=...)."
                )
            self.target = tau * problem.delta
        self.best: Any = None  # the point with the least measure so far
        self.least_measure = np.inf
        self._latest: tuple[Point | None, float] = (None, np.inf)
        self._stall_watch = StallWatch()
        self._reach_watch = ReachWatch(self.target)

    def measure(self, point: Point) -> float:
        """Return ‖Ax − y‖, or the gap relative to T(x); or for a function, 0 if it holds, else 1.

        The latest point is remembered, so that a caller's function sees each point once.
        """
        if point is not self._latest[0]:
            self._latest = (point, self._measure(point))
            if self._latest[1] < self.least_measure:
                self.best, self.least_measure = self._latest
        return self._latest[1]

    def _measure(self, point: Point) -> float:
        if callable(self.stop):
            verdict = self.stop(point)
            if not isinstance(verdict, bool | np.bool_):
                raise TypeError(f"stop must return True or False, not {verdict!r}.")
            return 0.0 if verdict else 1.0
        if self.by_residual:
            return norm(point.residual)
        if point.objective == np.inf:
            return np.inf
        if point.gap == 0 or fits_at_no_cost(point):
            return 0.0
        return point.gap / abs(point.objective) if point.objective else np.inf

    def holds(self, point: Point) -> bool:
        """Say whether the rule is met."""
        return self.measure(point) <= self.target

    def best_beats(self, point: Point) -> bool:
        """Say whether the run has passed a point that is clearly better than this one."""
        return self.measure(point) > CLEARLY_BETTER * self.least_measure

    def describe(self, point: Point) -> str:
        """Say in a sentence how the point stands against the rule."""
        if callable(self.stop):
            return f"Your stopping rule returns {self.holds(point)}."
        if self.by_residual:
            what = "residual"
        elif point.problem.convex:
            what = "relative duality gap"
        else:
            what = "relative defect of stationarity"
        side = "within" if self.holds(point) else "above"
        limit = "tau * delta" if self.by_residual else "tol"
        return f"The {what} is {self.measure(point):.4g}, {side} {limit} = {self.target:.4g}."

    def out_of_reach(self, point: Point) -> bool:
        """Take note of a step, and say whether the minimiser of T surely fails the rule too."""
        provable = self.by_residual and self.minimises and point.problem.convex
        return provable and self._reach_watch.out_of_reach(point)

    def stalled(self, point: Point) -> bool:
        """Take note of a step, and say whether the run has stopped making progress."""
        residual = norm(point.residual)
        level = point.objective if self.minimises else residual**2
        # These errors are those of the sum, of Ax − y, and of an A in single precision.
        rounding = 1e-12 * abs(level) + 1e-14 * residual * norm(point.y) + point.adjoint_margin
        return self._stall_watch.stalled(self.measure(point), level, rounding)


def advice(problem: Problem, method: Method, rule: Rule, first: str = "") -> str:
    """Say what may help when a run falls short, beginning with `first` unless A is to blame."""
    column = problem.once(_typical_column)
    if min(problem.A.shape) > 1 and abs(column.mean()) > OFF_CENTRE * np.ptp(column):
        return (
            "The columns of A are nearly constant, and so nearly parallel. Centre them: subtract "
            "from each its mean, except from that of an intercept."
        )
    safe_tol = 2 * rule.least_measure  # another tol changes the path a little
    if rule.by_gap and 0 < safe_tol <= LOOSEST_USEFUL_TOL:
        rounded_up = 10 ** np.ceil(np.log10(safe_tol))
        return f"{first}{method.advice} Try tol={rounded_up:.0e}, which this run did reach."
    return first + method.advice


def _typical_column(A: Operator) -> Vector:
    return A @ np.random.default_rng(0).standard_normal(A.shape[1])


def fits_at_no_cost(point: Point) -> bool:
    """Say whether T(x) is zero but for rounding, as it can be if some weights are zero.

    Then x is a minimiser, and yet no gap can be small in relation to T(x).
    """
    rounding = 1e-12  # of a residual, in relation to y
    problem = point.problem
    if problem.penalty.plain or problem.penalty(point.x) != 0:
        return False
    fits = norm(point.residual) <= rounding * norm(problem.y)
    # A penalty that is not known to be a norm may go below zero, so x must be stationary too.
    return fits and (problem.convex or point.gap <= rounding * norm(problem.y) ** 2)


class StallWatch:
    """A run has stalled when its later half, and some steps more, have brought no progress.

    Progress is a new low of the rule's measure, or any change beyond rounding in the level that the
    method works on, T or ‖Ax − y‖². Both are needed: the gap need not fall when T does, and near
    the minimiser T is constant to rounding while the gap still falls.
    """

    NEW_LOW = 0.999  # a measure that only creeps toward a limit must not count for ever
    GRACE = 30  # steps; half of a very short run is too little to judge by

    def __init__(self) -> None:
        self.steps = 0
        self.last_progress = 0
        self.least_measure = np.inf
        self.level = np.inf

    def stalled(self, measure: float, level: float, rounding: float = 0) -> bool:
        """Take note of a step, and say whether the run has stalled."""
        self.steps += 1
        new_low = measure < self.NEW_LOW * self.least_measure
        moved = abs(level - self.level) > rounding
        if new_low or moved:
            self.last_progress = self.steps
            self.least_measure = min(measure, self.least_measure)
            self.level = level
        return self.steps > 2 * self.last_progress + self.GRACE


class ReachWatch:
    """Looks for a proof that the minimiser of a convex T has a residual above the target τδ.

    Any point is a witness, by `minimiser_residual_bounds`, but only one with a small gap decides.
    A slow method would take very long to get there. So when the residual levels off, the iterates
    of a second-order method are called as witnesses, once in a run, which is not charged for them.
    """

    PERIOD = 100  # steps between looks at the residual, so that short runs never pay for witnesses
    LEVELLED_OFF = 0.995  # at this rate a period, the excess takes 14,000 steps to halve
    MAX_WITNESSES = 50  # bounds the work spent on the proof

    def __init__(self, target: float) -> None:
        self.target = target
        self.witnesses_called = False
        self.steps = 0
        self.excess = np.inf  # of the residual over the target, at the last look

    def out_of_reach(self, point: Point) -> bool:
        """Take note of a step, and say whether there is a proof."""
        for witness in chain([point], self._further_witnesses(point)):
            lower, upper = minimiser_residual_bounds(witness)
            if lower > self.target:
                return True
            if upper <= self.target:
                return False
        return False

    def _further_witnesses(self, point: Point) -> Iterable[Point]:
        """Return the iterates of a second-order method if they are due, and otherwise none."""
        look_due = self.steps % self.PERIOD == 0
        self.steps += 1
        if self.witnesses_called or not look_due:
            return ()
        earlier = self.excess
        self.excess = norm(point.residual) - self.target
        if self.excess <= self.LEVELLED_OFF * earlier:
            return ()
        self.witnesses_called = True
        for method in able_methods(point.problem).values():
            if method.few_steps:
                iterates: Any = method.steps(point.problem.for_run(), point.x)
                return islice(iterates, self.MAX_WITNESSES)
        return ()


def minimiser_residual_bounds(point: Point) -> tuple[float, float]:
    """Bound ‖Ax* − y‖ at a minimiser x* from both sides, by ‖Ax − Ax*‖² ≤ T(x) − T(x*) ≤ gap."""
    residual = norm(point.residual)
    radius = np.sqrt(point.gap)
    return residual - radius, residual + radius
