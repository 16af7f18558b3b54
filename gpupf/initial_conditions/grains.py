"""The orientations of a case's grains."""

from typing import NamedTuple

from ..case.settings import Settings, source_of
from ..physics.anisotropy import Angles
from .scatter import bodies_of


class Grains(NamedTuple):
    orientations: list[Angles]
    """The distinct ones, in the order of their first body. A grain's number is its place here."""
    of_bodies: list[int]

    @property
    def are_several(self) -> bool:
        return len(self.orientations) > 1


def grains_of(case: Settings) -> Grains:
    if case.initial.source:
        return Grains(list(source_of(case).orientations), list(range(len(source_of(case).orientations))))
    numbers: dict[Angles, int] = {}
    of_bodies = []
    for body in bodies_of(case):
        given = body.orientation or 0.0
        of_bodies.append(numbers.setdefault(given if isinstance(given, tuple) else (given, 0.0, 0.0), len(numbers)))
    return Grains(list(numbers) or [(0.0, 0.0, 0.0)], of_bodies or [0])
