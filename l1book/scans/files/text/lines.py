"""Decode a text file into lines, with one spelling for signs and no comments."""

import codecs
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


class Line(NamedTuple):
    number: int  # counted from 1
    text: str
    comment: str  # which may be the header, as NumPy writes it


def read_lines(path: Path) -> list[Line]:
    """Return the lines that hold anything but separators."""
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
