"""The default method for total variation: ADMM for moderate accuracy, interior points for high.

ADMM takes cheap steps, and hundreds of them for each late digit. The interior-point method takes
some 20 dear ones, almost whatever the accuracy and the problem.
"""

from itertools import islice
from typing import Any

from l1book.inputs import Vector
from l1book.methods import Method
from l1book.problem import Point, Problem, Steps
from l1book.variation.admm import admm
from l1book.variation.central_path import central_path

# On scans, ADMM reaches a relative gap of this size sooner than the interior-point method does.
# Below it, or with so few pixels that factors cost nothing, it does not.
MODERATE_TOL = 1e-4
FEW_PIXELS = 1000
# These cost about as much as a whole run of the other method, so a wrong choice doubles the time.
ADMM_ROUNDS = 100
# Beyond this, one factorisation takes many seconds, and ADMM has a picture ready long before.
MANY_PIXELS = 512**2
MAX_FACTORISED = 1500**2  # pixels of an image; a run then takes about 9 GB


def total_variation(problem: Problem, x: Vector, tol: float = MODERATE_TOL) -> Steps:
    """Try ADMM if `tol` is moderate or the image large. Otherwise, or next, interior points."""
    moderate = tol >= MODERATE_TOL
    rounds = None if moderate and x.size > MAX_FACTORISED else ADMM_ROUNDS
    if x.size > (FEW_PIXELS if moderate else MANY_PIXELS):
        for point in islice(admm(problem, x), rounds):
            yield point
        x = point.x
    return (yield from interior_point(problem, x))


def interior_point(problem: Problem, x: Vector) -> Steps:
    """Follow the central path. Each step factorises a sparse matrix as large as the image."""
    penalty: Any = problem.penalty
    limits = penalty.limits(problem.alpha)
    yield from central_path(Point(problem, x), penalty.D, limits, penalty.box)
    return "Rounding errors keep the gap from falling further."


def refuse_huge_factors(problem: Problem, tol: float = 0) -> None:
    """Refuse a `tol` that only factors can reach, if those of this image would not fit."""
    shape = problem.penalty.shape or ()
    if tol < MODERATE_TOL and len(shape) == 2 and problem.A.shape[1] > MAX_FACTORISED:
        raise ValueError(
            f"So small a gap needs factors, and those for more than {MAX_FACTORISED:,} pixels "
            "would not fit in memory. Use solve(problem, tol=1e-3)."
        )


VARIATION_METHODS = {
    "total_variation": Method(
        total_variation, max_iter=400, needs="regions", check=refuse_huge_factors
    ),
    "admm": Method(admm, max_iter=5000, needs="regions"),
    "interior_point": Method(
        interior_point, max_iter=200, needs="regions", few_steps=True, check=refuse_huge_factors
    ),
}
