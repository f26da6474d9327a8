"""The files of other packages, and compressed ones."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import listci_plugins as lp
from listci_plugins.data.files import archives, read_data

pyreadstat, rdata, arrow = map(pytest.importorskip, ("pyreadstat", "rdata", "pyarrow"))
GRAPH = "a -> b -> c"
writes_r = pytest.mark.skipif(not hasattr(rdata, "write_rds"), reason="rdata writes files from version 1.0")


@pytest.fixture
def frame():
    a, b, c = np.random.default_rng(0).normal(size=(3, 200))
    return pd.DataFrame({"a": a, "b": a + b, "c": a / 4 + b + c, "unused": 1.0}).round(4)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def packed(compress):
    return lambda frame, path: path.write_bytes(compress(frame.to_csv(index=False).encode()))


WRITERS = {
    "dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "old dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, str(path), compress=True),
    "por": lambda frame, path: pyreadstat.write_por(frame, str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path), file_format_version=5),
    "rds": lambda frame, path: rdata.write_rds(path, frame),
    "ascii rds": lambda frame, path: rdata.write_rds(path, frame, file_format="ascii", compression=None),
    "rda": lambda frame, path: rdata.write_rda(
        path, {"n": 3, "other": frame[["unused"]], "d": frame}, compression="xz"
    ),
    "feather": lambda frame, path: frame.to_feather(path),
    "parquet.gz": lambda frame, path: path.write_bytes(gzip.compress(frame.to_parquet())),
    "bz2": packed(bz2.compress),
    "xz": packed(lzma.compress),
    "zst": packed(lambda content: arrow.compress(content, "zstd", asbytes=True)),
    "zip": packed(lambda content: zipped(**{"d/x.csv": content, "README.txt": "Hi", "__MACOSX/._x.csv": "\0"})),
}


@pytest.mark.parametrize("kind", [pytest.param(kind, marks=[writes_r] * ("rd" in kind)) for kind in WRITERS])
def test_every_file_gives_the_same_result(kind, frame, tmp_path):
    WRITERS[kind](frame, path := tmp_path / "data")
    found, expected = (lp.refute_graph(GRAPH, data, test="linear") for data in (path, frame))
    assert found.pvalue == pytest.approx(expected.pvalue, rel=1e-6)
    path.write_bytes(path.read_bytes()[:90])
    with pytest.raises(lp.DataError):
        lp.refute_graph(GRAPH, path)


def test_value_labels_and_missing_codes(tmp_path):
    codes = pd.DataFrame({"region": [1, 2, 3, 9], "age": [30, 41, 98, 99], "town": ["x", "", "y", "x"]})
    labels = {"region": {1: "North", 2: "South", 3: "South", 9: "Refused"}, "age": {98: "Unsure"}}
    path = tmp_path / "survey.sav"
    pyreadstat.write_sav(codes, str(path), variable_value_labels=labels, missing_ranges={"region": [9], "age": [99]})
    frame, notes = read_data(path, list(codes))
    assert frame["region"].dropna().tolist() == ["North", "South (2.0)", "South (3.0)"]
    assert frame["age"].dropna().tolist() == [30, 41, 98]
    assert frame["town"].isna().tolist() == [False, True, False, False]
    assert "'region'" in notes[0]
    assert "Unsure" in notes[1]
    frame, notes = read_data(path, list(codes), types={"region": "numeric"}, missing=["Unsure", "3"])
    assert (frame["region"].dropna().tolist(), frame["age"].dropna().tolist()) == ([1, 2], [30, 41])
    assert [note.kind for note in notes] == ["value_labels_unused"]


def test_statas_extended_missing_values(tmp_path):
    codes = pd.DataFrame({"x": pd.Series([1, 2, "a"], dtype=object)})
    labels = {"x": {1: "yes", 2: "no", "a": "refused"}}
    pyreadstat.write_dta(codes, str(tmp_path / "x"), variable_value_labels=labels, missing_user_values={"x": ["a"]})
    assert read_data(tmp_path / "x", ["x"])[0]["x"].dropna().tolist() == ["yes", "no"]


def test_a_file_that_r_wrote():
    frame = read_data(rdata.TESTDATA_PATH / "test_dataframe.rda", ["class", "value"])[0]
    assert frame.to_dict("list") == {"class": ["a", "b", "b"], "value": [1, 2, 3]}


@writes_r
def test_rs_factors_dates_and_labelled_columns(tmp_path):
    table = pd.DataFrame({"f": pd.Categorical(["u", None, "v"]), "day": [0.0, 1.0, np.nan], "code": [1.0, 2.0, 9.0]})

    class Converter(rdata.conversion.to_r.ConverterFromPythonToR):
        def convert_to_r_sym(self, name):  # Without references to earlier symbols, which the edits below would shift.
            return Converter.__base__().convert_to_r_sym(name)

    stored, convert = Converter().convert_to_r_data(table), Converter().convert_to_r_attributes
    _, day, code = stored.object.value
    day.attributes = convert({"class": "Date"})
    classes = np.array(["haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"])
    code.attributes = convert({"labels": np.array([1.0, 2.0]), "na_values": np.array([9.0]), "class": classes})
    labels = code.attributes.value[0]
    labels.attributes = convert({"names": np.array(["yes", "no"])})
    for thing in (day, code, labels):
        thing.info.attributes, thing.info.object = True, thing is not labels
    rdata.unparser.unparse_file(tmp_path / "x.rds", stored)
    frame = read_data(tmp_path / "x.rds", list(table))[0]
    assert frame["f"].dropna().tolist() == ["u", "v"]
    assert frame["day"].dropna().tolist() == [pd.Timestamp("1970-01-01"), pd.Timestamp("1970-01-02")]
    assert frame["code"].dropna().tolist() == ["yes", "no"]


def test_a_format_that_is_not_read_is_named(frame, tmp_path):
    with closing(sqlite3.connect(tmp_path / "db")) as connection:
        frame.to_sql("t", connection)
    for content, message in [
        ((tmp_path / "db").read_bytes(), "SQLite"),
        (pickle.dumps(frame), "pickle"),
        (frame.to_json(orient="records").encode(), "JSON"),
        (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "OpenDocument"),
        (zipped(**{"a.csv": "a", "b.csv": "b"}), "one table.*'b.csv'"),
    ]:
        (tmp_path / "data").write_bytes(content)
        with pytest.raises(lp.DataError, match=message):
            lp.refute_graph(GRAPH, tmp_path / "data")


@pytest.mark.parametrize("kind", ["xz", "zip"])
def test_unpacking_has_a_limit(kind, frame, tmp_path, monkeypatch):
    WRITERS[kind](frame, tmp_path / "data")
    monkeypatch.setattr(archives, "_KEPT_AT_ONCE", 100)
    assert len(read_data(tmp_path / "data", "abc")[0]) == 200
    monkeypatch.setattr(archives, "MAX_UNPACKED", 1000)
    with pytest.raises(lp.DataError, match="limit"):
        read_data(tmp_path / "data", "abc")


def test_a_stray_cell_far_out_in_a_workbook(frame, tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx") as writer:
        frame.to_excel(writer, index=False)
        writer.book.create_sheet("notes")["XFD1048576"] = "x"
    assert read_data(tmp_path / "data.xlsx", "abc")[0]["c"].tolist() == frame["c"].tolist()


def test_a_very_long_cell_and_one_note_on_missing_cells(frame, tmp_path):
    frame = frame.astype(object)
    frame.iloc[0] = ["NA", "NA", "n/a", "x" * 140_000]
    frame.to_csv(tmp_path / "data.csv", index=False)
    assert read_data(tmp_path / "data.csv", "abc")[1] == ["Read as missing in columns 'a', 'b', 'c': 'NA', 'n/a'."]
