"""Measured scans. Users find these names in `l1book.ct`.

`files/` reads a `Scan` (`scan.py`), `axis.py` finds its rotation axis, and `signs.py` looks for its
faults. `reconstruct.py` turns it into an image, by default with `edges.py`.
`examples.py` fetches three real scans.
"""

from l1book.scans.examples import example_file, example_scan
from l1book.scans.files import read_scan
from l1book.scans.reconstruct import reconstruct
from l1book.scans.scan import Scan
from l1book.variation.rounded import SparseGradient

__all__ = ["Scan", "SparseGradient", "example_file", "example_scan", "read_scan", "reconstruct"]
