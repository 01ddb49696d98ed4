"""Measured scans. Users find these names in `l1book.ct`.

`files/` reads a `Scan` (`scan.py`), `axis.py` finds its rotation axis, and `signs.py` looks for its
faults. `reconstruct.py` turns it into an image, by default with `edges.py`.
`examples.py` fetches three real scans.
"""
