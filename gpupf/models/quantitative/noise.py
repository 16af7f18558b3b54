"""The random flux of kernels/noise.h, which explains it, in NumPy."""

from collections.abc import Mapping

import numpy as np

from ...common.boxes import Shape, stored_order
from ...common.rng import scramble
from ...contract.problem import Placement
from ...stepping.parameters import StepParameterColumns

_SUBSTEPS_PER_KEY = 8


def noise_parameters(seed: int, substeps: np.ndarray, variances: np.ndarray) -> StepParameterColumns:
    """`variances` are those of the U that crosses one face in each substep."""
    blocks = np.stack([substeps, substeps + 1], axis=1) // _SUBSTEPS_PER_KEY
    keys = scramble(scramble(np.array([seed], np.uint64)) + blocks.astype(np.uint64)) >> np.uint64(32)
    return {
        "noise_amplitude": np.sqrt(variances) * (1 - 2 * (substeps % 2)),
        "noise_keys": (keys * variances.any()).astype(np.uint32),
        "noise_substep": (substeps % _SUBSTEPS_PER_KEY * variances.any()).astype(np.uint32),
    }


def _scrambled(x: np.ndarray) -> np.ndarray:
    x = (x ^ x >> 16) * np.uint32(0x7FEB352D)
    x = (x ^ x >> 15) * np.uint32(0x846CA68B)
    return x ^ x >> 16


def random_fluxes(
    shape: Shape, placement: Placement, parameters: Mapping[str, np.ndarray], shifts: int
) -> list[np.ndarray]:
    """For each axis, -1, 0 or 1 on all faces across it, the walls included."""
    order, fluxes = stored_order(shape), []
    for axis in range(3):
        # A face belongs to the cell below it.
        owners = [np.arange(-(other == axis), shape[other]) + placement.origin[other] for other in range(3)]
        is_open = placement.periodic[axis] | ((owners[axis] >= 0) & (owners[axis] < placement.shape[axis] - 1))
        is_open = is_open.reshape([-1 if other == axis else 1 for other in range(3)])
        for other in range(3):
            # The far field has no noise.
            is_in_box = placement.periodic[other] | ((owners[other] >= 0) & (owners[other] < placement.shape[other]))
            is_open = is_open & is_in_box.reshape([-1 if each == other else 1 for each in range(3)])
        owners = [index % cells for index, cells in zip(owners, placement.shape, strict=True)]
        owners[0] += shifts
        plane, row, column = (np.ix_(*owners)[other].astype(np.uint32) for other in order)
        bits = []
        for substep, key in enumerate(parameters["noise_keys"]):
            of_row = _scrambled(key + plane) + _scrambled(~key ^ row * np.uint32(0x85EBCA6B))
            hashed = _scrambled(of_row + column * np.uint32(0x9E3779B9))
            place = order.index(axis) + 4 * ((int(parameters["noise_substep"]) + substep) % _SUBSTEPS_PER_KEY)
            bits.append((hashed >> place & 1).astype(np.int8))
        fluxes.append((bits[0] - bits[1]) * is_open)
    return fluxes
