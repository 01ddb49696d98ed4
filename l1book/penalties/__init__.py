"""What is sparse, and within which bounds: the second term of T, without its factor α.

=============== =================================================================================
`penalty`       what every penalty offers
`l1`            shrinkage, and the ℓ¹ norm with weights
`power`         Σ |xᵢ|ᵖ for p ≠ 1
`own`           a reader's own penalty
`box`           the bounds lower ≤ x ≤ upper
`unpenalised`   what the gap needs where a weight is zero
=============== =================================================================================
"""

from math import prod

from numpy.typing import ArrayLike

from l1book.penalties.box import Box, make_box, make_weights
from l1book.penalties.l1 import PLAIN, L1Norm, shrink
from l1book.penalties.own import OwnPenalty
from l1book.penalties.penalty import Penalty
from l1book.penalties.power import Power

__all__ = ["PLAIN", "Box", "L1Norm", "Penalty", "make_penalty", "shrink"]


def make_penalty(
    shape_of_A: tuple[int, ...],
    p: float,
    given: object,
    weights: ArrayLike | None,
    lower: ArrayLike | None,
    upper: ArrayLike | None,
) -> Penalty:
    """Return the penalty that the arguments of `Problem` describe."""
    penalty: Penalty
    if given is None:
        penalty = PLAIN if p == 1 else Power(p)
    elif p != 1:
        raise ValueError(f"p = {p:g} and penalty both say what to penalise. Use p = 1.")
    elif isinstance(given, Penalty) and not isinstance(given, L1Norm | Power):
        penalty = given  # the other two come from `p`, `weights` and the bounds, never from here
    else:
        penalty = OwnPenalty(given, shape_of_A)

    image = penalty.shape or shape_of_A[1:]
    if prod(image) != shape_of_A[1]:
        raise ValueError(
            f"penalty has the shape {image}, with {prod(image)} pixels, but A has shape "
            f"{shape_of_A}. There must be one pixel for each column of A."
        )
    return penalty.within(make_weights(weights, image), make_box(lower, upper, image))
