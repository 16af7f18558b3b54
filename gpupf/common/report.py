"""What a run or a sweep tells the user, on standard error."""

import contextlib
import errno
import importlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from html import escape
from typing import Any, TextIO, cast

from .errors import printable, whereabouts

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_BARS = 10.0, 0.25

# Takes the fraction that is done, and a text.
Update = Callable[[float, str], None]


def clock_time(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def silence(stream: TextIO) -> None:
    """Send all further output nowhere. Else Python's last flush fails too, and changes the exit status."""
    with contextlib.suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class _PatientStream:
    """A closed terminal or a full log must not end the run."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno in (errno.EIO, errno.EPIPE):
                silence(self._stream)

    def flush(self) -> None:
        pass


def _is_in_a_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


@contextlib.contextmanager
def _notebook_bar(done: float) -> Iterator[Update]:
    def forms(done: float, text: str) -> dict[str, str]:
        bar = f'<progress value="{done:.3f}" max="1"></progress> {done:.0%} {escape(text)}'
        return {"text/html": bar, "text/plain": f"{done:.0%} {text}"}

    output = importlib.import_module("IPython.display").display(forms(done, ""), raw=True, display_id=True)
    latest, last_shown = (done, ""), -math.inf

    def update(done: float, text: str) -> None:
        nonlocal latest, last_shown
        latest = (done, text)
        # A server drops the output of a kernel that sends too much.
        if time.monotonic() - last_shown > _SECONDS_BETWEEN_BARS:
            last_shown = time.monotonic()
            output.update(forms(*latest), raw=True)

    try:
        yield update
    finally:
        output.update(forms(*latest), raw=True)


class Reporter:
    """`quiet` leaves only the warnings; `silent` leaves nothing."""

    def __init__(self, quiet: bool = False, silent: bool = False) -> None:
        self._quiet, self._silent = quiet or silent, silent

    def say(self, text: str) -> None:
        if not self._quiet:
            self._print(f"gpupf: {text}")

    def warn(self, text: str) -> None:
        if not self._silent:
            self._print(f"gpupf: warning: {text}")

    @contextlib.contextmanager
    def warning_of_a_failure(self, consequence: str) -> Iterator[None]:
        """For work such as a picture, whose failure must not cost the results."""
        try:
            yield
        except Exception as error:
            self.warn(f"{consequence}: {whereabouts(error)}")

    def _print(self, text: str) -> None:
        _PatientStream(sys.stderr).write(printable(text) + "\n")

    @contextlib.contextmanager
    def progress(self, done_before: float = 0) -> Iterator[Update]:
        """A bar on a terminal or in a notebook, and a plain line now and then elsewhere."""
        started = last_line = time.monotonic()

        def with_time_left(done: float, text: str) -> str:
            if done <= done_before:
                return text
            return f"{text}  {clock_time((time.monotonic() - started) * (1 - done) / (done - done_before))} left"

        def print_line(done: float, text: str) -> None:
            nonlocal last_line
            if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES or done >= 1:
                last_line = time.monotonic()
                self.say(f"{done:4.0%}  {with_time_left(done, text)}")

        if not self._quiet and _is_in_a_notebook():
            with _notebook_bar(done_before) as show:
                yield lambda done, text: show(done, with_time_left(done, text))
            return

        if self._quiet or not sys.stderr.isatty():
            yield print_line
            return

        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = (BarColumn(bar_width=None), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
        console = Console(file=cast(TextIO, _PatientStream(sys.stderr)))
        with Progress(*columns, console=console, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task("", total=1)
            yield lambda done, text: bar.update(task, completed=done, description=with_time_left(done, text))
