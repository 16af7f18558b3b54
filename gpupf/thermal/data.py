"""The part of a history or a field that a box needs, and the file in which a run keeps it."""

import contextlib
import dataclasses
import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..case.data_arrays import is_file_of_an_array
from ..common import hdf5
from ..common.files import check_version, replacing

FORMAT_VERSION = 1
_GROUP = "thermal_data"
_ARRAYS = ("x", "y", "z", "times", "values", "extent", "covers")


@dataclasses.dataclass(frozen=True, eq=False)
class ThermalData:
    """In SI and kelvin, in the source's coordinates. Along an axis with one node nothing varies."""

    kind: str
    """history or field"""
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    times: np.ndarray
    """A field's."""
    values: np.ndarray
    """A field's temperatures, indexed [time, x, y, z]. A history's rows of three node numbers, tm, tl and cr."""
    extent: np.ndarray
    """Of the whole file, indexed [axis, low or high]."""
    covers: np.ndarray
    """The same for the box and the way that this part was cut out for."""
    digest: str
    """The whole file's."""
    reading: str
    """How it was read, for the dry run."""
    surprises: tuple[tuple[str, str], ...]
    """The codes and messages of warnings."""

    @property
    def nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.x, self.y, self.z


def put_into(file: Any, data: ThermalData) -> None:
    """An open HDF5 file."""
    group = file.create_group(_GROUP)
    notes = {name: value for name, value in vars(data).items() if name not in _ARRAYS}
    group.attrs.update(format_version=FORMAT_VERSION, notes=json.dumps(notes))
    for name in _ARRAYS:
        group[name] = getattr(data, name)


def write_data(path: Path, data: ThermalData) -> None:
    with replacing(path) as aside, hdf5.creating(aside) as file:
        put_into(file, data)


def _notes_in(path: Path) -> dict[str, Any] | None:
    with contextlib.suppress(OSError, KeyError), hdf5.opened(path) as file:
        check_version(path, int(file[_GROUP].attrs["format_version"]), FORMAT_VERSION)
        return dict(json.loads(file[_GROUP].attrs["notes"]))
    return None


def kept_data(path: Path) -> ThermalData | None:
    """None unless gpupf has kept some in this file."""
    if (notes := _notes_in(path)) is None:
        return None
    with hdf5.opened(path) as file:
        arrays = {name: file[_GROUP][name][()] for name in _ARRAYS}
    notes["surprises"] = tuple(map(tuple, notes["surprises"]))
    return ThermalData(**notes, **arrays)


def pieces_of(path: Path) -> list[Path]:
    """A file, or the tables in a directory."""
    if not path.is_dir():
        return [path]
    return sorted(piece for piece in path.iterdir() if piece.suffix.lower() in (".csv", ".txt", ".catemp"))


def digest_of(path: Path) -> str:
    """A kept part has that of its whole file."""
    if notes := _notes_in(path):
        return str(notes["digest"])
    if is_file_of_an_array(str(path)):
        return path.name
    digest = hashlib.sha256()
    for piece in pieces_of(path):
        with piece.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()
