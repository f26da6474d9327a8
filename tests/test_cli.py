import csv
import io
import json
import subprocess
import sys

import pytest

from listci_plugins.cli import main


@pytest.fixture
def data(chain, tmp_path):
    chain.to_csv(tmp_path / "data.csv")
    return str(tmp_path / "data.csv")


@pytest.mark.parametrize(("graph", "status"), [("a -> b -> c", 0), ("a -> c <- b", 1), ("a -> z", 2), ("a -> b", 3)])
def test_exit_status(data, graph, status, capsys):
    assert main(["test", graph, data]) == status
    out, err = capsys.readouterr()
    assert "no column for 'z'" in err if status == 2 else out.startswith("Graph ")


def test_options_reach_the_library(data, capsys):
    options = ["--latent", "u", "--alpha", "0.01", "--test", "linear", "--order", "a,b,c", "--format", "json"]
    assert main(["test", "u -> a -> b -> c", data, *options]) == 0
    saved = json.loads(capsys.readouterr().out)
    assert (saved["graph"]["hidden"], saved["settings"]["alpha"], saved["settings"]["test"]) == (["u"], 0.01, "linear")


def test_list_formats(capsys):
    graph = '"=1+1" -> "b, c" -> d'
    main(["list", graph, "--format", "json"])
    assert json.loads(capsys.readouterr().out) == [{"x": ["d"], "y": ["=1+1"], "given": ["b, c"]}]
    main(["list", graph, "--format", "csv"])
    assert list(csv.reader(io.StringIO(capsys.readouterr().out))) == [["x", "y", "given"], ["d", "'=1+1", '"b, c"']]


def test_csv_and_report(data, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert main(["test", "a -> c <- b", data, "--format", "csv", "--report", str(tmp_path / "r.html")]) == 1
    assert next(csv.DictReader(io.StringIO(capsys.readouterr().out)))["status"] == "violated"
    assert "Graph refuted" in (tmp_path / "r.html").read_text("utf-8")
    assert main(["test", "a -> b", data, "--report", data]) == 2
    assert "overwrite" in capsys.readouterr().err


def test_list_ends_quietly_under_head():
    command = [sys.executable, "-m", "listci_plugins", "list", "-", "--method", "gmp"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(b"dag { a b c d e f g h i j k l m n o p }")
        process.stdin.close()
        assert "⟂" in process.stdout.readline().decode()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(
    ("graph", "table", "status"),
    [
        ("asia.dagitty", "asia.tsv", 0),
        ("sachs.dagitty", "sachs_discrete.tsv", 1),
        ("chickenpox.dagitty", "chickenpox.tsv", 2),
        ("citcom_lr91.dot", "citcom_lr91.csv", 1),
        ("citcom_poisson.dot", "citcom_poisson.csv", 0),
        ("citcom_vaccine.dot", "citcom_vaccine.csv", 1),
    ],
)
def test_real_studies(shared, graph, table, status):
    assert main(["test", str(shared / "studies" / graph), str(shared / "studies" / table)]) == status


def test_claims_and_knowledge_reach_the_library(data, capsys):
    assert main(["list", "a -> b -> a; b -> c", "--feedback"]) == 0 and capsys.readouterr().out == "c ⟂ a | b\n"
    assert main(["test", "a -> c <- b", data, "--unspecified", "a,b"]) == 3
    capsys.readouterr()
    assert main(["test", "dag { a b }", data, "--tiers", "b;a", "--forbid", "a <-> b", "--repairs", "3"]) == 1
    assert capsys.readouterr().out.splitlines()[-1].startswith("Add b -> a: ")
