"""The solid's concentration, sorted, against its cumulative fraction."""

import numpy as np

from ..physics.phase_diagram import Alloy


def sorted_solid(
    alloy: Alloy, concentration: np.ndarray, phi: np.ndarray, eutectic: np.ndarray
) -> dict[str, np.ndarray]:
    """A cell at a front is parted into its solid and its melt, of which some may be eutectic."""
    mean = concentration.astype(float).ravel()
    phi, melt, partition = phi.astype(float).ravel(), mean, alloy.partition
    for _ in range(4 if alloy.curves else 1):
        partition = alloy.partition_beside(melt)
        melt = mean / (1 - (1 - partition) * phi)
    values, weights = np.r_[partition * melt, melt], np.r_[phi, eutectic.ravel()]
    order = np.argsort(values[weights > 0], kind="stable")
    fractions = np.cumsum(weights[weights > 0][order])
    return {"fraction": fractions / fractions[-1:], "concentration": values[weights > 0][order]}
