"""`gpupf export`"""

from collections.abc import Sequence

from ..common.errors import printable
from .arguments import new_parser


def main(argv: Sequence[str]) -> int:
    parser = new_parser("export", "Write a run's grains, over its whole solidified length, for EBSD tools or DAMASK.")
    parser.add_argument("directory", metavar="DIR", help="a run")
    parser.add_argument("--format", metavar="NAME", help="ang, ctf or damask (default: that of the output's suffix)")
    parser.add_argument("--time", metavar="T", help="take the snapshot nearest to this time (default: the last)")
    parser.add_argument("--output", metavar="PATH", help="a file, or a directory (default: within DIR)")
    parser.add_argument("--fill-melt", action="store_true", help="give the melt that is left to the nearest grain")
    arguments = parser.parse_args(argv)

    from ..results.result import load_run

    run = load_run(arguments.directory)
    for path in run.export(arguments.output, arguments.format, time=arguments.time, fill_melt=arguments.fill_melt):
        print(printable(path))
    return 0
