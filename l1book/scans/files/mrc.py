"""MRC tilt series. mrcfile decodes the header, and only the part asked for is read of the rest.

The sections are the projections, and the tilt axis is taken to be Y, as in an aligned stack.
"""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from l1book.extras import require
from l1book.scans.files import stored
from l1book.scans.files.stored import Arrays, UnreadableFile, library_errors, warn_caller

AXIS_NAMES = {1: "x", 2: "y", 3: "theta"}  # for X, Y and Z in the fields MAPC, MAPR and MAPS
ANGLE_EXTENSIONS = (".tlt", ".rawtlt")  # the refined angles, or else those of the microscope
BIG_ENDIAN_STAMP = 0x11  # the first byte of the field MACHST
MAX_MODE = 255  # modes are small numbers, so a larger one was read in the wrong byte order

# MRC2014 makes bytes signed. IMOD leaves a stamp in the header, then flags that may say otherwise.
IMOD_STAMP = 1146047817
IMOD_STAMP_WORD = 38  # counted in fours of bytes, from 0
IMOD_SIGNED_FLAG = 1

STATED_TILT_AXIS = re.compile(rb"Tilt axis angle = *(-?\d+\.?\d*)")  # a label of SerialEM's
ALIGNED = b"transformed"  # in the label that IMOD adds when it turns the images
UPRIGHT_DEGREES = 0.5  # less moves the ends of a row of 200 cells by under a row


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the one array, of sections × rows × columns."""
    require("mrcfile")
    from mrcfile.utils import data_dtype_from_header

    header = _header(path)
    with library_errors(path):
        dtype = data_dtype_from_header(header)
    shape = (int(header.nz), int(header.ny), int(header.nx))
    if min(shape) < 1 or header.nsymbt < 0:
        raise UnreadableFile(path, "its header is not that of an MRC file")
    if dtype == np.int8 and _has_unsigned_bytes(path, header):
        dtype = np.dtype(np.uint8)
    _check_tilt_axis(path, header.label.tobytes())

    axes = tuple(AXIS_NAMES.get(int(header[field]), "") for field in ("maps", "mapr", "mapc"))
    if set(axes) != set(AXIS_NAMES.values()):  # old programs leave these fields empty
        axes = ("theta", "y", "x")
    start = header.nbytes + int(header.nsymbt)
    if shape[0] == 1:  # a single picture, such as a sinogram or a flat field
        return {"data": stored.in_file(path, start, shape[1:], dtype)}
    return {"data": replace(stored.in_file(path, start, shape, dtype), axes=axes)}


def angle_file(path: Path) -> Path | None:
    """Return the file of tilt angles that lies beside a tilt series under the same name."""
    for extension in ANGLE_EXTENSIONS:
        for candidate in (path.with_suffix(extension), path.with_suffix(extension.upper())):
            if candidate.is_file():
                return candidate
    return None


def _header(path: Path) -> np.recarray:
    """Read the main header alone.

    `mrcfile.open` would refuse the many files from microscopes that lack its stamps, or else take
    whatever memory a broken one asks for its extended header.
    """
    from mrcfile.dtypes import HEADER_DTYPE

    with library_errors(path):
        records = np.fromfile(path, HEADER_DTYPE.newbyteorder("<"), count=1)
    if records.size == 0:
        raise UnreadableFile(path, "it is too short for an MRC file")
    if records["machst"][0, 0] == BIG_ENDIAN_STAMP or records["mode"][0] > MAX_MODE:
        records = records.view(HEADER_DTYPE.newbyteorder(">"))
    return records.reshape(()).view(np.recarray)


def _has_unsigned_bytes(path: Path, header: np.recarray) -> bool:
    words = np.frombuffer(header.tobytes(), header.mode.dtype)
    stamp, flags = words[IMOD_STAMP_WORD : IMOD_STAMP_WORD + 2]
    if stamp == IMOD_STAMP:
        return not flags & IMOD_SIGNED_FLAG
    if header.nversion == 0 and header.dmax > np.iinfo(np.int8).max:
        return True
    if header.nversion == 0 and header.dmax <= header.dmin:  # the range is not stated either
        warn_caller(f"{path} does not say whether its bytes have a sign. They are read with one.")
    return False


def _check_tilt_axis(path: Path, labels: bytes) -> None:
    stated = STATED_TILT_AXIS.search(labels)
    if stated is None or ALIGNED in labels:
        return
    angle = float(stated[1])
    if abs((angle + 90) % 180 - 90) > UPRIGHT_DEGREES:
        warn_caller(
            f"{path} states a tilt axis {angle:g}° from the vertical. Align the stack first, or "
            'pass axes="theta:x:y" if that axis is horizontal.'
        )
