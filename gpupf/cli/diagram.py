"""`gpupf diagram`"""

from collections.abc import Sequence

from ..common.errors import InputError, printable
from ..common.paths import user_path
from .arguments import new_parser


def main(argv: Sequence[str]) -> int:
    parser = new_parser(
        "diagram", "Print a file for material.phase_diagram, from a CALPHAD database. It needs pycalphad."
    )
    parser.add_argument("database", metavar="DATABASE.tdb", type=user_path)
    parser.add_argument("solvent", metavar="SOLVENT", help="an element, such as Al")
    parser.add_argument("solute", metavar="SOLUTE", help="another, such as Cu")
    parser.add_argument(
        "--solid", metavar="PHASE", help="such as FCC_A1 (default: the solvent's own, at its melting point)"
    )
    parser.add_argument("--unit", choices=("wt%", "at%"), default="wt%", help="of the concentrations (default: wt%%)")
    parser.add_argument("--step", metavar="K", type=float, default=2.0, help="from one row to the next (default: 2)")
    arguments = parser.parse_args(argv)
    if not 0.01 <= arguments.step <= 100:
        raise InputError(f"--step must be from 0.01 to 100 K, not {arguments.step:g}")

    from ..physics.calphad import BinarySystem

    system, unit = BinarySystem(arguments.database, arguments.solvent, arguments.solute), arguments.unit
    solid, lines, next_phases = system.diagram(arguments.solid, arguments.step)
    convert = system.weight_fraction if unit == "wt%" else float
    rows = [
        f"{temperature:.3f},{100 * convert(liquid):.6g},{100 * convert(in_solid):.6g}"
        for temperature, liquid, in_solid in lines
    ]
    print(
        printable(
            f"# {arguments.solute.title()} in the liquid and in {solid} of {arguments.solvent.title()}, from "
            f"{arguments.database.name}."
        )
    )
    if next_phases:
        print(
            f"# {' and '.join(next_phases)} appears at the last row. For a eutectic there, set eutectic_temperature: "
            f"{lines[-1].temperature:.2f} K"
        )
    print(f"temperature (K),liquid ({unit}),solid ({unit})", *rows, sep="\n")
    return 0
