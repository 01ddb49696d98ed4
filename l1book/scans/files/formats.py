"""Choose the format of a file by its extension."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from l1book.scans.files import hdf5, matlab, mrc, npy, png, text, tiff
from l1book.scans.files.stored import Arrays, UnreadableFile, library_errors

# A format that reads on demand enters its open file into the ExitStack.
Format = Callable[[Path, ExitStack], Arrays]

FORMATS: dict[Format, tuple[str, ...]] = {
    hdf5.arrays: (".h5", ".hdf5", ".hdf", ".nxs", ".nx"),
    matlab.arrays: (".mat",),
    mrc.arrays: (".mrc", ".mrcs", ".st", ".ali"),
    npy.arrays: (".npy",),
    npy.archived_arrays: (".npz",),
    png.arrays: (".png",),
    tiff.arrays: (".tif", ".tiff"),
    text.arrays: (".csv", ".tsv", ".txt", ".dat", ".tlt", ".rawtlt"),
}

OTHER_FORMATS = """Load any other format with a library of its own, and pass the array:
    sinogram = -np.log(counts / flat)  # one slice, as angles × cells
    scan = l1book.ct.Scan(sinogram, angles)  # in degrees"""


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
