"""Minimise T(x) = ‖Ax − y‖² + α‖x‖₁ by the methods of the book.

The paper is in `transform`, `functional` and `methods/`, and its experiment in `ct/`. A `problem`
goes into `solve`, which runs a method until `stopping` ends it, and returns a `result`.
The folders `variation/`, `scans/` and `display/` are optional, and load only when they are used.
"""

from typing import TYPE_CHECKING

from l1book import ct, moved
from l1book.bases import compose, wavelet_basis, wavelet_frame
from l1book.choose import Choice, choose_alpha, choose_stop
from l1book.functional import Functional
from l1book.operators import NonlinearMap
from l1book.penalties import shrink
from l1book.problem import Point, Problem, add_noise
from l1book.result import ConvergenceWarning, Result
from l1book.solve import solve, solve_path
from l1book.transform import eta, eta_inverse, eta_pq, phi

if TYPE_CHECKING:
    from l1book.variation import TotalVariation
else:
    __getattr__, __dir__ = moved.names_in_leaves(__name__)

moved.keep_released_paths()

__all__ = [
    "Choice", "ConvergenceWarning", "Functional", "NonlinearMap", "Point", "Problem", "Result",
    "TotalVariation", "add_noise", "choose_alpha", "choose_stop", "compose", "ct", "eta",
    "eta_inverse", "eta_pq", "phi", "shrink", "solve", "solve_path", "wavelet_basis",
    "wavelet_frame",
]  # fmt: skip
