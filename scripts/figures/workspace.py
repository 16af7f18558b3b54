"""Where results are kept and pictures go, and the command line that the figure scripts share."""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from loky import get_reusable_executor
from matplotlib.figure import Figure

from gpupf.common.files import write_text
from gpupf.pictures.saving import save_animation, save_picture

ROOT = Path(__file__).resolve().parents[2]
T = TypeVar("T")
SOURCES = ("gpupf", "kernels", "cases", "scripts/studies", "scripts/figures", "scripts/solvability.py")


def folder_for(base: Path, *sources: str) -> Path:
    """Where to keep results that depend on these files and folders of the checkout. Any edit gives a new one."""
    checksum = hashlib.sha256()
    for source in sources:
        for path in sorted([ROOT / source, *(ROOT / source).rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                checksum.update(path.relative_to(ROOT).as_posix().encode() + b"\0" + path.read_bytes())
    return base / checksum.hexdigest()[:12]


def _compute(study: Callable[..., Any], arguments: Sequence[Any], path: Path) -> None:
    write_text(path, json.dumps(study(*arguments)))


@dataclass(frozen=True)
class Workspace:
    runs: Path
    pictures: Path
    quick: bool

    def pick(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def results(self, study: Callable[..., Any], calls: Iterable[Sequence[Any]]) -> list[Any]:
        """The study's result for each tuple of arguments. Those not kept from earlier are computed, one a core."""
        paths, missing = [], {}
        for arguments in calls:
            paths.append(
                self.runs / f"{study.__name__}-{hashlib.sha256(json.dumps(arguments).encode()).hexdigest()[:16]}.json"
            )
            if not paths[-1].exists():
                missing[paths[-1]] = arguments
        if missing:
            list(get_reusable_executor().map(_compute, [study] * len(missing), missing.values(), missing))
        return [json.loads(path.read_text()) for path in paths]

    def _cleared(self, name: str) -> Path:
        """The docs' pictures are these scripts' own, whichever version drew them."""
        (self.pictures / name).unlink(missing_ok=True)
        return self.pictures / name

    def save(self, figure: Figure, name: str) -> None:
        print(save_picture(figure, self._cleared(f"{name}.png")), file=sys.stderr)

    def animate(self, figures: Iterable[Figure], name: str, seconds_per_frame: float) -> None:
        print(save_animation(figures, self._cleared(f"{name}.gif"), seconds_per_frame), file=sys.stderr)


def new_figure(width: float, height: float, dpi: int = 110) -> Figure:
    return Figure((width, height), dpi, layout="constrained")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, the way the docs have it."""
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print()


def percent(error: float) -> str:
    if abs(error) < 5e-5:
        return "0"
    return f"{100 * error:+.{1 if abs(error) >= 0.01 else 2}f} %".replace("-", "−")


def command(description: str | None, name: str, parts: Mapping[str, Callable[[Workspace], None]]) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="coarse and short, to check that all of it works")
    parser.add_argument(
        "--runs", type=Path, help=f"where finished runs are kept until the source changes (default: runs/{name})"
    )
    parser.add_argument(
        "--pictures", type=Path, help="where pictures go (default: docs/pictures, or with the runs if quick)"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(parts)}")
    runs = arguments.runs or ROOT / "runs" / (name + "_quick" * arguments.quick)
    pictures = arguments.pictures or (runs if arguments.quick else ROOT / "docs" / "pictures")
    workspace = Workspace(folder_for(runs, *SOURCES), pictures, arguments.quick)
    for directory in (workspace.runs, workspace.pictures):
        directory.mkdir(parents=True, exist_ok=True)
    for part in arguments.parts or parts:
        print(f"## {part}\n", flush=True)
        parts[part](workspace)
