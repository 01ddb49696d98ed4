"""Find the block of numbers, with titles above it, and perhaps notes beside and below it.

The typical lines decide which columns hold numbers. Every line of the block must then agree.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, pairwise, zip_longest
from pathlib import Path

from l1book.scans.files.angles import unit_in_name
from l1book.scans.files.stored import UnreadableFile, warn_caller
from l1book.scans.files.text.lines import EMPTY, NUMBER, SPACES, TEXT, Line, kinds, split

ABSENT = "-"  # the kind of a field beyond the end of a line
SPACE_BEFORE_UNIT = re.compile(r" (?=[(\[])")  # "angle (deg)" is one name


@dataclass(frozen=True)
class Body:
    """The lines of a table. They are split anew when needed, as fields take much memory."""

    path: Path
    lines: list[Line]
    separator: str
    columns: list[int]  # the positions of the fields that belong to the table
    header: list[str]  # a name for each of them, or none at all

    def rows(self) -> Iterator[tuple[Line, list[str]]]:
        """Yield each line with its fields, which are numbers or empty."""
        for line in self.lines:
            fields = split(self.path, line.text, self.separator)
            row = [fields[column] for column in self.columns]
            if kinds(row[:1]) == TEXT:  # the corner
                row[0] = ""
            yield line, row


def find_body(path: Path, lines: list[Line], separator: str) -> Body:
    """Return the table of a file in which some line has a number."""
    kinds_of = {line: kinds(split(path, line.text, separator)) for line in lines}
    filled = [line for line in lines if kinds_of[line].strip(EMPTY)]
    columns = _columns([kinds_of[line] for line in filled])
    block = list(dropwhile(lambda line: _is_title(kinds_of[line], columns), filled))
    while block and _is_footer(kinds_of[block[-1]], columns):
        block.pop()
    if not block:
        raise UnreadableFile(path, "it has no table")

    # The first field may be text: the corner between a row and a column of numeric labels.
    first = kinds_of[block[0]]
    corner = columns[0]
    if len(columns) > 1 and len(block) > 1 and first[corner : corner + 1] == TEXT:
        kinds_of[block[0]] = first[:corner] + EMPTY + first[corner + 1 :]
        if unit_in_name(split(path, block[0].text, separator)[corner]) is not None:
            warn_caller(f"The first row of {path} is taken for labels.")
            block = block[1:]
    for line in block:
        _check(path, line, separator, kinds_of[line], columns)
    skipped = set(range(columns[0], columns[-1])) - set(columns)
    if any(kinds_of[line][position] == TEXT for line in block for position in skipped):
        warn_caller(f"{path} has a column of text among those of numbers. It is left out.")

    above = lines[: lines.index(block[0])]
    width = len(kinds_of[block[0]])
    if above and separator != SPACES:
        names = split(path, above[-1].text, separator)
        columns = _with_named_blanks(columns, names, [kinds_of[line] for line in block])
    header = _header(path, above[-1], separator, width, columns) if above else []
    return Body(path, block, separator, columns, header)


def _columns(lines: list[str]) -> list[int]:
    """Return the positions at which the typical lines have numbers, given the kinds in each."""
    numbers_in_lines_of: Counter[int] = Counter()
    for line in lines:
        numbers_in_lines_of[line.count(NUMBER)] += line.count(NUMBER)
    ((usual, _),) = numbers_in_lines_of.most_common(1)
    typical = [line for line in lines if 2 * line.count(NUMBER) > usual]

    numeric = []
    blank = []
    for position, column in enumerate(zip_longest(*typical, fillvalue=ABSENT)):
        fitting = column.count(NUMBER) + column.count(EMPTY)
        if NUMBER in column and 2 * fitting >= len(column):
            numeric.append(position)
        elif TEXT not in column:
            blank.append(position)
    # A blank column inside the table is a dead cell, unless all are set apart, as by two tabs.
    if all(right - left > 1 for left, right in pairwise(numeric)):
        return numeric
    return sorted(numeric + [position for position in blank if numeric[0] < position < numeric[-1]])


def _with_named_blanks(columns: list[int], names: list[str], lines: list[str]) -> list[int]:
    """Add a blank column at either end if it is numbered in the header: a dead cell at the edge."""
    if any(len(line) != len(names) for line in lines):
        return columns
    ends = [k for k in (columns[0] - 1, columns[-1] + 1) if 0 <= k < len(names)]
    dead = [
        k for k in ends if re.search(r"\d", names[k]) and all(line[k] == EMPTY for line in lines)
    ]
    return sorted(columns + dead)


def _within(line: str, columns: list[int]) -> str:
    """Return the kinds of those fields of a line that lie in the table's columns."""
    return "".join(line[position] for position in columns if position < len(line))


def _is_title(line: str, columns: list[int]) -> bool:
    """Say whether a line has text, and numbers for no more than half of the columns."""
    return TEXT in line and 2 * _within(line, columns).count(NUMBER) <= len(columns)


def _is_footer(line: str, columns: list[int]) -> bool:
    """Say whether a line is a title that could not be a row in which all values failed."""
    if len(columns) == 1:
        return _is_title(line, columns)
    first_is_text = line.lstrip(EMPTY).startswith(TEXT)
    ends_early = len(line.rstrip(EMPTY)) <= columns[-1]  # "End" does, and "#N/A,#N/A,#N/A" not
    return first_is_text and _is_title(line, columns) and ends_early


def _check(path: Path, line: Line, separator: str, found: str, columns: list[int]) -> None:
    """Refuse a line that has text in the table, or too few or too many numbers."""
    inside = _within(found, columns)
    end = columns[-1] + 1
    before_note = found[:end] + found[end:].partition(TEXT)[0]  # a note may mention numbers
    surplus = before_note.count(NUMBER) - inside.count(NUMBER)
    if TEXT in inside:
        word = split(path, line.text, separator)[columns[inside.index(TEXT)]]
        has = repr(word[:20])
    elif surplus or len(inside) < len(columns):
        has = str(len(inside) + surplus)
    else:
        return
    cause = f"line {line.number} should have {len(columns)} numbers, but has {has}"
    raise UnreadableFile(path, cause)


def _header(path: Path, line: Line, separator: str, width: int, columns: list[int]) -> list[str]:
    """Return the names that the line above a table of `width` fields gives to its columns."""
    text = line.text if line.text.strip() else line.comment
    if width == 1:
        return [text.strip().strip('"')]
    if separator == SPACES:
        text = SPACE_BEFORE_UNIT.sub("", text)
    names = split(path, text, separator)
    needed = columns[-1] + 1
    if separator != SPACES:
        fits = needed <= len(names) <= width + 1  # the first row may lack its note
    elif width > needed:
        fits = needed < len(names) <= width  # with fewer, an unnamed index may shift the names
    else:
        fits = len(names) == width  # any title has words, so the count must be exact
    return [names[position] for position in columns] if fits else []
