"""The docs' examples run, and their links and lists are whole."""

import inspect
import os
import re
import shlex
import signal
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.case.validation import known_keys
from gpupf.cli import main
from gpupf.output.series import COLUMNS
from support import ENDLESS, ROOT, case_file, codes_before, execute, finish, has_rows, start, wait_until

GUIDE = sorted(f"guide/{path.name}" for path in (ROOT / "docs" / "guide").iterdir())


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.S)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["guide/python.md", "guide/sweeps.md", "guide/databases.md"])
def test_python_examples_run(name):
    Path("example.py").write_text("\n".join(blocks(name, "python")), encoding="utf-8")
    done = execute(sys.executable, "example.py")
    assert done.returncode == 0, done.stderr
    assert done.stdout


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("reference/case-file.md", "seaweed.yaml"),
        ("guide/first-run.md", "dendrite_2d.yaml"),
        ("guide/alloys.md", "alloy_cells.yaml"),
        ("guide/slow-growth.md", "slow_needle.yaml"),
        ("guide/castings.md", "casting.yaml"),
        ("guide/melt-pools.md", "melt_pool.yaml"),
        ("guide/databases.md", "a356.yaml"),
        ("guide/anisotropy.md", "az91.yaml"),
    ],
)
def test_case_on_its_page_is_the_shipped_one(name, case):
    Path(case).write_text(blocks(name, "yaml")[0])
    assert gpupf.Case.from_file(case) == gpupf.Case.from_file(ROOT / "cases" / case)


@pytest.mark.slow
def test_tutorial_leads_from_a_history_to_a_grain_map():
    exec(textwrap.dedent(blocks("guide/melt-pools.md", "python")[0]), {})
    Path("track.yaml").write_text(textwrap.dedent(blocks("guide/melt-pools.md", "yaml")[1]))
    case = gpupf.Case.from_file("track.yaml")
    assert codes_before(case) == []
    coarse = ["--set", "grid={shape: [200, 80], spacing: 120 nm}", "--set", "output.picture=false"]
    coarse += ["--set", f"output.series_interval={case.time.end / 50}"]
    for line in blocks("guide/melt-pools.md", "text")[1].strip().splitlines():
        arguments = line.partition("#")[0].split()[1:]
        assert main(arguments + coarse * ("track.yaml" in arguments)) == 0
    solid = gpupf.load("runs/track").series["solid_fraction"]
    assert solid.min() < 0.6 and solid[-1] > 0.9
    angles = np.loadtxt("runs/track/grains.ang")[:, 0]
    assert len(angles) == 200 * 80 and angles.max() < 2 * np.pi and len(np.unique(angles)) > 20


def shortened(arguments):
    """A run takes a thousandth of its time, with few rows, and a map has its cheapest point alone, on a coarse grid."""
    if arguments[0] == "map":
        return [*arguments, "--gradient", "700 K/mm", "--speed", "1 mm/s", "--refinement", "0.6"]
    case = next((word for word in arguments if word.endswith(".yaml")), None)
    if case is None or arguments[0] in ("plot", "converge") or case == "tip.yaml":
        return arguments
    end = gpupf.Case.from_file(case).time.end / 1000
    return [*arguments, "--set", f"time.end={end}", "--set", f"output.series_interval={end / 10}"]


@pytest.mark.slow
@pytest.mark.usefixtures("short_start")
@pytest.mark.parametrize("name", [name for name in GUIDE if "```text" in page(name)])
def test_commands_of_the_guide_lead_to_a_figure(name, capsys):
    """Blocks of `console` install, or need a cluster or a database. The melt pool's tutorial has its own test."""
    for file, case in zip(re.findall(r"Save .*? as `(\w+.yaml)`", page(name)), blocks(name, "yaml"), strict=False):
        Path(file).write_text(case)
    for line in "".join(re.findall(r"^```text\n(.*?)```", page(name), re.S | re.M)).splitlines():
        command, _, file = line.partition(" > ")
        program, *arguments = shlex.split(command, comments=True)
        capsys.readouterr()
        assert (program, main(shortened(arguments))) == ("gpupf", 0)
        if file:
            Path(file).write_text(capsys.readouterr().out)
    assert list(Path().rglob("*.png")) and "](../pictures/" in page(name)


def test_every_public_name_has_a_docstring():
    for name in set(gpupf.__all__) - {"__version__"}:
        public = getattr(gpupf, name)
        members = inspect.getmembers(public, lambda member: inspect.isfunction(member) or isinstance(member, property))
        assert public.__doc__, name
        assert [own for own, member in members if not own.startswith("_") and not member.__doc__] == [], name


def test_every_key_column_and_public_name_is_described():
    keys = [".".join(key) for key in known_keys() if len(key) == 2 and key[0] != "boundaries"]
    assert [key for key in keys if f"`{key}`" not in page("reference/case-file.md")] == []
    assert [
        name
        for name in (*COLUMNS, *gpupf.run(gpupf.Case.from_file(case_file())).info)
        if f"`{name}`" not in page("reference/outputs.md")
    ] == []
    assert [name for name in gpupf.__all__ if name not in page("guide/python.md")] == ["__version__"]


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_lead_somewhere(name):
    """MkDocs checks those of the manual."""
    path = ROOT / name
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        file = path.parent / target if target else path
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_pictures_stay_small():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "docs" / "pictures").iterdir()) < 15e6


@pytest.mark.slow
def test_slurm_script_requeues_after_a_signal_and_not_after_the_end():
    Path("job.sh").write_text(blocks("guide/clusters.md", "bash")[0])
    for name, body in (
        ("srun", f'shift 2; echo $$ > pid; exec "{sys.executable}" "$@"'),
        ("scontrol", 'echo "$@" >> calls'),
    ):
        Path(name).write_text(f"#!/bin/sh\n{body}\n")
        os.chmod(name, 0o755)
    slurm = {"PATH": f"{os.getcwd()}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    case_file(ENDLESS)
    job = start("bash", "job.sh", env=slurm)
    wait_until(lambda: has_rows("run"))
    os.kill(int(Path("pid").read_text()), signal.SIGUSR1)
    assert finish(job).returncode == 0
    case_file({"time.end": gpupf.load("run").series["time"][-1] + 0.1})
    assert execute("bash", "job.sh", env=slurm).returncode == 0
    assert (Path("calls").read_text(), gpupf.load("run").status) == ("requeue 7\n", "finished")
