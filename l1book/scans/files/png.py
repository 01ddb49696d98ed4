"""PNG, through Pillow. It keeps only 8 bits of several channels, so imagecodecs decodes those."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from l1book.extras import require
from l1book.scans.files.stored import Arrays, UnreadableFile, Values, library_errors, on_demand

IN_COLOUR = "it is in colour; save the values themselves, in grey"


def arrays(path: Path, files: ExitStack) -> Arrays:
    """Return the picture, with its values as stored. A palette is looked up."""
    require("PIL")
    from PIL import Image

    with library_errors(path):
        image = files.enter_context(Image.open(path))  # reads only the header

    def load() -> Values:
        if image.format == "PNG" and len(image.getbands()) > 1:
            return grey(path, _all_channels(path))
        with library_errors(path):
            picture = np.asarray(image.convert("RGBA") if image.mode == "P" else image)
        return grey(path, picture)

    return {"image": on_demand(path, (image.height, image.width), load)}


def _all_channels(path: Path) -> Values:
    require("imagecodecs")
    from imagecodecs import png_decode

    with library_errors(path):
        return png_decode(path.read_bytes())


def grey(path: Path, picture: Values) -> Values:
    """Return the one value of each pixel. Transparency is ignored, and colour is refused."""
    if picture.ndim == 2:
        return picture
    first = picture[..., 0]
    has_rgb = picture.shape[2] >= 3
    if has_rgb and not all(np.array_equal(first, picture[..., k], equal_nan=True) for k in (1, 2)):
        raise UnreadableFile(path, IN_COLOUR)
    return first
