"""An array that lies in a file as plain bytes, row by row, as in .npy, MRC and most TIFFs.

The format's library says where it starts and of which type it is. A slice is then collected piece
by piece. Mapping the file would be shorter, but fails in a zip archive and under a cap on memory.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from io import FileIO
from pathlib import Path
from typing import IO

import numpy as np

from l1book.scans.files.stored import Stored, UnreadableFile, Values, library_errors, without

BLOCK_BYTES = 2**18  # pieces closer than this are read together, as a call for each is slow

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def in_file(path: Path, start: int, shape: tuple[int, ...], dtype: np.dtype) -> Stored:
    """Offer the array that begins at the byte `start` of a file."""
    with library_errors(path):
        size = path.stat().st_size
    if size < start + math.prod(shape) * dtype.itemsize:
        raise UnreadableFile(path, f"it is cut off, and too short for an array of shape {shape}")
    return in_stream(path, partial(FileIO, path), start, shape, dtype)


def in_stream(
    path: Path, opener: Opener, start: int, shape: tuple[int, ...], dtype: np.dtype
) -> Stored:
    """Offer the array that begins at the byte `start` of a stream, which is only read forwards."""

    def values(stream: IO[bytes], first: int, count: int) -> Values:
        with library_errors(path):
            stream.seek(start + first * dtype.itemsize)
            return np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)

    def slice_of(stream: IO[bytes], along: int, at: int) -> Values:
        pieces = math.prod(shape[:along])
        length = math.prod(shape[along + 1 :])
        stride = shape[along] * length
        together = max(1, BLOCK_BYTES // (stride * dtype.itemsize))
        part = np.empty((pieces, length), dtype)
        for first in range(0, pieces, together):
            count = min(together, pieces - first)
            # From the start of the first piece to the end of the last.
            block = values(stream, first * stride + at * length, (count - 1) * stride + length)
            windows = np.lib.stride_tricks.sliding_window_view(block, length)
            part[first : first + count] = windows[::stride]
        return part

    def get(along: int | None, at: int) -> Values:
        if dtype.kind not in "biuf":
            raise UnreadableFile(path, f"it holds {dtype}, not real numbers")
        with library_errors(path):
            opened = opener()
        with opened as stream:
            if along is None:
                part = values(stream, 0, math.prod(shape))
            else:
                part = slice_of(stream, along, at)
            values(stream, math.prod(shape), 0)  # at its end, an archive verifies its checksum
        return part.reshape(without(shape, along))

    return Stored(path, shape, get)
