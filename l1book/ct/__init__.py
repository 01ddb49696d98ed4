"""Two-dimensional computed tomography: ray matrices, a phantom, and a preconditioner.

The names for measured scans are offered here too. Their code is in `l1book.scans`.
"""

from typing import TYPE_CHECKING

from l1book import moved
from l1book.ct.geometry import fan_beam, parallel_beam
from l1book.ct.phantom import shepp_logan
from l1book.ct.ramp import ramp_filter

if TYPE_CHECKING:
    from l1book.scans.examples import example_file, example_scan
    from l1book.scans.files import read_scan
    from l1book.scans.reconstruct import reconstruct
    from l1book.scans.scan import Scan
    from l1book.variation.rounded import SparseGradient
else:
    __getattr__, __dir__ = moved.names_in_leaves(__name__)

__all__ = [
    "Scan", "SparseGradient", "example_file", "example_scan", "fan_beam", "parallel_beam",
    "ramp_filter", "read_scan", "reconstruct", "shepp_logan",
]  # fmt: skip
