"""Run every code block of the manual, and every example."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = [path for path in sorted(ROOT.glob("examples/**/*.py")) if path.stem not in ("common", "families")]
SIMULATORS = {"scenarios": [], "effects": ["--rows", "300"], "samples": [], "nested": ["--rows", "300"]}
ANSWERS = {
    "schooling": ["smsa -> nearc4", "Graph not refuted", "0.136"],
    "schooling_pgmpy": ["smsa -> nearc4", "Graph not refuted", "0.136"],
    "lalonde": ["at risk", "survey, as drawn  -8,498", "trial              1,794"],
}

for module in ("dowhy", "pgmpy", "causaldata", "matplotlib", "y0"):
    pytest.importorskip(module)


def shape(text):
    """Lines without their figures, whose last digits vary between versions of the libraries."""
    return [" ".join(re.sub(r"[\d.]+(e-\d+)?", "#", line).split()) for line in text.splitlines() if line.strip()]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    """A `text` block is output of the block before it. The `sh` blocks install, and `.ci/run` runs them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    content, names, output = page.read_text("utf-8"), {"__name__": "manual"}, ""
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", content, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            output = capsys.readouterr().out
        elif language == "bash":
            output = subprocess.run(["bash", "-ec", code], check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
        elif language == "text":
            assert set(shape(code)) <= set(shape(output)), output
        else:
            assert (language, page.name) == ("sh", "README.md")
    for target in re.findall(r"\]\(([^)#]+)", content):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    if script.parent.name == "benchmarks":  # They fork and set timers, so each gets a process of its own.
        options = ["--runs", "1", *SIMULATORS[script.stem]] if script.stem in SIMULATORS else []
        command = [sys.executable, script, *options]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=900)
        assert done.returncode == 0, done.stderr
        if "Skipped:" in done.stdout:
            pytest.skip("the shared data folder is absent (set LISTCI_DATA)")
        assert re.search(r"false alarms|unaffected" if options else r"\|---\|", done.stdout)
    else:
        monkeypatch.setattr(sys, "argv", [str(script)])
        runpy.run_path(str(script))
        output = capsys.readouterr().out
        assert all(answer in output for answer in ANSWERS[script.stem]), output
