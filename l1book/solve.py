"""The one loop that runs every method.

A method yields iterates and knows nothing of stopping. The loop asks for the next one until the
rule of `stopping.py` holds or there is a reason to give up, and keeps the history of `result.py`.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from l1book.inputs import Vector, number, vector, whole
from l1book.methods import Method, MethodFunction, find_method
from l1book.methods.start import first_point, nothing_to_fit
from l1book.operators import dot
from l1book.problem import Point, Problem
from l1book.progress import Progress, progress_bar
from l1book.result import ConvergenceWarning, History, Result
from l1book.stopping import Rule, Stop, advice, find_stop


def solve(
    problem: Problem,
    method: str | MethodFunction | None = None,
    *,
    stop: Stop | None = None,
    tol: float = 1e-8,
    tau: float = 1.1,
    x0: ArrayLike | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    callback: Callable[[Vector], object] | None = None,
    progress: Progress = None,
    **options: object,
) -> Result:
    """Run a method on a problem until a stopping rule holds.

    A run that ends for any other cause, an interrupt among them, still returns a `Result`, and
    issues a `ConvergenceWarning`.

    Parameters
    ----------
    problem : Problem
        What to solve. Bounds, weights and the penalty are arguments of `Problem`.
    method : str or generator function, optional
        The name of a method, or your own ``method(problem, x0, **options)`` that yields its
        iterates as vectors or as `Point` objects. The default is "active_newton" wherever it
        serves, "total_variation" for that penalty, and "fista" with restarts for your own.
    stop : {"gap", "discrepancy", "stationary"} or function, optional
        Stop when the duality gap is at most ``tol``·T(x), or when ‖Ax − y‖ ≤ ``tau``·δ.
        The default is the gap for methods that minimise T, and otherwise the discrepancy.
        Where T has no gap, "stationary" takes its place, and certifies less. A function is
        called once with each iterate, as a `Point`. The run has converged when it returns True.
    x0 : array, optional
        The start, in the unknowns of Ax = y. The default is zero for methods that work on T,
        and for those in the transformed variable a small multiple of Aᵀy.
        A start outside the bounds is moved to the nearest point within them.
    max_iter, max_time : optional
        Limits on the steps (by default 100 to 50,000, to suit the method) and on the seconds.
    callback : function, optional
        Called with a copy of each new iterate. It ends the run by returning True.
    progress : bool, optional
        Whether to show a progress bar. By default long runs show one if somebody is watching.
    **options
        Passed to the method; see its own docstring.

    Examples
    --------
    >>> solve(Problem(np.eye(2), [1, -3], alpha=1), "fista").x.round(6)
    array([ 0.5, -2.5])
    """
    began = time.perf_counter()
    problem = _checked(problem).for_run()
    chosen = find_method(problem, method, stop)
    chosen.check_options(options, of_solve=solve.__kwdefaults__ or ())
    stop = find_stop(problem, chosen, stop)
    rule = Rule(problem, stop, tol, tau, chosen.minimises)
    steps = None if max_iter is None else whole(max_iter, "max_iter", 0)
    seconds = np.inf if max_time in (None, np.inf) else number(max_time, "max_time")
    if chosen.takes_tol and not rule.by_residual:
        options["tol"] = tol
    if method is None and chosen.name == "fista":
        options.setdefault("restart", True)  # without, it ripples on its way to the last digits
    if chosen.check and not (chosen.takes_tol and rule.by_residual):
        chosen.check(problem, options.get("tol", 0))

    start = first_point(problem, chosen, rule, x0)
    history = History(start, began, with_gap=rule.by_gap)
    iterates = chosen.steps(problem, start.x.copy(), **options)
    interrupted = False
    try:
        with progress_bar(chosen.name, progress) as bar:
            trouble, by_caller = _iterate(
                chosen, iterates, rule, steps, seconds, history, callback, bar
            )
    except KeyboardInterrupt:
        trouble = "Interrupted. Pass this x as x0 to go on."
        interrupted = by_caller = True

    converged = rule.holds(history.last)
    if not converged and not by_caller and rule.best_beats(history.last):
        history.go_back_to(rule.best)
        trouble += " x is the best iterate of the run, and not its last."
    reason = rule.describe(history.last)
    if not converged:
        reason = f"{reason} {trouble}"
        warnings.warn(f"{chosen.name} did not converge. {reason}", ConvergenceWarning, stacklevel=2)
    x = history.last.x + 0.0  # a copy, in which −0.0 has become 0.0
    return Result(x, chosen.name, history.steps, converged, reason, history.columns(), interrupted)


def _iterate(
    method: Method,
    iterates: Iterator[Point | ArrayLike],
    rule: Rule,
    max_iter: int | None,
    max_time: float,
    history: History,
    callback: Callable[[Vector], object] | None,
    bar: tqdm,
) -> tuple[str, bool]:
    """Add iterates to the history until the rule holds.

    If the run ends sooner, return why, and whether the caller asked for that.
    """
    point = history.last
    problem = point.problem
    if not rule.holds(point) and nothing_to_fit(problem):
        return "A.T @ y is zero, so no x fits the data better than zero. Check A and y.", False
    while not rule.holds(point):
        if rule.out_of_reach(point):
            return "The minimiser of T misses the discrepancy too. Lower alpha.", False
        if rule.stalled(point):
            return f"The iteration has stalled. {advice(problem, method, rule)}", False
        if history.steps >= (method.max_iter if max_iter is None else max_iter):
            remedy = advice(problem, method, rule, first="Raise it. ")
            return f"Stopped at max_iter = {history.steps}. {remedy}", max_iter is not None
        if time.perf_counter() - history.began > max_time:
            return f"Stopped at max_time = {max_time:g} s; raise it.", True
        try:
            point = _next_point(problem, iterates)
            history.record(point)
        except StopIteration as end:
            trouble = end.value or "The method has no more iterates."
            return f"{trouble} {advice(problem, method, rule)}", False
        except (FloatingPointError, OverflowError):
            return "The iteration diverged. Use a shorter step, a safeguard or a better x0.", False
        if not bar.disable:
            bar.set_postfix_str(rule.describe(point), refresh=False)
            bar.update()
        # The answer must equal True, as NumPy's does. A list or a string does not end the run.
        if callback and callback(point.x.copy()) in (True,):
            return "The callback ended the run.", True
    return "", False


def _next_point(problem: Problem, iterates: Iterator[Point | ArrayLike]) -> Point:
    """Take one step, and raise FloatingPointError if it leaves the finite numbers."""
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        point = next(iterates)
        if not isinstance(point, Point):
            if not np.isfinite(point).all():
                raise FloatingPointError
            point = Point(problem, vector(point, "The iterate", problem.A.shape, axis=1))
        if not np.isfinite(dot(point.residual, point.residual)):
            raise FloatingPointError
    if not problem.penalty.box.holds(point.x):
        raise ValueError("The method has left the bounds. Yield problem.penalty.box.clip(x).")
    return point


def _checked(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem(A, y, ...), not {type(problem).__name__}.")
    return problem


def subsolve(problem: Problem, *method: Any, quiet: bool = False, **options: Any) -> Result:
    """Solve as a part of a larger task, which must decide nothing from an interrupted run.

    A `quiet` one leaves it to the caller to judge a run that falls short.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = solve(problem, *method, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    if not (quiet or result.converged):
        message = f"{result.method} did not converge. {result.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


def solve_path(
    problem: Problem,
    alphas: ArrayLike,
    method: str | MethodFunction | None = None,
    **options: Any,  # `object` would not pass for the typed keywords of `solve`
) -> list[Result]:
    """Return a `Result` for each α, in the order given. From large to small is the fastest.

    `method` and `options` go to `solve`. `x0` serves the first α, and each minimiser the next.
    After an interrupt the list ends with the run that was interrupted.

    >>> path = solve_path(Problem([[1.0]], [2]), [4, 2, 1])
    >>> [float(result.x[0].round(9)) for result in path]
    [0.0, 1.0, 1.5]
    """
    problem = _checked(problem)
    checked = [number(alpha, "Each of alphas") for alpha in vector(alphas, "alphas")]
    results: list[Result] = []
    with progress_bar("solve_path", options.pop("progress", None)) as bar:
        for count, alpha in enumerate(checked, start=1):
            bar.set_description_str(f"alpha {count} of {len(checked)}", refresh=False)
            result = solve(problem.with_alpha(alpha), method, progress=bar, **options)
            results.append(result)
            if result.interrupted:
                break
            options["x0"] = result.x if result.x.any() else None  # some methods never leave zero
    return results
