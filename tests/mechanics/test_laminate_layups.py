"""Reading, printing and building stacking sequences."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxswarm.mechanics.laminate import build_layup, format_layup, max_contiguous, parse_layup

QUASI_ISOTROPIC = [0, 45, -45, 90, 90, -45, 45, 0]
SPELLINGS = [
    (
        QUASI_ISOTROPIC,
        [
            *("[0/±45/90]s", "[0/+-45/90]s", "[0/+/-45/90]s", r"[0/\pm45/90]_s", "[0,45,-45,90]S"),
            *("[0°/+45°/−45°/90°]ₛ", r"$[0^\circ/\pm 45^{\circ}/90]_{\mathrm{s}}$"),
            *("0 45 -45 90 90 -45 45 0", "\ufeff [ 0; 45; -45; 90 ] s\r\n"),
        ],
    ),
    ([0, 90, 0, 90, 90, 0, 90, 0], ["[0/90]2s", "[0/90]_2s", "[0/90]_{2S}", "[(0/90)₂]s"]),
    ([0, 90, 90, 0] * 2, ["[0/90]s2"]),
    ([0, 0, 90], ["[0₂/90]", "[0_2/90]T", "[0_{2}/90]_T", "0:2/90"]),
    ([0, 90] * 3, ["(0/90)_3", "[(0/90)3]"]),
    ([-45, 45], ["[∓45]", "-+45", r"[\mp45]"]),
    ([22.5, -22.5] * 2, ["[±22.5_2]", "[(±22.5)2]"]),
    ([0, 90, 0], ["[0/9\u03050\u0305]s", "[0/90\u0304]s", r"[0/\overline{90}]s", r"[0/90\]s"]),
]


@pytest.mark.parametrize(("text", "angles"), [(t, a) for a, texts in SPELLINGS for t in texts])
def test_spellings(text, angles):
    assert parse_layup(text).tolist() == angles


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[02/902]s", "2 plies at 0°.* write 0_2"),
        ("[0/902]s", "2 plies at 90°"),
        ("[±452]s", "2 plies at 45°"),
        ("[0 2/90 2]s", "expected"),
        ("[0/999]", "not a ply angle"),
        ("[22,5/-22,5]", "decimals with a point"),
        ("", "expected a ply angle"),
        ("[0//90]", "expected a ply angle"),
        ("[0/90", "expected '/' or ']'"),
        ("[0/90]x", "expected '/' or the end"),
        ("[0/1.2.3]", "not a number"),
        ("[0\u0305/90]s", "overbar"),
        ("[0/90\u0305]", "overbar"),
        ("[0_0]", "from 1 to 10,000"),
        pytest.param("[0]" + "9" * 5000, "from 1 to 10,000", id="count"),
        ("[[[0]9999]9999]9999", "10,000 plies"),
        pytest.param("0/" * 10_000 + "0", "10,000 plies", id="plies"),
        pytest.param("[" * 100_000, "nested 16 deep", id="nesting"),
        pytest.param(" " * 500_001, "500,000 characters", id="length"),
    ],
)
def test_unclear_or_oversized_text_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        parse_layup(text)


WORDS = [*"[](){}/,;_:±∓+-−sST°.₂²٣ \\$\u0305", "0", "45", "90", "2", "22.5", r"\pm", r"\bar{"]


@settings(max_examples=400)
@given(st.text(max_size=30) | st.lists(st.sampled_from(WORDS), max_size=14).map("".join))
def test_any_text_gives_a_layup_or_a_clear_error(text):
    try:
        angles = parse_layup(text)
    except ValueError as error:
        assert str(error).startswith("cannot read the layup")
    else:
        assert parse_layup(format_layup(angles)).tolist() == angles.tolist()


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([0, 45, -45, 90]) | st.floats(-180, 180), min_size=1, max_size=12),
    st.integers(1, 3),
    st.sampled_from([None, 0, 1]),
    st.booleans(),
)
def test_printing_and_reading_round_trips(angles, repeats, shared, ascii):
    angles = angles * repeats
    if shared is not None:
        angles += angles[::-1][shared:]
    text = format_layup(angles, ascii=ascii)
    assert parse_layup(text).tolist() == angles
    assert text.isascii() or not ascii


@pytest.mark.parametrize(
    "text", ["[0/±45/90]s", "[0_8]", "[45_2/-45_2]", "[(0/90)_3/±45_2]s", "[0/9\u03050\u0305]s"]
)
def test_printing_is_standard(text):
    assert format_layup(parse_layup(text)) == text


def test_printing_rounds_and_needs_concrete_angles():
    assert format_layup([44.999, -45.001, -0.001, 270], decimals=1) == "[±45/0/-90]"
    with pytest.raises(TypeError, match="outside jit"):
        jax.jit(format_layup)(np.zeros(2))


def test_building():
    built = build_layup([30, 60], pairs=True, symmetric=True)
    assert built.tolist() == parse_layup("[±30/±60]s").tolist()


@pytest.mark.parametrize(
    ("text", "count"), [("[45/-45/0_3]s", 6), ("[0/±90/0]", 2), ("[0_4]", 4), ("[0/90/45/0]", 1)]
)
def test_contiguity_runs_across_the_mid_plane(text, count):
    assert jax.jit(max_contiguous)(parse_layup(text)) == count
