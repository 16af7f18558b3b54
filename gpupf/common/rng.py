"""Random numbers from a seed and a few indices alone, so that they depend on no library and no order."""

import numpy as np


def scramble(state: np.ndarray) -> np.ndarray:
    """One round of the SplitMix64 generator."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def uniform(seed: int, *indices: np.ndarray) -> np.ndarray:
    """In [0, 1)."""
    state = scramble(np.array([seed], np.uint64))
    for index in indices:
        state = scramble(state ^ index.astype(np.uint64))
    return (state >> np.uint64(11)) * 2.0**-53
