"""Read a scan from a file, and no more of the file than its format requires.

The work has three layers.

- A *format* knows how arrays are stored, and nothing of scans. It is one function
  ``arrays(path, files)`` that lists them by name as `Stored`. `sources.py` picks the function by
  the extension, and joins many files into one stack. `stored.py` holds what formats share.
- `contents.py` knows which array is the sinogram and what lies beside it, `angles.py` how angles
  are named and measured, and `layout.py` which axis is which.
- `read.py` puts these together with the caller's arguments, and `counts.py` turns counts into
  attenuation.

To add a format, write its ``arrays`` and enter it in `FORMATS`.
"""

from l1book.scans.files.read import read_scan

__all__ = ["read_scan"]
