"""What sites, recalescence, a curved diagram and the eutectic add to an alloy's step."""

import functools
from collections.abc import Iterator

import gpupf
from gpupf.backends.layout import bytes_per_slot
from gpupf.common.shipped import example
from gpupf.running import speed

from .bench import Bench, Finding, in_turns

_CURVED = [[933.6, 0, 0], [921.9, 4.5, 0.63], [880, 19, 2.9], [821.15, 33.2, 5.65]]


def casting_step(bench: Bench) -> Iterator[Finding]:
    """The plain alloy gets the casting's own grains and fields, and both take the same fixed step."""
    shipped = gpupf.Case.from_file(example("casting"))
    for shape in [[40, 40]] if bench.quick else [[600, 600], [100, 100, 100]]:
        changes = {"grid.shape": shape, "compute.backend": bench.backend, "model.noise": 0, "time.step": "auto"}
        density = 20 / shipped.grid.spacing ** len(shape) / (shape[0] ** len(shape))
        curved = {"material.phase_diagram": _CURVED, "nucleation.density": density, "initial": {"undercooling": 9}}
        casting = gpupf.Simulation(shipped.replace(changes | curved))
        casting.advance(steps=5 if bench.quick else 1500)
        alloy = {"nucleation": None, "furnace": {}, "initial": {"temperature": float(casting.temperature.mean())}}
        plain = gpupf.Simulation(shipped.replace(changes | alloy))
        plain.set_fields(
            distance=casting.distance,
            concentration=casting.concentration,
            grain=casting.grain,
            orientations=casting.orientations,
        )
        plain.advance(steps=5 if bench.quick else 110)
        ours, theirs = in_turns(*(functools.partial(speed.stepping(each._solver), 64) for each in (casting, plain)))
        found = f"{ours / theirs:.2f} times the time, in {bytes_per_slot(casting._model.variant)} bytes a cell"
        yield Finding(f"a casting's step against an alloy's, {len(shape)}D", found, "1.5 and 72")
