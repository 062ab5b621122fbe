"""A laminate job as people type and save it: the clean file's job, or a clear error."""

import copy
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxswarm import jobs

EXAMPLES = Path(__file__).parents[2] / "examples"
TEXT = (EXAMPLES / "panel.toml").read_text("utf-8")
SKIN = tomllib.loads((EXAMPLES / "wing_skin.toml").read_text("utf-8"))
SKIN["layup"]["plies"] = [16, 20]
BLOCKS = 'blocks = ["0_2", "±45", "90_2"]'


def meaning(job):
    panel = job._panel
    values = [*panel.sides, *panel.loads.ravel(), panel.ply.thickness, panel.ply.material.E1]
    return [f"{value:.9g}" for value in values], panel.goal, panel.limit_names, job._rules


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("job") / "panel.toml"

    def read(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding, "replace"))
        return jobs.load(path)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows(read, encoding):
    assert meaning(read(TEXT.replace("\n", "\r\n"), encoding)) == meaning(read(TEXT))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"20 in"', '"508 mm"'),
        ('"18.5e6 psi"', '"18,5 Msi"'),
        ('"-13000 lbf/in"', '"−13 kip/in"'),
        ("[[load]]", "[Loads]"),
        ('goal = "lightest"', 'Goal = "LIGHTEST"'),
        ("[8, 64]", "{ min = 8, max = 64 }"),
        (BLOCKS, 'blocks = [[0, 0], "+-45", "-90₂"]'),
    ],
)
def test_another_spelling(read, old, new):
    assert old in TEXT and meaning(read(TEXT.replace(old, new))) == meaning(read(TEXT))


def test_load_cases_from_a_spreadsheet(read, tmp_path):
    sheet = tmp_path / "loads.csv"
    sheet.write_text("Panel 7\n\ncase;Nx [kip/in];Ny [kip/in]\nlanding;-13,0;-1,625\n", "utf-16")
    job = tomllib.loads(TEXT) | {"load": sheet}
    assert meaning(jobs.from_dict(job)) == meaning(read(TEXT))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max_contiguous", "max_contigous", "layup.max_contigous.*Did you mean 'max_contiguous'"),
        ('"20 in"', '"20 psi"', "plate.a.*not a unit of length"),
        ('"20 in"', "20", "plate.a.*no unit"),
        ('"5 in"', '"5 mm"', "plate.*50 times"),
        ("nu12 = 0.3", "nu12 = 30", "material.*impossible"),
        ('"0.005 in"', '"-0.005 in"', "material.thickness.*above zero"),
        ("eps1 = 0.008", "eps1 = 0.8", "eps1.*0.8%"),
        ('"90_2"', '"902"', r"blocks\[3\].*write 90_2"),
        ('"0_2"', '"0_9999"', "more than 32 plies"),
        (BLOCKS, 'blocks = "0_2, ±45"', "layup.blocks.*list of choices"),
        (BLOCKS, 'angles = "continuous"', "max_contiguous.*continuous"),
        (BLOCKS, "", "layup.angles: is missing"),
        ("[8, 64]", "47", "odd.*centre_ply"),
        ("[8, 64]", "50", "allow 52 plies"),
        ("[8, 64]", "[8, 100000]", "from 1 to 1,000"),
        ('buckling = "orthotropic"', "tsai_wu = true", "lacks Xt"),
        ('goal = "lightest"', 'goal = "highest frequency"', "lacks density"),
        ('goal = "lightest"', 'goal = "match"', "target: is missing"),
        ('Ny = "-1625 lbf/in"', 'temperature = "-90 K"', "lacks alpha1"),
    ],
)
def test_a_fault_names_file_key_and_cause(read, old, new, message):
    assert old in TEXT
    with pytest.raises(jobs.JobError, match=f"panel.toml: .*{message}"):
        _ = read(TEXT.replace(old, new)).problem


def test_a_built_in_material_can_be_amended():
    job = jobs.from_dict(SKIN | {"material": {"base": "t300 5208", "thickness": 0.19}})
    assert (job._panel.ply.material.E1, job._panel.ply.thickness) == pytest.approx((181e9, 0.19e-3))
    with pytest.raises(jobs.JobError, match="Did you mean 'T300/5208'"):
        jobs.from_dict(SKIN | {"material": "T300/5280"})


def gives_a_problem_or_an_error(load):
    try:
        assert load().problem.space
    except jobs.JobError as error:
        assert re.fullmatch(r"[^\n]{20,1500}", str(error))


@settings(max_examples=150)
@given(st.integers(0, len(TEXT)), st.integers(0, 12), st.text(max_size=6) | st.text('019.-"[]=,_e'))
def test_any_edit_of_the_text(read, start, length, text):
    gives_a_problem_or_an_error(lambda: read(TEXT[:start] + text + TEXT[start + length :]))


KEYS = {
    None: "goal measure material plate load limits target layup design units name best_known",
    "plate": "a frequencies",
    "limits": "buckling max_strain tsai_wu hashin frequency stiffness",
    "layup": "plies angles blocks centre_ply max_contiguous min_share max_angle_step outer",
}
WORDS = [
    "",
    "±45",
    "[0/90]s",
    "continuous",
    "match",
    "stiffest",
    "anisotropic",
    "5 mm",
    "10%",
    "Ex",
]
FIELDS = [
    "min",
    "max",
    "step",
    "Ex",
    "B11",
    "xiD",
    "45",
    "base",
    "E1",
    "Nx",
    "safety_factor",
    "eps1",
]
VALUES = st.recursive(
    st.booleans()
    | st.integers(-5, 50)
    | st.floats()
    | st.sampled_from(WORDS)
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(FIELDS), inner, max_size=3)
    ),
    max_leaves=4,
)


@settings(max_examples=300)
@given(st.sampled_from([(t, key) for t, keys in KEYS.items() for key in keys.split()]), VALUES)
def test_any_value_under_any_key(place, value):
    job, (table, key) = copy.deepcopy(SKIN), place
    (job[table] if table else job)[key] = value
    gives_a_problem_or_an_error(lambda: jobs.from_dict(job))
