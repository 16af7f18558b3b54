"""Workers on this machine: one for each GPU, or a fraction of the cores each."""

import os
import queue
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from typing import Any

from loky import ProcessPoolExecutor

from ..backends.base import Unavailable
from ..backends.cpu import usable_cores
from ..backends.cuda_device import find_gpus
from ..common.errors import RunError
from ..setup.case import Case
from . import worker

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# A worker inherits the variables of a job step, but is none of its ranks.
_ALONE = _ONE_THREAD | {"GPUPF_MPI": "0"}


def visible_gpus() -> list[str]:
    """The GPUs that this process may use, as CUDA_VISIBLE_DEVICES names them."""
    try:
        _, count = find_gpus()
    except Unavailable:
        return []
    named = os.environ.get("CUDA_VISIBLE_DEVICES")
    return [name.strip() for name in named.split(",")][:count] if named else [str(number) for number in range(count)]


def worker_environments(cases: Sequence[Case], jobs: int | None) -> list[dict[str, str]]:
    gpus = visible_gpus() if any(case.compute.backend in ("auto", "cuda") for case in cases) else []
    threads = max(1 if case.compute.threads == "auto" else case.compute.threads for case in cases)
    jobs = min(jobs or len(gpus) or max(1, usable_cores() // threads), len(cases))
    return [_ALONE | ({"CUDA_VISIBLE_DEVICES": gpus[job % len(gpus)]} if gpus else {}) for job in range(jobs)]


class LocalPool(ThreadPoolExecutor):
    """Each worker process has an executor to itself, because a death breaks the whole executor.

    loky's workers, unlike multiprocessing's, do not run the caller's script again.
    """

    def __init__(self, environments: Sequence[dict[str, str]]) -> None:
        super().__init__(len(environments))
        self._environments = environments
        self._processes: dict[int, Any] = {}
        self._idle: queue.SimpleQueue[int] = queue.SimpleQueue()
        for number in range(len(environments)):
            self._idle.put(number)

    def _call(self, function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        number = self._idle.get()
        try:
            if number not in self._processes:
                self._processes[number] = ProcessPoolExecutor(
                    1, initializer=worker.start, env=self._environments[number]
                )
            return self._processes[number].submit(function, *arguments, **keywords).result()
        except BrokenExecutor:
            self._processes.pop(number).shutdown(kill_workers=True)
            raise RunError("its worker died, perhaps for lack of memory") from None
        finally:
            self._idle.put(number)

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return super().submit(self._call, function, *arguments, **keywords)

    def __exit__(self, kind: type[BaseException] | None, *details: Any) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        for process in list(self._processes.values()):
            process.shutdown(kill_workers=kind is not None)
        self.shutdown()
