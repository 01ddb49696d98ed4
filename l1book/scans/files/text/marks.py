"""Decide whether the points and commas in a table's numbers mark decimals or thousands.

A number such as 0,5 or 1234.567 proves that its mark is for decimals, and one such as 1,234,567
or 1,234.5 that the comma is for thousands. A number such as 1,234 proves nothing. If the table has
only those, the caller must say, except for points where `numpy.loadtxt` would read them.
"""

import re
from pathlib import Path

import numpy as np

from l1book.inputs import Vector
from l1book.scans.files.stored import UnreadableFile, check_size, warn_caller
from l1book.scans.files.text.body import Body

MARKS = ".,"
GROUPS = r"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})"  # the start of a number with thousands


def _field_like(pattern: str) -> dict[str, re.Pattern[str]]:
    """Compile a pattern for each mark. It finds a whole field among fields on separate lines."""
    return {mark: re.compile(f"^{pattern.format(mark=mark)}$", re.MULTILINE) for mark in MARKS}


DOUBTFUL = _field_like(GROUPS)
FOR_THOUSANDS = _field_like(GROUPS + r"+[.,]\d*")
FOR_DECIMALS = _field_like(f"(?!{GROUPS}+$)" + r".*[{mark}][^.,\n]*")


def to_numbers(path: Path, body: Body, decimal: str | None) -> Vector:
    """Return the values of a table. `decimal` settles what its numbers leave open."""
    shape = (len(body.lines), len(body.columns))
    check_size(path, shape[0] * shape[1])
    thousands = [mark for mark in MARKS if _is_for_thousands(path, body, mark, decimal)]
    spelling = str.maketrans({",": "."} | dict.fromkeys(thousands, ""))
    table = np.empty(shape)
    for row, (_, fields) in zip(table, body.rows(), strict=True):
        plain = "\n".join(fields).translate(spelling).split("\n")
        row[:] = np.array([field or "nan" for field in plain], dtype=float)
    return table


def _is_for_thousands(path: Path, body: Body, mark: str, decimal: str | None) -> bool:
    for_thousands = _example(body, mark, FOR_THOUSANDS)
    for_decimals = _example(body, mark, FOR_DECIMALS)
    if for_thousands and for_decimals:
        cause = f"{mark!r} is for thousands in {for_thousands}, but for decimals in {for_decimals}"
        raise UnreadableFile(path, cause)
    if for_thousands or for_decimals:
        return bool(for_thousands)
    doubtful = _example(body, mark, DOUBTFUL)
    if not doubtful:
        return False
    if decimal is not None:
        return mark != decimal

    doubt = f"the mark in {doubtful} may be for decimals or for thousands"
    remedy = 'pass decimal="." or decimal=",", whichever marks decimals'
    has_commas = any("," in field for _, fields in body.rows() for field in fields)
    if has_commas or body.separator == ";":  # where semicolons separate, points often group
        raise UnreadableFile(path, f"{doubt}; {remedy}")
    # A point in every field is what a program writes when asked for three decimals.
    has_whole = any(field.isdigit() for _, fields in body.rows() for field in fields)
    if has_whole and body.separator != ",":
        warn_caller(f"In {path}, {doubt}. It is read as decimal; {remedy}.")
    return False


def _example(body: Body, mark: str, patterns: dict[str, re.Pattern[str]]) -> str:
    """Return the first field that fits the pattern for a mark, with its line; or else ""."""
    if mark == body.separator and not any('"' in line.text for line in body.lines):
        return ""
    if not any(mark in line.text for line in body.lines):
        return ""
    for line, fields in body.rows():
        match = patterns[mark].search("\n".join(fields))
        if match:
            return f"{match[0]!r} on line {line.number}"
    return ""
