"""The public function that checks a regression which the user has fitted."""

from typing import Any

from ..api.result import Refutation


def refute_regression(graph: Any, fit: Any, *, treatment: Any = None, data: Any = None, **options: Any) -> Refutation:
    """Say whether a regression adjusts for the right things, and refit it with those that a graph asks for.

    Parameters
    ----------
    graph : object, str or path
        Any graph that `implied_independencies` reads.
    fit : statsmodels result, or callable
        A fit by ``ols``, ``wls``, ``logit``, ``probit``, ``poisson``, ``negativebinomial``, ``glm``, ``gee``,
        ``mixedlm`` or ``phreg`` of ``statsmodels.formula.api``. It is not changed. For any other model, a function
        ``(data, covariates) -> (value, low, high)``, which needs ``data``, ``outcome`` and ``adjustment``.
    treatment : node, optional
        By default it is the one that the graph marks.
    data : table or path, optional
        A function gets a copy of it. Beside a statsmodels fit, it supplies any columns that the fit's own data lack,
        and the incomplete rows, of which ``mixedlm`` keeps no record.
    **options
        Those of `refute_graph`. The outcome, the adjustment set, the scale, the contrast, and any weights, groups or
        event are read from a statsmodels fit, unless they are given. A function's scale may also be ``"hazard ratio"``.

    Returns
    -------
    Refutation
        The check of the graph on the fit's rows and those that it dropped for missing cells, with
        `Refutation.regression`. Print it for a summary.

    Raises
    ------
    GraphError, DataError
        If the fit can't be read, or does not match the graph. Both are a ValueError.

    Examples
    --------
    >>> import numpy as np, pandas as pd, statsmodels.formula.api as smf
    >>> data = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)).cumsum(axis=1), columns=["t", "m", "y"])
    >>> result = lp.refute_regression("t -> m -> y", smf.ols("y ~ t + m", data).fit(), treatment="t")
    >>> result.regression.roles, result.impact.status
    ({'m': 'mediator'}, 'at risk')
    """
    from .regression_check import check_regression  # Imported here, as it loads pandas and scipy.

    given = {name: value for name, value in options.items() if name != "scale" or value is not None}
    return check_regression(graph, fit, data, given | {"treatment": treatment})
