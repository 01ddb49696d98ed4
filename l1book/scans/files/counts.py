"""Turn the counts I of a detector into attenuation, −log((I − dark)/(flat − dark)).

The flat field is what the detector counts with no object, and the dark field what it counts with
no beam. Each comes as a number, a value for each cell, or frames, which are averaged.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from l1book.inputs import Vector, real_array
from l1book.scans.files.layout import USUAL_ORDER, Order, in_usual_order, stated_order
from l1book.scans.files.stored import Stored, UnreadableFile, from_array

# A cell that sees no more than this share of the median beam is taken as dead. A rule of thumb.
DEAD_CELL_SHARE = 0.01

Field = ArrayLike | Stored | None


class Cut(NamedTuple):
    """Where a sinogram lies in its stack, which the flat and dark fields must match."""

    at: int
    slices: int
    shape: tuple[int, ...]  # angles × cells
    order: Order  # of the axes of the stack
    order_is_given: bool  # by the caller, who then speaks for the fields too


def attenuation(counts: Vector, flat: Field, dark: Field, cut: Cut) -> Vector:
    """Return the attenuation. It is not finite in dead cells and dark rays, which `Scan` fills."""
    if flat is None:
        if dark is not None:
            raise ValueError("dark is of use only for counts; pass flat=... as well.")
        return counts  # with no flat field, the values are attenuation already
    flat = _field_for_slice(flat, "flat", cut)
    dark = _field_for_slice(0 if dark is None else dark, "dark", cut)
    beam = flat - dark
    alive = beam > DEAD_CELL_SHARE * np.nanmedian(beam)
    beam = np.where(alive, beam, 0)
    with np.errstate(all="ignore"):
        return np.log(beam) - np.log(counts - dark)


def _field_for_slice(field: ArrayLike | Stored, name: str, cut: Cut) -> Vector:
    """Return a flat or dark field as one value for all, one for each cell, or one for each ray."""
    if not isinstance(field, Stored):
        values = real_array(field, name, finite=False)
        frames = _frames_of_slice(from_array(Path(name), values), cut)
        return _fitted(values if frames is None else frames, name, cut)
    frames = _frames_of_slice(field, cut)
    if frames is not None:
        return frames.mean(axis=0) if frames.ndim == 2 else frames
    # The rows of a picture are frames beside a single sinogram, but slices beside a stack.
    is_picture = field.long_axes > 1 and field.shape[-2] > 1
    if field.long_axes > 2 or (is_picture and cut.slices > 1):
        needed = f"{cut.slices} slices of {cut.shape[1]} cells"
        cause = (
            f"its {name} field of shape {field.shape} does not fit {needed}; pass another {name}="
        )
        raise UnreadableFile(field.path, cause)
    return _fitted(field.read().astype(float), f"{name} in {field.path}", cut)


def _frames_of_slice(field: Stored, cut: Cut) -> Vector | None:
    """Read the one slice of a field that covers all slices. Return None for any other field."""
    preferred = cut.order if cut.order_is_given else None
    for order in (preferred, stated_order(field), USUAL_ORDER, cut.order):
        if order is None or "y" not in order:
            continue
        if len(field.shape) == 2:  # a single frame
            order = tuple(name for name in order if name != "theta")
        if len(order) != len(field.shape):
            continue
        frames = in_usual_order(field, order)
        if frames.shape[-2:] == (cut.slices, cut.shape[1]):
            return frames.read(along=len(order) - 2, at=cut.at).astype(float)
    return None


def _fitted(values: Vector, name: str, cut: Cut) -> Vector:
    _, cells = cut.shape
    values = values.squeeze()
    if values.ndim == 0 or values.shape == (cells,) or values.shape == cut.shape:
        return values
    if values.ndim == 2 and values.shape[1] == cells:
        return values.mean(axis=0)
    raise ValueError(f"{name} has shape {values.shape}; pass frames of {cells} cells.")
