"""Find the angles among a file's arrays or a table's columns, by their names and units."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from l1book.inputs import Vector, real_array
from l1book.scans.files.stored import Arrays, Stored, UnreadableFile

DEGREES_IN_UNIT = {
    "": 1.0,
    "°": 1.0,
    "deg": 1.0,
    "degree": 1.0,
    "rad": 180 / math.pi,
    "radian": 180 / math.pi,
    "mrad": 0.18 / math.pi,
    "milliradian": 0.18 / math.pi,
}
GERMAN_DEGREE = "Grad"  # only with the capital; "grad" may as well be the 400th of a turn

ANGLE_NAME = re.compile(
    r"(?:(?:rot|rotation|tilt|proj|projection)[ _]?)?(?:angles?|thetas?|θ|omega|phi|tilt|winkel)"
    r"[\s_(\[/]*(?:in[ _])?"
    # Any word in brackets is a unit, so that an unknown one is refused and not taken for degrees.
    r"(?P<unit>°|degrees?|degs?|m?rads?|(?:milli)?radians?|grad|gon|(?<=[(\[])[^\W\d]+)?[)\]]?",
    re.IGNORECASE,
)
USUAL_NAMES = ("parameters/angles", "theta", "angles")  # the first that is there counts

# A column repeats the angles if it differs from them by no more than both of these.
ROUNDING_DEGREES = 0.501  # as when it is rounded to whole degrees
ROUNDING_SHARE = 0.05  # of the span of the angles, so that air does not pass for small ones
MIN_ANGLES = 3  # fewer could agree by chance


def unit_in_name(name: str) -> str | None:
    """Return "rad" for "anglesRad" or "theta (rad)", "" for "angles", None for any other name."""
    match = ANGLE_NAME.fullmatch(name.strip())
    if match is None:
        return None
    return match["unit"] or ""


def stated_angles(path: Path, arrays: Arrays) -> Vector:
    """Return in degrees the array that is named as angles, or else a file's only row or column."""
    for name in USUAL_NAMES:
        if name in arrays:
            return in_degrees(arrays[name])
    named = {}
    for name, array in arrays.items():
        unit = unit_in_name(name.removeprefix("parameters/"))
        if unit is not None and array.long_axes == 1:
            named[name] = in_degrees(array, unit)
    if named:
        first, *others = named.values()
        if all(other.shape == first.shape and np.allclose(other, first) for other in others):
            return first
        raise UnreadableFile(path, f"its {list(named)} differ; pass angles=..., in degrees")
    if len(arrays) == 1:
        (array,) = arrays.values()
        if array.long_axes == 1:
            return in_degrees(array)
    cause = "it has no single row or column of angles; pass angles=..., in degrees"
    raise UnreadableFile(path, cause)


def in_degrees(
    array: Stored, unit_of_name: str = "", rows: NDArray[np.bool_] | None = None
) -> Vector:
    """Read angles, or only some `rows` of them, and convert them from the unit that they state."""
    unit = array.units or unit_of_name
    word = unit.strip(" .()[]")
    size = 1.0 if word == GERMAN_DEGREE else DEGREES_IN_UNIT.get(word.lower().removesuffix("s"))
    if size is None:
        cause = f"its angles have the unknown unit {unit!r}; pass angles=..., in degrees"
        raise UnreadableFile(array.path, cause)
    if array.long_axes > 1 or 0 in array.shape:
        cause = f"its angles have shape {array.shape}, not one row or column; pass angles=..."
        raise UnreadableFile(array.path, cause)
    angles = np.ravel(real_array(array.read(), f"In {array.path}, the angles", finite=False))
    if rows is not None:
        angles = angles[rows]
    bad = np.flatnonzero(~np.isfinite(angles))
    if bad.size:
        found = f"{bad.size} in all, the first at index {bad[0]}"
        raise UnreadableFile(
            array.path, f"its array of angles has NaN or infinite entries ({found})"
        )
    return size * angles


def without_angle_column(table: Vector, angles: Vector) -> Vector:
    """Leave out the first or last column of a table if it repeats the angles."""
    if _repeats(table[:, 0], angles):
        return table[:, 1:]
    if _repeats(table[:, -1], angles):
        return table[:, :-1]
    return table


def _repeats(column: Vector, angles: Vector) -> bool:
    """Say whether a column holds the angles: in degrees or radians, in either sense, rounded."""
    if angles.size < MIN_ANGLES or not np.isfinite(column).all() or np.ptp(column) == 0:
        return False
    tolerance = min(ROUNDING_DEGREES, ROUNDING_SHARE * float(np.ptp(angles)))
    for candidate in (column, -column, np.degrees(column)):
        difference = (candidate - angles + 90) % 180 - 90  # golden angles may be reduced or not
        if np.all(abs(difference) <= tolerance):
            return True
    return False
