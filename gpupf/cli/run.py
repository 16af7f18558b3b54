"""`gpupf CASE`, or `gpupf run CASE`: runs a case, or prints its plan."""

from collections.abc import Sequence

from ..common.errors import printable
from ..version import __version__
from .arguments import add_case_arguments, new_parser, read_draft
from .startup import loading

_OTHER_COMMANDS = """\
other commands:
  gpupf sweep CASE --vary KEY=V1,V2,...   run a case for many values
  gpupf converge CASE                     run it on finer grids, and judge its own
  gpupf plot DIR [--time T] [--movie]     draw a run again; or, given a CASE, its start
  gpupf example [NAME]                    list the shipped cases, or print one
  gpupf materials [NAME]                  list the named materials and their sources
  gpupf schema                            print the JSON Schema of case files
  gpupf doctor                            check which backends work here
  gpupf benchmark                         check and time them, for a report

exit status: 0 finished, 1 the run failed, 2 bad input, 75 stopped by a signal with a checkpoint"""


def main(argv: Sequence[str]) -> int:
    parser = new_parser("", "Simulate solidification with the sharp phase-field model.")
    parser.epilog = _OTHER_COMMANDS
    add_case_arguments(parser)
    existing = parser.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="go on from the checkpoint, if there is one")
    existing.add_argument("--overwrite", action="store_true", help="replace the run in the directory")
    parser.add_argument("--dry-run", action="store_true", help="print the plan and write nothing")
    parser.add_argument("--version", action="version", version=f"gpupf {__version__}")
    arguments = parser.parse_args(argv)

    with loading():
        from ..parallel.join import ranks_of
        from ..setup.case import checked_with_output

    ranks = ranks_of()
    with ranks.ending_all_on_a_crash():
        with loading():
            case = ranks.together(lambda: checked_with_output(read_draft(arguments), arguments.output))
        if arguments.dry_run:
            from ..running.plan import describe

            plan = describe(case, ranks, arguments.resume, arguments.overwrite)
            ranks.on_root(lambda: print(printable(plan)))
        else:
            with loading():
                from ..running.runner import run_on

            run_on(ranks, case, arguments.resume, arguments.overwrite, arguments.quiet)
    return 0
