"""How the cpu backend cuts its rows into chunks for the threads, and how many steps those take while in the cache."""

import math
from typing import NamedTuple

from ..contract.fields import Kind
from ..contract.problem import Problem
from ..contract.structs import Struct
from .layout import Layout

# A chunk's U is still in the core's own cache when the band needs it. Further fields in the bulk halve it.
_CHUNK_SLOTS = 8192
_DEEPEST = 8
# What a run counts on of the last cache, which other processes use too.
_LEAST_CACHE, _CACHE_PER_THREAD = 8 << 20, 1 << 20
# Wavefronts have few barriers, so they still gain when they take more.
_WAVEFRONTS_CACHE_FACTOR, _SHALLOWEST_WAVEFRONT = 1.75, 3


class Tiling(NamedTuple):
    """A layer is one or more whole planes across the slowest long axis. A layer of one plane may be several chunks."""

    layers: int
    layer_rows: int
    chunks_per_layer: int
    chunk_rows: int
    layers_wrap: int
    chunks_wrap: int
    slab_layers: int
    depth: int
    """The steps that a layer takes while it is in the cache."""
    has_wavefronts: int
    """Whether each thread sweeps through layers of its own. Otherwise all step one slab at a time."""

    @property
    def chunks(self) -> int:
        return self.layers * self.chunks_per_layer


TILING = Struct.of("Tiling", Tiling)


def tiling_of(problem: Problem, layout: Layout, threads: int) -> Tiling:
    is_deep, periodic = layout.cells[0] > 1, layout.stored(problem.periodic)
    plane_rows, wraps = (layout.cells[1], periodic[0]) if is_deep else (1, periodic[1])
    fields = problem.variant.fields
    chunk_slots = _CHUNK_SLOTS // (2 if fields.count(Kind.BULK_LOCAL) else 1)
    rows = max(1, min(chunk_slots // layout.row_slots, layout.rows // (8 * threads if threads > 1 else 1)))
    layer_rows = plane_rows * max(1, round(rows / plane_rows))
    chunk_rows = math.ceil(layer_rows / max(1, round(layer_rows / rows))) if layer_rows == plane_rows else layer_rows
    layers, chunks = math.ceil(layout.rows / layer_rows), math.ceil(layer_rows / chunk_rows)

    chunked = (layers, layer_rows, chunks, chunk_rows, wraps, is_deep and periodic[1])

    # Both buffers of U and any other fields of the bulk, and about two more for the band and the noise.
    arrays = 2 * fields.components + fields.count(Kind.BULK_LOCAL) + 2
    layer_bytes = arrays * layer_rows * layout.row_slots * problem.variant.dtype.itemsize
    held = max(_LEAST_CACHE, threads * _CACHE_PER_THREAD) // layer_bytes

    # A wavefront holds two more layers than it is deep, and most of its layers should lie clear of the seams.
    depth = min(_DEEPEST, int(_WAVEFRONTS_CACHE_FACTOR * held / threads) - 2, 1 + layers // (8 * threads))
    if depth >= _SHALLOWEST_WAVEFRONT and layers * layer_bytes > 2 * threads * _CACHE_PER_THREAD:
        return Tiling(*chunked, layers, depth, has_wavefronts=True)
    depth = 1 if wraps or layers <= held else min(_DEEPEST, max(2, 3 * held))
    slab = layers if depth == 1 else max(held - depth, 1, math.ceil(8 * threads / chunks))
    return Tiling(*chunked, slab, depth, has_wavefronts=False)
