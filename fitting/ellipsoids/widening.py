"""Adding to a fit's draws what its model leaves out: the spread of observers, and of weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...core.types import Floats
from ..resampling import Spread, Units
from .ellipsoid import exponents_of
from .geometry import COEFFICIENTS, FREE, in_units_of
from .models.basis import basis_of, from_log_factors, log_factors
from .models.least_squares_2020 import least_squares, standardised_errors
from .models.visual_differences import with_noise_weights
from .observations import Group
from .settings import GREATEST_EXPONENT, LEAST_EXPONENT


@dataclass(frozen=True)
class _NearlyNormal:
    """The ``log_factors`` at the usual dv, and then the logarithm of a fitted exponent."""

    group: Group
    values: pd.DataFrame
    """As in an ``Ellipsoid``."""

    def _at_usual(self, values: pd.DataFrame) -> Floats:
        g = values[list(COEFFICIENTS)].to_numpy()
        return in_units_of(self.group.usual_de, g, exponents_of(values))

    @property
    def _basis(self) -> Floats:
        return basis_of(self._at_usual(self.values[:1])[0], self.group)

    def numbers(self, values: pd.DataFrame) -> Floats:
        factors = log_factors(self._at_usual(values), self._basis, self.group.form)
        return np.column_stack([factors, np.log(exponents_of(values))])[:, : self.group.unknowns]

    def with_draws(self, numbers: Floats) -> pd.DataFrame:
        group, values = self.group, self.values.copy()
        if group.exponent is None:
            exponents = np.clip(np.exp(numbers[:, -1]), LEAST_EXPONENT, GREATEST_EXPONENT)
            values.loc[1:, "exponent"] = exponents
        g = from_log_factors(numbers[:, : len(FREE[group.form])], self._basis, group.form)
        values.loc[1:, list(COEFFICIENTS)] = in_units_of(
            1 / group.usual_de, g, exponents_of(values)[1:]
        )
        return values


def across_observers(
    group: Group,
    values: pd.DataFrame,
    panel: Units,
    left_out: pd.DataFrame,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """``left_out`` has the estimate without each of the panel's observers."""
    normal = _NearlyNormal(group, values)
    numbers = normal.numbers(values)
    spread = Spread(numbers[0], [panel.term(normal.numbers(left_out))])
    return normal.with_draws(spread.widened(numbers[1:], rng))


def for_weights(group: Group, values: pd.DataFrame) -> pd.DataFrame:
    """A posterior takes weights for precisions, and is too narrow where they are not.

    The variance of a weighted mean is then Σw²e²/Σwe² times what it gives, for weights whose mean
    is 1. That is about 1 for precisions, and the rows over their effective count for equal errors.
    """
    if group.has_counts or np.ptp(group.n) == 0:
        return values
    weighted = with_noise_weights(group)
    squares = standardised_errors(weighted, least_squares(weighted)) ** 2
    if group.n @ squares <= squares.sum():
        return values
    normal = _NearlyNormal(group, values)
    numbers = normal.numbers(values[1:])
    middle = np.median(numbers, axis=0)
    return normal.with_draws(
        middle + (numbers - middle) * np.sqrt(group.n @ squares / squares.sum())
    )
