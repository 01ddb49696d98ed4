"""From the files that the caller names to their arrays.

The extension of a file picks its format. A folder, pattern or list of files, with one projection
in each, becomes one stack.
"""

import glob
import os
import re
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TypeGuard

from l1book.scans.files import hdf5, matlab, mrc, npy, pictures, text
from l1book.scans.files.contents import sinogram_name
from l1book.scans.files.layout import USUAL_ORDER
from l1book.scans.files.stored import (
    Arrays,
    Stored,
    UnreadableFile,
    Values,
    library_errors,
    stacked,
    warn_caller,
)

Source = str | Path | Sequence[str | Path]
# A format that reads on demand enters its open file into the ExitStack.
Format = Callable[[Path, ExitStack], Arrays]

FORMATS: dict[Format, tuple[str, ...]] = {
    hdf5.arrays: (".h5", ".hdf5", ".hdf", ".nxs", ".nx"),
    matlab.arrays: (".mat",),
    mrc.arrays: (".mrc", ".mrcs", ".st", ".ali"),
    npy.arrays: (".npy",),
    npy.archived_arrays: (".npz",),
    pictures.png_arrays: (".png",),
    pictures.tiff_arrays: (".tif", ".tiff"),
    text.arrays: (".csv", ".tsv", ".txt", ".dat", ".tlt", ".rawtlt"),
}

OTHER_FORMATS = """Load any other format with a library of its own, and pass the array:
    sinogram = -np.log(counts / flat)  # one slice, as angles × cells
    scan = l1book.ct.Scan(sinogram, angles)  # in degrees"""

WHOLE_NUMBER = re.compile(r"(\d+)")
SIGNED_DECIMAL = re.compile(r"((?:(?<![^\W_])-)?\d+(?:\.\d+)?)")  # the dash in p-1 is no sign


def format_of(path: Path) -> Format | None:
    """Return the format that the extension stands for, if any."""
    for reader, extensions in FORMATS.items():
        if path.suffix.lower() in extensions:
            return reader
    return None


def open_arrays(path: Path, files: ExitStack, decimal: str | None) -> Arrays:
    """Return the arrays of a file by name. They can be read until `files` is closed."""
    with library_errors(path):
        path.stat()  # so that a missing file gets the same message in every format
    reader = format_of(path)
    if reader is None:
        known = ", ".join(extension for group in FORMATS.values() for extension in group)
        raise UnreadableFile(path, f"its name must end in one of {known}. {OTHER_FORMATS}")
    if reader is text.arrays:
        return text.arrays(path, files, decimal)
    return reader(path, files)


def is_source(value: object) -> TypeGuard[Source]:
    """Say whether an argument names files, rather than holding numbers."""
    if isinstance(value, list | tuple):
        return len(value) > 0 and all(isinstance(entry, str | os.PathLike) for entry in value)
    return isinstance(value, str | os.PathLike)


def files_of(source: Source, others: Collection[Path] = ()) -> list[Path]:
    """Return the files of a source in order. `others` are left out of a folder or a pattern."""
    if not isinstance(source, str | os.PathLike):
        return _as_listed([Path(entry).expanduser() for entry in source])
    path = Path(source).expanduser()
    is_folder = os.path.isdir(path)
    if is_folder:
        found = _pictures_in(path)
    elif not os.path.exists(path) and re.search(r"[*?[]", str(path)):
        found = [Path(match) for match in glob.glob(str(path))]
    else:
        return [path]

    taken = {other.resolve() for other in others}
    found = [file for file in found if file.resolve() not in taken]
    if not found:
        cause = "it has no TIFF or PNG files" if is_folder else "there is no such file"
        raise UnreadableFile(path, cause)
    patterns = sorted({SIGNED_DECIMAL.sub("*", file.name).lower() for file in found})
    if len(patterns) > 1:
        cause = (
            f"it has several series of files, such as {patterns[:4]}; pass one pattern, or a list"
        )
        raise UnreadableFile(path, cause)
    ordered = _by_number(found, WHOLE_NUMBER)
    if ordered != _by_number(ordered, SIGNED_DECIMAL):
        cause = "the order of its files depends on whether signs and points count; pass a list"
        raise UnreadableFile(path, cause)
    return ordered


def open_files(paths: list[Path], files: ExitStack, decimal: str | None) -> Arrays:
    """Return the arrays of one file, or else the stack of files × rows × columns."""
    if len(paths) == 1:
        return open_arrays(paths[0], files, decimal)
    with ExitStack() as opened:
        shape = _picture(paths[0], opened, decimal).shape[-2:]

    def page(number: int) -> Stored:
        path = paths[number]

        def get(along: int | None, at: int) -> Values:
            with ExitStack() as opened:
                picture = _picture(path, opened, decimal)
                if picture.shape[-2:] != shape:
                    cause = f"its shape is {picture.shape[-2:]}, but {paths[0].name} has {shape}"
                    raise UnreadableFile(path, cause)
                if len(picture.shape) == 2:
                    return picture.read(along, at)
                return picture.read(None if along is None else along + 1, at)[0]

        return Stored(path, shape, get)

    stack = stacked(paths[0].parent, len(paths), shape, page)
    return {"projections": replace(stack, axes=USUAL_ORDER)}


def _picture(path: Path, files: ExitStack, decimal: str | None) -> Stored:
    """Return the only table of a file. It may be a stack of one page."""
    arrays = open_arrays(path, files, decimal)
    picture = arrays[sinogram_name(path, arrays, None)]
    if picture.shape[:-2] not in ((), (1,)):
        cause = f"its shape is {picture.shape}, but each file of a series must hold one picture"
        raise UnreadableFile(path, cause)
    return picture


def _pictures_in(folder: Path) -> list[Path]:
    """Return the TIFFs of a folder, or else its PNGs, which beside TIFFs are mostly previews."""
    with library_errors(folder):
        entries = list(folder.iterdir())
    visible = [entry for entry in entries if not entry.name.startswith(".")]
    tiffs = [entry for entry in visible if format_of(entry) is pictures.tiff_arrays]
    return tiffs or [entry for entry in visible if format_of(entry) is pictures.png_arrays]


def _by_number(paths: list[Path], number: re.Pattern[str]) -> list[Path]:
    """Sort by name, but the numbers in a name by their value, so that 2 comes before 10."""

    def key(path: Path) -> list[str | float]:
        parts = number.split(str(path).lower())  # text and numbers take turns
        return [float(part) if k % 2 else part for k, part in enumerate(parts)]

    return sorted(paths, key=key)


def _as_listed(paths: list[Path]) -> list[Path]:
    """Keep the order of a list, unless it is the one in which `sorted` puts 10 before 2."""
    ordered = _by_number(paths, SIGNED_DECIMAL)
    if paths == ordered:
        return paths
    if paths == sorted(paths):
        warn_caller(
            "The files are listed alphabetically, but are read in the order of their numbers. "
            "The angles must be in that order too."
        )
        return ordered
    warn_caller(
        "The files are read as listed, which is not the order of their numbers. "
        "For that order, pass their folder or a pattern."
    )
    return paths
