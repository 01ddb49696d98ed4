"""What every format shares: an array not yet read, the limit of size, and how to blame a file.

A file is blamed in two ways only. A check that finds a fault raises `UnreadableFile`. A call of a
library stands inside `library_errors`, and none of our own logic does, so a bug in this package
comes out as itself.
"""

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from io import FileIO
from pathlib import Path
from typing import IO, NoReturn
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAX_VALUES = 100_000_000  # read at once: 10,000 angles of 10,000 cells, or 0.8 GB as float64
BLOCK_BYTES = 2**18  # pieces closer than this are read together, as a call for each is slow

Values = NDArray[np.generic]  # of whichever type the file has
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class UnreadableFile(ValueError):
    """The fault lies in the file. The arguments are its path and the cause."""

    def __str__(self) -> str:
        path, cause = self.args
        return f"Cannot read {path}: {cause}."


@contextmanager
def library_errors(path: Path) -> Iterator[None]:
    """Blame the file for whatever the library that is called inside this block raises."""
    try:
        yield
    except FileNotFoundError as error:
        raise UnreadableFile(path, "there is no such file") from error
    except (MemoryError, Warning):  # the machine's fault, or a warning that was made an error
        raise
    except Exception as error:  # each library has its own errors for a broken file
        raise UnreadableFile(path, str(error).rstrip(".")) from error


def check_size(path: Path, count: int) -> None:
    """Refuse to read `count` values at once if they are too many."""
    if count > MAX_VALUES:
        cause = f"{count:,} values are past the limit of {MAX_VALUES:,}; save a part"
        raise UnreadableFile(path, cause)


def warn_caller(message: str) -> None:
    """Warn at the line that called `read_scan`, however deep in this folder the cause was found."""
    folder = Path(__file__).parent
    level = 1
    frame = inspect.currentframe()
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(folder):
        frame = frame.f_back
        level += 1
    warn(message, stacklevel=level)


@dataclass(frozen=True, eq=False)
class Stored:
    """An array in the file at `path`. Its shape is known before any of it is read.

    ``get(along, at)`` returns slice `at` along the axis `along`, or the whole array if that is
    None. Where the format allows, it holds no more than that in memory. `units` and the names of
    the `axes` are those that the file states, if any. `fault` says why it cannot be read, if so.
    """

    path: Path
    shape: tuple[int, ...]
    get: Callable[[int | None, int], ArrayLike]
    units: str = ""
    axes: tuple[str, ...] = ()
    fault: str = ""

    @property
    def long_axes(self) -> int:
        """The number of axes longer than 1. A row or a column has one, and a table two."""
        return len([length for length in self.shape if length > 1])

    def read(self, along: int | None = None, at: int = 0) -> Values:
        """Return the array, or only its slice `at` along the axis `along`."""
        check_size(self.path, math.prod(without(self.shape, along)))
        values = np.asarray(self.get(along, at))
        if values.dtype.kind not in "biufO":  # O: a MATLAB cell array, which may hold numbers
            raise UnreadableFile(self.path, f"it holds {values.dtype}, not real numbers")
        return values

    def transposed(self, order: Sequence[int]) -> "Stored":
        """Return the array with its axes in another order, as `numpy.transpose` would."""

        def get(along: int | None, at: int) -> Values:
            part = self.read() if along is None else self.read(order[along], at)
            kept = without(order, along)
            return part.transpose([sorted(kept).index(axis) for axis in kept])

        shape = tuple(self.shape[axis] for axis in order)
        return Stored(self.path, shape, get, self.units, fault=self.fault)

    def reversed_axes(self) -> "Stored":
        """Return the array that was meant, if this one was written column by column."""
        return self.transposed(range(len(self.shape))[::-1])


Arrays = dict[str, Stored]  # by name; the names inside a group or a struct are "group/name"


def without(entries: Sequence[int], position: int | None) -> tuple[int, ...]:
    """Leave out one entry, as slicing does to a shape."""
    return tuple(entry for k, entry in enumerate(entries) if k != position)


def index_of(along: int | None, at: int) -> tuple[slice | int, ...]:
    """Return the index that picks slice `at` along an axis, or everything."""
    if along is None:
        return ()
    return (slice(None),) * along + (at,)


def from_array(path: Path, array: Values, units: str = "") -> Stored:
    """Offer an array that is in memory as the contents of a file."""
    return Stored(path, array.shape, lambda along, at: array[index_of(along, at)], units)


def on_demand(path: Path, shape: tuple[int, ...], load: Callable[[], ArrayLike]) -> Stored:
    """Offer an array that can only be loaded whole. The limit of size applies to all of it."""

    def get(along: int | None, at: int) -> Values:
        check_size(path, math.prod(shape))
        part = np.asarray(load())[index_of(along, at)]
        return part if along is None else part.copy()  # a view would keep the rest in memory

    return Stored(path, shape, get)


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
    """Offer the array that begins at the byte `start` of a stream, which is only read forwards.

    It lies there as plain bytes, row by row, as in .npy, MRC and most TIFFs. A slice is collected
    piece by piece. Mapping would be shorter, but fails in a zip archive and under a cap on memory.
    """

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


def stacked(
    path: Path, count: int, shape: tuple[int, ...], page: Callable[[int], Stored]
) -> Stored:
    """Offer `count` pages of one `shape` as one array. They are read one at a time."""

    def get(along: int | None, at: int) -> Values:
        if along == 0:
            return page(at).read()
        within = None if along is None else along - 1
        return np.stack([page(number).read(within, at) for number in range(count)])

    return Stored(path, (count, *shape), get)


def unreadable(path: Path, fault: str) -> Stored:
    """List an array that cannot be read, so that its absence does not go unnoticed."""

    def get(along: int | None, at: int) -> NoReturn:
        raise UnreadableFile(path, fault)

    return Stored(path, (), get, fault=fault)
