"""Attach to DoWhy and pgmpy as soon as each is imported, without importing either.

Neither host has a hook for plugins, so a few of their methods are wrapped. A call that asks for one of our methods
comes to us, and every other call reaches the host as it was made. `dowhy` and `pgmpy` list those wrappers, and
`signatures` builds them, after checking that the host's method still has the parameters that we know. The other
modules import a host, and are loaded only when they are used.

An estimate of DoWhy's is judged in four steps, which `dowhy_estimate` takes in turn:

1. `dowhy_estimators` reads which variables the estimator used, and the graph is checked for that strategy.
2. `dowhy_comparison` puts the estimate on the scale of the check's figure, and says whether they differ beyond noise.
3. `dowhy_faults` lists the known faults that the estimator could have, each with the cure that would show it.
4. `dowhy_rerun` fits the estimator again on the best rival, and that figure is compared in the same way.

A regression that the user has fitted is judged by `regression_check`. `regression_models` says what is read from it.
For a statsmodels fit, `formula_model` does that reading, with `formulas`, and `statsmodels_refits` fits it again. Both
kinds of estimate reach the check as a `HostAnalysis`, and every refit of either goes through `refits`.
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from types import ModuleType
from typing import Any

import wrapt

from . import dowhy, pgmpy

Patch = tuple[type, str, Callable[..., Any]]
_HOSTS: dict[str, Callable[[Any], Iterable[Patch]]] = {"dowhy.causal_model": dowhy.patches, "pgmpy.base": pgmpy.patches}
_ABSENT = object()
_wanted: set[str] = set()
_replaced: list[tuple[type, str, Any]] = []


def register() -> None:
    """Attach to DoWhy and pgmpy. Importing the package has done this already; doing it again changes nothing.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> lp.register()
    >>> print(DAG([("a", "b"), ("b", "c")]).get_independencies(method="clmp"))
    (c ⟂ a | b)
    """
    for name in _HOSTS.keys() - _wanted:
        _wanted.add(name)
        wrapt.register_post_import_hook(partial(_attach, name), name)


def unregister() -> None:
    """Give DoWhy and pgmpy their own methods back.

    Examples
    --------
    >>> from pgmpy.base import DAG
    >>> lp.unregister()
    >>> "method=" in DAG.get_independencies.__doc__
    False
    >>> lp.register()
    """
    _wanted.clear()
    while _replaced:
        cls, name, original = _replaced.pop()
        if original is _ABSENT:
            delattr(cls, name)
        else:
            setattr(cls, name, original)


def _attach(host: str, module: ModuleType) -> None:
    if host not in _wanted:
        return
    try:
        for cls, name, method in _HOSTS[host](module):
            if not any((cls, name) == done[:2] for done in _replaced):
                _replaced.append((cls, name, vars(cls).get(name, _ABSENT)))
                setattr(cls, name, method)
    except Exception as error:  # Nothing may break the host's import: not even this warning, if warnings are errors.
        message = (
            f"listci_plugins can't attach to this version of {host.partition('.')[0]} ({error!r}). "
            "listci_plugins.refute_graph and listci_plugins.implied_independencies still work."
        )
        try:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        except RuntimeWarning:
            warnings.showwarning(message, RuntimeWarning, __file__, 0)
