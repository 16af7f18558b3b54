"""A run's own case file means the directory that it lies in, wherever that has been moved or copied."""

import json
import os
from pathlib import Path
from typing import Any

from ..common.options import option
from ..common.paths import user_path
from .faults import Fault
from .models import section_in

CASE, RECORD, CHECKPOINT = "case.yaml", "run.json", "checkpoint.h5"
CHECKPOINT_MAGIC = b"gpupf checkpoint\n"
KEY = ("output", "directory")


def has_checkpoint(directory: Path) -> bool:
    return is_checkpoint(directory / CHECKPOINT)


def is_checkpoint(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(CHECKPOINT_MAGIC)) == CHECKPOINT_MAGIC
    except OSError:
        return False


def _recorded_directory(directory: Path) -> str | None:
    """What the record of the run in `directory` calls it. Empty if that is lost, and None if there is no run."""
    try:
        record = json.loads((directory / RECORD).read_bytes())
        return str(record["case"]["output"]["directory"]) if "gpupf_version" in record else None
    except (OSError, ValueError, KeyError, TypeError):
        return "" if has_checkpoint(directory) else None


def own_directory(file: Path, given: dict[str, Any]) -> tuple[Path | None, Fault | None]:
    """The run that a case file belongs to, if any, and a fault that stands unless the directory is set afterwards.

    The first release wrote the directory's name into the file. One that differs from the record's is the user's edit.
    """
    written = section_in(given, "output").get("directory")
    for place in (file, Path(os.path.realpath(file))):
        if (recorded := _recorded_directory(place.parent)) is None:
            continue
        if written == recorded or (place.name == CASE and (written is None or not recorded)):
            return place.parent, None
        named = user_path(written) if place.name == CASE and isinstance(written, str) else None
        if named and _recorded_directory(named) is not None and not os.path.samefile(named, place.parent):
            message = f"names the run in {named}, but this file belongs to the run in {place.parent}"
            return None, Fault(KEY, f"{message}; say which is meant with {option('output')}")
    return None, None
