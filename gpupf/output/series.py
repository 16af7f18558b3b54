"""series.csv: one row of measurements for each output time."""

import csv
import os
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ..common.errors import InputError
from ..common.files import naming_failures, sync, write_text

NAME = "series.csv"
FIRST_COLUMNS = (
    *("time", "step", "tip_position", "tip_velocity", "solid_fraction", "mean_temperature"),
    *("enthalpy", "interface_energy", "frame_shift", "profile_error"),
)
"""Those of format 1."""
COLUMNS = (*FIRST_COLUMNS, "tip_radius", "tip_temperature")
"""Those of every model. A model's own follow them."""
OWN_COLUMNS = (
    *("mean_concentration", "primary_spacing", "time_step"),
    *("grains", "eutectic_fraction", "secondary_spacing", "tip_lag"),
)


def header(own_columns: tuple[str, ...] = ()) -> str:
    return ",".join((*COLUMNS, *own_columns)) + "\n"


def parse_series(text: str) -> dict[str, np.ndarray]:
    """The columns by name. A last line without its end is still being written, and is left out."""
    names, *rows = csv.reader(text[: text.rfind("\n") + 1].splitlines() or [header().strip()])
    table = np.array([row for row in rows if row], dtype=float).reshape(-1, len(names))
    return {
        name: column.astype(np.int64) if name in ("step", "grains") else column
        for name, column in zip(names, table.T, strict=True)
    }


def read_series(directory: Path) -> dict[str, np.ndarray]:
    path = directory / NAME
    try:
        series = parse_series(path.read_text(encoding="utf-8-sig") if path.exists() else header())
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path} is damaged or unreadable ({error})") from None
    if missing := [name for name in FIRST_COLUMNS if name not in series]:
        raise InputError(f"{path} is damaged: it has no column {missing[0]}")
    return series | {name: np.full(len(series["time"]), np.nan) for name in COLUMNS if name not in series}


def widened(text: str) -> str:
    """The text of an older format, with nan in the columns that have come since."""
    names, *lines = text.splitlines()
    missing = COLUMNS[names.count(",") + 1 :]
    return ",".join((names, *missing)) + "\n" + "".join(line + ",nan" * len(missing) + "\n" for line in lines)


def rows_in(text: str) -> Iterator[dict[str, float]]:
    columns = parse_series(widened(text))
    return (dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True))


def latest_time(directory: Path) -> float:
    """How far a run has got, from the end of its series alone; 0 if that cannot be told."""
    try:
        with (directory / NAME).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 1024))
            return float(file.read().split(b"\n")[-2].partition(b",")[0])
    except (OSError, ValueError, IndexError):
        return 0.0


class SeriesWriter:
    """Appends rows to the text that an earlier part of the run wrote."""

    def __init__(self, directory: Path, text: str) -> None:
        self._path = directory / NAME
        self._lines = [widened(text)]
        self._columns = self._lines[0].partition("\n")[0].split(",")
        write_text(self._path, self._lines[0])

    def append(self, row: Mapping[str, float]) -> None:
        line = ",".join(repr(row[name]) for name in self._columns) + "\n"
        with naming_failures(self._path), self._path.open("ab") as file:
            file.write(line.encode())
        self._lines.append(line)

    def text(self) -> str:
        return "".join(self._lines)

    def sync(self) -> None:
        with naming_failures(self._path):
            sync(self._path)
