"""Choose α: by the discrepancy principle if δ is known, and otherwise by held-out rows.

The second rule takes the α whose minimiser for the other rows predicts the held-out ones best.
It rests on their having something in common. If each unknown is seen by one row alone, as in
denoising, they have not, and only δ can decide.
"""

import warnings
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from l1book.choose.holding_out import IMPROVEMENT, Choice, Rows, Search, split
from l1book.choose.trials import Trials, halvings
from l1book.inputs import Vector, number, one_of
from l1book.problem import Problem
from l1book.progress import Progress, progress_bar
from l1book.result import ConvergenceWarning
from l1book.solve import subsolve

RESOLUTION = 1.02  # the bisection for the discrepancy ends when it has α to 2%
# The misfit need not fall steadily, so the search ends only when this many α in a row have failed
# to improve it. No theory fixes the number.
PATIENCE = 4
# If no α predicts better than α_max by this share, the held-out rows have decided nothing.
LEAST_GAIN = 0.01


def choose_alpha(
    problem: Problem,
    by: str | None = None,
    *,
    held_out: Rows | None = None,
    tau: float = 1.1,
    tol: float = 1e-6,
    progress: Progress = None,
) -> Choice:
    """Halve α from α_max, starting each solve at the last minimiser, and return the best.

    ``by="discrepancy"``, the default if δ is known, finds to 2% the largest α whose minimiser has
    ‖Ax − y‖ ≤ τδ. ``by="held_out"`` takes the α that best predicts the rows `held_out` (a mask or
    an index; by default a random fifth) from the others, and warns if they do not decide it.
    The solution has the tolerance `tol`. The penalty, weights and bounds are kept throughout.

    >>> choose_alpha(Problem(np.eye(2), [4, 0], delta=1), tau=1).x.round(1)
    array([3., 0.])
    """
    if not by:
        only_delta_given = problem.delta is not None and held_out is None
        by = "discrepancy" if only_delta_given else "held_out"
    one_of(by, "by", ("discrepancy", "held_out"))
    tol = number(tol, "tol", or_equal=True)
    if not problem.linear or problem.p != 1:
        raise ValueError("choose_alpha needs a linear A and p = 1. Loop over with_alpha instead.")
    if by == "discrepancy" and (problem.delta is None or held_out is not None):
        raise ValueError("by='discrepancy' needs Problem(A, y, delta=...) and no held_out rows.")
    with progress_bar("choosing alpha", progress) as bar:
        if by == "discrepancy":
            target = number(tau, "tau", 1, or_equal=True) * (problem.delta or 0)
            return _by_discrepancy(Trials(problem, tol, bar), target)
        trial_tol = max(tol, problem.penalty.trial_tol)
        best = best_prediction(problem, held_out, halvings(problem), trial_tol, bar)
        if problem.alpha_max > 0:
            _warn_if_undecided(best)
        result = subsolve(problem.with_alpha(best.value), x0=best.x, tol=tol, progress=bar)
    return replace(best, x=result.x)


def _by_discrepancy(trials: Trials, target: float) -> Choice:
    """Halve α until the residual is within the target τδ, then bisect. It grows with α."""
    too_large = np.inf
    for alpha in halvings(trials.problem):
        best = last = trials.solve(alpha)
        if trials.residuals[-1] <= target or trials.exhausted:
            break
        too_large = alpha
    if trials.residuals[-1] > target:
        raise ValueError(
            f"No alpha down to {alpha:.3g} brings the residual, {trials.residuals[-1]:.4g}, within "
            f"τδ = {target:.4g}. Perhaps delta is too small for the noise's norm, or A or a bound "
            "is wrong. Omit delta."
            + ("" if trials.usable else f" The last solve fell short: {last.reason}")
        )
    while trials.usable and RESOLUTION * alpha < too_large < np.inf:
        middle = alpha * np.sqrt(too_large / alpha)  # the geometric mean, free of overflow
        last = trials.solve(middle)
        if trials.residuals[-1] <= target:
            alpha, best = middle, last
        else:
            too_large = middle
    doubtful_alpha, doubtful = (alpha, best) if trials.usable else (trials.alphas[-1], last)
    if not doubtful.converged:
        message = f"The solve for alpha = {doubtful_alpha:.3g} fell short. {doubtful.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return Choice(best.x, float(alpha), np.array(trials.alphas), np.array(trials.residuals))


def best_prediction(
    problem: Problem,
    held_out: Rows | None,
    alphas: Vector,
    tol: float,
    bar: tqdm,
    patience: int = PATIENCE,
    clear_rise: float = np.inf,
) -> Choice:
    """Go down `alphas` until the held-out misfit stops falling. The x is from the other rows.

    It has stopped when `patience` values in a row bring no gain, or when it rises to `clear_rise`
    times its least value.
    """
    part, misfit = split(problem, held_out)
    share = part.y.size / problem.y.size  # fewer rows, a smaller first term of T
    trials = Trials(part, tol, bar)
    search = Search(misfit)
    for alpha in alphas:
        result = trials.solve(share * alpha)
        search.judge(result.x)
        no_gain = search.failures >= patience
        on_a_plateau = trials.settled < patience  # a short column has yet to enter; see trials.py
        clearly_worse = search.misfits[-1] / clear_rise > search.least
        if (no_gain and not on_a_plateau) or clearly_worse or trials.exhausted:
            break
    if not trials.usable:
        message = f"The search ended at alpha = {alpha:.3g}. {result.reason}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    tried = alphas[: len(search.misfits)]
    return Choice(search.best_x, float(alphas[search.best_index]), tried, np.array(search.misfits))


def _warn_if_undecided(choice: Choice) -> None:
    """Warn if no α predicted anything, or if the best α is the last one tried."""
    misfits = choice.misfits
    if misfits.min() >= (1 - LEAST_GAIN) * misfits[0]:
        message = (
            "No alpha predicts the held-out rows better than the largest, so they cannot decide "
            "it. Either y is only noise, or the rows have no unknowns in common, as in denoising. "
            "Give the norm of the noise, as Problem(A, y, delta=...)."
        )
    elif still_falling(choice):
        message = (
            f"The held-out misfit still falls at alpha = {choice.value:.3g}, where the search "
            "ends. The data may be nearly free of noise. If they are not, rows may share their "
            "noise: hold those out together, or give delta."
        )
    else:
        return
    warnings.warn(message, ConvergenceWarning, stacklevel=3)


def still_falling(choice: Choice) -> bool:
    """Say whether the last value that changed the solution improved on all before it.

    Once α is tiny, the start may already meet the tolerance, and the misfit then repeats itself.
    """
    changes = np.flatnonzero(np.diff(choice.misfits))
    if not changes.size:
        return False
    last = changes[-1] + 1
    return bool(choice.misfits[last] < IMPROVEMENT * choice.misfits[:last].min())
