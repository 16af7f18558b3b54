"""The command line. Each command imports what it needs, so that --help and errors come at once."""

import argparse
import contextlib
import difflib
import io
import json
import os
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from .errors import GpupfError, InputError, RunError, explain, printable
from .version import __version__

if TYPE_CHECKING:
    from .case.case import Draft

_OTHER_COMMANDS = """\
other commands:
  gpupf sweep CASE --vary KEY=V1,V2,...   run a case for many values
  gpupf plot DIR [--movie]                draw a run again
  gpupf example [NAME]                    list the shipped cases, or print one
  gpupf schema                            print the JSON Schema of case files
  gpupf doctor                            check which backends work here

exit status: 0 finished, 1 the run failed, 2 bad input, 75 stopped by a signal with a checkpoint"""


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        f"gpupf {command}".strip(), description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def _case_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", metavar="CASE", help="a case file, YAML or JSON")
    parser.add_argument("--output", metavar="DIR", help="where to write the results")
    parser.add_argument(
        "--set", metavar="KEY=VALUE", action="append", default=[], help="change a key, as in time.end=5"
    )
    parser.add_argument("--backend", metavar="NAME", help="auto, cuda, cpu or numpy")
    parser.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def _key_and_value(option: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not value.strip():
        raise InputError(f"{option} needs KEY=VALUE, as in {option} material.diffusivity=100, not {text!r}")
    return key, value


def _draft(arguments: argparse.Namespace) -> "Draft":
    from .case.case import Draft

    if not os.path.exists(arguments.case) and (close := difflib.get_close_matches(arguments.case, _COMMANDS, 1, 0.7)):
        raise InputError(f"there is no case file {arguments.case}; did you mean `gpupf {close[0]}`?")
    draft = Draft.read(arguments.case)
    for setting in arguments.set:
        draft.set_from_text(*_key_and_value("--set", setting), "--set")
    if arguments.backend is not None:
        draft.set("compute.backend", arguments.backend, "--backend")
    return draft


def _run(argv: Sequence[str]) -> int:
    parser = _parser("", "Simulate solidification with the sharp phase-field model.")
    parser.epilog = _OTHER_COMMANDS
    _case_arguments(parser)
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="go on from the checkpoint, if there is one")
    existing.add_argument("--overwrite", action="store_true", help="replace the run in the directory")
    parser.add_argument("--dry-run", action="store_true", help="print the plan and write nothing")
    parser.add_argument("--version", action="version", version=f"gpupf {__version__}")
    arguments = parser.parse_args(argv)

    from .parallel.launch import ranks_of

    ranks = ranks_of()
    with ranks.ending_all_on_a_crash():
        draft = ranks.together(lambda: _draft(arguments))
        if arguments.output is not None:
            draft.set("output.directory", arguments.output, "--output")
        case = ranks.together(draft.checked)
        if arguments.dry_run:
            from .dry_run import describe

            plan = describe(case, ranks)
            ranks.on_root(lambda: print(printable(plan)))
        else:
            from .runner import run_on

            run_on(ranks, case, arguments.resume, arguments.overwrite, arguments.quiet)
    return 0


def _sweep(argv: Sequence[str]) -> int:
    parser = _parser("sweep", "Run a case for every combination of the varied keys. Call it again to go on.")
    _case_arguments(parser)
    parser.add_argument("--vary", metavar="KEY=V1,V2,...", action="append", required=True, help="a key and its values")
    parser.add_argument("--jobs", metavar="N", type=int, help="points at a time (default: one a GPU, or one a core)")
    parser.add_argument("--overwrite", action="store_true", help="run all the points afresh")
    arguments = parser.parse_args(argv)

    from .sweeps.driver import run_sweep
    from .sweeps.points import combinations, values_in_text

    varied = (_key_and_value("--vary", text) for text in arguments.vary)
    changes = combinations((key, values_in_text(key, text)) for key, text in varied)
    options = (arguments.output, arguments.jobs, None, arguments.overwrite, arguments.quiet)
    rows = run_sweep(_draft(arguments), changes, "--vary", *options)
    if failed := sum(row["status"] == "failed" for row in rows):
        raise RunError(f"{failed} of {len(rows)} points failed; the same command tries them again")
    return 0


def _plot(argv: Sequence[str]) -> int:
    parser = _parser("plot", "Draw summary.png for a run, also while it runs or after it was killed.")
    parser.add_argument("directory", metavar="DIR")
    parser.add_argument("--movie", action="store_true", help="also make movie.gif from all the snapshots")
    arguments = parser.parse_args(argv)

    from .output.result import load
    from .pictures.summary import draw_movie, draw_summary

    result = load(arguments.directory)
    print(printable(draw_summary(result)))
    if arguments.movie:
        print(printable(draw_movie(result)))
    return 0


def _example(argv: Sequence[str]) -> int:
    parser = _parser("example", "List the shipped cases, or print one.")
    parser.add_argument("name", metavar="NAME", nargs="?")
    name = parser.parse_args(argv).name

    from .shipped import example, examples

    if name is not None:
        print(example(name).read_text(encoding="utf-8"), end="")
        return 0
    for name, path in examples().items():
        print(f"{name:<24}{path.read_text(encoding='utf-8').splitlines()[0].removeprefix('# ')}")
    return 0


def _schema(argv: Sequence[str]) -> int:
    _parser("schema", "Print the JSON Schema of case files, for editors.").parse_args(argv)

    from .case.schema import json_schema

    print(json.dumps(json_schema(), indent=2))
    return 0


def _doctor(argv: Sequence[str]) -> int:
    _parser("doctor", "Show which backends work here, and check each one.").parse_args(argv)

    from .doctor import examine

    return 0 if examine() else 1


_COMMANDS: dict[str, Callable[[Sequence[str]], int]] = {
    "sweep": _sweep,
    "plot": _plot,
    "example": _example,
    "schema": _schema,
    "doctor": _doctor,
}


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return _COMMANDS[argv[0]](argv[1:]) if argv and argv[0] in _COMMANDS else _run(argv)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (GpupfError, KeyboardInterrupt, MemoryError) as error:
        message, status = explain(error)

    from .parallel.launch import speaks_for_all

    if speaks_for_all():
        with contextlib.suppress(OSError):
            print(printable(f"gpupf: {message}"), file=sys.stderr, flush=True)
    return status
