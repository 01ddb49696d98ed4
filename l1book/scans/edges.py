"""An image with few edges: total variation, with all that is unknown settled by held-out angles.

The angles that are held out answer three questions in turn.

1. Which α? Trials go down a coarse grid, with x ≥ 0.
2. May the image be negative? Only if dropping the bound predicts clearly better.
3. Should it be reweighted? Total variation lowers every edge, the true ones too. So a second
   solve has small weights where the first found edges, and larger ones elsewhere. That helps for
   objects made of a few materials, and harms for smooth ones.

The second solve is one step of the reweighting of Candès, Wakin and Boyd (2008).
"""

from copy import copy
from dataclasses import replace
from math import isqrt
from warnings import warn

import numpy as np
from scipy.ndimage import gaussian_filter
from tqdm import tqdm

from l1book.choose import Choice, split
from l1book.choose.alpha import best_prediction, still_falling
from l1book.choose.holding_out import Rows
from l1book.inputs import Vector
from l1book.penalties import Box
from l1book.problem import Problem
from l1book.result import ConvergenceWarning
from l1book.solve import subsolve
from l1book.variation import TotalVariation
from l1book.variation.differences import Differences, lengths

# The α tried fall from 2‖Aᵀy‖∞/8 over four decades. Each costs a solve, so the steps are coarse.
FIRST_ALPHA_SHARE = 1 / 8
ALPHA_RATIO = 2.5
ALPHA_COUNT = 11
PATIENCE = 2  # the search ends when this many α in a row predict no better,
CLEAR_RISE = 1.03  # or one of them this much worse. The smallest α are the dearest to solve for.

# Relative duality gaps. On scans, the gap is ten or more times the true excess T(x) − min T.
TRIAL_TOL = 0.15  # a trial only has to rank its α, or to show where the edges are
IMAGE_TOL = 0.03

SIGNED_GAIN = 0.95  # the bound x ≥ 0 is dropped if the misfit then falls to this share,
NEGATIVE_SHARE = 0.02  # and some pixel is then this negative, against the greatest in size
REWEIGHTING_LOSS = 1.02  # the edges are reweighted unless the misfit then rises by this factor

# The weight of a pixel is FLAT_WEIGHT/(1 + edge/(EDGE_SHARE · range of the image)).
# The values are from trials on measured and simulated scans.
FLAT_WEIGHT = 3.0
EDGE_SHARE = 0.05
EDGE_BLUR = 1.0  # pixels; an edge may lie a pixel away from where the first solve put it

# With k times the angles, α should grow by k to outweigh the error of square pixels, which does not
# average out, and by √k to outweigh noise. This power lies between.
ANGLES_EXPONENT = 0.85


class Validation:
    """Judges a model by how well its image from the other angles predicts the held-out ones.

    A *model* is a problem for the whole scan: its α, weights and bounds are what is judged. To save
    time, that is done on the problem `few`, for one in `thinning` of the angles.
    """

    def __init__(self, few: Problem, held_out: Rows, thinning: float, bar: tqdm) -> None:
        self.few = few
        self.held_out = held_out
        self.scale = thinning**ANGLES_EXPONENT  # α for the whole scan, over α for `few`
        self.bar = bar
        self.training, self.misfit = split(few, held_out)

    def choose_alpha(self, model: Problem) -> Choice:
        """Return the model's α, or if it has none the best on the grid, with a first image."""
        if model.alpha is not None:
            return Choice.given(np.zeros(model.A.shape[1]), model.alpha)
        largest = FIRST_ALPHA_SHARE * (self.few.alpha_max or 1)  # 0 if there is no object
        alphas = largest / ALPHA_RATIO ** np.arange(ALPHA_COUNT)
        few = model.with_data(self.few.A, self.few.y)
        choice = best_prediction(
            few, self.held_out, alphas, TRIAL_TOL, self.bar, PATIENCE, CLEAR_RISE
        )
        return replace(choice, value=self.scale * choice.value, tried=self.scale * choice.tried)

    def image(self, model: Problem, alpha: float, data: Problem, start: Vector) -> Vector:
        """Return a rough image from `training` or `few`. Fewer rows get a smaller α."""
        share = data.y.size / self.few.y.size / self.scale
        problem = model.with_data(data.A, data.y).with_alpha(share * alpha)
        return subsolve(problem, x0=start, tol=TRIAL_TOL, progress=self.bar).x


def with_few_edges(
    scanned: Problem, box: Box, try_nonnegative: bool, validation: Validation | None, bar: tqdm
) -> Choice:
    """Return the image as a vector, and how α was chosen. Without validation, α must be given."""
    signed = _model(scanned, box)
    nonnegative = _model(scanned, Box(np.minimum(0, box.upper), box.upper))
    if validation is None:
        # With no angle to judge, the bound is kept unless some ray itself is negative.
        model = nonnegative if try_nonnegative and scanned.y.min() >= 0 else signed
        return Choice.given(subsolve(model, tol=IMAGE_TOL, progress=bar).x, scanned.alpha)
    misfit = validation.misfit
    training = validation.training

    # 1. Which α?
    model = nonnegative if try_nonnegative else signed
    choice = validation.choose_alpha(model)
    x = validation.image(model, choice.value, training, choice.x)

    # 2. May the image be negative? If so, α is chosen again.
    if try_nonnegative:
        signed_x = validation.image(signed, choice.value, training, x)
        uses_the_sign = signed_x.min() < -NEGATIVE_SHARE * abs(signed_x).max()
        if uses_the_sign and misfit(signed_x) < SIGNED_GAIN * misfit(x):
            model = signed
            choice = validation.choose_alpha(model)
            x = validation.image(model, choice.value, training, choice.x)
    _warn_at_the_end_of_the_grid(choice)

    # 3. Should it be reweighted?
    reweighted_x = validation.image(_reweighted(model, x), choice.value, training, x)
    if misfit(reweighted_x) < REWEIGHTING_LOSS * misfit(x):
        # The final edges come from the next larger α, where less noise passes for an edge.
        x = validation.image(model, ALPHA_RATIO * choice.value, validation.few, x)
        model = _reweighted(model, x)

    result = subsolve(model.with_alpha(choice.value), x0=x, tol=IMAGE_TOL, progress=bar)
    return replace(choice, x=result.x)


def _model(scanned: Problem, box: Box) -> Problem:
    side = isqrt(scanned.A.shape[1])
    penalty = TotalVariation((side, side))
    A, y = scanned.A, scanned.y
    return Problem(A, y, scanned.alpha, penalty=penalty, lower=box.lower, upper=box.upper)


def _reweighted(model: Problem, x: Vector) -> Problem:
    """Return the model with small weights where x has edges."""
    side = isqrt(x.size)
    steps = lengths(Differences((side, side))(x)).reshape(side, side)
    edges = gaussian_filter(steps, EDGE_BLUR)
    typical_edge = EDGE_SHARE * np.ptp(x) or 1.0  # a constant image has no edges, of any size
    reweighted = copy(model)
    reweighted.weights = FLAT_WEIGHT / (1 + edges / typical_edge)
    return reweighted


def _warn_at_the_end_of_the_grid(choice: Choice) -> None:
    if choice.tried.size == ALPHA_COUNT and still_falling(choice):
        message = (
            f"The held-out angles chose alpha = {choice.value:.3g}, the smallest that was tried, "
            "so they did not decide it. If the image is noisy, pass a larger alpha."
        )
        warn(message, ConvergenceWarning, stacklevel=4)
