"""Filter each training fold before a model is fitted, and leave each test fold as it is.

Needs imbalanced-learn, whose Pipeline lets a step drop rows.
"""

import numpy as np
import pandas as pd
from imblearn.pipeline import make_pipeline
from sklearn.linear_model import LinearRegression
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.preprocessing import FunctionTransformer

from chromaudit.audit import ConsistencyFilter, simulate_pairs, stress
from chromaudit.colorimetry import colour_difference


def features(pairs: pd.DataFrame) -> np.ndarray:
    de = colour_difference(pairs[["L1", "a1", "b1"]], pairs[["L2", "a2", "b2"]])
    return np.column_stack([de, np.sqrt(de)])


pairs = simulate_pairs(1000, faults={"decimal": 0.03})
model = make_pipeline(
    ConsistencyFilter(),
    FunctionTransformer(features),
    LinearRegression(fit_intercept=False, positive=True),
)
search = GridSearchCV(
    model,
    {"consistencyfilter__threshold": [0.1, 0.25, 0.4]},
    scoring=make_scorer(stress, greater_is_better=False),
    cv=GroupKFold(3),
)
search.fit(pairs.drop(columns="dv"), pairs["dv"], groups=pairs["centre"])
print(search.best_params_)
print(f"STRESS against the simulated truth: {stress(search.predict(pairs), pairs['true_dv']):.1f}")
