"""NeXus NXtomo: one stack of frames, with a key and an angle for each.

The frames are ``instrument/detector/data`` of an entry, with ``image_key`` beside them, and the
angles are ``sample/rotation_angle``. The entry's group ``data`` has links to all three.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from l1book.inputs import Vector
from l1book.scans.files.angles import in_degrees
from l1book.scans.files.layout import USUAL_ORDER
from l1book.scans.files.stored import Arrays, Stored, UnreadableFile, Values

PROJECTION = 0
FLAT = 1
DARK = 2
INVALID = 3
ALIGNMENT = -1  # in the ESRF's image_key_control; image_key counts these as projections

DETECTOR = "instrument/detector/"
KEY_NAMES = ("image_key", DETECTOR + "image_key")
CONTROL_NAMES = ("image_key_control", DETECTOR + "image_key_control")
ANGLE_NAMES = ("rotation_angle", "sample/rotation_angle", "data/rotation_angle")


def is_frames(name: str, arrays: Arrays) -> bool:
    """Say whether an array is the stack of frames of an entry."""
    return name.rpartition("/")[2] == "data" and _nearest(name, arrays, KEY_NAMES) is not None


@dataclass(frozen=True)
class Entry:
    """The frames of an entry, sorted by their keys. An entry may lack flat or dark fields."""

    projections: Stored
    flat: Stored | None
    dark: Stored | None
    is_projection: NDArray[np.bool_]  # for each frame
    rotation: Stored | None

    def angles(self) -> Vector:
        """Return the angles of the projections, in degrees."""
        frames = self.is_projection.size
        if self.rotation is None:
            cause = "it has no rotation_angle; pass angles=..., in degrees"
            raise UnreadableFile(self.projections.path, cause)
        if self.rotation.shape == (frames,):
            return in_degrees(self.rotation, rows=self.is_projection)
        return in_degrees(self.rotation)


def entry(name: str, arrays: Arrays) -> Entry:
    """Sort the frames that are stored under `name`."""
    frames = arrays[name]
    keys = _keys(name, arrays)
    read = cache(frames.read)  # so that the three kinds cost one pass through the file

    def with_key(key: int) -> Stored | None:
        numbers = np.flatnonzero(keys == key)

        def get(along: int | None, at: int) -> Values:
            return read(0, numbers[at]) if along == 0 else read(along, at)[numbers]

        if numbers.size == 0:
            return None
        return Stored(frames.path, (numbers.size, *frames.shape[1:]), get, axes=USUAL_ORDER)

    projections = with_key(PROJECTION)
    if projections is None:
        raise UnreadableFile(frames.path, "its image_key marks no frame as a projection")
    rotation = _nearest(name, arrays, ANGLE_NAMES)
    return Entry(projections, with_key(FLAT), with_key(DARK), keys == PROJECTION, rotation)


def _keys(name: str, arrays: Arrays) -> Values:
    frames = arrays[name]
    stored_keys = _nearest(name, arrays, KEY_NAMES)
    assert stored_keys is not None  # `is_frames` has found them
    keys = stored_keys.read().ravel()
    if len(frames.shape) != 3 or keys.size != frames.shape[0]:
        cause = f"its image_key has {keys.size} entries, for frames of shape {frames.shape}"
        raise UnreadableFile(frames.path, cause)
    control = _nearest(name, arrays, CONTROL_NAMES)
    if control is not None and control.shape == keys.shape:
        keys = np.where(control.read() == ALIGNMENT, INVALID, keys)
    unknown = np.setdiff1d(keys, [PROJECTION, FLAT, DARK, INVALID, ALIGNMENT])
    if unknown.size:
        raise UnreadableFile(frames.path, f"its image_key has {unknown[0]}, and NXtomo only 0 to 3")
    return keys


def _nearest(name: str, arrays: Arrays, wanted: tuple[str, ...]) -> Stored | None:
    """Look for one of the `wanted` names in the group of `name`, then in the groups above it."""
    groups = name.split("/")[:-1]
    for depth in range(len(groups), -1, -1):
        for relative in wanted:
            candidate = "/".join([*groups[:depth], relative])
            if candidate in arrays:
                return arrays[candidate]
    return None
