"""Decode a text file into lines, split those into fields, and tell which fields are numbers."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from l1book.scans.files import stored
from l1book.scans.files.stored import UnreadableFile, check_size, library_errors

BYTES_PER_VALUE = 8  # the text itself may take as much memory as the most values in float64
BLOCK_BYTES = 2**20  # read at a time while counting; any small number will do
SEPARATORS_TO_SPACES = bytes.maketrans(b",;|", b"   ")

# A spreadsheet's #N/A, #DIV/0! or ##### stands for a value, and is no comment.
FAILED_CELL = r'N/A\b|(?:N[VD]|[A-Z/0]+[!?])"?(?:[,;|\t]|$)|#+[,;|\t]'
COMMENT = re.compile(rf"(?<!#)#(?!{FAILED_CELL})")
DEGREE_SIGN = re.compile(r"(?<=\d) ?[°º]")
THOUSANDS_GAP = re.compile(r"(?<=\d)[\xa0\u2009\u202f'’](?=\d{3}(?!\d))")  # as in 12'345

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


class Line(NamedTuple):
    number: int  # counted from 1
    text: str
    comment: str  # which may be the header, as NumPy writes it


def read_lines(path: Path) -> list[Line]:
    """Return the lines that hold anything but separators, with one spelling for signs."""
    _check_size(path)
    text = _decoded(path).replace("\N{MINUS SIGN}", "-")
    if not text.isascii() or "'" in text:  # the search is slow, and mostly needless
        text = DEGREE_SIGN.sub("", text)
        text = THOUSANDS_GAP.sub("", text)
        text = unicodedata.normalize("NFKC", text)  # the wide digits of East Asian keyboards
    lines = []
    for number, whole in enumerate(re.split(r"\r\n?|\n", text), start=1):
        if not re.search(r"\w", whole):
            continue
        mark = COMMENT.search(whole) if "#" in whole else None
        end = mark.start() if mark else len(whole)
        lines.append(Line(number, whole[:end], whole[end:].lstrip("# ")))
    return lines


def _check_size(path: Path) -> None:
    """Refuse too long a file, or one with too many fields, without holding it in memory."""
    with library_errors(path):
        size = path.stat().st_size
        file = path.open("rb")
    with file:
        limit = BYTES_PER_VALUE * stored.MAX_VALUES
        if size > limit:
            cause = f"its {size:,} bytes are past the limit of {limit:,} for text; save a part"
            raise UnreadableFile(path, cause)
        if size <= stored.MAX_VALUES:
            return
        count = 0
        for _ in range(0, size, BLOCK_BYTES):
            with library_errors(path):
                block = file.read(BLOCK_BYTES)
            filled = len(block.translate(SEPARATORS_TO_SPACES).split())
            count += max(filled, *map(block.count, b",;|\t"))  # empty fields count too
            check_size(path, count)


def _decoded(path: Path) -> str:
    with library_errors(path):
        raw = path.read_bytes()
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    raw = raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")  # old programs pad the end
    if b"\0" in raw:
        raise UnreadableFile(path, "it is not text in UTF-8, or in UTF-16 with a byte-order mark")
    try:
        return raw.decode()
    except UnicodeDecodeError:  # a title in yet another encoding is garbled, which does no harm
        return raw.decode("cp1252", errors="replace")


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
        numbers = filter(ANY_NUMBER.fullmatch, _all_fields(path, separated, separator))
        digits[separator] = len(re.sub(r"\D", "", "".join(numbers)))
    # Spaces also split the numbers out of titles and notes, which must not put them in the lead.
    rival = max(SEPARATORS[:-1], key=digits.__getitem__)
    if digits[rival] and not any(map(_is_several_numbers, _all_fields(path, sample, rival))):
        digits[SPACES] = min(digits[SPACES], digits[rival])
    most = max(digits.values())
    return [separator for separator, count in digits.items() if count == most > 0]


def _all_fields(path: Path, texts: list[str], separator: str) -> list[str]:
    return [field for text in texts for field in split(path, text, separator)]


def _is_several_numbers(field: str) -> bool:
    return kinds(field.split()[:2]) == 2 * NUMBER
