"""Take off the rows and columns of a table that are labels, and keep the angles among them."""

import re
from pathlib import Path

import numpy as np

from l1book.inputs import Vector
from l1book.scans.files.angles import unit_in_name
from l1book.scans.files.stored import Arrays, from_array, warn_caller

LABEL_TOLERANCE = 0.02  # the share by which the steps between labels may differ, as when rounded
MIN_LABEL_STEPS = 3  # fewer could easily be equal by chance


def take_apart(path: Path, table: Vector, header: list[str]) -> Arrays:
    """Return the values as "table", and as "angles" a column that the header names so."""
    corner, across = table[0, 0], table[0, 1:]
    if np.isnan(corner) and len(table) > 1 and (_counts(across) or _rises_evenly(across)):
        warn_caller(f"The first row and column of {path} are taken for labels.")
        return {"table": from_array(path, table[1:, 1:])}

    found: Arrays = {}
    units = {k: unit for k, unit in enumerate(map(unit_in_name, header)) if unit is not None}
    if len(units) == 1:
        ((position, unit),) = units.items()
        if not _may_name_the_row(header, table[:, position]):
            found["angles"] = from_array(path, table[:, position], unit)
    labels = _label_columns(path, header, list(units))
    if labels:
        table = np.delete(table, labels, axis=1)
    if not _has_numbers(header):
        table = _without_even(path, table, "row")
    table = _without_even(path, table.T, "column").T
    return found | {"table": from_array(path, table)}


def _label_columns(path: Path, header: list[str], angle_columns: list[int]) -> list[int]:
    """Return the columns that their names tell from the cells."""
    labels = angle_columns if len(angle_columns) < len(header) or len(header) == 1 else []
    if len(header) > 1 and not header[0] and all(header[1:]):  # the index, as pandas writes it
        labels = [0, *labels]
    unnumbered = [k for k, name in enumerate(header) if not re.search(r"\d", name)]
    others = [k for k in unnumbered if k not in labels and header[k]]
    if others and 2 * len(unnumbered) < len(header):
        names = [header[k] for k in others]
        warn_caller(
            f"In {path}, {names} are not numbered like the other columns, and are left out."
        )
        labels = [*labels, *others]
    return labels


def _has_numbers(header: list[str]) -> bool:
    """Say whether the header is a row of numbers, but for its corner."""
    return len(header) > 1 and all(re.fullmatch(r"[-+.,\deE]+", name) for name in header[1:])


def _may_name_the_row(header: list[str], column: Vector) -> bool:
    """Say whether "angle" in the corner could be the name of the numbers to its right.

    Under "angle,0,1,2" the numbers are cells, and the first column holds the angles, unless it
    merely counts 0, 1, 2, … too. Under "angle,0,1.5,3" the numbers may themselves be the angles.
    """
    if not _has_numbers(header):
        return False
    numbers_cells = all(map(str.isdecimal, header[1:])) and _counts(np.array(header[1:], float))
    return not numbers_cells or _counts(column)


def _without_even(path: Path, table: Vector, what: str) -> Vector:
    """Leave out the first row if it rises evenly and the second does not."""
    if len(table) < 2:
        return table
    first, second = table[:2, 1:]  # without the first column, which may hold labels too
    if _rises_evenly(first) and not _rises_evenly(second):
        warn_caller(f"The first {what} of {path} rises evenly, and is taken for labels.")
        return table[1:]
    return table


def _counts(values: Vector) -> bool:
    """Say whether the values are 0, 1, 2, … or 1, 2, 3, …"""
    steps = np.arange(values.size)
    return values.size > 0 and (np.array_equal(values, steps) or np.array_equal(values, steps + 1))


def _rises_evenly(values: Vector) -> bool:
    if values.size <= MIN_LABEL_STEPS or not np.isfinite(values).all():
        return False
    steps = np.diff(values)
    return bool(np.all(abs(steps - steps[0]) < LABEL_TOLERANCE * abs(steps[0])))
