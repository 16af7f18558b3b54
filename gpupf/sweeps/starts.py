"""A sweep's own copies of the masks and snapshots that its points start from, so that no two calls mix starts."""

import filecmp
import json
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..case import inputs
from ..case.faults import Key, dotted
from ..case.settings import refusal
from ..common.errors import InputError
from ..common.files import naming_failures, replacing, write_text
from ..common.options import option
from ..common.paths import user_path
from ..output import record
from ..output.resume_checks import is_kept_in
from ..running.start import snapshot_of
from ..setup.case import Case

FOLDER, _INDEX = "starts", "index.json"


class Start(NamedTuple):
    """One file of a point."""

    key: str
    label: str | None
    """What the point's name calls it, if it is varied."""


def is_varied(key: Key, varied: Sequence[str]) -> bool:
    return any(f"{dotted(key)}.".startswith(f"{each}.") for each in varied)


def _file_of(case: Case, key: Key, path: str) -> Path | None:
    """None if it is gone."""
    if not os.path.exists(given := user_path(path)):
        return None
    return snapshot_of(case) if key == inputs.SOURCE else given


def _are_equal(one: Path, other: Path) -> bool:
    return one.is_file() and other.is_file() and filecmp.cmp(one, other, shallow=False)


def _is_copy(in_a_run: Path, file: Path, key: Key) -> bool:
    return in_a_run.is_file() and file.exists() and is_kept_in(file, in_a_run, key)


class KeptStarts:
    """A snapshot's copy lies in a copy of its run's folders, with run.json, since that gives the start's defaults."""

    def __init__(self, directory: Path) -> None:
        self._directory, self._folder = directory, directory / FOLDER
        self._copies: dict[Start, Path] = {}
        self._labels: dict[tuple[Key, str], str] = {}
        self._is_foreign = False
        try:
            for entry in json.loads((self._folder / _INDEX).read_bytes())["starts"]:
                self._copies[Start(entry["key"], entry["label"])] = self._folder / entry["copy"]
        except (OSError, ValueError, KeyError, TypeError):
            self._is_foreign = self._folder.is_file() or any(self._folder.glob("[!.]*"))

    def _new_labels(self, case: Case, key: Key, path: str) -> Iterator[str]:
        """Best first. None says where the project lies, so that it can be moved."""
        given, file = Path(os.path.normpath(user_path(path))), _file_of(case, key, path)
        for start, copy in self._copies.items():
            is_alike = start.key == dotted(key) and start.label and Path(start.label).name == given.name
            if is_alike and start.label and file and _are_equal(file, copy):
                yield start.label
        if given.is_relative_to(Path.cwd()) and given != Path.cwd():
            yield given.relative_to(Path.cwd()).as_posix()
        yield from ("/".join(given.parts[-count:]) for count in range(1, len(given.parts) + 1))

    def label(self, case: Case, key: Key, path: str) -> str:
        """For a file that is varied."""
        if (key, path) not in self._labels:
            taken = {label for (other, _), label in self._labels.items() if other == key}
            self._labels[key, path] = next((new for new in self._new_labels(case, key, path) if new not in taken), path)
        return self._labels[key, path]

    def _keep(self, start: Start, file: Path) -> Path:
        number = list(dict.fromkeys([*self._copies, start])).index(start)
        in_a_run = start.key == dotted(inputs.SOURCE) and file.parent.name == inputs.SNAPSHOTS
        base = file.parent.parent.parent if in_a_run else file.parent
        files = [file, *([file.parent.parent / record.NAME] if in_a_run else [])]
        with naming_failures(self._folder):
            self._folder.mkdir(exist_ok=True)
            self._write_index()
            for original in filter(Path.exists, files):
                copy = self._folder / str(number) / original.relative_to(base)
                copy.parent.mkdir(parents=True, exist_ok=True)
                with replacing(copy) as aside:
                    shutil.copyfile(original, aside)
        earlier, self._copies[start] = self._copies.get(start), self._folder / str(number) / file.relative_to(base)
        self._write_index()
        if earlier is not None and earlier != self._copies[start]:
            earlier.unlink(missing_ok=True)
        return self._copies[start]

    def _write_index(self) -> None:
        entries = [
            start._asdict() | {"copy": copy.relative_to(self._folder).as_posix()}
            for start, copy in self._copies.items()
        ]
        write_text(self._folder / _INDEX, json.dumps({"starts": entries}, indent=2) + "\n")

    def _refuse_a_change(
        self, case: Case, start: Start, key: Key, file: Path, runs: Mapping[Path, Sequence[str]]
    ) -> None:
        """Each run has a copy of its own too. Those of a sweep from an earlier release are all that it has."""
        for run, varied in runs.items():
            stored = record.read_record(run)
            name = inputs.inputs_in(stored["case"]).get(key) if stored else None
            if name is None or is_varied(key, varied) != (start.label is not None):
                continue
            took_this_start = start.label is None or (
                start in self._copies and _is_copy(run / name, self._copies[start], key)
            )
            if took_this_start and (run / name).is_file() and not _is_copy(run / name, file, key):
                then, elsewhere = (
                    self._copies.get(start, run / name),
                    f"{option('output')}, or with {option('overwrite')}",
                )
                cure = f"name that, or start a new sweep with {elsewhere} and all its points"
                message = f"{file} is not the start that the sweep in {self._directory} began with, which is {then}"
                raise refusal(case, {key: f"{message}; {cure}"})

    def path_for(self, case: Case, start: Start, key: Key, runs: Mapping[Path, Sequence[str]], may_write: bool) -> str:
        """The file that a point is to start from. `runs` are the sweep's that will stay, with their varied keys."""
        if self._is_foreign:
            raise InputError(f"{self._folder} is not part of a gpupf sweep; choose another with {option('output')}")
        path = inputs.inputs_in(case.to_dict())[key]
        file, copy = _file_of(case, key, path), self._copies.get(start)
        if file is None:
            has_its_name = copy and inputs.copy_name(key, path) == inputs.copy_name(key, str(copy))
            return str(copy) if has_its_name else path
        if copy and _are_equal(file, copy):
            return str(copy)
        self._refuse_a_change(case, start, key, file, runs)
        return str(self._keep(start, file) if may_write and file.is_file() else file)
