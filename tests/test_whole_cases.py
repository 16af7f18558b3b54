"""Any valid case runs to its end, and a fault in a measurement, a warning or a picture never costs the results."""

import math
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import gpupf
from gpupf.case import databases
from gpupf.case.validation import known_keys
from gpupf.cli import main
from studies.thermal_files import Source, sampled, write_history
from support import alloy_case, assert_close, assert_same_fields, case_file, codes_of, crystal_case

CASES = 90


class Dice:
    """Draws a whole case. Lengths are drawn in cells and times in h²/D, and scaled to the case's units."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.kind = ("paper", "crystal", "alloy", "crystal", "substance", "alloy")[seed % 6]
        self.is_physical = self.kind in ("alloy", "substance")
        self.spacing = self.between(0.5, 2) * (1e-7 if self.is_physical else 1)
        self.diffusivity = {"paper": 100 * self.spacing**2, "alloy": 3e-9, "substance": 1e-7}.get(self.kind, 1)
        self.diffusion_time = self.spacing**2 / self.diffusivity
        self.shape = [int(self.between(8, 40)), *(self.pick(1, 2, 9, 14, 21) for _ in range(self.pick(0, 1, 1, 2)))]
        self.is_frozen = self.kind in ("paper", "crystal") and self.chance(0.2)
        self.has_gradient = self.kind == "alloy" and self.chance(0.6)
        self.has_frame = self.chance(0.4)
        # Long steps and open walls come together, since each choice is a build of the kernels.
        self.is_slow = self.kind != "paper" and not self.is_frozen and self.shape[0] % 3 == 0 and len(self.shape) < 3

    def between(self, low, high):
        return float(self.random.uniform(low, high))

    def chance(self, share):
        return bool(self.random.random() < share)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def some(self, share=0.5, **keys):
        return {key: value for key, value in keys.items() if self.chance(share)}

    def time_table(self, low, high):
        rows = [[time * self.diffusion_time, self.between(low, high)] for time in (0, 20, 50)]
        return rows if self.chance(0.3) else rows[0][1]

    def temperatures(self, low, high):
        """From U."""
        return (331 + 20 * low, 331 + 20 * high) if self.kind == "substance" else (low, high)

    def model(self):
        heat = {"heat": "frozen" if self.is_frozen else "coupled"}
        if self.kind != "paper":
            noise = {} if self.is_frozen else self.some(0.3, noise=1e-4 * self.spacing ** len(self.shape))
            return heat | noise | {"name": "quantitative"}
        # Each choice is a build of the kernels, so there are few.
        fixed = {"potential": "fixed", "direction": [1, 1, 0], "interpolation": "quintic", "regularization": False}
        return heat | self.pick({}, {}, fixed) | self.some(width=self.between(0.4, 2))

    def material(self):
        capillary_length = self.spacing * self.between(0.05, 0.3)
        if self.kind == "paper":
            return {"diffusivity": self.diffusivity, "capillary_length": capillary_length / 10}
        crystal = {"diffusivity": self.diffusivity} | self.some(0.8, anisotropy=self.between(-0.02, 0.06))
        has_kinetics = self.is_frozen or self.chance(0.3)
        crystal |= self.some(kinetic_anisotropy=self.between(-0.2, 0.3)) if has_kinetics else {}
        if self.kind == "crystal":
            return (
                crystal
                | {"capillary_length": capillary_length}
                | ({"kinetic_coefficient": 0.5} if has_kinetics else {})
            )
        crystal |= {"mobility": self.diffusivity / capillary_length / 20} if has_kinetics else {}
        if self.kind == "substance":
            heats = {"latent_heat": 4e7, "heat_capacity": 2e6, "interface_energy": capillary_length * 20 * 4e7 / 331}
            return crystal | heats | {"melting_point": 331}
        k = self.pick(0.15, 0.5, 1.6)
        diagram = {"partition_coefficient": k, "liquidus_slope": 10 * k / (k - 1) / 3, "composition_unit": "wt%"}
        named = self.pick({"name": "Al-Cu"}, {"melting_point": 900})
        return crystal | diagram | named | {"composition": 3, "gibbs_thomson": 5 * capillary_length}

    def furnace(self):
        rate = self.some(cooling_rate=self.time_table(-0.01 / self.diffusion_time, 0.05 / self.diffusion_time))
        if not self.has_gradient:
            return rate
        speed = self.time_table(0, 0.2 * self.spacing / self.diffusion_time)
        place = self.some(0.2, reference_position=4 * self.spacing)
        return (
            rate
            | place
            | {"gradient": self.time_table(0.01 / self.spacing, 0.2 / self.spacing), "pulling_speed": speed}
        )

    def body(self, directory):
        spacing, sides = self.spacing, np.multiply(self.shape, self.spacing)
        radius = spacing * self.between(0.7, 5)
        mask = Path(directory, f"{self.random.integers(10**9)}.npy")
        np.save(
            mask,
            self.random.random(self.shape) < np.linspace(1, -1, self.shape[0]).reshape(-1, *[1] * (len(sides) - 1)),
        )
        plane = self.some(roughness=0.3 * spacing) | self.pick({}, {"bump_height": spacing, "bump_period": 7 * spacing})
        scatter = self.some(radius_spread=0.4, wall=self.pick("x_min", "x_max", "xyz"[len(sides) - 1] + "_min"))
        sphere = {"center": [self.pick(0, self.between(0, side)) for side in sides], "radius": radius}
        kind, body = self.pick(
            ("plane", plane | {"position": self.between(0.1, 0.7) * sides[0]}),
            *[("sphere", sphere)] * 3,
            ("scatter", scatter | {"count": int(self.between(1, 9)), "radius": radius / 2}),
            ("mask", {"file": str(mask)} | self.some(spacing=spacing)),
        )
        if self.is_slow and self.kind == "crystal" and math.prod(self.shape[1:]) > 1 and self.chance(0.7):
            kind, body = "needle", {"tip": sphere["center"], "radius": radius}
        turn = self.some(orientation=self.pick(45, self.between(0, 90), [20, 30, 10]))
        return {kind: body | (turn if self.kind != "paper" else {})}

    def initial(self, directory, furnace):
        solid = [self.body(directory) for _ in range(self.pick(0, 1, 1, 1, 1, 1, 2, 3))]
        start = {"solid": solid, "random_seed": int(self.random.integers(1000))}
        if self.kind != "alloy":
            return start | {"temperature": self.between(*self.temperatures(-0.7, -0.05 if self.is_slow else 0.05))}
        if self.has_gradient and "cooling_rate" not in furnace and solid and "plane" in solid[0]:
            return start | {"temperature": "solidus", "solute": "steady"}
        return start | self.pick({"temperature": "liquidus"}, *[{"undercooling": self.between(-0.2, 4)}] * 3)

    def wall(self):
        if self.is_frozen or self.chance(0.5):
            return "insulated"
        if self.kind == "alloy":
            return {"concentration": self.time_table(2, 4)}
        flux = 0.02 * self.diffusivity / self.spacing * (4e7 if self.is_physical else 1)
        return self.pick(
            {"temperature": self.time_table(*self.temperatures(-0.6, 0.1))}, {"heat_flux": self.time_table(-flux, flux)}
        )

    def boundaries(self):
        walls = {}
        for axis in "xyz"[: len(self.shape)]:
            may_wrap = axis != "x" or not (self.has_frame or self.has_gradient)
            sides = {f"{axis}_min": self.wall(), f"{axis}_max": self.wall()}
            walls |= self.pick({}, sides, {axis: self.wall()}, *[{axis: "periodic"}] * (2 * may_wrap))
        if self.is_slow:
            walls = {name: wall for name, wall in walls.items() if name[0] != "x"} | {"x_max": "open"}
        return walls

    def add_a_casting(self, case):
        material, kelvin = case["material"], {"crystal": 1, "substance": 20, "alloy": 5}[self.kind]
        sites = {"undercooling": kelvin * self.between(0.05, 0.4)} | self.some(spread=0.05 * kelvin)
        long_axes = sum(cells > 1 for cells in self.shape)
        in_melt = sites | {"density": 0.03 / self.spacing**long_axes}
        on_wall = sites | {"density": 1 / (5 * self.spacing) ** (long_axes - 1), "wall": "x_min"}
        has_wall = case["boundaries"].get("x") != "periodic"
        case["nucleation"] = self.pick(in_melt, [in_melt, *[on_wall] * has_wall])
        if self.kind != "alloy":
            return
        k, slope = material["partition_coefficient"], material["liquidus_slope"]
        if self.chance(0.5):
            del material["partition_coefficient"], material["liquidus_slope"]
            material.pop("melting_point", None)
            material["phase_diagram"] = [[900 + slope * c * (1 + c / 200), c, k * c] for c in (0, 1, 4, 20)]
        if k < 1 and "name" not in material:
            material["eutectic_temperature"] = 900 + 3 * slope - 11
        if not (self.has_gradient or self.has_frame or self.is_slow):
            material |= {"latent_heat": 1e8, "heat_capacity": 2e6}
            case["furnace"], case["boundaries"] = case["furnace"] | {"recalescence": True}, {}

    def add_a_melt_pool(self, case, directory):
        """Its grains make these few builds of the kernels: flat or not, and with trapping and long steps or neither."""
        spacing, end, sides = self.spacing, case["time"]["end"], np.multiply(self.shape, self.spacing)
        radius, speed = spacing * self.between(30, 80), self.between(0.02, 0.2) * spacing / self.diffusion_time
        source = Source(2 * np.pi * radius * 20, speed, 1, speed * radius * self.between(0.3, 3), 870)
        axes, origin = self.pick(["z", "x", "y"], ["x", "-z", "y"], ["-y", "x", "z"]), [0.3 * radius, 0, -0.3 * radius]
        origin[2] -= 0 if "-z" in axes else [*sides, 0, 0][axes.index("z")]
        along = [np.arange(-130, 131, 10) * spacing] * 2 + [np.arange(-130, 1, 10) * spacing]
        kind, start = ("rosenthal", "history", "field")[self.shape[0] % 3], self.between(0, 1) * radius / speed
        if kind == "history":
            given = write_history(Path(directory, "pool.csv"), source.history(885, along))
        elif kind == "field":
            given = sampled(
                source.temperature, time=start + np.linspace(0, end, 5), **dict(zip("xyz", along, strict=True))
            ).clip(max=2000)
        case["furnace"] = {
            kind: source._asdict() if kind == "rosenthal" else given,
            "origin": origin,
            "axes": axes,
            "start_time": start,
        }
        labels = Path(directory, "labels.npy")
        np.save(labels, (np.indices(self.shape)[0] // 3 + 1) * (np.indices(self.shape)[0] < 7))
        substrate = self.pick(
            {"plane": {"position": sides[0], "grain_size": 2.5 * spacing}},
            {"mask": {"file": str(labels), "labels": True}},
        )
        case["initial"] = {"solid": [substrate]} | self.some(solid_composition=2.5)
        if self.is_slow:
            case["material"] |= {"trapping_speed": self.between(1, 10) * speed, "solute_drag": self.between(0, 1)}
            # The liquidus's own speed then takes a kelvin.
            case["material"]["mobility"] = speed

    def solid_diffusivity(self):
        """Up to twice the melt's, at about the liquidus."""
        own = self.diffusivity * 10 ** self.between(-3, 0.3)
        return self.pick(own, {"prefactor": own * math.exp(1e5 / (8.314 * 890)), "activation_energy": 1e5})

    def add_solutes(self, case):
        """Its own solute is the first. The others change the liquidus by under a kelvin."""
        material = case["material"]
        own_keys = ("composition", "liquidus_slope", "partition_coefficient", "phase_diagram")
        solutes = {"Cu": {key: material.pop(key) for key in own_keys if key in material}}
        material.setdefault("melting_point", 900 if "phase_diagram" in solutes["Cu"] else 933.6)
        is_steady = case["initial"].get("solute") == "steady"
        for name in ("N", "Mn", "y", "Si")[: self.pick(1, 2, 4)]:
            k = self.pick(0.05, 0.7, 1, 2.5, *[0] * (not is_steady))
            solutes[name] = {"composition": 0.2, "partition_coefficient": k, "liquidus_slope": (k - 1) / 2}
            solutes[name] |= self.some(
                diffusivity=self.diffusivity * self.between(0.3, 2), solid_diffusivity=self.solid_diffusivity()
            )
        material["solutes"], others = solutes, dict.fromkeys(list(solutes)[1:], 0.2)
        walls = (wall for wall in case["boundaries"].values() if isinstance(wall, dict))
        for section, key in [*((wall, "concentration") for wall in walls), (case["initial"], "solid_composition")]:
            if key in section and not isinstance(section[key], dict):
                section[key] = {"Cu": section[key]} | others

    def add_harmonics(self, material):
        if "kinetic_anisotropy" in material or self.chance(0.4):
            material["anisotropy"] = {"e1": self.between(0, 0.1), "e2": self.between(-0.008, 0)}
        else:
            harmonics = {name: self.between(-0.008, 0.008) for name in ("e20", "e40", "e60", "e66")}
            material |= {"crystal": "hexagonal", "anisotropy": harmonics}

    def case(self, directory):
        end, furnace = self.between(5, 250) * self.diffusion_time, self.furnace() if self.kind == "alloy" else {}
        frame = {"tip_fraction": self.between(0.3, 0.8)} | (
            self.some(keep_solid=self.chance(0.5)) if self.kind != "paper" else {}
        )
        is_explicit = self.kind == "paper" and self.chance(0.15)
        output = {"series_interval": end / self.pick(1, 20, 70), "fields_interval": end / self.pick(1, 3)}
        case = {
            "model": self.model() | ({"width": 2} if is_explicit else {}),
            "material": self.material(),
            "grid": {"shape": self.shape, "spacing": self.spacing},
            "furnace": furnace,
            "initial": self.initial(directory, furnace),
            "boundaries": self.boundaries(),
            "moving_frame": frame if self.has_frame else None,
            "time": {"end": end, "step": "auto", "scheme": "explicit" if is_explicit else "split"},
            "output": output | {"directory": f"{directory}/run", "picture": self.chance(0.15), "checkpoint_minutes": 5},
            "compute": {
                "backend": "cpu",
                "threads": self.pick(1, 2),
                "precision": "double" if is_explicit else "single",
            },
        }
        if self.is_slow:
            case["time"] |= {"step": "adaptive"} | self.some(pace=self.between(0.01, 0.08))
        if self.kind != "paper" and not self.is_frozen and len(self.shape) < 3 and self.shape[0] % 2:
            self.add_a_casting(case)
        if (
            self.kind == "alloy"
            and self.has_gradient
            and (self.shape[0] % 5 < 3 or (self.is_slow and self.shape[0] % 2))
        ):
            self.add_a_melt_pool(case, directory)
        # NumPy is slow, and gets short runs.
        if self.chance(0.25) and not (is_explicit or self.is_slow):
            case["compute"] |= {"backend": "numpy", "precision": self.pick("single", "double")}
            case["time"]["end"], case["output"]["series_interval"] = end / 200, end / 1000
        if self.kind == "alloy":
            case["material"] |= self.some(0.3, solid_diffusivity=self.solid_diffusivity())
            if self.chance(0.7):
                self.add_solutes(case)
        # Each crystal is a build of the kernels too.
        if self.kind != "paper" and len(self.shape) == 2 and self.shape[0] % 4 == 0:
            self.add_harmonics(case["material"])
        if self.chance(0.3):
            case["grid"]["size"] = [self.spacing * cells for cells in case["grid"].pop("shape")]
        if self.chance(0.3):
            case["time"] |= {"end": "steady" if case["moving_frame"] else "frozen", "latest": case["time"]["end"]}
        return case


def assert_solutes_are_sound(result):
    case = result.case
    for snapshot in result.snapshots:
        assert (np.array(list(snapshot.concentrations.values())) >= 0).all()
    if not case.moving_frame and all(wall in ("insulated", "periodic") for _, wall in case.boundaries):
        for name in (name for name in result.series if name.startswith("mean_concentration")):
            assert_close(result.series[name] / result.series[name][0], 1, 1e-6)


def run_whole(case, capsys):
    Path("case.yaml").write_text(case.to_yaml(), encoding="utf-8")
    assert main(["case.yaml", "--dry-run"]) == 0
    result, said = gpupf.run(case, overwrite=True), "".join(capsys.readouterr())
    assert result.status == "finished"
    assert np.isfinite(result.snapshots[-1].phi).all()
    assert not re.search(r"diagnostic_failed|no summary picture|\b(nan|inf)\b", said), said
    if case.material.is_alloy:
        assert_solutes_are_sound(result)
    return result


@pytest.mark.slow
@pytest.mark.parametrize("seed", list(range(CASES)))
def test_drawn_case_runs_to_its_end_and_starts_another(seed, tmp_path, capsys):
    case = gpupf.Case.from_dict(Dice(seed).case(tmp_path))
    first = run_whole(case, capsys)
    if seed % 5 == 0:
        finer = {"shape": [cells + cells // 2 for cells in case.grid.shape], "spacing": case.grid.spacing / 1.3}
        changes = {"initial": {"from": first.directory}, "grid": finer, "time.end": case.time.end / 4}
        run_whole(case.replace(changes | {"output.directory": "second", "output.picture": False}), capsys)


def keys_in(tree, at=()):
    for name, value in tree.items() if isinstance(tree, dict) else ():
        yield (*at, name)
        for item in value if isinstance(value, list) else [value]:
            yield from keys_in(item, (*at, name))


def test_the_draws_cover_every_key():
    with tempfile.TemporaryDirectory() as directory:
        drawn = {key for seed in range(CASES) for key in keys_in(Dice(seed).case(directory))}

    def on_any_wall(keys):
        return {key[::2] if key[0] == "boundaries" and len(key) == 3 else key for key in keys}

    drawn |= {key[:2] + key[3:] for key in drawn if key[:2] == ("material", "solutes")}
    # These need a run or a database to come from, and have tests of their own.
    others = {("initial", "from"), *(("material", key) for key in (*databases.KEYS, "table"))}
    assert on_any_wall(known_keys()) - on_any_wall(drawn) == others


@pytest.mark.slow
def test_seed_beside_its_periodic_image():
    seed = {"sphere": {"center": [6, 13, 11], "radius": 3}}
    changes = {"model": {}, "grid.shape": [44, 27, 23], "initial": {"temperature": -0.45, "solid": [seed]}}
    codes = codes_of(gpupf.run(crystal_case(changes | {"boundaries": {"y": "periodic"}, "time.end": 240})))
    assert "wall_beside" in codes
    assert "diagnostic_failed" not in codes


def fail(*arguments):
    raise ZeroDivisionError("on purpose")


def fail_later(*arguments):
    yield fail()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "fault", "lost_column"),
    [
        ("running.solver.Solver._find_tip", fail, "tip_position"),
        ("running.probe.Probe.tip_near", fail, "tip_radius"),
        ("running.alloy_columns.tip_array", fail, "primary_spacing"),
        ("running.monitor.wall_warnings", fail_later, None),
        ("warnings.alloy.warnings_before", fail, None),
        ("warnings.alloy.warnings_during", fail, None),
    ],
)
def test_fault_in_a_diagnostic_costs_only_itself(place, fault, lost_column, monkeypatch):
    gpupf.run(alloy_case(), output="sound")
    monkeypatch.setattr(f"gpupf.{place}", fault)
    result = gpupf.run(alloy_case())
    assert (result.status, codes_of(result).count("diagnostic_failed")) == ("finished", 1)
    assert_same_fields("run", "sound")
    assert lost_column is None or np.isnan(result.series[lost_column]).all()


@pytest.mark.slow
def test_fault_in_a_picture_costs_no_run_sweep_or_study(monkeypatch, capsys):
    monkeypatch.setattr("gpupf.pictures.saving.rendered", fail)
    case = crystal_case({"output.picture": True, "time.end": 3, "grid.shape": [16, 8]})
    assert main([case_file(base=lambda changes: case)]) == 0
    with ThreadPoolExecutor(1) as executor:
        study = gpupf.converge(case, 2, executor=executor)
    assert [result.status for result in (gpupf.load("run"), *study.results)] == ["finished"] * 3
    assert capsys.readouterr().err.count("picture: ZeroDivisionError in fail: on purpose") == 3
