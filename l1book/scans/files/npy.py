"""NumPy's .npy, and .npz, a zip archive of those. Only the part that is asked for is read."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple
from zipfile import ZipFile

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic

from l1book.scans.files import raw
from l1book.scans.files.stored import Arrays, UnreadableFile, library_errors, unreadable

PICKLED = "pickled objects, which are never loaded; save an array of numbers"


class Header(NamedTuple):
    start: int  # the byte at which the values begin
    shape: tuple[int, ...]  # with the axes in the order of storage
    dtype: np.dtype
    by_columns: bool


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the one array."""
    with library_errors(path):
        stream = files.enter_context(path.open("rb"))
    header = read_header(path, stream)
    if header.dtype.hasobject:
        raise UnreadableFile(path, f"it holds {PICKLED}")
    array = raw.in_file(path, header.start, header.shape, header.dtype)
    return {"array": array.reversed_axes() if header.by_columns else array}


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
            header = read_header(path, stream)
        if not header.dtype.hasobject:
            opener = partial(archive.open, entry)
            array = raw.in_stream(path, opener, header.start, header.shape, header.dtype)
            found[name] = array.reversed_axes() if header.by_columns else array
        elif len(header.shape) >= 2:  # it may be meant as the sinogram
            found[name] = unreadable(path, f"its {name} holds {PICKLED}")
    return found


def read_header(path: Path, stream: IO[bytes]) -> Header:
    """Read the start of a .npy file."""
    with library_errors(path):
        version = read_magic(stream)
        # Version 3 differs from 2 only in the names of fields, which a table does not have.
        read = read_array_header_1_0 if version == (1, 0) else read_array_header_2_0
        shape, by_columns, dtype = read(stream)
    return Header(stream.tell(), shape[::-1] if by_columns else shape, dtype, by_columns)
