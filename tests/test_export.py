"""JSON, CSV and pandas."""

import csv
import json

import numpy as np
import pytest
from study.made_up import result

import jaxswarm as js


def test_json_is_strict_and_holds_the_details_at_top_level(tmp_path):
    details = {"layup": "[0/90]s", "fun": "mine", "runs": 3, "margin": float("inf")}
    made = result(
        [1.5, np.nan],
        x=[[0.25, 3], [0.5, 4]],
        space={"t": (0, 1), "n": js.Integer(1, 9)},
        details=details,
        best_known=0,
    )
    text = made.to_json(path := tmp_path / "r.json")
    data = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert data == json.loads(text) == made.to_dict(runs=True)
    assert (data["x"], data["fun"], data["feasible"]) == ({"t": 0.25, "n": 3}, 1.5, True)
    assert (data["layup"], data["details"]["fun"], data["margin"]) == ("[0/90]s", "mine", None)
    assert (data["format_version"], data["statistics"]["expected_evals"]) == (1, None)
    assert [(run["fun"], run["x"]["n"]) for run in data["runs"]] == [(1.5, 3), (None, 4)]
    assert "runs" not in made.to_dict()


def test_a_result_with_no_finite_value_exports():
    data = json.loads(result([np.inf]).to_json())
    assert (data["fun"], data["feasible"], data["optima"]) == (None, False, [])


def test_csv_keeps_every_digit_and_agrees_with_pandas(tmp_path):
    pandas = pytest.importorskip("pandas")
    x = np.random.default_rng(0).random((5, 2))
    made = result([-1 / 3, 2, np.nan, 4, 5], x=x, info={"restarts": np.arange(5), "wide": x})
    made.to_csv(path := tmp_path / "r.csv")
    read = pandas.read_csv(path)
    assert f"{float(x[0, 0])!r},{float(x[0, 1])!r}" in path.read_text()
    assert list(read)[-4:] == ["x[0]", "x[1]", "stress", "restarts"]
    pandas.testing.assert_frame_equal(read, made.to_pandas(), check_dtype=False)


def test_users_text_stays_text_in_csv_and_no_column_is_lost(tmp_path):
    labels = ["=SUM(A1)", " @cmd", "-x", 'a,"b"\nc', -45]
    names = ["=1+1", "<script>", "fun", "x.fun", "stress"]
    space = dict.fromkeys(names, (0, 9)) | {"kind": js.Choice(labels)}
    made = result([7] * 5, x=[[1, 2, 3, 4, 5, i] for i in range(5)], space=space)
    made.to_csv(path := tmp_path / "r.csv")
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    wanted = {"'=1+1": 1, "<script>": 2, "x.fun": 3, "x.x.fun": 4, "stress": 5}
    wanted |= {"fun": 7, "constraint.stress": -1}
    assert {name: float(rows[0][name]) for name in wanted} == wanted
    assert [row["kind"] for row in rows] == ["'=SUM(A1)", "' @cmd", "'-x", 'a,"b"\nc', "-45"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        result([1]).to_csv(tmp_path / "absent" / "r.csv")
