"""The links of the 19-point stencil, from which the solid fraction of a cell at a front follows."""

import itertools

import numpy as np

# One of each pair of opposite neighbours: three axes and six face diagonals.
LINKS = np.array([r for r in itertools.product((-1, 0, 1), repeat=3) if r > (0, 0, 0) and 0 in r])
WEIGHTS = [1 / 3 if np.abs(r).sum() == 1 else 1 / 6 for r in LINKS]
