"""``CausalModel.refute_graph(method=...)`` and ``CausalModel.refute_estimate(method_name="clmp")``."""

from collections.abc import Callable, Iterator
from typing import Any

from ..refute import refute_graph
from .signatures import with_method, with_method_name


def patches(module: Any) -> Iterator[tuple[type, str, Callable[..., Any]]]:
    expected = ["k", "independence_test", "independence_constraints"]
    yield module.CausalModel, "refute_graph", with_method(module.CausalModel.refute_graph, _refute_graph, expected)
    own = module.CausalModel.refute_estimate
    yield module.CausalModel, "refute_estimate", with_method_name(own, _refute_estimate, "clmp")


def _refute_estimate(model: Any, estimand: Any, estimate: Any, show_progress_bar: bool = False, **options: Any) -> Any:
    """With ``method_name="clmp"``, listci_plugins tests the graph, revises it, and reruns your estimator on that.

    It takes the options of `listci_plugins.refute_graph`, and returns a ``CausalRefutation``.
    """
    from .dowhy_estimate import refute_estimate

    return refute_estimate(model, estimate, {"progress": show_progress_bar} | options)


def _refute_graph(
    model: Any, k: int = 1, independence_test: Any = None, independence_constraints: Any = None, **options: Any
) -> Any:
    """With ``method="clmp"``, listci_plugins tests the graph, hidden variables included.

    It takes the options of `listci_plugins.refute_graph`, and returns a ``GraphRefutation`` that is also a
    `listci_plugins.Refutation`.
    """
    from .dowhy_result import DoWhyRefutation

    if k != 1:
        raise ValueError("k has no meaning with method=: conditioning sets of every size are tested. Leave it out.")
    if independence_test is not None:
        raise ValueError("independence_test names DoWhy's own tests. With method=, choose the test with test=.")
    if independence_constraints is not None:
        options = dict(statements=independence_constraints, **options)
    return DoWhyRefutation(refute_graph(model, model._data, **options))
