"""The report page, and the shorter view that notebooks show. Jinja escapes every name."""

import base64
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..repair.records import spell_edge
from ..version import __version__
from . import assumptions, consequences, estimates, findings, summary, words
from .plot import available, to_svg
from .records import Report

_QUICK_EDGES = 500  # More take many seconds to draw, so under a time limit the page leaves the graph out.
_PIXELS_PER_INCH = 96


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("listci_plugins.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        assumptions=assumptions,
        consequences=consequences,
        estimates=estimates,
        findings=findings,
        summary=summary,
        words=words,
        spell_edge=spell_edge,
        version=__version__,
    )
    environment.filters["setting"] = _setting
    return environment


def page(report: Report) -> str:
    """Return one HTML page that holds its own pictures, needs no other file and runs no script."""
    kinds = available(report)
    graph = report.findings.diagram.graph
    is_large = len(graph.directed_edges) + len(graph.bidirected_edges) > _QUICK_EDGES
    if is_large and report.settings["time_limit"]:
        kinds.remove("graph")
    pictures = {}
    for kind in kinds:
        svg, inches = to_svg(report, kind)
        pictures[kind] = {"data": base64.b64encode(svg).decode(), "width": round(inches * _PIXELS_PER_INCH)}
    return _templates().get_template("page.html").render(report=report, pictures=pictures)


def compact(report: Report) -> str:
    """Return the fragment of HTML that a notebook shows. It has no pictures, so it needs no matplotlib."""
    return _templates().get_template("compact.html").render(report=report)


def _setting(value: Any) -> str:
    """Spell out an option's value. Commas separate the members of a list, and semicolons the lists in a list."""
    if isinstance(value, dict):
        value = [f"{name}: {kind}" for name, kind in value.items()]
    if not isinstance(value, tuple | list):
        return words.printable(value)
    is_nested = any(isinstance(item, tuple | list) for item in value)
    separator = "; " if is_nested else ", "
    return separator.join(_setting(item) for item in value)
