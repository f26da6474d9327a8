import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import listci_plugins as lp
from listci_plugins import cli

VERSION_1 = Path(__file__).parent / "stored" / "version_1.json"  # Written by commit e2451f8.
SCHEMA = json.loads((Path(lp.__file__).parent / "report" / "schema.json").read_text())


@pytest.fixture(scope="module")
def data():
    z, u, t, m, y = np.random.default_rng(0).normal(size=(5, 600))
    t = z + u + t
    return pd.DataFrame({"z": z, "t": t, ("m", 1): t + m, "y": t + m + u + z + y, "site": np.arange(600) % 60})


@pytest.mark.parametrize(
    ("graph", "options"),
    [
        ("z -> t -> y", {"treatment": "t", "outcome": "y", "groups": "site", "max_rows": 400}),
        ("z -> t -> y; t <-> y", {"method": "extended"}),
        ("u [latent]; u -> {z t}; t -> y", {"method": "sem"}),
        ([("z", "t"), ("t", ("m", 1)), (("m", 1), "y")], {"unspecified": [["z", "t"]], "permutations": 3}),
        ("z -> t", {}),
    ],
)
def test_a_stored_result_reads_as_the_original(graph, options, data, tmp_path):
    result = lp.refute_graph(graph, data, **options)
    text = result.to_json(tmp_path / "result.json")
    stored = lp.load_result(tmp_path / "result.json")
    assert isinstance(stored, lp.Refutation)
    assert (str(stored), stored._repr_html_(), stored.to_json()) == (str(result), result._repr_html_(), text)
    for name in ("verdict", "pvalue", "complete", "hidden", "notes", "baseline", "impact", "effect"):
        assert getattr(stored, name) == getattr(result, name)
    pd.testing.assert_frame_equal(stored.to_frame(), result.to_frame())
    assert stored.verdict in stored.to_html()
    for needs_data in (stored.suggest, stored.revise, stored.edges):
        with pytest.raises(lp.DataError, match="needs the data"):
            needs_data()


def test_version_1_opens_whole(tmp_path):
    old, stored = json.loads(VERSION_1.read_text()), lp.load_result(VERSION_1)
    new = json.loads(stored.to_json())
    pytest.importorskip("jsonschema").validate(new, SCHEMA)
    for key, value in old.items():
        if isinstance(value, dict):
            assert value.items() <= new[key].items()
        elif key == "statements":
            assert all(before.items() <= after.items() for before, after in zip(value, new[key], strict=True))
        else:
            assert new[key] == value or key == "schema_version"
    assert "2 of 2 statements violated" in str(stored)
    assert stored.to_frame()["status"].tolist() == ["violated", "violated", "untestable"]
    assert stored.effect.adjustment == "valid"
    assert stored.plot().axes
    with pytest.raises(lp.DataError, match="needs the data"):
        _ = stored.impact


def test_the_command(tmp_path, capsys):
    assert cli.main(["report", str(VERSION_1), "--report", str(tmp_path / "page.html")]) == 1
    assert "Graph refuted" in capsys.readouterr().out
    assert "need the data" in (tmp_path / "page.html").read_text("utf-8")
    assert cli.main(["report", str(tmp_path / "page.html")]) == 2


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"schema_version": 3}, "schema_version is 3"),
        ({"verdict": "not refuted"}, "does not follow"),
        ({"graph": {}}, "lacks"),
        ({"statements": 5}, "can't be opened"),
    ],
)
def test_a_damaged_file_is_refused(change, message, tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(lp.DataError, match=message):
        lp.load_result(tmp_path / "result.json")
