"""Writes a run's grains for other programs."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..case.values import show
from ..common.errors import InputError
from ..common.files import naming_failures, replacing
from ..common.options import option
from ..common.paths import user_path
from ..output.stored import StoredRun
from ..physics import rotations
from . import damask_format
from .ebsd_formats import MARK, WRITERS
from .grain_map import GrainMap, grain_map_of

FORMATS = (*WRITERS, "damask")
_BY_SUFFIX = {".ang": "ang", ".ctf": "ctf", ".vti": "damask"}


def _format_of(path: Path | None, asked: Any) -> str:
    implied = _BY_SUFFIX.get(path.suffix.lower()) if path else None
    chosen = str(asked).strip(" .").lower() if asked is not None else implied
    if chosen is None or chosen not in FORMATS:
        raise InputError(
            f"{option('format')} must be one of {', '.join(FORMATS)}" + f", not {show(asked)}" * (asked is not None)
        )
    if implied not in (None, chosen):
        raise InputError(f"{path} is no name for the format {chosen}; change one of the two")
    return chosen


def _map_files(grain_map: GrainMap, path: Path, kind: str) -> dict[Path, Iterator[str]]:
    """A 3D map has a numbered file for each layer along z."""
    shape, step = grain_map.grains.shape, grain_map.spacing * (1e6 if grain_map.is_physical else 1)
    angles = rotations.to_bunge(rotations.map_frame(shape) * rotations.from_bunge(grain_map.orientations))
    layers = grain_map.grains.transpose(rotations.map_axes(shape))
    names = (
        [f"{path.stem}_{z:04d}{path.suffix}" for z in range(layers.shape[2])] if layers.shape[2] > 1 else [path.name]
    )
    return {
        path.with_name(name): WRITERS[kind](grain_map, layers[..., z], angles, step) for z, name in enumerate(names)
    }


def _is_own(path: Path) -> bool:
    """DAMASK's material.yaml is meant to be added to, and is then its user's. So that one ends with its checksum."""
    with naming_failures(path), path.open("rb") as file:
        if path.suffix == ".yaml":
            return damask_format.is_as_written(file.read())
        return MARK.encode() in file.read(256)


def export(run: StoredRun, path: str | os.PathLike[str] | None, asked: Any, time: Any, fills_melt: bool) -> list[Path]:
    given = None if path is None else user_path(path)
    kind = _format_of(given, asked)
    grain_map = grain_map_of(run, time, fills_melt)
    if kind == "damask":
        place = given or run.directory / "damask"
        geometry = place if place.suffix.lower() == ".vti" else place / "grains.vti"
        files = {
            geometry: damask_format.geometry_text(grain_map),
            geometry.with_name("material.yaml"): damask_format.material_text(grain_map),
        }
    else:
        place = given or run.directory
        files = _map_files(grain_map, place / f"grains.{kind}" if place.is_dir() else place, kind)
    for file in files:
        if os.path.lexists(file) and not (file.is_file() and _is_own(file)):
            raise InputError(f"{file} exists, and is not as gpupf exported it; name another place, or remove it")
    for file, parts in files.items():
        with naming_failures(file):
            file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as aside, aside.open("w", encoding="ascii", newline="\n") as text:
            text.writelines(parts)
    return list(files)
