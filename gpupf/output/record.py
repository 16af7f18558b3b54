"""run.json: what was run, on what, and how it ended."""

import json
from pathlib import Path
from typing import Any

from ..case.run_directory import RECORD
from ..common.errors import InputError
from ..common.files import check_version, write_text
from ..version import __version__

FORMAT_VERSION = 3
NAME = RECORD


def write_record(directory: Path, entries: dict[str, Any]) -> None:
    record = {"format_version": FORMAT_VERSION, "gpupf_version": __version__, **entries}
    write_text(directory / NAME, json.dumps(record, indent=2, allow_nan=False) + "\n")


def read_record(directory: Path) -> dict[str, Any] | None:
    """The record, or None if the directory has none."""
    path = directory / NAME
    try:
        record = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        record = None
    if isinstance(record, dict) and "gpupf_version" in record:
        check_version(path, record.get("format_version"), FORMAT_VERSION)
        if {"status", "case"} <= record.keys():
            return record
    raise InputError(f"{path} is damaged, or gpupf did not write it; move it away or choose another directory")
