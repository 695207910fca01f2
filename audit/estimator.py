"""The audit as a scikit-learn estimator, to filter pairs before a model is fitted."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.neighbors import KNeighborsRegressor
from sklearn.utils.validation import check_is_fitted

from ..colorimetry.formulas import FormulaLike
from ..colorimetry.geometry import compressed
from ..colorimetry.metrics import stress
from ..core.errors import InputError
from ..core.schema import PAIRS
from ..core.types import Floats, Integers
from .dataset import Dataset, prepare
from .pipeline import audit, cleaning_checks
from .results.verdicts import UNSCORED_WEIGHT, consistency_weights
from .settings import Settings, resolve

# score() corrects the formula by so many neighbours, with this share of ΔE added under the logs.
_NEIGHBOURS, _OFFSET = 10, 0.1


class ConsistencyFilter(OutlierMixin, BaseEstimator):  # type: ignore[misc]
    """Keeps the pairs that an audit keeps, and weighs them by their consistency.

    By default it drops errors, and then the pairs that Steps 1 and 2 find inconsistent. Those steps
    and the weights judge by distance from one formula, so a model that is fitted afterwards is
    biased towards it. Before a fit whose parameters you will quote, use ``policy="calibrated"``,
    which drops errors only, and leave out the weights.

    X is a pairs table, or an array with the columns L1 a1 b1 L2 a2 b2 and perhaps dv. Where X has
    no dv, y is taken for it. An argument left as None takes its value from ``settings``.

    Parameters
    ----------
    formula : str or callable, default "ciede2000"
        The formula of Steps 1 and 2.
    threshold : float, default 0.25
        The least consistency that Step 2 keeps.
    policy : {"both", "calibrated", "fuzzy"}, default "both"
        Drop errors and then inconsistent pairs; errors alone; or what the published method drops.
    fdr : float, default 0.05
        The false-discovery rate of the errors, over the whole table.
    scale : {"auto", "global", "per-subset", "none"}, default "auto"
        How ΔV is brought to the scale of ΔE: by a factor for each scale that clearly differs, by
        one for all, by one for each subset, or not at all. The policy "fuzzy" takes "global".
    unscored_weight : float, default 0.5
        The weight of a kept pair that Step 2 cannot score.
    settings : Settings or dict, optional
        Any other settings of the audit.
    jobs : int, optional
        Threads to use, by default one for each core.

    Attributes
    ----------
    result_ : AuditResult
        The audit.
    kept_ : ndarray of bool, shape (n,)
        The kept rows.
    sample_weight_ : ndarray, shape (n,)
        Each row's consistency, and 0 where it is dropped.

    References
    ----------
    Morillas, Gómez-Robledo, Huertas and Melgosa, J. Opt. Soc. Am. A 33, 2289 (2016).

    Examples
    --------
    >>> from chromaudit.audit import simulate_pairs
    >>> pairs = simulate_pairs(25)
    >>> pairs.loc[7, "dv"] *= 10
    >>> errors_only = ConsistencyFilter(policy="calibrated")
    >>> np.flatnonzero(errors_only.fit_predict(pairs) == -1)
    array([7])
    """

    def __init__(
        self,
        formula: FormulaLike | None = None,
        *,
        threshold: float | None = None,
        policy: str | None = None,
        fdr: float | None = None,
        scale: str | None = None,
        unscored_weight: float = UNSCORED_WEIGHT,
        settings: Settings | Mapping[str, Any] | None = None,
        jobs: int | None = None,
    ) -> None:
        self.formula = formula
        self.threshold = threshold
        self.policy = policy
        self.fdr = fdr
        self.scale = scale
        self.unscored_weight = unscored_weight
        self.settings = settings
        self.jobs = jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        if not 0 <= self.unscored_weight <= 1:
            raise InputError("unscored_weight must lie between 0 and 1.")
        settings = resolve(
            self.settings, formula=self.formula, policy=self.policy, fdr=self.fdr, scale=self.scale
        )
        if self.threshold is not None:
            step2 = dict(settings.step2) | {"threshold": float(self.threshold)}
            settings = resolve(settings, step2=step2)
        checks = {"fuzzy", *(settings.checks or ())}
        if settings.checks is None or "policy" in settings.model_fields_set:
            checks |= set(cleaning_checks(settings.policy))
        self.settings_ = settings
        self.result_ = audit(_as_table(X, y), sorted(checks), settings=settings, jobs=self.jobs)
        self.kept_ = self.result_.pairs["kept"].to_numpy()
        weights = consistency_weights(self.result_.pairs, self.unscored_weight)
        self.sample_weight_ = np.where(self.kept_, weights, 0.0)
        self.n_features_in_ = np.shape(X)[1]
        return self

    def fit_predict(self, X: Any, y: Any = None) -> Integers:
        """Give 1 for each kept pair and -1 for each dropped one."""
        return np.where(self.fit(X, y).kept_, 1, -1)

    def fit_resample(self, X: Any, y: Any = None) -> tuple[Any, Any]:
        """Give the kept rows of X and y. An imbalanced-learn Pipeline calls this in fitting."""
        rows = np.flatnonzero(self.fit(X, y).kept_)
        return _take(X, rows), None if y is None else _take(y, rows)

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the STRESS with which the kept pairs predict these, none of which is dropped.

        The prediction is the formula's, corrected by the nearest kept pairs' residuals.
        """
        check_is_fitted(self)
        known, new = (prepare(t, self.settings_) for t in (self.result_.cleaned, _as_table(X, y)))
        offset = _OFFSET * known.de.mean()
        ratio = np.log((known.dv_scaled + offset) / (known.de + offset))
        model = KNeighborsRegressor(min(_NEIGHBOURS, len(known))).fit(_features(known), ratio)
        predicted = (new.de + offset) * np.exp(model.predict(_features(new))) - offset
        return -stress(np.maximum(predicted, 0), new.dv_scaled)


def _take(values: Any, rows: Integers) -> Any:
    if isinstance(values, pd.DataFrame | pd.Series):
        return values.iloc[rows]
    return [values[row] for row in rows] if isinstance(values, list) else np.asarray(values)[rows]


def _features(data: Dataset) -> Floats:
    """Place, and the step as its outer product, which is the same in either direction."""
    step = data.second - data.first
    outer = (step[:, :, None] * step[:, None]).reshape(-1, 9)
    length = np.maximum(np.linalg.norm(step, axis=1, keepdims=True), 1e-9)
    return np.hstack([compressed((data.first + data.second) / 2), 3 * outer / length])


def _as_table(X: Any, y: Any) -> pd.DataFrame:
    if not isinstance(X, pd.DataFrame):
        values = np.asarray(X, dtype=np.float64)
        if values.ndim != 2 or values.shape[1] not in (6, 7):
            raise InputError("An array X needs the columns L1 a1 b1 L2 a2 b2, and perhaps dv.")
        X = pd.DataFrame(values, columns=list(PAIRS.required)[: values.shape[1]])
    if "dv" in X or y is None:
        return pd.DataFrame(X)
    if np.size(y) != len(X):
        raise InputError(f"X has {len(X):,} pairs, but y has {np.size(y):,} values of dv.")
    return pd.DataFrame(X).assign(dv=np.ravel(y))
