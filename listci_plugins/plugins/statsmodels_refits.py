"""Fit a statsmodels model again on other regressors, with all else as it was. statsmodels itself is not imported."""

import copy
import inspect
from typing import Any

import numpy as np
from scipy import linalg, stats

from ..effects.records import Estimate
from ..effects.scales import DIFFERENCE, HAZARD_RATIO, ODDS_RATIO, RATIO, SCALES
from ..stats.arrays import Array

COEFFICIENT = "coefficient"
# The scale of a coefficient, by the class of the model or of its link. Any other link leaves a bare coefficient.
_MODELS = {"OLS": DIFFERENCE, "WLS": DIFFERENCE, "MixedLM": DIFFERENCE, "Logit": ODDS_RATIO, "Probit": COEFFICIENT}
_MODELS |= {"Poisson": RATIO, "NegativeBinomial": RATIO, "PHReg": HAZARD_RATIO, "GLM": "", "GEE": ""}
_LINKS = {"identity": DIFFERENCE, "logit": ODDS_RATIO, "log": RATIO}
_OF_THE_FORMULA = ("formula", "missing_idx", "model_spec", "design_info")
_OF_GEE = ("ctol", "maxiter", "params_niter", "first_dep_update")
_COLLINEAR = 1e-9  # Of a regressor's length. What the others leave of it is then rounding.


def can_refit(fit: Any) -> bool:
    """Say whether a fit is one of the models that are known, made from a formula, and still holding its data."""
    model = getattr(fit, "model", None)
    is_known = type(model).__name__ in _MODELS and type(model).__module__.startswith("statsmodels.")
    return is_known and hasattr(fit, "conf_int") and hasattr(model.data, "frame") and model.exog is not None  # type: ignore[union-attr]


def scale_of(model: Any) -> str:
    """Return the scale on which a model's coefficients are shown."""
    return _MODELS[type(model).__name__] or _LINKS.get(type(model.family.link).__name__.lower(), COEFFICIENT)


def read_figure(fit: Any, contrast: Array, formula: str) -> Estimate:
    """Return a contrast of a fit's first coefficients, with the 95% interval that the fit itself would give."""
    used = np.flatnonzero(contrast)
    value = float(contrast[used] @ np.asarray(fit.params)[used])
    error = float(np.sqrt(contrast[used] @ np.asarray(fit.cov_params())[np.ix_(used, used)] @ contrast[used]))
    law = stats.t(getattr(fit, "df_resid_inference", fit.df_resid)) if fit.use_t else stats.norm()
    margin, scale = float(law.ppf(0.975)) * error, scale_of(fit.model)
    if not np.isfinite(value + margin):
        raise ValueError("the treatment's coefficient or its standard error is not finite. See the fit's summary")
    shown = SCALES[DIFFERENCE if scale in (DIFFERENCE, COEFFICIENT) else RATIO].from_link
    pvalue = float(2 * law.sf(abs(value) / error)) if error else 0.0
    rows = len(fit.model.exog)
    return Estimate(shown(value), shown(value - margin), shown(value + margin), rows, formula, scale, error, pvalue)


def refit(fit: Any, of_treatment: Array, others: Array, contrast: Array, **changed: Any) -> Any:
    """Fit the model on the treatment's regressors and then some others, without the rows in which one is missing.

    ``contrast`` gives the figure from the treatment's coefficients. ``changed`` replaces arguments of the model.
    """
    model, kept = fit.model, np.asarray(np.isfinite(others).all(axis=1))
    of_treatment, others = of_treatment[kept], _independent(others[kept])
    exog, constant = np.column_stack([of_treatment, others]), np.ones(kept.sum())
    if model.k_constant and not is_spanned(constant, exog):  # Without an intercept, a dropped factor may have held it.
        exog = np.column_stack([exog, constant])
    if not _is_estimable(contrast, exog):
        raise ValueError("the covariates leave nothing of the treatment")
    endog = np.asarray(model.data.orig_endog, dtype=float)[kept].squeeze()
    new = type(model)(endog, exog, **_on_rows(_model_arguments(model, kept) | changed, kept))
    settings = _on_rows(_fit_arguments(fit), kept)
    if type(model).__name__ == "PHReg":  # It keeps no record of its optimiser, and from 0 the default one can diverge.
        settings["start_params"] = _nearest_coefficients(model.exog[kept] @ np.asarray(fit.params), exog)
    return new.fit(**settings)


def _nearest_coefficients(log_hazards: Array, exog: Array) -> Array:
    """The coefficients that come closest to some log hazards, up to the constant that a Cox model lacks."""
    return np.asarray(np.linalg.lstsq(exog - exog.mean(axis=0), log_hazards - log_hazards.mean(), rcond=None)[0])


def is_spanned(column: Array, regressors: Array) -> bool:
    """Say whether a column is a weighted sum of some regressors."""
    regressors = _unit_length(regressors)
    left = column - regressors @ np.linalg.lstsq(regressors, column, rcond=_COLLINEAR)[0]
    return bool(np.linalg.norm(left) <= np.sqrt(_COLLINEAR) * np.linalg.norm(column))


def _is_estimable(contrast: Array, exog: Array) -> bool:
    """Least squares would give a figure even where the regressors are collinear, and it would mean nothing."""
    _, sizes, directions = np.linalg.svd(_unit_length(exog), full_matrices=False)
    unseen = directions[sizes < _COLLINEAR * sizes[0], : len(contrast)]
    lengths = np.linalg.norm(exog[:, : len(contrast)], axis=0)
    scaled = contrast / np.where(lengths > 0, lengths, 1)
    return bool(np.linalg.norm(unseen @ scaled) <= np.sqrt(_COLLINEAR) * np.linalg.norm(scaled))


def _unit_length(columns: Array) -> Array:
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 0, lengths, 1))


def _independent(columns: Array) -> Array:
    """Leave out a regressor that repeats others, or whose category lost its rows. Most models would fail on it."""
    if not columns.size:
        return columns
    _, triangle, order = linalg.qr(_unit_length(columns), mode="economic", pivoting=True)
    return columns[:, np.sort(order[: np.sum(np.abs(np.diag(triangle)) > _COLLINEAR)])]


def _on_rows(arguments: dict[str, Any], kept: Array) -> dict[str, Any]:
    """An argument with a value for each row, such as an offset or the clusters, follows its rows."""

    def cut(value: Any) -> Any:
        if isinstance(value, dict):
            return _on_rows(value, kept)
        if isinstance(value, tuple):  # The two ways of two-way clusters.
            return tuple(map(cut, value))
        is_of_rows = (isinstance(value, list) or np.ndim(value)) and len(value) == len(kept)
        return np.asarray(value)[kept] if is_of_rows else value

    return {name: cut(value) for name, value in arguments.items()}


def _model_arguments(model: Any, kept: Array) -> dict[str, Any]:
    arguments = {name: value for name, value in model._get_init_kwds().items() if name not in _OF_THE_FORMULA}
    kind = type(model).__name__
    if "family" in arguments:
        arguments["family"] = copy.deepcopy(model.family)
    if kind == "PHReg":
        arguments["ties"] = model.ties
    elif kind == "GEE":  # Its working correlation holds the last fit's state, and its default times are by group.
        structure = model.cov_struct
        names = inspect.signature(type(structure)).parameters
        arguments["cov_struct"] = type(structure)(
            **{name: value for name, value in vars(structure).items() if name in names}
        )
        if np.array_equal(model.time.ravel(), np.concatenate([np.arange(len(rows)) for rows in model.endog_li])):
            arguments["time"] = None
    elif kind == "MixedLM":  # Its variance components have a matrix for each group.
        parts = arguments["exog_vc"] = copy.copy(model.exog_vc)
        of_groups = [kept[model.row_indices[group]] for group in model.group_labels]
        parts.mats = [
            [mat[rows] for mat, rows in zip(mats, of_groups, strict=True) if rows.any()] for mats in parts.mats
        ]
    return arguments


def _fit_arguments(fit: Any) -> dict[str, Any]:
    model, kind = fit.model, type(fit.model).__name__
    if kind == "PHReg":
        return {"groups": fit.groups}
    if kind == "MixedLM":
        return {"reml": fit.reml}
    if kind == "GEE":
        ddof = (
            None if model.ddof_scale == model.exog.shape[1] else model.ddof_scale
        )  # The default counts the regressors.
        of_scale = {"scale": model.scaletype, "ddof_scale": ddof, "scaling_factor": model.scaling_factor}
        return {name: getattr(fit, name) for name in ("cov_type", *_OF_GEE)} | of_scale
    variance = {
        name: value for name, value in fit.cov_kwds.items() if name not in ("description", "use_t", "adjust_df")
    }
    arguments = {"cov_type": fit.cov_type, "cov_kwds": variance or None, "use_t": fit.use_t}
    if kind in ("OLS", "WLS"):
        return arguments
    search = fit.mle_settings
    if not search["optimizer"].startswith("l1"):  # A penalty is not recorded, so such a fit is never reproduced.
        arguments |= {name: search[name] for name in ("maxiter", "tol", "gtol") if name in search}
        arguments["method"] = search["optimizer"]
    if kind == "GLM":
        arguments["scale"] = model.scaletype
    return arguments | {"disp": 0}
