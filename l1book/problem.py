"""The problem of minimising T(x) = ‖Ax − y‖² + α‖x‖₁, and what is known at one point x."""

from collections.abc import Callable, Generator, Sized
from copy import copy
from functools import cached_property
from typing import Any, Self, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from l1book.inputs import Seed, Vector, number, real_array, vector
from l1book.operators import (
    NonlinearMap,
    Operator,
    OperatorLike,
    adjoint_error,
    as_operator,
    dot,
    norm,
    spectral_norm,
)
from l1book.penalties import L1Norm, Penalty, make_penalty

Fact = TypeVar("Fact")


class Problem:
    """The equation Ax = y and its functional T(x) = ‖Ax − y‖² + α‖x‖₁, with no factor ½.

    Each argument is also an attribute. Setting one is checked, and takes effect.

    Parameters
    ----------
    A : array, sparse matrix, SciPy or PyLops operator, or NonlinearMap
        The forward map. It is not copied, so leave it unchanged while the problem is in use.
    y : array
        The data, one entry for each row of A.
    alpha : float, optional
        The weight α > 0 of the penalty. Methods that minimise T need it.
    delta : float, optional
        The norm δ of the noise in y. The discrepancy principle needs it.
    p : float, optional
        An exponent 0 < p ≤ 2 other than 1 makes the penalty ``α Σ |xᵢ|ᵖ``.
    penalty : TotalVariation or your own, optional
        A function R that takes the place of the ℓ¹ norm. Your own needs a value ``R(x)``, and a
        ``R.prox(v, t)`` that minimises ½‖x − v‖² + tR(x), as in PyProximal. If it is a norm,
        give it a ``R.dual_norm(g)`` too, and its minimisers will be certified.
    weights : array, optional
        Numbers wᵢ ≥ 0, one for each unknown, make the penalty ``α Σ wᵢ|xᵢ|``. An entry of weight
        zero is not penalised, as suits an intercept.
    lower, upper : float or array, optional
        Bounds on x, one for all its entries or one for each. They may be infinite, or equal.

    Examples
    --------
    >>> problem = Problem(np.eye(3), [1, -0.2, 3], alpha=1)
    >>> problem.alpha_max, problem.objective([0.5, 0, 2.5]), problem.duality_gap([0.5, 0, 2.5])
    (6.0, 3.54, 0.0)
    >>> Problem(np.eye(3), [1, -0.2, 3], alpha=1, weights=[1, 1, 0], lower=0).alpha_max
    2.0
    """

    A: Operator | NonlinearMap
    y: Vector
    alpha: float | Any  # or None; `solve` refuses that for the methods that read it
    delta: float | None
    p: float
    penalty: Penalty
    weights: Any
    lower: Any
    upper: Any
    applications = 0.0  # products with A or Aᵀ. A run counts its own; see `for_run`.

    def __init__(
        self,
        A: OperatorLike | NonlinearMap,
        y: ArrayLike,
        alpha: float | None = None,
        delta: float | None = None,
        *,
        p: float = 1,
        penalty: object = None,
        weights: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        p = number(p, "p")
        if p > 2:
            raise ValueError(f"p must be at most 2, where N is still differentiable, not {p:g}.")
        operator = A if isinstance(A, NonlinearMap) else as_operator(A)
        _refuse_several(y, alpha, operator.shape)
        y = vector(y, "y", operator.shape)
        R = make_penalty(operator.shape, p, penalty, weights, lower, upper)
        if isinstance(A, NonlinearMap) and not R.plain:
            raise ValueError("Weights, bounds and any other penalty need a linear A.")
        # These go past `__setattr__`, which would check them again.
        vars(self).update(A=operator, y=y, p=p, penalty=R)
        vars(self).update(weights=R.weights, lower=R.box.lower, upper=R.box.upper)
        self.alpha = alpha
        self.delta = delta
        self._given_penalty = None if penalty is None else R  # what `_but` passes on
        self._known: dict[object, Any] = {}  # shared by copies, so that each fact is computed once

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("A", "y", "p", "penalty", "weights", "lower", "upper") and "A" in vars(self):
            changed = self._but(**{name: value})
            if name != "A":
                vars(changed).update(A=self.A)  # an operator would be wrapped once more
            vars(self).update(vars(changed))
        elif name in ("alpha", "delta"):
            checked = None if value is None else number(value, name, or_equal=name == "delta")
            super().__setattr__(name, checked)
        elif name in ("applications", "apply") or name[0] == "_" or type(self) is not Problem:
            super().__setattr__(name, value)
        else:
            raise AttributeError(f"A Problem cannot have {name!r} set, but only its arguments.")

    def _but(self, **changes: Any) -> "Problem":
        """Return a new problem with these arguments changed."""
        names = ("A", "y", "alpha", "delta", "p", "weights", "lower", "upper")
        arguments = {name: getattr(self, name) for name in names}
        arguments["penalty"] = self._given_penalty
        return Problem(**arguments | changes)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """Leave what is known out of a pickle. It is kept under functions, such as lambdas."""
        return vars(self) | {"_known": {}}

    def __repr__(self) -> str:
        return f"Problem(A of shape {self.A.shape}, alpha={self.alpha}, delta={self.delta})"

    def with_alpha(self, alpha: float) -> "Problem":
        """Return the same problem with another α, keeping what is known about A and y."""
        problem = copy(self)
        problem.alpha = number(alpha, "alpha")
        return problem

    def with_data(self, A: OperatorLike, y: ArrayLike) -> "Problem":
        """Return a problem for other measurements of the same unknowns, with this α and penalty."""
        problem = self._but(A=A, y=y, delta=None)
        vars(problem).update(penalty=self.penalty)  # with whatever it has worked out
        return problem

    def for_run(self) -> "Problem":
        """Return the copy on which a run works, and counts its products from zero."""
        problem = copy(self)
        problem.applications = 0.0
        return problem

    def objective(self, x: ArrayLike) -> float:
        """Return T(x), which is infinite if x is not within the bounds."""
        return Point(self, vector(x, "x", self.A.shape, axis=1)).objective

    def duality_gap(self, x: ArrayLike) -> float:
        """Return an upper bound on T(x) − min T, which is zero exactly at the minimisers.

        For total variation it is zero there to about 1e-10·T, and may cost as much as a solve.
        """
        if not self.convex:
            raise ValueError(
                "The duality gap needs a convex T: a linear A, and p ≥ 1 or a penalty with a "
                "dual_norm."
            )
        point = Point(self, vector(x, "x", self.A.shape, axis=1))
        if point.objective == np.inf:
            return np.inf
        return self.penalty.tightest_gap(point, self.weight)

    def apply(self, operator: Operator | NonlinearMap, v: Vector) -> Vector:
        """Return ``operator @ v`` and count it as one operator application."""
        self.applications += 1
        return np.array(operator @ v, dtype=float)

    def once(self, compute: Callable[[Operator], Fact]) -> Fact:
        """Return ``compute(A)``, which is worked out at the first call and never counted.

        A nonlinear map is represented by its Jacobian at zero.
        """
        if compute not in self._known:
            self._known[compute] = compute(origin(self).jacobian)
        return self._known[compute]

    def _once_for_y(self, name: str, compute: Callable[[], Fact]) -> Fact:
        """Return ``compute()``, worked out anew if y or the penalty has changed, even in place."""
        y, penalty, fact = self._known.get(name, (None, None, None))
        if penalty is not self.penalty or not np.array_equal(y, self.y):
            fact = compute()
            self._known[name] = (self.y.copy(), self.penalty, fact)
        return fact

    @property
    def weight(self) -> float:
        """α, with an error if the problem has none."""
        if self.alpha is None:
            raise ValueError("alpha is missing, and T needs it. Use Problem(A, y, alpha=...).")
        return self.alpha

    @property
    def l1_norm(self) -> L1Norm:
        """The penalty, with an error unless it is the ℓ¹ norm. It may have weights and bounds."""
        if not isinstance(self.penalty, L1Norm):
            raise ValueError("This needs the ℓ¹ norm as the penalty, with p = 1.")
        return self.penalty

    @property
    def linear(self) -> bool:
        """Whether A is linear."""
        return not isinstance(self.A, NonlinearMap)

    @property
    def convex(self) -> bool:
        """Whether T is known to be convex, and has a duality gap."""
        return self.linear and self.penalty.convex

    @property
    def base(self) -> "Point":
        """The point of the box that is nearest to zero. Its products are made once, uncounted."""
        point = Point(self, self.penalty.box.clip(np.zeros(self.A.shape[1])))

        def products() -> tuple[Vector, Vector]:
            r = -self.y if self.linear and not point.x.any() else self.A @ point.x - self.y
            return r, np.array(point.jacobian.T @ r, dtype=float)

        point.residual, point.adjoint_residual = self._once_for_y("base", products)
        return point

    @property
    def alpha_max(self) -> float:
        """2‖Aᵀy‖∞, the least α for which zero minimises T when A is linear and p = 1.

        With weights and bounds it is the least α that keeps every entry of positive weight as
        near to zero as its bounds allow. With total variation it is an α from which on the
        minimiser is constant, if the bounds allow that; for an image, not the least such α.
        For a norm of your own, its dual norm takes the place of ‖·‖∞.
        """
        return self._once_for_y("alpha_max", lambda: self.penalty.alpha_max(self.base))

    @property
    def operator_norm(self) -> float:
        """‖A‖, estimated from above to within half a percent."""
        return self.once(spectral_norm)


def _refuse_several(y: ArrayLike, alpha: object, shape: tuple[int, ...]) -> None:
    """Refuse several right-hand sides or several α, and say what to do instead."""
    found = real_array(y, "y").shape
    if len(found) == 2 and found[0] == shape[0] > 1 and found[1] > 1:
        raise ValueError(
            f"y has shape {found} and A has shape {shape}. A problem has one right-hand side, so "
            "solve for each column: [solve(Problem(A, column, alpha)) for column in y.T]."
        )
    if isinstance(alpha, Sized) and np.size(cast(ArrayLike, alpha)) > 1:
        raise TypeError(
            f"alpha must be a real number, but has {len(alpha)} entries. For one on each unknown, "
            "use alpha=1 and weights=...; to try several, use solve_path(problem, alphas)."
        )


class Point:
    """A vector x and the quantities of a problem there, each computed when first asked for.

    Methods yield points, so that the stopping rule reuses the products with A that they made.
    A method that already knows `residual` or `adjoint_residual` may assign it, and one that has
    a linear A in a faster form may assign that to `jacobian`.
    For a nonlinear map, `forward` and `adjoint` apply its Jacobian at x.
    """

    def __init__(self, problem: Problem, x: Vector) -> None:
        self.problem = problem
        self.x = x
        self.dual: Any = None  # a method may leave a dual point here, for its penalty's `gap`

    @property
    def y(self) -> Vector:
        """The data."""
        return self.problem.y

    def at(self, x: Vector) -> "Point":
        """Return another point of the same problem."""
        return Point(self.problem, x)

    @cached_property
    def jacobian(self) -> Operator:
        """A itself, or A′(x) if A is not linear."""
        A = self.problem.A
        return A.linearised(self.x) if isinstance(A, NonlinearMap) else A

    def once(self, compute: Callable[[Operator], Fact]) -> Fact:
        """Return ``compute(jacobian)``, which for a linear A is worked out only once."""
        return self.problem.once(compute) if self.problem.linear else compute(self.jacobian)

    def forward(self, h: Vector) -> Vector:
        """Return Ah."""
        return self.problem.apply(self.jacobian, h)

    def adjoint(self, r: Vector) -> Vector:
        """Return Aᵀr."""
        return self.problem.apply(self.jacobian.T, r)

    @cached_property
    def residual(self) -> Vector:
        """Ax − y."""
        if self.problem.linear and not self.x.any():
            return -self.problem.y
        # A linear A is taken from `jacobian`, where a method may have put a faster form of it.
        A = self.jacobian if self.problem.linear else self.problem.A
        return self.problem.apply(A, self.x) - self.problem.y

    @cached_property
    def adjoint_residual(self) -> Vector:
        """Aᵀ(Ax − y), half the gradient of the first term of T."""
        return self.adjoint(self.residual)

    @cached_property
    def objective(self) -> float:
        """T(x), which is infinite outside the box."""
        penalty = self.problem.penalty
        if not penalty.box.holds(self.x):
            return np.inf
        return dot(self.residual, self.residual) + self.problem.weight * penalty(self.x)

    @cached_property
    def gap(self) -> float:
        """The duality gap: T(x) less a lower bound on min T.

        Without weights and bounds it is T(x) + c²‖r‖² + 2c⟨r, y⟩, where r = Ax − y and
        c = min(1, α/‖2Aᵀr‖∞). Where T is not known to be convex it bounds nothing, but is still
        zero exactly at the stationary points.

        With total variation, x alone gives no dual point. The iterates of its methods carry one.
        At any other point this bound is crude, and `Problem.duality_gap` solves for a good one.
        """
        if self.objective == np.inf:
            return np.inf
        return self.problem.penalty.gap(self, self.problem.weight) + self.adjoint_margin

    @property
    def adjoint_margin(self) -> float:
        """What the gap may miss if the adjoint of an operator is slightly wrong."""
        if not self.problem.linear:
            return 0.0
        error = self.problem.once(adjoint_error) * norm(self.residual)  # in an entry of Aᵀr
        # It counts twice for 2⟨Aᵀr, x⟩, and as much again for the scaling of the dual point.
        return 4 * error * float(abs(self.x).sum()) if error else 0.0


# The iterates of a method. One that cannot go on returns the reason.
Steps: TypeAlias = Generator[Point, None, str]


def origin(problem: Problem) -> Point:
    """Return the point x = 0."""
    return Point(problem, np.zeros(problem.A.shape[1]))


def add_noise(y: ArrayLike, level: float, seed: Seed = None) -> tuple[Vector, float]:
    """Return ``(y + δr, δ)``, where δ = level·‖y‖ and r is a Gaussian vector of length one.

    >>> noisy, delta = add_noise([3, 4], level=0.1, seed=0)
    >>> delta, round(norm(noisy - [3, 4]), 12)
    (0.5, 0.5)
    """
    exact = real_array(y, "y")
    delta = number(level, "level", or_equal=True) * norm(vector(exact.ravel(), "y"))
    r = np.random.default_rng(seed).standard_normal(exact.shape)
    return exact + delta * r / norm(r.ravel()), delta
