"""Warnings that a run's results may be wrong. docs/accuracy.md has the measurements behind the thresholds."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .case.case import Case
from .timing import peak_temperature

TESTED_WIDTHS = (0.4, 4.0)
NEAR_LIMIT = 0.5
LARGEST_DRIFT = 1e-3
BROKEN_PROFILE = 0.25


class Doubt(NamedTuple):
    code: str
    message: str


def doubts_before(case: Case) -> Iterator[Doubt]:
    yield from ()


def doubts_during(case: Case, first: Mapping[str, float], row: Mapping[str, float]) -> Iterator[Doubt]:
    yield from ()


def driving_force(case: Case) -> float:
    """μ̃ = max|U|·spacing/d0"""
    return peak_temperature(case.initial, case.boundaries) * case.grid.spacing / case.material.capillary_length
