"""The errors that gpupf raises on purpose. Each has the exit status that the command line gives it."""

import traceback

from .options import option


class GpupfError(Exception):
    """The base of gpupf's own errors. Their messages are written for the user."""

    exit_status = 1


class InputError(GpupfError, ValueError):
    """A case, an argument or a stored file cannot be used. Nothing was changed."""

    exit_status = 2


class RunError(GpupfError, RuntimeError):
    """A run failed. What it had written is kept."""


class Stopped(GpupfError):
    """A signal stopped the run after a checkpoint, from which it can resume."""

    exit_status = 75


def explain(error: BaseException) -> tuple[str, int]:
    """The message and the exit status for an error."""
    if isinstance(error, GpupfError):
        return f"{'' if isinstance(error, Stopped) else 'error: '}{error}", error.exit_status
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", 130
    if isinstance(error, MemoryError):
        return f"error: out of memory; use fewer cells, or go on with {option('resume')} where there is more", 1
    return "".join(traceback.format_exception(error)).strip(), 1


def printable(text: object) -> str:
    """Escape the characters in a user's text that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in str(text))


def first_line(error: Exception) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


def whereabouts(error: Exception) -> str:
    """One line for a report. That of gpupf's own errors is their message."""
    if isinstance(error, GpupfError):
        return str(error)
    frames = traceback.extract_tb(error.__traceback__)
    return f"{type(error).__name__} in {frames[-1].name if frames else 'gpupf'}: {first_line(error)}"
