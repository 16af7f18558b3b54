"""What the host shares with the CUDA kernels alone."""

from ..contract.problem import Variant
from ..contract.structs import Struct
from .sources import contract_header

BLOCK = 128
"""Threads."""
QUAD = 4
"""The slots of a row that a thread of the diffusion pass loads at once."""
COUNTERS = 6
"""Room for the `Counter`s of kernels/cuda/clock.h."""
MOST_BOXES = 8
"""Enough for a halo's faces and edges."""
BOXES = Struct("Boxes", count="int", begin=f"int[{3 * MOST_BOXES}]", end=f"int[{3 * MOST_BOXES}]")


def cuda_header(variant: Variant) -> str:
    return contract_header(variant, BOXES, BLOCK=BLOCK, QUAD=QUAD, COUNTERS=COUNTERS)
