"""NumPy's .npy, and .npz, a zip archive of those. Only the part that is asked for is read."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic

from l1book.scans.files import stored
from l1book.scans.files.stored import Arrays, UnreadableFile, library_errors, unreadable

PICKLED = "pickled objects, which are never loaded; save an array of numbers"


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the one array."""
    with library_errors(path):
        stream = files.enter_context(path.open("rb"))
    shape, dtype, by_columns = _header(path, stream)
    if dtype.hasobject:
        raise UnreadableFile(path, f"it holds {PICKLED}")
    array = stored.in_file(path, stream.tell(), shape, dtype)
    return {"array": array.reversed_axes() if by_columns else array}


def archived_arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the arrays of the archive. Pickled objects are never loaded."""
    with library_errors(path):
        archive = files.enter_context(ZipFile(path))
    found: Arrays = {}
    for entry in archive.namelist():
        name = entry.removesuffix(".npy")
        if name == entry:
            continue
        with library_errors(path):
            stream = archive.open(entry)
        with stream:
            shape, dtype, by_columns = _header(path, stream)
            start = stream.tell()
        if not dtype.hasobject:
            array = stored.in_stream(path, partial(archive.open, entry), start, shape, dtype)
            found[name] = array.reversed_axes() if by_columns else array
        elif len(shape) >= 2:  # it may be meant as the sinogram
            found[name] = unreadable(path, f"its {name} holds {PICKLED}")
    return found


def _header(path: Path, stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype, bool]:
    """Read up to the values. Return their shape as stored, type, and whether they go by columns."""
    with library_errors(path):
        version = read_magic(stream)
        # Version 3 differs from 2 only in the names of fields, which a table does not have.
        read = read_array_header_1_0 if version == (1, 0) else read_array_header_2_0
        shape, by_columns, dtype = read(stream)
    return shape[::-1] if by_columns else shape, dtype, by_columns
