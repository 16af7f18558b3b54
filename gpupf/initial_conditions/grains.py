"""The orientations of a case's grains."""

from typing import NamedTuple

import numpy as np

from ..case.settings import Settings, has_grains_in_files, source_of
from ..physics.anisotropy import Angles
from .scatter import bodies_of
from .shapes import orientations_of
from .sites import sites_of


class Grains(NamedTuple):
    orientations: np.ndarray
    """Bunge's angles, indexed [grain, angle]: the start's distinct ones by their first body, and then each site's."""
    of_bodies: list[int]
    """The number of each grain of one body after another."""
    at_start: int
    are_several: bool


def orientations_of_bodies(case: Settings) -> list[Angles]:
    return [angles for body in bodies_of(case) for angles in orientations_of(case, body)]


def _at_start(case: Settings) -> tuple[list[Angles], list[int]]:
    if given := case._orientations or (source_of(case).orientations if has_grains_in_files(case) else ()):
        return list(given), list(range(len(given)))
    numbers: dict[Angles, int] = {}
    of_bodies = [numbers.setdefault(angles, len(numbers)) for angles in orientations_of_bodies(case)]
    return list(numbers), of_bodies or [0]


def grains_of(case: Settings) -> Grains:
    at_start, of_bodies = _at_start(case)
    orientations = np.concatenate([np.reshape(at_start, (-1, 3)), sites_of(case).orientations])
    are_several = len(at_start) > 1 or case.nucleation is not None
    return Grains(orientations if len(orientations) else np.zeros((1, 3)), of_bodies, len(at_start), are_several)
