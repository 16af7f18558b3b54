"""`gpupf materials`"""

from collections.abc import Sequence

from ..case.materials import materials, name_of
from ..common.errors import InputError
from .arguments import new_parser


def main(argv: Sequence[str]) -> int:
    parser = new_parser("materials", "List the named materials, with their values and where those were read.")
    parser.add_argument("name", metavar="NAME", nargs="?")
    name, listing = parser.parse_args(argv).name, materials()
    try:
        names = list(listing) if name is None else [name_of(name)]
    except ValueError as error:
        raise InputError(str(error)) from None
    for name in names:
        sources = list(dict.fromkeys(entry["source"] for entry in listing[name].values()))
        print(name)
        for key, entry in listing[name].items():
            value, mark = f"{entry['value']:g} {entry['unit']}", " unconfirmed" * (not entry["confirmed"])
            print(f"  {key:<23}{value:<22}[{sources.index(entry['source']) + 1}]{mark}")
        print(*(f"  [{number}] {source}" for number, source in enumerate(sources, 1)), sep="\n", end="\n\n")
    return 0
