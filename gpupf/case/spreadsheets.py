"""Tables of numbers, as spreadsheets and other programs save them."""

import collections
import csv
import dataclasses
import itertools
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from . import values
from .reader import MAX_BYTES, decode

_SEPARATORS = "\t;|,"
# A spreadsheet's #N/A or #DIV/0! is a faulty cell, and no comment.
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A)|//|%\s|\$|(?i:sep)=|```)')


_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?![\d.,eE])")
_STARTS_WITH_A_NUMBER = re.compile(r'[\s;,|"]*[+\-−]?[.,]?\d')
# A byte that is no UTF-8, such as Latin-1's degree sign, has become U+FFFD.
_SCALES = {
    "°C": r"[°º˚\ufffd]\s*C\b|℃|celsius|deg\w*\s*C\b|[(\[/_, ]\s*C\b",
    "°F": r"[°º\ufffd]\s*F\b|fahrenheit|[(\[/_]\s*F\b",
}


@dataclasses.dataclass(frozen=True)
class Unreadable:
    """Stands for a file in a case, so that its fault is listed with the others."""

    message: str


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sheet(NamedTuple):
    headings: list[str]
    """For each column, its cells in the lines above the numbers."""
    rows: list[Row]
    """The cells start with a number, which has a decimal point. A unit may follow it."""


def cells_of(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # A unit in brackets belongs to the name before it.
        return re.split(r"\s+(?![(\[%°])", line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def with_a_point(cell: str, thousands: str = "") -> str:
    """In 1.726,5 and 1,726.5 the first mark sets the thousands apart. In 1,726 only the rest of a file can say so."""
    cell = re.sub(r"^(\d{1,3})(?:[.,](?=\d{3}[.,]\d)|[' \u202f](?=\d{3}\b))", r"\1", cell.strip("'="))
    if thousands and (match := _THOUSANDS.match(cell)) and match[1] == thousands:
        cell = cell.replace(thousands, "", 1)
    return cell.replace(",", ".", 1)


def _thousands_mark(cells: list[str]) -> str:
    """The other one than that which some cell clearly has as its decimal mark."""
    clear = (
        re.match(r"[+-]?(?:\d{1,3}[.,' ](?=\d{3}[.,]))?\d*([.,])\d", cell)
        for cell in cells
        if not _THOUSANDS.match(cell)
    )
    decimal_marks = {match[1] for match in clear if match}
    return ({".", ","} - decimal_marks).pop() if len(decimal_marks) == 1 else ""


def is_number(cell: str) -> bool:
    return values.number_and_rest(with_a_point(cell))[0] is not None


def temperature_scale(heading: str) -> str:
    """°C or °F, if a column's heading says so."""
    return next((unit for unit, name in _SCALES.items() if re.search(name, heading, re.I)), "")


def name_and_unit(heading: str) -> tuple[str, str]:
    """The unit is in brackets, or follows a slash or a comma."""
    plain = unicodedata.normalize("NFKC", heading).replace("\ufffdC", "°C").replace("\ufffd", "µ").strip()
    match = re.match(r"(.*?)\s*[(\[](.+)[)\]]", plain) or re.fullmatch(r"([^/,]*?)\s*(?:[/,]| in )\s*(.+)", plain)
    return (match[1], match[2].strip()) if match else (plain, "")


def without_invisible_marks(text: str) -> str:
    return re.sub("[\ufeff\u200b\x1a\0]", "", text).replace("\xa0", " ")


def says_nothing(line: str) -> bool:
    """It is empty, or a comment."""
    return not line.strip(f'{_SEPARATORS} "\r\n') or bool(_COMMENT.match(line))


def starts_with_a_number(line: str) -> bool:
    return bool(_STARTS_WITH_A_NUMBER.match(line))


def separator_of(numbers: str) -> str | None:
    """That of a line of numbers; None for spaces."""
    # A comma may be the decimal mark, so it comes last, and spaces come before it where they part whole numbers.
    is_spaced = re.search(r"[\d%KC] +[+-]?\d", numbers) and '"' not in numbers
    return next((mark for mark in _SEPARATORS if mark in numbers.strip() and not (mark == "," and is_spaced)), None)


def check_for_a_workbook(start: bytes, path: Path) -> None:
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a workbook; save its sheet as CSV")


def _lines_of(path: Path) -> list[tuple[int, str]]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    check_for_a_workbook(raw, path)
    if len(raw) > MAX_BYTES:
        raise ValueError(f"{path} has over {MAX_BYTES:,} bytes; keep fewer rows")
    lines = enumerate(re.split(r"\r\n|\r|\n", without_invisible_marks(decode(raw))), 1)
    return [(number, line) for number, line in lines if not says_nothing(line)]


def read_sheet(path: Path) -> Sheet:
    """Raises a ValueError that names the line."""
    lines = _lines_of(path)
    first = next((line for _, line in lines if starts_with_a_number(line)), None)
    if first is None:
        raise ValueError(f"{path} has no row of numbers")
    separator = separator_of(first)
    table = [Row(number, cells_of(line, separator)) for number, line in lines]
    start = next(place for place, (_, line) in enumerate(lines) if line is first)
    # The first row may be the faulty one, so all rows say where the numbers are.
    numbers = [{column for column, cell in enumerate(cells) if is_number(cell)} for _, cells in table]
    counts = collections.Counter(itertools.chain(*numbers[start:]))
    columns = sorted(column for column, count in counts.items() if 2 * count >= len(table) - start)
    while start and len(numbers[start - 1] & {*columns}) >= max(1, len(columns) / 2):
        start -= 1
    rows, thousands = [], _thousands_mark([cell for _, cells in table[start:] for cell in cells])
    for (line, cells), found_in in zip(table[start:], numbers[start:], strict=True):
        if max(found_in, default=0) > max(columns, default=0) and len(cells) > len(table[start].cells):
            raise ValueError(f"{path}, line {line}: has more numbers than the other lines; check its separators")
        for column in columns:
            if column >= len(cells) or not is_number(cells[column]):
                found = values.show(cells[column]) if column < len(cells) and cells[column] else "nothing"
                raise ValueError(f"{path}, line {line}: column {column + 1} has {found}, not a number")
        rows.append(Row(line, [with_a_point(cells[column], thousands) for column in columns]))
    above = [cells for _, cells in table[:start] if len(cells) > max(columns, default=0)]
    return Sheet([" ".join(cells[column] for cells in above) for column in columns], rows)
