"""The methods by name. Each is a generator of iterates, and `solve` decides when to stop."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from numpy.typing import ArrayLike

from l1book import moved
from l1book.inputs import one_of
from l1book.methods.first_order import gradient_descent, landweber, tigra
from l1book.methods.gauss_newton import irgn, levenberg_marquardt
from l1book.methods.krylov import generalised_krylov
from l1book.methods.majorising import conditional_gradient, irls, surrogate
from l1book.methods.second_order import newton
from l1book.methods.semismooth import semismooth_newton
from l1book.methods.shrinkage import fista, ista
from l1book.methods.tuned import active_newton
from l1book.problem import Point, Problem

if TYPE_CHECKING:
    from l1book.variation.methods import VARIATION_METHODS as VARIATION_METHODS
else:
    __getattr__, __dir__ = moved.names_in_leaves(__name__)

# ``method(problem, x0, **options)``. A reader's own method may yield plain vectors.
MethodFunction: TypeAlias = Callable[..., Iterator[Point | ArrayLike]]


@dataclass(frozen=True)
class Method:
    """A generator function, and what `solve` has to know about it."""

    steps: MethodFunction
    max_iter: int = 50_000
    minimises: bool = True  # whether it minimises T, or else regularises by stopping early
    transformed: bool = False  # whether it works on z, where x = N(z)
    trapped_at_zero: bool = False  # whether an entry that is zero stays zero
    nonlinear: bool = False  # whether it takes a NonlinearMap
    any_p: bool = False  # whether it takes p ≠ 1
    needs: str = "plain"  # the attribute that the penalty must have, and that must not be False
    few_steps: bool = False  # whether it minimises T in a few dozen steps, from any start
    check: Callable[..., None] | None = None  # may refuse a problem and a `tol`, before any work

    def serves(self, problem: Problem) -> bool:
        """Say whether the method can work on this kind of problem."""
        takes_A = problem.linear or self.nonlinear
        takes_p = problem.p == 1 or self.any_p
        return takes_A and takes_p and bool(getattr(problem.penalty, self.needs, False))

    def check_options(self, options: Iterable[str], of_solve: Iterable[str]) -> None:
        """Refuse an option that the method does not have, and list those that exist."""
        parameters = list(inspect.signature(self.steps).parameters.values())
        own = parameters[2:]  # those after the problem and the start
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in own):
            return
        known = [parameter.name for parameter in own if parameter.name != "tol"]
        for name in options:
            if name not in known:
                raise TypeError(
                    f"{self.name} has no option {name!r}. Its own are: "
                    f"{', '.join(known) or 'none'}. Those of solve are: {', '.join(of_solve)}."
                )

    @property
    def takes_tol(self) -> bool:
        """Whether the method asks for the tolerance on the gap, to set its own accuracy by."""
        return "tol" in inspect.signature(self.steps).parameters

    @property
    def name(self) -> str:
        """The name of the generator function."""
        return getattr(self.steps, "__name__", "The method")

    @property
    def advice(self) -> str:
        """What may help when a run falls short."""
        if not self.trapped_at_zero:
            return "The accuracy asked for may be out of reach with these settings."
        or_delta = "" if self.minimises else ", or delta may be too small"
        return (
            "This method can be held at a saddle, by entries that are zero or have the wrong "
            f"sign{or_delta}. Pass an x0 with the right signs, or use 'newton'."
        )


def _unsmoothed(steps: MethodFunction, max_iter: int, minimises: bool) -> Method:
    """Describe a method on J or F. It needs only their first derivatives, and N′(0) = 0."""
    return Method(
        steps,
        max_iter,
        minimises,
        transformed=True,
        trapped_at_zero=True,
        nonlinear=True,
        any_p=True,
    )


# A method whose steps cost more gets fewer of them.
METHODS = {
    method.name: method
    for method in (
        Method(ista, needs="prox"),
        Method(fista, needs="prox"),
        _unsmoothed(gradient_descent, max_iter=50_000, minimises=True),
        _unsmoothed(levenberg_marquardt, max_iter=100, minimises=False),
        Method(newton, max_iter=1000, transformed=True, few_steps=True),
        _unsmoothed(landweber, max_iter=50_000, minimises=False),
        _unsmoothed(tigra, max_iter=50_000, minimises=False),
        _unsmoothed(irgn, max_iter=100, minimises=False),
        Method(irls, max_iter=10_000, any_p=True),
        Method(generalised_krylov, max_iter=20_000, any_p=True),
        Method(surrogate, nonlinear=True),
        Method(conditional_gradient),
        Method(semismooth_newton, max_iter=2000),
        Method(active_newton, max_iter=10_000, needs="steepest", few_steps=True),
    )
}
# Unless the penalty brings methods of its own, the default is the first of these that serves.
PREFERRED = ("active_newton", "irls", "surrogate", "gradient_descent", "fista")


def able_methods(problem: Problem) -> dict[str, Method]:
    """Return the methods that serve a problem, by name."""
    known = METHODS | problem.penalty.methods
    return {name: method for name, method in known.items() if method.serves(problem)}


def find_method(problem: Problem, method: str | MethodFunction | None, stop: object) -> Method:
    """Look up a method, or wrap the caller's own. Refuse one that cannot serve the problem."""
    if callable(method):
        minimises = problem.alpha is not None if callable(stop) else stop != "discrepancy"
        return Method(method, minimises=minimises)
    able = able_methods(problem)
    if method is None:
        return next(able[name] for name in [*problem.penalty.methods, *PREFERRED] if name in able)
    for_variation = moved.VARIATION_METHOD_NAMES  # known by name, for a better refusal
    one_of(method, "method", [*METHODS, *for_variation])
    if method in able:
        return able[method]
    if method in for_variation:
        obstacle = "any penalty but total variation"
    elif problem.penalty.plain:
        obstacle = "this nonlinear A or p ≠ 1"
    else:
        obstacle = problem.penalty.name
    raise ValueError(f"{method} cannot take {obstacle}. These can: {', '.join(able)}.")
