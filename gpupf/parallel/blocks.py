"""Cuts a grid along y and z into one block for each rank. x stays whole, so every block holds part of the front."""

import math

from ..common.boxes import Box, Shape
from ..common.errors import InputError
from .ranks import Ranks

# Each layer of copied cells buys one step without messages.
_GHOST_LAYERS = 2
# Cutting z shortens the rows that the kernels run along, which costs about this many cells a row.
_ROW_COST = 8


class Blocks:
    def __init__(self, shape: Shape, ranks: int) -> None:
        self._shape = shape
        _, y, z = shape
        cuts = [(parts, ranks // parts) for parts in range(1, ranks + 1) if ranks % parts == 0]
        possible = [(along_y, along_z) for along_y, along_z in cuts if along_y <= y and along_z <= z]
        if not possible:
            most = max(a * min(z, ranks // a) for a in range(1, min(y, ranks) + 1))
            raise InputError(
                f"{ranks} MPI ranks cannot share a grid with {y} × {z} cells across y and z, since x is never cut; "
                f"start {most}, or widen grid.shape"
            )
        self.parts = (1, *min(possible, key=self._cost))
        self.ghost_layers = min(
            _GHOST_LAYERS, *(cells // n for cells, n in zip(shape, self.parts, strict=True) if n > 1)
        )

    def _cost(self, parts: tuple[int, int]) -> int:
        y, z = (
            math.ceil(cells / n) + _GHOST_LAYERS * min(n - 1, 2)
            for cells, n in zip(self._shape[1:], parts, strict=True)
        )
        return y * (z + _ROW_COST)

    def _place(self, rank: int) -> list[int]:
        return [0, *divmod(rank, self.parts[2])]

    def block(self, rank: int) -> Box:
        return tuple(
            slice(cells * index // parts, cells * (index + 1) // parts)
            for cells, parts, index in zip(self._shape, self.parts, self._place(rank), strict=True)
        )

    def neighbour(self, rank: int, sides: tuple[int, ...], periodic: tuple[bool, ...]) -> int | None:
        """The rank that lies -1, 0 or 1 blocks away on each axis. None at a wall, and along an axis that is not cut."""
        place = self._place(rank)
        for axis, (side, parts) in enumerate(zip(sides, self.parts, strict=True)):
            if side and (parts == 1 or not (periodic[axis] or 0 <= place[axis] + side < parts)):
                return None
            place[axis] = (place[axis] + side) % parts
        return place[1] * self.parts[2] + place[2]


class PlannedRanks(Ranks):
    """Stands for the ranks of a run that is only planned, one to a node, by the one with the largest block."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def block(self, shape: Shape) -> Box:
        return Blocks(shape, self.size).block(self.size - 1) if self.size > 1 else super().block(shape)
