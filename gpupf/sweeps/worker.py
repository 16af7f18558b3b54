"""What a sweep's workers do, on any executor."""

import os
import signal
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from ..common import signals
from ..common.errors import Stopped, explain
from ..common.options import named_as_flags
from ..common.paths import user_path
from ..common.report import Reporter
from ..initial_conditions.cache import caching_inputs
from ..parallel.ranks import Ranks
from ..running.engines import choose_engine
from ..running.resources import check_memory
from ..running.runner import check_space, execute
from ..running.start import with_inputs_read, with_stored_values
from ..setup.case import Case
from .table import Outcome

# Under MPI each rank notes its own place here. Other workers are told how many share the cores.
placement: Ranks | None = None
_SECONDS_BETWEEN_POLLS, _SECONDS_FOR_THE_SWEEP = 0.2, 2


def start() -> None:
    """Leave Ctrl-C to the sweep, and do not outlive it."""
    parent = os.getppid()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_POLLS)
            if os.getppid() != parent:
                # A running point takes this as a request to checkpoint. The next one ends the process.
                os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, daemon=True).start()


def prepare(cases: Sequence[Case], sharing_cores: int, overwrite: bool, as_flags: bool) -> list[str]:
    """Compile the kernels and refuse what does not fit, before any point runs. Returns the backends chosen."""
    ranks = placement or Ranks(sharing_cores)
    choices: dict[str, None] = {}
    for case in cases:
        with named_as_flags(as_flags), caching_inputs():
            directory = user_path(case.output.directory)
            case = with_inputs_read(
                case if overwrite else with_stored_values(case, directory, ranks, Reporter(silent=True)), ranks
            )
            choice = choose_engine(case, ranks)
            check_memory(case, choice.engine, ranks)
            check_space(case, directory)
        choices[str(choice)] = None
    return list(choices)


def run_point(case: Case, sharing_cores: int, overwrite: bool, as_flags: bool, stop_file: Path) -> Outcome:
    """The sweep asks for a stop through a file, since that reaches the workers of any executor."""
    if stop_file.exists():
        return Outcome("pending")
    next_poll, ranks = time.monotonic() + _SECONDS_BETWEEN_POLLS, placement or Ranks(sharing_cores)

    def stop_requested() -> bool:
        nonlocal next_poll
        if signalled() or time.monotonic() < next_poll:
            return signalled()
        next_poll = time.monotonic() + _SECONDS_BETWEEN_POLLS
        return stop_file.exists()

    with named_as_flags(as_flags), signals.deferred() as signalled:
        try:
            execute(case, ranks, Reporter(silent=True), stop_requested, not overwrite, overwrite)
        except Stopped:
            # If the signal was for the whole job, the sweep must see it before this worker takes the next point.
            deadline = time.monotonic() + _SECONDS_FOR_THE_SWEEP
            while not stop_file.exists() and time.monotonic() < deadline:
                time.sleep(_SECONDS_BETWEEN_POLLS)
            return Outcome("stopped")
        except Exception as error:
            return Outcome("failed", explain(error)[0].removeprefix("error: "))
    return Outcome("finished")
