"""Wrap a host's method so that ``method=`` reaches us, and every other call reaches the host untouched."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any


def with_method(original: Callable[..., Any], ours: Callable[..., Any], expected: list[str]) -> Callable[..., Any]:
    """Raise TypeError unless the host's parameters are the ``expected`` ones, which ``ours`` must begin with."""
    found = list(inspect.signature(original).parameters)[1:]
    if found[: len(expected)] != expected or "method" in found:
        raise TypeError(f"{original.__qualname__} takes {found}, not {expected}")

    @wraps(original)
    def dispatch(self: Any, *args: Any, method: str | None = None, **kwargs: Any) -> Any:
        return original(self, *args, **kwargs) if method is None else ours(self, *args, method=method, **kwargs)

    dispatch.__doc__ = f"{inspect.getdoc(original) or ''}\n\n{inspect.getdoc(ours)}"
    return dispatch
