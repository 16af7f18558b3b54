"""`gpupf sweep`"""

from collections.abc import Sequence

from ..common.errors import RunError
from .arguments import add_case_arguments, add_study_arguments, key_and_value, new_parser, read_draft


def main(argv: Sequence[str]) -> int:
    parser = new_parser("sweep", "Run a case for every combination of the varied keys. Call it again to go on.")
    add_case_arguments(parser)
    values = "a key and its values; START:STOP:COUNT is a range with both ends"
    parser.add_argument("--vary", metavar="KEY=V1,V2,...", action="append", required=True, help=values)
    add_study_arguments(parser)
    arguments = parser.parse_args(argv)

    from ..sweeps.driver import checked_jobs, run_sweep
    from ..sweeps.plan import print_plan
    from ..sweeps.points import Point, combinations, points_of, values_in_text

    varied = (key_and_value("--vary", text) for text in arguments.vary)
    changes = combinations((key, values_in_text(key, text)) for key, text in varied)

    def read() -> list[Point]:
        return points_of(read_draft(arguments), changes, "--vary", arguments.output)

    if arguments.dry_run:
        checked_jobs(arguments.jobs)
        print_plan(read, arguments.overwrite)
        return 0
    statuses = run_sweep(read, arguments.jobs, None, arguments.overwrite, arguments.quiet)["status"]
    if failed := sum(statuses == "failed"):
        raise RunError(f"{failed} of {len(statuses)} points failed; the same command tries them again")
    return 0
