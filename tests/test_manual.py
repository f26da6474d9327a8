"""Run every code block of the manual, and every example."""

import doctest
import inspect
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import listci_plugins as lp

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = [path for path in sorted(ROOT.glob("examples/**/*.py")) if path.stem not in ("common", "families")]
SIMULATORS = {"scenarios": [], "effects": ["--rows", "300"], "samples": [], "nested": ["--rows", "300"]}
ANSWERS = {
    "schooling": ["smsa -> nearc4", "Graph not refuted", "0.136"],
    "schooling_pgmpy": ["smsa -> nearc4", "Graph not refuted", "0.136"],
    "panel": ['pass groups="sid"', "Graph refuted: 1 of 3", "Graph not refuted"],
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
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", re.sub(r"(?s)```.*?```|`[^`]*`", "", content)):
        path = page.parent / target if target else page
        assert path.exists(), target
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor else ()
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor


@pytest.mark.parametrize("name", [name for name in lp.__all__ if inspect.isfunction(getattr(lp, name))])
def test_each_public_function_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(getattr(lp, name).__doc__, {"lp": lp}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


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
