"""A table of numbers as people and spreadsheets save it: CSV, TSV or plain text.

Each step has a file. `lines.py` decodes the file, removes comments, finds the
separator, and tells numbers from text. `body.py` finds the block of numbers among titles and notes.
`marks.py` decides what points and commas mean, from all of that block, and NumPy converts it.
`labels.py` takes off the rows and columns that only number the others.
"""

import re
from contextlib import ExitStack
from pathlib import Path

from l1book.scans.files.stored import Arrays, UnreadableFile
from l1book.scans.files.text import labels, marks
from l1book.scans.files.text.body import Body, find_body
from l1book.scans.files.text.lines import SPACES, Line, likely_separators, read_lines

ONE_BARE_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")


def arrays(path: Path, files: ExitStack, decimal: str | None = None) -> Arrays:
    """Return the table, and its angles if a header names them. Empty fields become NaN.

    `decimal` is the decimal mark, for a file that leaves it open.
    """
    lines = read_lines(path)
    body = _body(path, lines, likely_separators(path, lines))
    if body is None:
        return {}
    if _may_be_one_column(body):
        if decimal is None:
            found = f"the comma in {body.lines[0].text!r} may be for decimals or columns"
            raise UnreadableFile(path, f'{found}; pass decimal="," or decimal="."')
        if decimal == ",":
            body = _body(path, lines, [SPACES]) or body
    table = marks.to_numbers(path, body, decimal)
    return labels.take_apart(path, table, body.header)


def _body(path: Path, lines: list[Line], separators: list[str]) -> Body | None:
    """Return the table under the first separator that gives one, or raise the first one's fault."""
    faults = []
    for separator in separators:
        try:
            return find_body(path, lines, separator)
        except UnreadableFile as fault:
            faults.append(fault)
    if faults:
        raise faults[0]
    return None


def _may_be_one_column(body: Body) -> bool:
    has_index = body.header[:1] == [""]  # as pandas writes a column of numbers
    bare = (ONE_BARE_COMMA.fullmatch(line.text.strip()) for line in body.lines)
    return body.separator == "," and not has_index and all(bare)
