"""The outer loop of the default method: stages, working sets and rounds.

Write g = Aᵀ(Ax − y) and T_h(x) = ‖Ax − y‖² + 2h‖x‖₁, so that T_h is T for the threshold h = α/2.
A zero entry of x with |gᵢ| > h is a *candidate*: moving it off zero would lower T_h. A round

1. lowers h towards α/2, if the stage with the present h is roughly solved;
2. chooses a working set, made of the support of x and some or all of the candidates;
3. lowers T_h over those entries, by exact steps if it can afford them and else by secant steps;
4. falls back on a shrinkage step if that gained too little.

With weights and bounds, read "at a corner of the penalty" for "zero": a bound is a corner too.

Weak points: an entry outside the working set has to wait for the next round. When the minimiser
has about as many nonzero entries as A has rows, and too many to factorise, rounds gain little.

Sources: a falling threshold is known as continuation (Hale, Yin and Zhang 2008). Working sets are
the usual way to solve a large lasso (Johnson and Guestrin 2015).
"""

import numpy as np

from l1book.inputs import Vector, whole
from l1book.methods.linear_solves import unit_filter
from l1book.methods.tuned.budget import Budget
from l1book.methods.tuned.columns import Columns
from l1book.methods.tuned.exact import exact_round
from l1book.methods.tuned.safeguard import safeguard
from l1book.methods.tuned.scaling import Scaling
from l1book.methods.tuned.secant import SecantRounds
from l1book.operators import Map
from l1book.penalties import L1Norm
from l1book.penalties.box import Indices
from l1book.problem import Point, Problem, Steps

# The ratio of one stage's threshold to the next. Trials with 5 and 30 took about as much work.
STAGE_RATIO = 10
# A stage is roughly solved once no |gᵢ| is above this multiple of h. At its minimiser none is
# above h, so any number above 1 lets every stage end. A looser one saves rounds.
ROUGHLY_SOLVED = 2
# Stages make it rare that the working set outnumbers the rows, when its Gram matrix is singular.
# One below this share of the rows needs no such care. In trials a half cost more at low noise.
FEW_FOR_THE_ROWS = 0.1
# An exact round admits this many candidates, or doubles the support if that admits more.
# Factorising 100 columns takes hardly longer than calling the routine at all.
FEW_CANDIDATES = 100


def active_newton(
    problem: Problem,
    x: Vector,
    precondition: Map | None = None,
    memory: int = 60,
    tol: float = 1e-8,
) -> Steps:
    """Newton steps with the signs held, on the support and the columns that ask to join it.

    They are exact if the Gram matrix of those columns is cheap, and otherwise use the last
    `memory` steps on top of `precondition`, a symmetric positive definite map that resembles a
    multiple of (AᵀA)⁻¹. By default that map is learnt from A; ``numpy.copy`` turns it off.
    """
    memory = whole(memory, "memory")
    precondition = unit_filter(precondition, problem)  # checked, and scaled to a size of 1
    scaling = Scaling.of(problem)
    penalty = scaling.penalty
    columns = Columns(problem, scaling.a)
    budget = Budget(columns)
    secant = SecantRounds(columns, budget, precondition, memory, tol)

    point = no_worse_than_zero(columns.point(x))
    last_h = scaling.threshold(problem.alpha)
    h = np.inf
    while True:
        x, g = scaling.scaled(point)
        h = min(h, stage_threshold(x, g, last_h, columns.m, penalty))
        v = penalty.steepest(x, g, h)
        W = np.flatnonzero(penalty.free(x, v))
        few = strongest(W, x, v, penalty)
        if budget.affords_exact_steps(few.size):
            x = exact_round(columns, few, x, g, h, penalty)
        else:
            x = secant.round(W, x, g, h, penalty)
        proposal = columns.point(scaling.unscaled(x))
        point = safeguard(point, proposal, h, scaling)
        yield point


def no_worse_than_zero(start: Point) -> Point:
    """Return the start, or zero if T is lower there. A wild start has a large, wrong support."""
    zero = start.problem.base  # or the nearest point within the bounds
    if start.objective < zero.objective:
        return start
    return Point(start.problem, zero.x)


def stage_threshold(x: Vector, g: Vector, last_h: float, rows: int, penalty: L1Norm) -> float:
    """Return the highest of last_h, 10·last_h, 100·last_h, … whose stage is not roughly solved.

    If they all are, or if there is no need for stages, return last_h.
    """
    free = penalty.free(x, penalty.steepest(x, g, last_h))
    if np.count_nonzero(free) < FEW_FOR_THE_ROWS * rows:
        return last_h
    ceiling = largest_gradient(x, g, penalty) / ROUGHLY_SOLVED
    h = last_h
    while STAGE_RATIO * h < ceiling:
        h *= STAGE_RATIO
    return h


def largest_gradient(x: Vector, g: Vector, penalty: L1Norm) -> float:
    """Return the largest |gᵢ|/wᵢ that no bound holds. At a minimiser of T_h it is at most h."""
    weights = np.broadcast_to(penalty.weights, x.shape)
    movable = (weights > 0) & ~penalty.box.blocks(x, g)
    if not movable.any():
        return 0.0
    # A tiny weight would blow up the rounding errors in gᵢ, and its stage would never end.
    weights = np.maximum(weights[movable], weights[movable].mean())
    return float(np.max(abs(g[movable]) / weights))


def strongest(W: Indices, x: Vector, v: Vector, penalty: L1Norm) -> Indices:
    """Cut a working set down to the support and the candidates with the largest |vᵢ| = |gᵢ| − h."""
    at_corner = penalty.at_corner(x)[W]
    support = W[~at_corner]
    candidates = W[at_corner]
    by_strength = candidates[np.argsort(-abs(v[candidates]))]
    admitted = by_strength[: max(FEW_CANDIDATES, support.size)]
    return np.sort(np.concatenate([support, admitted]))
