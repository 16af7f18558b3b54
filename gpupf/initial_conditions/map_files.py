"""The points of an EBSD map, from a .ang or a .ctf file. Faults are ValueErrors."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..case.reader import decode
from ..case.spreadsheets import without_invisible_marks

# TSL's symmetries and Oxford's Laue groups.
_CUBIC = {".ang": {"43", "432", "23", "m3m", "m-3m", "m3", "m-3"}, ".ctf": {"10", "11"}}


class MapPoints(NamedTuple):
    places: np.ndarray
    """Indexed [point, X or Y], in the file's µm."""
    angles: np.ndarray
    """Bunge's, in degrees."""
    is_indexed: np.ndarray
    is_cubic: bool
    """False if the file names a phase that is not."""


def _columns(lines: list[tuple[int, str]], columns: list[int]) -> np.ndarray:
    rows = [line.replace(",", ".") for _, line in lines]
    if not rows:
        raise ValueError("has no points")
    try:
        table = np.loadtxt(rows, usecols=columns, ndmin=2)
    except ValueError as error:
        found = re.search(r"at row (\d+)", str(error))
        # NumPy counts from 1 where a row is short, and else from 0.
        place = int(found[1]) - ("convert" not in str(error)) if found else 0
        raise ValueError(f"has a faulty or missing number in line {lines[place][0]}") from None
    if not (is_finite := np.isfinite(table).all(axis=1)).all():
        raise ValueError(f"has a number that is not finite in line {lines[is_finite.argmin()][0]}")
    return table


def _ang(lines: list[tuple[int, str]]) -> MapPoints:
    rows = [(number, line) for number, line in lines if not line.startswith("#")]
    has_confidence = bool(rows) and len(rows[0][1].split()) > 6
    table = _columns(rows, [0, 1, 2, 3, 4, *[6] * has_confidence])
    # A point without a solution has a confidence of -1, or angles of 4π.
    is_indexed = ~np.isclose(table[:, :3], 4 * np.pi, atol=0.01).all(axis=1) & ~(has_confidence & (table[:, -1] < 0))
    if np.abs(table[is_indexed, :3]).max(initial=0) > 2 * np.pi + 0.01:
        raise ValueError("has angles over 2π, so they look like degrees; a .ang file has radians")
    symmetries = re.findall(r"(?im)^#\s*Symmetry\s+(\S+)", "\n".join(line for _, line in lines[:5000]))
    return MapPoints(table[:, 3:5], np.degrees(table[:, :3]), is_indexed, {*symmetries} <= _CUBIC[".ang"])


def _ctf(lines: list[tuple[int, str]]) -> MapPoints:
    header = next((place for place, (_, line) in enumerate(lines) if re.match(r"(?i)phase\s.*euler", line)), None)
    if header is None:
        raise ValueError("has no line that names its columns, from Phase to Euler3")
    names = lines[header][1].lower().split()
    wanted = ["phase", "x", "y", "euler1", "euler2", "euler3"]
    if missing := [name for name in wanted if name not in names]:
        raise ValueError(f"has no column {missing[0].title()}")
    table = _columns(lines[header + 1 :], [names.index(name) for name in [*wanted, *["z"] * ("z" in names)]])
    if "z" in names and np.ptp(table[:, -1]):
        raise ValueError("has several layers in Z; export one of them")
    phases = (line.split("\t") for _, line in lines[:header] if line.count(";") >= 4)
    is_cubic = {cells[3].strip() for cells in phases if len(cells) > 3} <= _CUBIC[".ctf"]
    return MapPoints(table[:, 1:3], table[:, 3:6], table[:, 0] > 0, is_cubic)


def read_map(path: Path) -> MapPoints:
    try:
        text = without_invisible_marks(decode(path.read_bytes()))
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    lines = [(number, line.strip()) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    return _ang(lines) if path.suffix.lower() == ".ang" else _ctf(lines)
