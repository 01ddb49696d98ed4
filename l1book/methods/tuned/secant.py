"""Secant steps: quasi-Newton steps with the signs held, for a working set too large to factorise.

Each step finds the free entries, which are the support and the candidates, and their signs σ.
On those, T_h has the gradient 2v, where v = g + hσ. The step is d = −Kv, where K estimates the
inverse of the Gram matrix H from the steps before. An entry that d would carry across zero is
stopped there. One product with H then gives the best length, the new g and a new fact for K.

With weights and bounds, the *piece* on which the penalty is linear takes the place of the signs,
and an entry stops at the end of its piece, be that zero or a bound.

Weak points: K is only as good as its memory and its first guess. With a nearly singular H the
steps are short, and entries keep leaving and joining.

Source: a variant of the orthant-wise method OWL-QN of Andrew and Gao (2007). As the first term of
T is a quadratic, we can take the best length in the place of their backtracking.
"""

import numpy as np

from l1book.inputs import Vector
from l1book.methods.tuned.budget import Budget
from l1book.methods.tuned.columns import Columns
from l1book.methods.tuned.first_guess import PROBES, FirstGuess
from l1book.methods.tuned.memory import SecantInverse
from l1book.operators import Map, Operator, dot
from l1book.penalties import PLAIN, Box, L1Norm
from l1book.penalties.box import Indices

# More steps would polish a working set that may be wrong. Fewer would spend too much on the two
# whole products and the copy of the columns that each round needs. Trials found 15 to 30 alike.
MAX_STEPS = 30
# A round ends early if less than this share of its first free entries are still free, so that
# the next one can multiply with fewer columns.
SHRUNK = 0.7
MIN_STEPS = 8  # before it may: a new round takes as long as a few steps
# A step of length 1 lowers T_h if the best length is above ½. The margin makes the gain real.
WORTH_A_FULL_STEP = 0.55
BACKTRACK = 4  # shortens a step that points uphill; trying again costs no product with A
MAX_LENGTH = 1e100  # stands for the infinite best length of a step that A does not see
MAX_IDLE = 20_000  # entries outside W; their part of the memory takes 10 MB, and leaves the cache


class SecantRounds:
    """The rounds of secant steps of one run, which hand their memory on to one another."""

    def __init__(
        self, columns: Columns, budget: Budget, precondition: Map | None, memory: int, tol: float
    ) -> None:
        self.columns = columns
        self.budget = budget
        self.tol = tol
        self.first_guess = FirstGuess(columns, precondition)
        self.inverse = SecantInverse(self.first_guess, columns.n, memory)
        self.applications = 0.0  # of the products in all secant steps so far

    def round(self, W: Indices, x: Vector, g: Vector, h: float, penalty: L1Norm) -> Vector:
        """Return x after secant steps on its entries W."""
        columns = self.columns
        if columns.matrix_free:
            # A product costs the same whatever W is, so every entry may as well take part,
            # unless there are so many that the memory would take longer than the products.
            W = W if columns.n - W.size > MAX_IDLE else np.arange(columns.n)
            B = columns.restricted(W)
            entries = columns.entries
        else:
            B = columns.take(W)
            entries = B.size
        # Learn the filter once the steps have cost as much as it does. An easy problem never pays.
        if self.applications >= PROBES:
            self.first_guess.improve()

        x = x.copy()
        spent = self.inverse.multiplications
        self.inverse.move_to(W)
        x[W], steps = secant_steps(
            B, columns.a, self.inverse, x[W], g[W], h, self.tol, penalty.part(W)
        )

        applications = 2 * steps * entries / columns.entries
        self.applications += applications
        self.budget.earn(steps, entries)
        columns.charge(applications)
        columns.count(self.inverse.multiplications - spent)
        return x


def secant_steps(
    B: Operator,
    a: float,
    inverse: SecantInverse,
    x: Vector,
    g: Vector,
    h: float,
    tol: float,
    penalty: L1Norm = PLAIN,
) -> tuple[Vector, int]:
    """Take up to `MAX_STEPS` steps on the columns B/a; return x and the number of steps."""
    B_transposed = B.T
    free_at_first = np.count_nonzero(penalty.free(x, penalty.steepest(x, g, h)))
    # Where each |vᵢ| is below εh, the terms of the gap add up to about 2ε·α‖x‖₁ ≤ 2εT at most.
    negligible = tol * h * penalty.weights / 2
    for steps in range(MAX_STEPS):
        v = penalty.steepest(x, g, h)
        free = penalty.free(x, v)
        # One step is taken in any case, since `solve` has found the gap too large.
        if steps > 0 and np.all(abs(v) <= negligible):
            return x, steps
        if steps >= MIN_STEPS and np.count_nonzero(free) < SHRUNK * free_at_first:
            return x, steps

        d = -inverse(v, free)
        piece, _ = penalty.piece(x, v)  # for ‖x‖₁, the orthant with the signs σ
        s = within_piece(x, d, v, piece)
        slope = dot(v, s)
        if slope >= 0:
            return x, steps  # no step leads downhill, to rounding

        Hs = B_transposed @ (B @ s) / a / a
        curvature = dot(s, Hs)
        flat = curvature <= -slope / MAX_LENGTH
        best_length = MAX_LENGTH if flat else -slope / curvature
        inverse.learn(s, Hs, best_length)
        x, length = advance(x, s, best_length, piece)
        g = g + length * Hs
    return x, MAX_STEPS


def advance(x: Vector, s: Vector, best_length: float, piece: Box) -> tuple[Vector, float]:
    """Move along s, but not past the first stop, beyond which T_h is no longer the quadratic.

    Returns the new x and the length taken.
    """
    stops = np.where(s > 0, piece.upper, piece.lower)
    with np.errstate(over="ignore"):  # a very distant bound is as good as none
        stop_at = np.divide(stops - x, s, out=np.full(x.size, np.inf), where=s != 0)
    first_stop = stop_at.min()
    # The entries that `within_piece` has stopped all get there at the length 1.
    if first_stop == 1 and best_length > WORTH_A_FULL_STEP:
        length = 1.0
    else:
        length = min(best_length, first_stop)
    return np.where(stop_at <= length, stops, piece.clip(x + length * s)), length


def within_piece(x: Vector, d: Vector, v: Vector, piece: Box) -> Vector:
    """Return the step d with each entry stopped in its piece, shortened until it leads downhill."""
    if not -np.inf < dot(v, d) < 0:
        d = -v  # a user's preconditioner has made K indefinite, or not finite
    room = Box(piece.lower - x, piece.upper - x)
    while True:
        s = room.clip(d)
        if dot(v, s) < 0 or not d.any():
            return s
        d = d / BACKTRACK
