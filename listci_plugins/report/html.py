"""The report page, and the compact table that notebooks show. Jinja escapes every name."""

import base64
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..advice.records import spell_edge
from ..version import __version__
from . import text
from .plot import available, to_svg
from .records import Report

_QUICK_EDGES = 500  # More take many seconds to draw, so under a time limit the page leaves the graph out.


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("listci_plugins.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(text=text, spell_edge=spell_edge, version=__version__)
    environment.filters["setting"] = _setting
    return environment


def page(report: Report) -> str:
    pictures = {}
    graph = report.findings.diagram.graph
    is_slow = report.settings["time_limit"] and len(graph.directed_edges) + len(graph.bidirected_edges) > _QUICK_EDGES
    for kind in available(report):
        if kind == "graph" and is_slow:
            continue
        svg, inches = to_svg(report, kind)
        pictures[kind] = {"data": base64.b64encode(svg).decode(), "width": round(inches * 96)}
    return _templates().get_template("page.html").render(report=report, pictures=pictures)


def compact(report: Report) -> str:
    return _templates().get_template("compact.html").render(report=report)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        value = [f"{name}: {kind}" for name, kind in value.items()]
    if not isinstance(value, tuple | list):
        return text.printable(value)
    return ("; " if any(isinstance(item, tuple | list) for item in value) else ", ").join(map(_setting, value))
