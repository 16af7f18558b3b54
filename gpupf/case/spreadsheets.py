"""Tables of numbers, as spreadsheets and other programs save them."""

import collections
import csv
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from . import values
from .reader import MAX_BYTES, decode

_SEPARATORS = "\t;|,"
# A spreadsheet's #N/A or #DIV/0! is a faulty cell, and no comment.
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|//|%\s|\$|(?i:sep)=|```)')


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    headings: list[str]
    """For each column, its cells in the lines above the numbers."""
    rows: list[Row]
    """The cells start with a number, which has a decimal point. A unit may follow it."""


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # A unit in brackets belongs to the name before it.
        return re.split(r"\s+(?![(\[%°])", line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _with_a_point(cell: str) -> str:
    """In 1.726,5 and 1,726.5 the first mark sets the thousands apart."""
    cell = re.sub(r"^(\d{1,3})[.,' ](?=\d{3}[.,]\d)", r"\1", cell.strip("'="))
    return cell.replace(",", ".", 1)


def _is_number(cell: str) -> bool:
    return values.number_and_rest(_with_a_point(cell))[0] is not None


def _lines_of(path: Path) -> list[tuple[int, str]]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook; save its sheet as CSV")
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path} has over {MAX_BYTES:,} bytes; keep fewer rows")
    text = re.sub("[\ufeff\u200b\x1a\0]", "", decode(raw)).replace("\xa0", " ")
    lines = enumerate(re.split(r"\r\n|\r|\n", text), 1)
    return [(number, line) for number, line in lines if line.strip(f'{_SEPARATORS} "') and not _COMMENT.match(line)]


def read_sheet(path: Path) -> Sheet:
    """Raises a ValueError that names the line."""
    lines = _lines_of(path)
    first = next((line for _, line in lines if re.match(r'[\s;,|"]*[+-]?[.,]?\d', line)), None)
    if first is None:
        raise ValueError(f"{path} has no row of numbers")
    # A comma may be the decimal mark, so it comes last, and spaces come before it where they part whole numbers.
    is_spaced = re.search(r"[\d%KC] +[+-]?\d", first) and '"' not in first
    separator = next((mark for mark in _SEPARATORS if mark in first.strip() and not (mark == "," and is_spaced)), None)
    table = [Row(number, _cells(line, separator)) for number, line in lines]
    start = next(place for place, (_, line) in enumerate(lines) if line is first)
    # The first row may be the faulty one, so all rows say where the numbers are.
    numbers = [{column for column, cell in enumerate(cells) if _is_number(cell)} for _, cells in table]
    counts = collections.Counter(itertools.chain(*numbers[start:]))
    columns = sorted(column for column, count in counts.items() if 2 * count >= len(table) - start)
    while start and len(numbers[start - 1]) > max(1, len(columns) / 2):
        start -= 1
    rows = []
    for (line, cells), found_in in zip(table[start:], numbers[start:], strict=True):
        if max(found_in, default=0) > max(columns, default=0) and len(cells) > len(table[start].cells):
            raise ValueError(f"{path}, line {line}: has more numbers than the other lines; check its separators")
        for column in columns:
            if column >= len(cells) or not _is_number(cells[column]):
                found = values.show(cells[column]) if column < len(cells) and cells[column] else "nothing"
                raise ValueError(f"{path}, line {line}: column {column + 1} has {found}, not a number")
        rows.append(Row(line, [_with_a_point(cells[column]) for column in columns]))
    above = [cells for _, cells in table[:start] if len(cells) > max(columns, default=0)]
    return Sheet([" ".join(cells[column] for cells in above) for column in columns], rows)
