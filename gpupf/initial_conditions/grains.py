"""The orientations of a case's grains."""

from typing import NamedTuple

import numpy as np

from ..case.settings import Settings, source_of
from ..physics.anisotropy import Angles
from .scatter import bodies_of
from .sites import sites_of


class Grains(NamedTuple):
    orientations: np.ndarray
    """Bunge's angles, indexed [grain, angle]: the start's distinct ones by their first body, and then each site's."""
    of_bodies: list[int]
    at_start: int
    are_several: bool


def _at_start(case: Settings) -> tuple[list[Angles], list[int]]:
    if given := case._orientations or (source_of(case).orientations if case.initial.source else ()):
        return list(given), list(range(len(given)))
    numbers: dict[Angles, int] = {}
    of_bodies = []
    for body in bodies_of(case):
        own = body.orientation or 0.0
        of_bodies.append(numbers.setdefault(own if isinstance(own, tuple) else (own, 0.0, 0.0), len(numbers)))
    return list(numbers), of_bodies or [0]


def grains_of(case: Settings) -> Grains:
    at_start, of_bodies = _at_start(case)
    orientations = np.concatenate([np.reshape(at_start, (-1, 3)), sites_of(case).orientations])
    are_several = len(at_start) > 1 or case.nucleation is not None
    return Grains(orientations if len(orientations) else np.zeros((1, 3)), of_bodies, len(at_start), are_several)
