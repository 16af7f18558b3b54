"""A binary alloy's liquidus and solidus from a CALPHAD database, by pycalphad."""

import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..case.reader import decode
from ..common.errors import InputError, first_line
from ..common.options import option

_PRESSURE = 101_325
# The mole fraction that stands for the pure solvent.
_TRACE = 1e-7
_MOST_ROWS, _MOST_SOLUTE = 2000, 0.9


class TieLine(NamedTuple):
    """In kelvin, and mole fractions of the solute."""

    temperature: float
    liquid: float
    solid: float


class Diagram(NamedTuple):
    solid: str
    tie_lines: list[TieLine]
    """From the pure solvent's melting point on."""
    next_phases: list[str]
    """Those that appear at the last tie line, as at a eutectic."""


class BinarySystem:
    def __init__(self, database: Path, solvent: str, solute: str) -> None:
        try:
            import pycalphad
            from pycalphad.core.utils import filter_phases, unpack_species
        except ImportError:
            raise InputError(
                "this needs pycalphad; install gpupf's `calphad` extra, or `pip install pycalphad`"
            ) from None
        if not database.is_file():
            raise InputError(f"there is no file {database}")
        try:
            with warnings.catch_warnings(action="ignore"):
                self._database = pycalphad.Database.from_string(
                    decode(database.read_bytes()), fmt="dat" if database.suffix.lower() == ".dat" else "tdb"
                )
        except Exception as error:
            raise InputError(f"pycalphad cannot read {database}: {first_line(error)}") from None
        self._elements, known = [solvent.upper(), solute.upper()], sorted(self._database.elements - {"VA", "/-"})
        if not set(self._elements) <= set(known) or len(set(self._elements)) < 2:
            raise InputError(
                f"name two elements of {database}, the solvent first; it has "
                f"{', '.join(map(str.title, known)) or 'none'}"
            )
        self._components = [*self._elements, *{"VA"} & self._database.elements]
        self.phases = filter_phases(self._database, unpack_species(self._database, self._components))
        self._liquid = next((name for name in sorted(self.phases) if "LIQ" in name), "")
        if not self._liquid:
            raise InputError(f"{database} has no liquid of {solvent} and {solute}")
        self._workspaces: dict[tuple[str, ...], pycalphad.Workspace] = {}

    def _stable(self, phases: Sequence[str], temperature: float, fraction: float) -> dict[str, float]:
        """Each stable phase, with its mole fraction of the solute."""
        from pycalphad import Workspace, variables

        conditions = {
            variables.T: temperature,
            variables.P: _PRESSURE,
            variables.N: 1,
            variables.X(self._elements[1]): fraction,
        }
        with warnings.catch_warnings(action="ignore"):
            if tuple(phases) not in self._workspaces:
                self._workspaces[tuple(phases)] = Workspace(self._database, self._components, list(phases), conditions)
            (workspace := self._workspaces[tuple(phases)]).conditions = conditions
            result = workspace.eq
        names, fractions = (
            np.ravel(result.Phase),
            np.reshape(result.X, (-1, 2))[:, sorted(self._elements).index(self._elements[1])],
        )
        return {str(name): float(value) for name, value in zip(names, fractions, strict=True) if name}

    def _melting_point(self, phases: Sequence[str]) -> tuple[float, str]:
        """And the solid just below it."""
        cold, warm, solid = 200.0, 4200.0, ""
        while warm - cold > 1e-4:
            middle = (cold + warm) / 2
            solids = [
                name for name in self._stable(phases, middle, _TRACE) if name != self._liquid and "GAS" not in name
            ]
            cold, warm, solid = (middle, warm, solids[0]) if solids else (cold, middle, solid)
        if not solid:
            raise InputError(f"the database has no such solid of {self._elements[0].title()} above {cold:g} K")
        return warm, solid

    def _tie_line(self, solid: str, temperature: float, fractions: Sequence[float]) -> TieLine | None:
        """At the first of these mean fractions at which both phases are there."""
        for fraction in fractions:
            if len(stable := self._stable([self._liquid, solid], temperature, fraction)) == 2:
                return TieLine(temperature, stable[self._liquid], stable[solid])
        return None

    def _tie_lines(self, solid: str, melting_point: float, step: float) -> Iterator[TieLine]:
        """Without regard to other phases. The liquidus may fall or rise."""
        dilute = np.geomspace(1e-5, 0.5, 80).tolist()
        before = TieLine(melting_point, 0, 0)
        line = self._tie_line(solid, melting_point - step, dilute) or self._tie_line(
            solid, melting_point + step, dilute
        )
        yield before
        while line and before.liquid < line.liquid < _MOST_SOLUTE:
            yield line
            temperature, liquid, in_solid = 2 * np.array(line) - before
            between = [min(0.999, max(1e-6, in_solid + part * (liquid - in_solid))) for part in (0.5, 0.25, 0.75)]
            before, line = line, self._tie_line(solid, temperature, between) if temperature > 100 else None

    def _others(self, solid: str, line: TieLine) -> list[str]:
        stable = self._stable(self.phases, line.temperature, (line.liquid + line.solid) / 2)
        # An ordered phase may stand for its disordered form.
        return [
            name
            for name, fraction in stable.items()
            if name not in (self._liquid, solid) and not math.isclose(fraction, line.solid, rel_tol=1e-3)
        ]

    def diagram(self, solid: str | None, step: float) -> Diagram:
        if solid is not None and solid.upper() not in set(self.phases) - {self._liquid}:
            raise InputError(
                f"{option('solid')} must be one of {', '.join(sorted(set(self.phases) - {self._liquid}))}, not {solid}"
            )
        melting_point, solid = self._melting_point([self._liquid, solid.upper()] if solid else self.phases)
        lines: list[TieLine] = []
        for line in itertools.islice(self._tie_lines(solid, melting_point, step), _MOST_ROWS):
            if lines and (others := self._others(solid, line)):
                return Diagram(solid, [*lines, self._last_stable(solid, lines[-1], line)], others)
            lines.append(line)
        if len(lines) < 2:
            raise InputError(
                f"no liquid and {solid} coexist within {step:g} K of the melting point; change {option('step')}"
            )
        return Diagram(solid, lines, [])

    def _last_stable(self, solid: str, stable: TieLine, unstable: TieLine) -> TieLine:
        while abs(stable.temperature - unstable.temperature) > 0.005:
            temperature, liquid, in_solid = (np.array(stable) + unstable) / 2
            line = self._tie_line(solid, temperature, [(liquid + in_solid) / 2]) or TieLine(
                temperature, liquid, in_solid
            )
            stable, unstable = (stable, line) if self._others(solid, line) else (line, unstable)
        return unstable

    def weight_fraction(self, mole_fraction: float) -> float:
        solvent, solute = (self._database.refstates[element]["mass"] for element in self._elements)
        if not solvent * solute > 0:
            raise InputError(f"the database has no masses of these elements; give {option('unit')} at%")
        return float(mole_fraction * solute / (mole_fraction * solute + (1 - mole_fraction) * solvent))
