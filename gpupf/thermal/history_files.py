"""The rows of a thermal history, a part at a time, since a file may have many millions. Faults are ValueErrors."""

import io
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..case import quantities, spreadsheets, values
from ..case.reader import encoding_of

COLUMNS = ("x", "y", "z", "tm", "tl", "cr")
_OTHER_NAMES = {"ts": "tl", "r": "cr"}
_KINDS = (*[quantities.LENGTH] * 3, quantities.TIME, quantities.TIME, quantities.RATE)
_ROWS_AT_A_TIME = 1 << 16
_LONGEST_HEADER = 200


class _Layout(NamedTuple):
    separator: str | None
    columns: tuple[int, ...]
    scales: tuple[float, ...]
    """From each column's unit to SI."""
    names: list[str]
    """The header's cells. It may come again, where pieces were joined."""
    width: int


def _names_in(line: str, separator: str | None) -> list[str]:
    cells = spreadsheets.cells_of(line.lstrip("#%/ "), separator)
    return [re.sub(r"\W", "", spreadsheets.name_and_unit(cell)[0]).lower() for cell in cells]


def _scale(heading: str, kind: quantities.Kind, name: str) -> float:
    unit = spreadsheets.name_and_unit(heading)[1]
    try:
        return values.number(quantities.converted(f"1 {unit}", kind))
    except ValueError as error:
        raise ValueError(f"has a column {name} in {unit}: {error}") from None


def _layout(above: list[str], first_row: str) -> _Layout:
    separator = spreadsheets.separator_of(first_row)
    width = len(spreadsheets.cells_of(first_row, separator))
    place = max(range(len(above)), key=lambda n: len({*COLUMNS} & {*_names_in(above[n], separator)}), default=None)
    names = [] if place is None else _names_in(above[place], separator)
    if place is None or not {*COLUMNS, *_OTHER_NAMES} & {*names}:
        if any(len(_names_in(line, separator)) == width and not spreadsheets.says_nothing(line) for line in above):
            raise ValueError(f"has a header without any of the columns {', '.join(COLUMNS)}; name them so")
        if width < len(COLUMNS):
            raise ValueError(f"has no header and {width} columns, but needs {', '.join(COLUMNS)}")
        return _Layout(separator, tuple(range(6)), (1.0,) * 6, [], width)
    own = [name if _OTHER_NAMES.get(name) in names else _OTHER_NAMES.get(name, name) for name in names]
    for name in COLUMNS:
        if own.count(name) != 1:
            found = "has no column" if name not in own else "has several columns"
            raise ValueError(
                f"{found} {name}; its header is {', '.join(filter(None, names))}, and needs {', '.join(COLUMNS)}"
            )
    headings = spreadsheets.cells_of(above[place].lstrip("#%/ "), separator)
    # A further line of the header may have the units.
    for cells in (
        spreadsheets.cells_of(line, separator) for line in above[place + 1 :] if not spreadsheets.says_nothing(line)
    ):
        if len(cells) == len(headings):
            headings = [
                f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
                for name, unit in zip(headings, cells, strict=True)
            ]
    columns = tuple(map(own.index, COLUMNS))
    scales = tuple(
        _scale(headings[column], kind, name) for column, kind, name in zip(columns, _KINDS, COLUMNS, strict=True)
    )
    return _Layout(separator, columns, scales, names, width)


def _fault_in(rows: np.ndarray) -> tuple[int, str] | None:
    """The first row that no history can have, and why."""
    if not (is_finite := np.isfinite(rows)).all():
        row, column = np.argwhere(~is_finite)[0]
        return int(row), f"{COLUMNS[column]} is {rows[row, column]}; remove the row if that point never melts"
    if (is_reversed := rows[:, 4] < rows[:, 3]).any():
        return int(is_reversed.argmax()), "tl is before tm, so it freezes before it melts; check the columns' order"
    return None


def _one_by_one(lines: list[str], first_number: int, layout: _Layout) -> np.ndarray:
    """For lines that are not all plain numbers."""
    rows, numbers = [], []
    for number, line in enumerate(map(spreadsheets.without_invisible_marks, lines), first_number):
        if spreadsheets.says_nothing(line) or _names_in(line, layout.separator) == layout.names:
            continue
        cells = spreadsheets.cells_of(line, layout.separator)
        if any(cells[max(layout.width, len(layout.names)) :]):
            raise ValueError(
                f"has {len(cells)} cells in line {number}, but {layout.width} before; check its separators"
            )
        row = []
        for name, column in zip(COLUMNS, layout.columns, strict=True):
            cell = cells[column] if column < len(cells) else ""
            try:
                row.append(values.number(spreadsheets.with_a_point(cell)))
            except ValueError:
                raise ValueError(
                    f"has {values.show(cell) if cell else 'nothing'} for {name} in line {number}, not a number"
                ) from None
        rows.append(row)
        numbers.append(number)
    table = np.reshape(rows, (-1, 6)) * layout.scales
    if fault := _fault_in(table):
        raise ValueError(f"has a fault in line {numbers[fault[0]]}: {fault[1]}")
    return table


def _all_at_once(lines: list[str], layout: _Layout) -> np.ndarray | None:
    """None unless each line is a sound row."""
    text = "".join(lines)
    if layout.separator and text.count(layout.separator) != (layout.width - 1) * len(lines):
        return None
    try:
        numbers = io.StringIO(text if layout.separator == "," else text.replace(",", "."))
        table = np.loadtxt(
            numbers, delimiter=layout.separator, usecols=layout.columns, comments=None, quotechar='"', ndmin=2
        )
    except ValueError:
        return None
    table *= layout.scales
    return None if _fault_in(table) else table


def _text_rows(path: Path) -> Iterator[np.ndarray]:
    with path.open("rb") as raw:
        start = raw.read(4096)
    spreadsheets.check_for_a_workbook(start, Path("it"))
    with path.open(encoding=encoding_of(start), errors="replace") as file:
        above: list[str] = []
        for line in map(spreadsheets.without_invisible_marks, itertools.islice(file, _LONGEST_HEADER)):
            separator = spreadsheets.separator_of(line)
            if (
                not spreadsheets.says_nothing(line)
                and sum(map(spreadsheets.is_number, spreadsheets.cells_of(line, separator))) > 3
            ):
                break
            above.append(line.rstrip("\n"))
        else:
            # A piece has no rows if nothing melts in its part of the domain.
            if len(above) > 2:
                raise ValueError(f"has no row of the numbers {', '.join(COLUMNS)}")
            return
        layout, number, rest = _layout(above, line), len(above) + 1, itertools.chain([line], file)
        while lines := list(itertools.islice(rest, _ROWS_AT_A_TIME)):
            table = _all_at_once(lines, layout) if any(map(str.strip, lines)) else None
            yield _one_by_one(lines, number, layout) if table is None else table
            number += len(lines)


def _binary_rows(path: Path) -> Iterator[np.ndarray]:
    if path.stat().st_size % (6 * 8):
        raise ValueError("is no whole number of rows of six doubles; it may be cut short")
    with path.open("rb") as file:
        number = 1
        while len(table := np.fromfile(file, "<f8", 6 * _ROWS_AT_A_TIME).reshape(-1, 6)):
            if fault := _fault_in(table):
                raise ValueError(f"has a fault in row {number + fault[0]}: {fault[1]}")
            yield table
            number += len(table)


def rows_of(path: Path) -> Iterator[np.ndarray]:
    """With the COLUMNS, in SI."""
    return _binary_rows(path) if path.suffix.lower() == ".catemp" else _text_rows(path)
