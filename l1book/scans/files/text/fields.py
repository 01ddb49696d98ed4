"""Split a line into fields, and tell which of them are numbers."""

import csv
import re
from pathlib import Path

from l1book.scans.files.stored import library_errors
from l1book.scans.files.text.lines import Line

SPACES = " "  # as a separator, it stands for any run of white space
SEPARATORS = (";", "\t", "|", ",", SPACES)  # the first are least likely to mean something else
SAMPLE_LINES = 50  # enough to outweigh the titles

# The kinds of field. A line's kinds are kept as a string, with one of these for each field.
NUMBER = "n"
EMPTY = "e"
TEXT = "t"

ANY_NUMBER = re.compile(
    r"""[-+]?(?:
        (?:\d+(?:[.,]\d*)? | [.,]\d+) (?:e[-+]?\d+)?
        | [1-9]\d{0,2} (?:,\d{3})+ (?:\.\d*)?  # with thousands, as in 1,234.5
        | [1-9]\d{0,2} (?:\.\d{3})+ (?:,\d+)?  # or in 1.234,5
        | nan | inf | infinity
    )""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
GROUPING_SPACE = re.compile(r" (?<=\d )(?=\d{3}(?!\d))")  # as in 12 345
QUOTED = re.compile(r'"[^"]*"|\S+')


def split(path: Path, text: str, separator: str) -> list[str]:
    """Return the fields of a line, without quotes and surrounding space."""
    if separator == SPACES:
        if '"' not in text:
            return text.split()
        words = QUOTED.findall(text)
        return [word[1:-1].strip() if word[0] == word[-1] == '"' else word for word in words]
    if separator != ",":  # in "1,5 200,5" the space cannot be told from one between thousands
        text = GROUPING_SPACE.sub("", text)
    with library_errors(path):
        found = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return list(map(str.strip, found))


def kinds(fields: list[str]) -> str:
    """Return the kind of each field."""
    if all(map(ANY_NUMBER.fullmatch, fields)):
        return NUMBER * len(fields)
    return "".join(map(_kind, fields))


def _kind(field: str) -> str:
    if not field:
        return EMPTY
    return NUMBER if ANY_NUMBER.fullmatch(field) else TEXT


def likely_separators(path: Path, lines: list[Line]) -> list[str]:
    """Return the separators under which the most digits of the file belong to numbers."""
    with_digits = [line.text for line in lines if re.search(r"\d", line.text)]
    step = 1 + len(with_digits) // SAMPLE_LINES
    sample = with_digits[::-step]
    digits = {}
    for separator in SEPARATORS:
        separated = [text for text in sample if separator in text.strip() or separator == SPACES]
        digits[separator] = _digits_in_numbers(_all_fields(path, separated, separator))
    # Spaces also split the numbers out of titles and notes, which must not put them in the lead.
    rival = max(SEPARATORS[:-1], key=digits.__getitem__)
    if digits[rival] and not any(map(_is_several_numbers, _all_fields(path, sample, rival))):
        digits[SPACES] = min(digits[SPACES], digits[rival])
    most = max(digits.values())
    return [separator for separator, count in digits.items() if count == most > 0]


def _all_fields(path: Path, texts: list[str], separator: str) -> list[str]:
    return [field for text in texts for field in split(path, text, separator)]


def _digits_in_numbers(fields: list[str]) -> int:
    numbers = "".join(filter(ANY_NUMBER.fullmatch, fields))
    return len(re.sub(r"\D", "", numbers))


def _is_several_numbers(field: str) -> bool:
    return kinds(field.split()[:2]) == 2 * NUMBER
