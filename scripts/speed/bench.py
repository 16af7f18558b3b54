"""What the measurements share."""

import contextlib
import functools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import gpupf
from figures.workspace import Workspace
from gpupf.common.shipped import example
from gpupf.running import speed


class Finding(NamedTuple):
    name: str
    value: str
    target: str = ""


@dataclass(frozen=True)
class Bench:
    backend: str
    cores: int
    scratch: Path
    workspace: Workspace

    @property
    def quick(self) -> bool:
        return self.workspace.quick

    def case(self, changes: dict[str, Any] | None = None) -> gpupf.Case:
        """The paper's Fig. 6 up to t = 20, with the default outputs but for the picture."""
        settings = {"time.end": 20, "compute.backend": self.backend, "output": {"picture": False}}
        small = {"time.end": 0.1, "grid.shape": [24, 10, 10]} if self.quick else {}
        return gpupf.Case.from_file(example("seaweed")).replace(settings | small).replace(changes or {})

    @functools.cached_property
    def halfway(self) -> gpupf.Simulation:
        simulation = gpupf.Simulation(self.case())
        simulation.advance(simulation.case.time.end / 2)
        return simulation

    def from_halfway(self, changes: dict[str, Any], copies: int = 1) -> gpupf.Simulation:
        """Goes on from the middle of the run, with mirrored copies of it side by side along y."""
        x, y, z = self.halfway.case.grid.shape
        simulation = gpupf.Simulation(self.case({"grid.shape": [x, copies * y, z]} | changes))
        logit, temperature = (
            np.pad(field, [(0, 0), (0, (copies - 1) * y), (0, 0)], "symmetric")
            for field in (self.halfway.logit, self.halfway.temperature)
        )
        simulation.set_fields(distance=-logit * simulation.case.model.width / 4, temperature=temperature)
        return simulation


def seconds(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


@contextlib.contextmanager
def timed_calls(owner: Any, name: str, clock: Callable[[], float] = time.perf_counter) -> Iterator[list[float]]:
    function, times = getattr(owner, name), []

    def timed(*arguments: Any) -> Any:
        started, result = clock(), function(*arguments)
        times.append(clock() - started)
        return result

    with mock.patch.object(owner, name, timed):
        yield times


def in_turns(*actions: Callable[[], object], rounds: int = 7) -> list[float]:
    """The median time of each action. They take turns, so that a busy machine slows all alike."""
    times = [[seconds(action) for action in actions] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def stepping(simulation: gpupf.Simulation, steps: int) -> Callable[[], None]:
    """The backend's steps alone, without the check for NaNs that ends a call of `advance`."""
    return functools.partial(speed.stepping(simulation._solver), steps)
