"""PNG through Pillow, and TIFF through tifffile and imagecodecs, as grey values.

The values are those stored, whatever the compression. Tags that only say how to show them, such
as WhiteIsZero, are not applied. The pages of a TIFF are a stack, and are read one at a time.
"""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from l1book.extras import require
from l1book.scans.files.stored import (
    Arrays,
    Stored,
    UnreadableFile,
    Values,
    check_size,
    in_file,
    library_errors,
    on_demand,
    stacked,
    warn_caller,
)

if TYPE_CHECKING:
    from tifffile import TiffFile, TiffPage

IN_COLOUR = "it is in colour; save the values themselves, in grey"

# From the TIFF specification.
PALETTE = 3  # a value of the tag PhotometricInterpretation
INKS_AND_LAB = (5, 8, 9, 10)  # others, in which grey has no channel that holds its value
TOP_LEFT = 1  # the usual value of the tag Orientation


def png_arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the picture, with its values as stored. A palette is looked up."""
    require("PIL")
    from PIL import Image

    with library_errors(path):
        image = files.enter_context(Image.open(path))  # reads only the header

    def load() -> Values:
        if image.format == "PNG" and len(image.getbands()) > 1:
            require("imagecodecs")  # Pillow keeps only 8 bits of several channels
            from imagecodecs import png_decode

            with library_errors(path):
                picture = png_decode(path.read_bytes())
        else:
            with library_errors(path):
                picture = np.asarray(image.convert("RGBA") if image.mode == "P" else image)
        return _grey(path, picture)

    return {"image": on_demand(path, (image.height, image.width), load)}


def _grey(path: Path, picture: Values) -> Values:
    """Return the one value of each pixel. Transparency is ignored, and colour is refused."""
    if picture.ndim == 2:
        return picture
    first = picture[..., 0]
    has_rgb = picture.shape[2] >= 3
    if has_rgb and not all(np.array_equal(first, picture[..., k], equal_nan=True) for k in (1, 2)):
        raise UnreadableFile(path, IN_COLOUR)
    return first


def tiff_arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the pages as one array of pages × rows × columns."""
    require("tifffile")
    require("imagecodecs")
    from tifffile import TiffFile

    with library_errors(path):
        # As OME, each file of a series would stand for all of them.
        file = files.enter_context(TiffFile(path, is_ome=False))
    pages = _full_pages(path, file)
    first = pages[0]
    with library_errors(path):
        series = file.series[0]
        announced = (file.imagej_metadata or {}).get("images", 1)
    if first.tags.valueof("Orientation", TOP_LEFT) != TOP_LEFT:
        warn_caller(
            "A TIFF asks to be shown turned or mirrored. Its rows are read as they are stored."
        )

    if series.is_truncated and first.is_final:
        # One directory, and the other pages straight after the first, as in ImageJ's large stacks.
        count = series.size // first.size
        starts = [first.dataoffsets[0] + number * first.nbytes for number in range(count)]
        _plain(path, first, starts[-1])  # refuses a file that is cut off
        stack = stacked(path, count, _shape(first), lambda k: _grey_page(path, first, starts[k]))
        return {"image": stack}
    # A page that was split from an ImageJ stack may still announce the others.
    is_lone_page = len(pages) == 1 and file.filehandle.size < 2 * first.nbytes
    lacks_announced = announced > len(pages) and not is_lone_page
    if series.size > len(pages) * first.size or lacks_announced or _breaks_off(path, file):
        raise UnreadableFile(path, "some of its pages are missing")

    def page(number: int) -> Stored:
        return _grey_page(path, pages[number], pages[number].dataoffsets[0])

    return {"image": stacked(path, len(pages), _shape(first), page)}


def _shape(page: "TiffPage") -> tuple[int, int]:
    return page.imagelength, page.imagewidth


def _breaks_off(path: Path, file: "TiffFile") -> bool:
    """Say whether the last page of a stack points to another, past the end of the file."""
    with library_errors(path):
        file.filehandle.seek(file.pages.next_page_offset or 0)
        pointer = file.filehandle.read(file.tiff.offsetsize)
    offset = int.from_bytes(pointer, "little" if file.byteorder == "<" else "big")
    return len(file.pages) > 1 and offset >= file.filehandle.size


def _full_pages(path: Path, file: "TiffFile") -> list["TiffPage"]:
    """Return the pages of the largest size, without thumbnails and masks."""
    with library_errors(path):
        listed = list(file.pages)
    pages = []
    for entry in listed:
        with library_errors(path):
            page = entry.aspage()
        if not page.is_mask and page.dataoffsets:
            pages.append(page)
    if not pages:
        raise UnreadableFile(path, "it has no picture")
    largest = max(map(_shape, pages), key=math.prod)
    for page in pages:
        if _shape(page) != largest and not page.is_reduced:
            found = f"page {page.index} has shape {_shape(page)}, not {largest}"
            warn_caller(f"In {path}, {found}. It is taken for a thumbnail, and left out.")
    return [page for page in pages if _shape(page) == largest]


def _plain(path: Path, page: "TiffPage", start: int) -> Stored:
    """Offer the values of a page that need no decoding, so that a single row can be read."""
    return in_file(
        path, start, page.shape, np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
    )


def _grey_page(path: Path, page: "TiffPage", start: int) -> Stored:
    """Offer as rows × columns a page whose data begin at the byte `start`."""
    if page.photometric in INKS_AND_LAB:
        raise UnreadableFile(path, IN_COLOUR)
    if page.imagedepth > 1:
        raise UnreadableFile(path, "it has a volume on one page; save a page for each picture")
    # ImageJ keeps the measured values as the indices, and the palette only colours them.
    has_palette = page.photometric == PALETTE and not page.parent.is_imagej
    if page.is_final and page.axes == "YX" and not has_palette:
        return _plain(path, page, start)

    def load() -> Values:
        check_size(path, page.size)  # with all channels
        if page.is_final:
            picture = _plain(path, page, start).read()
        else:
            with library_errors(path):
                picture = page.asarray()
        if page.axes == "SYX":  # each channel is stored as a plane of its own
            picture = np.moveaxis(picture, 0, -1)
        picture = _grey(path, picture)
        return _looked_up(path, page, picture) if has_palette else picture

    return on_demand(path, _shape(page), load)


def _looked_up(path: Path, page: "TiffPage", indices: Values) -> Values:
    """Return the greys for which the indices of a palette stand."""
    with library_errors(path):
        palette = np.asarray(page.colormap).T
        picture = palette[indices.astype(np.uint16)]
    # A palette has 16 bits. Programs widen 8 bits by appending zeros, or by repeating them.
    for widening in (256, 257):
        if not np.any(palette % widening):
            return _grey(path, picture) // widening
    return _grey(path, picture)
