"""`gpupf converge`"""

from collections.abc import Sequence

from ..common.errors import printable
from .arguments import add_case_arguments, add_study_arguments, new_parser, read_draft


def main(argv: Sequence[str]) -> int:
    parser = new_parser(
        "converge", "Run a case on finer grids, and estimate the error of its own. Call it again to go on."
    )
    add_case_arguments(parser)
    parser.add_argument("--levels", metavar="N", default=3, help="how many grids, with the case's own (default: 3)")
    parser.add_argument(
        "--tolerance", metavar="SHARE", default=0.05, help="the error that is good enough (default: 0.05)"
    )
    parser.add_argument(
        "--quantity", metavar="NAME", action="append", help="judge by this, such as tip_temperature; may be repeated"
    )
    add_study_arguments(parser)
    # Before --quantity, these were short for --quiet.
    arguments = parser.parse_args(["--quiet" if argument in ("--q", "--qu") else argument for argument in argv])

    from ..parallel.join import ranks_of
    from ..sweeps.convergence import PICTURE, checked_tolerance, run_study
    from ..sweeps.driver import checked_jobs
    from ..sweeps.plan import print_plan
    from ..sweeps.points import Point
    from ..sweeps.quantities import judged_quantities
    from ..sweeps.refinement import levels_of

    if arguments.dry_run:
        checked_tolerance(arguments.tolerance)
        checked_jobs(arguments.jobs)

        def points() -> list[Point]:
            levels = levels_of(read_draft(arguments), arguments.levels, arguments.output)[::-1]
            judged_quantities(levels[0].case, arguments.quantity)
            return levels

        print_plan(points, arguments.overwrite)
        return 0
    options = (arguments.output, arguments.jobs, None, arguments.overwrite, arguments.quiet)
    study = run_study(
        lambda: read_draft(arguments), arguments.levels, arguments.tolerance, arguments.quantity, *options
    )
    ranks, picture = ranks_of(), study.directory / PICTURE
    with ranks.ending_all_on_a_crash():
        ranks.on_root(lambda: print(printable(f"{study}" + f"\nThe picture is {picture}" * picture.exists())))
    return 0
