"""MATLAB's MAT files. Version 7.3 is HDF5. SciPy reads the earlier ones, a variable at a time.

SciPy lists the shape of an array, but does not tell what a struct or a cell array holds without
loading it. So the values in those are counted first, from the tags that MAT 5 puts before each.
"""

import struct
import zlib
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.io.matlab import loadmat, matfile_version, whosmat

from l1book.scans.files import hdf5, stored
from l1book.scans.files.stored import (
    Arrays,
    UnreadableFile,
    from_array,
    library_errors,
    on_demand,
    unreadable,
)

HDF5_VERSION = 2  # what matfile_version calls version 7.3
CONTAINERS = ("struct", "cell")
NOT_NUMBERS = ("sparse", "char", "function", "opaque", "object", "unknown")

# From the MAT-file format. After the header come elements: a tag of type and length, then data.
HEADER_BYTES = 128  # the last two are "IM" if the file is little-endian
TAG_BYTES = 8  # and data are padded to a multiple of this
MATRIX = 14  # the type whose data are further elements
COMPRESSED = 15  # the type whose data unpack to one element
BYTES_OF_TYPE = {3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}  # the others have one
BLOCK_BYTES = 2**16  # unpacked at a time while counting; any small number will do


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the dense variables, and the fields of the structs among them."""
    with library_errors(path):
        version, _ = matfile_version(str(path))
    if version == HDF5_VERSION:
        return {name: array.reversed_axes() for name, array in hdf5.arrays(path, files).items()}

    with library_errors(path):
        listing = whosmat(str(path))
        file = files.enter_context(path.open("rb"))
    found: Arrays = {}
    allowance = stored.MAX_VALUES  # for all containers together, as they stay in memory
    for position, (name, shape, kind) in enumerate(listing):
        if kind in CONTAINERS:
            count = _count_values(path, file, position, allowance)
            if count > allowance:
                limit = f"the limit of {stored.MAX_VALUES:,} values; save a part, or use -v7.3"
                found[name] = unreadable(path, f"its {kind} {name} is past {limit}")
            else:
                allowance -= count
                found |= _fields(path, name, _load(path, name))
        elif kind not in NOT_NUMBERS and not name.startswith("__"):
            squeezed = tuple(length for length in shape if length != 1)
            found[name] = on_demand(path, squeezed, partial(_load, path, name))
    return found


def _load(path: Path, name: str) -> Any:
    with library_errors(path):
        return loadmat(str(path), variable_names=[name], simplify_cells=True)[name]


def _fields(path: Path, name: str, value: object) -> Arrays:
    """Return the arrays and numbers in a struct, at any depth."""
    found: Arrays = {}
    if isinstance(value, dict):
        for field, member in value.items():
            found |= _fields(path, f"{name}/{field}", member)
    elif isinstance(value, np.ndarray | float | int):
        found[name] = from_array(path, np.asarray(value))
    return found


class _Unpacked:
    """The compressed data at the present place of a file, read forwards."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        self.file = file
        self.unpacker = zlib.decompressobj()

    def read(self, count: int) -> bytes:
        data = b""
        with library_errors(self.path):
            while len(data) < count and not self.unpacker.eof:
                packed = self.unpacker.unconsumed_tail or self.file.read(BLOCK_BYTES)
                data += self.unpacker.decompress(packed, count - len(data))
                if not packed:
                    break
        return data


def _count_values(path: Path, file: IO[bytes], position: int, enough: int) -> int:
    """Count the values in the variable at `position`, but stop once they are more than `enough`."""
    file.seek(HEADER_BYTES - 2)
    layout = "<II" if file.read(2) == b"IM" else ">II"

    def read_tag(stream: IO[bytes] | _Unpacked) -> tuple[int, int]:
        tag = stream.read(TAG_BYTES)
        if len(tag) < TAG_BYTES:
            raise UnreadableFile(path, "it is cut off")
        kind, length = struct.unpack(layout, tag)
        holds_its_data = kind >= 2**16  # up to four bytes are packed into the tag itself
        return kind, 0 if holds_its_data else length

    for _ in range(position):
        _, length = read_tag(file)
        file.seek(length, 1)
    stream: IO[bytes] | _Unpacked = file
    kind, remaining = read_tag(stream)
    if kind == COMPRESSED:
        stream = _Unpacked(path, file)
        kind, remaining = read_tag(stream)

    count = 0
    while remaining >= TAG_BYTES:
        kind, length = read_tag(stream)
        remaining -= TAG_BYTES
        if kind == MATRIX:
            continue
        count += length // BYTES_OF_TYPE.get(kind, 1)
        if count > enough:
            break
        padded = length + -length % TAG_BYTES
        for done in range(0, padded, BLOCK_BYTES):
            stream.read(min(BLOCK_BYTES, padded - done))
        remaining -= padded
    return count
