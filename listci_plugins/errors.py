"""The errors that bad input raises, and the wording that they share."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any


class GraphError(ValueError):
    """The graph, or something said about its nodes, can't be used."""


class DataError(ValueError):
    """The data can't be used, or don't match the graph."""


def mention(names: Iterable[object], limit: int = 8) -> str:
    """Quote some names for a message, and count the rest."""
    listed = list(names)
    shown = ", ".join(repr(name) for name in listed[:limit])
    return shown if len(listed) <= limit else f"{shown} and {len(listed) - limit} more"


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or raise an ImportError that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}). Install it with: "
            f'pip install "listci-plugins[{extra}]" (in a clone: pip install ".[{extra}]")'
        ) from error
