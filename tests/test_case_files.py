"""Case files as people type them."""

import codecs
import json
import time
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import gpupf
from gpupf.cli import main
from support import GPUPF, ROOT, execute, small_case

CLEAN = """\
model:
  potential: local
  regularization: true
material:
  diffusivity: 1000
  capillary_length: 0.002
grid:
  shape: [120, 40]
initial:
  temperature: -0.3
  solid:
    - plane: {position: 5, roughness: 0.5}
boundaries:
  x_max: {temperature: -0.3}
moving_frame:
  tip_fraction: 0.7
time:
  end: 40
"""


def read(content):
    Path("case.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return gpupf.Case.from_file("case.yaml")


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


HARMLESS = {
    "exponent": edited("0.002", "2e-3"),
    "capital exponent": edited("1000", "1E3"),
    "no leading zero": edited("-0.3", "-.3"),
    "plus": edited("position: 5", "position: +5"),
    "quoted": edited("0.002", '"0.002"'),
    "count with a point": edited("120", "120.0"),
    "typographic minus": edited("-0.3", "−0.3"),
    "leading zero": CLEAN.replace(" 40", " 040"),
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Latin-1 comment": ("# Größe in µm\n" + CLEAN).encode("latin-1"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "tab before a comment": edited("1000", "1000\t# D"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "JSON": json.dumps(yaml.safe_load(CLEAN), indent="\t"),
    "compact JSON": json.dumps(yaml.safe_load(CLEAN), separators=(",", ":")),
    "JSON with comments": "// Mine.\n" + json.dumps(yaml.safe_load(CLEAN), indent=2).replace("{", "{ /* a\n// b */", 2),
    "JSON with a comment after a value": json.dumps(yaml.safe_load(CLEAN), indent=2).replace("1000,", '1000, // "D"'),
    "upper case": CLEAN.upper(),
    "yes": edited("true", "Yes"),
    "on": edited("true", "on"),
    "anchor": edited("-0.3", "&cold -0.3").replace("{temperature: -0.3}", "{temperature: *cold}"),
    "merge key": edited("  diffusivity: 1000\n", "  <<: {diffusivity: 1000, capillary_length: 7}\n"),
    "empty sections": CLEAN + "output:\ncompute: {}\n",
    "document marks": f"---\n{CLEAN}...\n",
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_variation_gives_the_same_case(name):
    assert read(HARMLESS[name]) == read(CLEAN)


@pytest.mark.parametrize("word", ["no", "OFF", "false"])
def test_words_for_false(word):
    assert read(edited("true", word)).model.regularization is False


REFUSED = [
    ("diffusivity", "difusivity", "line 5: material.difusivity: unknown key; did you mean diffusivity?"),
    ("  end: 40", "  end: 40\n  spacing: 2", "line 19: time.spacing: misplaced key; spacing belongs under grid"),
    ("  end: 40", "  end: 40\n  End: 50", "line 19: time.end: is also given on line 18"),
    ("  capillary_length: 0.002\n", "", "line 4: material.capillary_length: is missing"),
    ("  diffusivity: 1000\n", "", "material.diffusivity: is missing; add it, or set model.heat: frozen"),
    ("0.002", "0,002", "line 6: material.capillary_length: '0,002' is not a number; write a decimal point"),
    (
        "roughness: 0.5",
        "roughness: 0,5",
        "line 12: initial.solid.0.plane.roughness: '0,5' is not a number; write a decimal",
    ),
    ("{temperature: -0.3}", "{temperature: -0,3}", "line 14: boundaries.x_max.temperature: '-0,3' is not a number"),
    ("end: 40", "end: 1:30", "line 18: time.end: '1:30' is not a number; give one plain number"),
    ("0.002", "2 nm", "line 6: material.capillary_length: '2 nm' is not a number; leave out the unit"),
    ("1000", ".nan", "line 5: material.diffusivity: '.nan' is not a number; give a finite number"),
    ("1000", "inf", "give a finite number"),
    ("1000", "-1", "line 5: material.diffusivity: must be greater than 0"),
    ("1000", "", "line 5: material.diffusivity: has no value"),
    ("0.7", "1.5", "line 16: moving_frame.tip_fraction: must be less than 1"),
    ("120", "120.5", "line 8: grid.shape.0: must be a whole number"),
    ("end: 40", "end: 40\n  step: 0.001", "line 19: time.step: 0.001 is above the stability limit 0.00025"),
    (
        "plane: {position: 5, roughness: 0.5}",
        "sphere: {center: [1, 2, 3], radius: 2}",
        "has 3 coordinates but the grid has 2",
    ),
    (
        "plane: {position: 5, roughness: 0.5}",
        "sphere: {center: [1, 50], radius: 2}",
        "the sphere is wholly outside the box",
    ),
    ("position: 5", "position: 500", "line 12: initial.solid.0.plane.position: the plane is wholly outside the box"),
    ("  x_max:", "  y: periodic\n  y_max:", "line 15: boundaries.y_max: y is periodic, so it has no wall"),
    (
        "  x_max: {temperature: -0.3}",
        "  x: periodic",
        "line 14: boundaries.x: cannot be periodic, since the moving frame",
    ),
    ("  x_max:", "  z_max:", "has no z axis"),
    (
        "regularization: true",
        "direction: [1, 1, 0]",
        "line 3: model.direction: only the fixed potential has a direction",
    ),
    ("local", "lokal", "line 2: model.potential: must be 'local', 'fixed' or 'continuum'"),
    (
        "end: 40",
        "end: 40\n  scheme: explicit\ncompute: {precision: single}",
        "line 20: compute.precision: the explicit",
    ),
    ("  end", "\tend", "line 18: the line is indented with a tab"),
    ("[120, 40]", "[120, 40", "not valid YAML"),
    ("1000", "!!python/object/apply:os.mkdir [made]", "line 5: the tag"),
    ("1000", "500 * 2", "give a plain number"),
    ("[120, 40]", "[100000, 100000, 100000]", "line 8: grid.shape: needs 33 PB of memory"),
    (
        "end: 40",
        "end: 4e7\noutput: {fields_interval: 0.001}",
        "line 19: output.fields_interval: 40,000,000,001 outputs need",
    ),
]


@pytest.mark.parametrize(("old", "new", "message"), REFUSED, ids=[message[-50:] for *_, message in REFUSED])
def test_fault_is_refused_with_its_place_and_cure(old, new, message, capsys):
    Path("case.yaml").write_text(edited(old, new))
    assert main(["case.yaml", "--backend", "cpu"]) == 2
    errors = capsys.readouterr().err
    assert errors.startswith("gpupf: error: case.yaml")
    assert message in errors
    assert [path.name for path in Path().iterdir()] == ["case.yaml"]


def test_all_faults_come_at_once():
    with pytest.raises(gpupf.InputError) as refusal:
        read(edited("0.002", "0,002").replace("position: 5", "position: 500").replace("end:", "ende:"))
    assert [line.split(":")[0].strip() for line in str(refusal.value).splitlines()] == [
        "3 faults in the case",
        *(f"case.yaml, line {line}" for line in (6, 12, 18)),
    ]


def _aliases():
    return "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 15))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "#" * 1_000_000, "over 1 MB"),
        ("a: " + "[" * 100_000, "more than 20 deep"),
        (_aliases(), "aliases"),
        ("a: &a [*a]", "no complete anchor"),
        ("", "is empty"),
        (bytes(range(256)), "case.yaml"),
    ],
    ids=["large", "deep", "aliases", "cycle", "empty", "binary"],
)
def test_monstrous_file_is_refused_at_once(content, message):
    started = time.process_time()
    with pytest.raises(gpupf.InputError, match=message):
        read(content)
    assert time.process_time() - started < 1


def test_set_follows_the_same_rules(capsys):
    read(CLEAN)
    assert main(["case.yaml", "--dry-run", "--set", "Grid.Shape=[040, 1E1]", "--set", "initial.temperature=−.2"]) == 0
    assert "40 x 10" in capsys.readouterr().out
    assert main(["case.yaml", "--set", "time.end=1,5", "--set", "model.widht=1"]) == 2
    errors = capsys.readouterr().err
    assert "--set: time.end: '1,5' is not a number" in errors
    assert "did you mean width?" in errors


def test_from_dict_takes_numpy_and_follows_the_same_rules():
    data = yaml.safe_load(CLEAN)
    data["grid"]["shape"], data["time"]["end"] = np.array([120, 40]), np.float32(40)
    data["model"]["regularization"], data["material"]["capillary_length"] = np.True_, "2e-3"
    assert gpupf.Case.from_dict(data) == read(CLEAN)
    for bad in (np.nan, True, [1], "1,5"):
        with pytest.raises(gpupf.InputError, match=r"time\.end"):
            gpupf.Case.from_dict(data | {"time": {"end": bad}})


def test_temperature_that_underflows_is_as_good_as_zero():
    assert read(CLEAN.replace("-0.3", "5e-324").replace("0.002", "100")).initial.temperature < 1e-300


def test_defaults_follow_a_replaced_key():
    case = read(edited("  regularization: true\n", "")).replace({"model.potential": "continuum", "time.end": 8})
    assert (case.model.width, case.model.interpolation, case.model.regularization) == (2, "quintic", False)
    assert (case.output.series_interval, case.output.fields_interval, case.output.directory) == (
        0.008,
        0.8,
        "runs/case",
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "locale", [{"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, {"LC_ALL": "C.UTF-8"}]
)
def test_odd_paths_work_in_any_locale(locale, tmp_path):
    name = "é [red]$\\x$ 氷"
    text = small_case({"output.picture": True, "output.directory": f"~/{name}"}).to_yaml()
    Path("mein Fall ü.yaml").write_text(text, encoding="utf-8")
    done = execute(
        *GPUPF, "mein Fall ü.yaml", env=locale | {"HOME": str(tmp_path), "MPLCONFIGDIR": str(ROOT / "build" / "mpl")}
    )
    assert done.returncode == 0, done.stderr
    assert "[red]" in done.stderr
    assert (tmp_path / name / "summary.png").exists()


def test_terminal_codes_in_a_file_are_shown_as_text(capsys):
    Path("case.yaml").write_text(CLEAN + '"\\e[2Jkey": 1\n')
    assert main(["case.yaml"]) == 2
    assert "\\x1b[2j" in capsys.readouterr().err


@st.composite
def valid_cases(draw):
    shape, spacing = draw(st.lists(st.integers(8, 300), min_size=1, max_size=3)), draw(st.floats(1e-3, 1e3))
    sphere = {"center": [draw(st.floats(0, cells * spacing)) for cells in shape], "radius": draw(st.floats(1e-3, 10))}
    walls = st.sampled_from(["insulated", "periodic"]) | st.fixed_dictionaries({"temperature": st.floats(-2, 2)})
    return gpupf.Case.from_dict(
        {
            "model": {
                "potential": draw(st.sampled_from(["local", "fixed", "continuum"])),
                "width": draw(st.floats(0.3, 9)),
            },
            "material": {"diffusivity": draw(st.floats(1e-6, 1e3)), "capillary_length": draw(st.floats(1e-5, 1))},
            "grid": {"shape": shape, "spacing": spacing},
            "initial": {
                "temperature": draw(st.floats(-2, 2)),
                "random_seed": draw(st.integers(0, 2**64 - 1)),
                "solid": draw(
                    st.lists(st.sampled_from([{"sphere": sphere}, {"plane": {"position": spacing}}]), max_size=3)
                ),
            },
            "boundaries": {axis: draw(walls) for axis in "xyz"[: len(shape)]},
            "time": {"end": draw(st.floats(1e-9, 100))},
            "output": {
                "directory": draw(st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1).filter(str.strip))
            },
        }
    )


@pytest.mark.slow
@settings(max_examples=150)
@given(valid_cases())
def test_any_valid_case_survives_being_written_and_read(case):
    assert read(case.to_yaml()) == case
    assert gpupf.Case.from_dict(json.loads(json.dumps(case.to_dict()))) == case


SCRAPS = [
    *(bytes([byte]) for byte in b",:-[]{}&*!|>'\"#%@?\t\n\0 .e09\xff"),
    b"null",
    b"<<",
    b"1e999",
    b"\n- ",
    b"\n  x:",
    b"",
]


@pytest.mark.slow
@settings(max_examples=500)
@given(
    st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), st.sampled_from(SCRAPS)), min_size=1, max_size=3)
)
def test_any_damaged_file_gives_a_case_or_our_own_error(damages):
    content = CLEAN.encode()
    for place, length, scrap in damages:
        content = content[:place] + scrap + content[place + length :]
    try:
        case = read(content)
    except gpupf.InputError as error:
        assert "case.yaml" in str(error)
    else:
        assert read(case.to_yaml()) == case


def test_json_schema_takes_the_shipped_cases_and_refuses_faults(capsys):
    assert main(["schema"]) == 0
    validator = jsonschema.Draft202012Validator(json.loads(capsys.readouterr().out))
    validator.check_schema(validator.schema)
    for path in (ROOT / "cases").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))
        validator.validate(gpupf.Case.from_file(path).to_dict())
    for old, new in (("diffusivity", "difusivity"), ("1000", "-1"), ("local", "lokal"), ("  end: 40", "  step: auto")):
        assert not validator.is_valid(yaml.safe_load(edited(old, new)))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("// Mine.\n" + CLEAN, "line 1.*a comment in YAML starts with #"), ('{"time":\n/* mine\n{}}', "line 2.*has no")],
    ids=["slashes in YAML", "unclosed"],
)
def test_comment_that_cannot_be_read_is_named(text, complaint):
    with pytest.raises(gpupf.InputError, match=complaint):
        read(text)
