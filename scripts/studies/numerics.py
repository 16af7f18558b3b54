"""The errors of the time step and of single precision."""

from typing import Any

from .setup import Model, plane_at, simulation


def bumpy_front(model: Model, changes: dict[str, Any]) -> dict[str, float]:
    """Fig. 6 in a box of 32 × 10 × 10 cells, at t = 1."""
    settings = {
        "material.diffusivity": 200,
        "material.capillary_length": 0.002,
        "initial.temperature": -0.3,
        "initial.solid": [{"plane": {"position": 6, "bump_height": 1, "bump_period": 10}}],
        "boundaries.x_max.temperature": -0.3,
    }
    front = simulation(model, [32, 10, 10], 1, settings | changes)
    front.advance()
    return front.measure() | {"time_step": front.time_step}


def long_run(precision: str, end: float) -> dict[str, float]:
    """Stefan's problem in an insulated box. `drift` is the heat gained, over the latent heat released."""
    changes = {"material.diffusivity": 200, "material.capillary_length": 0.002, "initial.temperature": -0.5}
    front = simulation({"width": 0.5}, [2000], end, changes | plane_at(10) | {"compute.precision": precision})
    first = front.measure()
    front.advance()
    last = front.measure()
    return last | {"drift": (last["enthalpy"] - first["enthalpy"]) / (last["solid_fraction"] - first["solid_fraction"])}
