"""Whether a centre's pairs can fix p in dv = ΔE^p, and what to say where they cannot."""

from dataclasses import replace

import numpy as np

from ...core.naming import option
from ...core.statistics import student_critical_value
from ..resampling import LEVEL
from .models.least_squares_2020 import least_squares, linearised
from .models.visual_differences import dv_varies, with_noise_weights
from .observations import Group
from .settings import FitSettings

# An interval that reaches this far on each side cannot tell a square root from proportionality.
_WIDEST_MARGIN = 0.5
_FEWEST_DEGREES_OF_FREEDOM = 3
# dv = 1 is far from the data where nine tenths of them lie beyond it by this factor, on one side.
_FAR, _FEW = 2.0, 0.1
UNDETERMINED, EXTRAPOLATED = "to determine the exponent", "ΔV = 1 is an extrapolation"
"""The words by which a methods section knows these warnings."""


def with_exponent(group: Group, settings: FitSettings) -> Group:
    """The group with its exponent: the one given, one to be fitted, or else 1."""
    if group.kind != "pairs":
        return group
    if settings.exponent != "fit":
        return replace(group, exponent=settings.exponent)
    fitted, warnings = dv_varies(group), [*group.warnings, *_extrapolation_warnings(group)]
    if fitted and _margin(group) >= _WIDEST_MARGIN:
        # A prior can stand in for what the data lack. Least squares has none.
        fitted = settings.method == "bayes"
        outcome = "it is held at 1, and the intervals leave out its uncertainty"
        warnings.append(
            f"The pairs are too few, too noisy or too alike in size {UNDETERMINED}, so "
            f"{'its prior shapes the result' if fitted else outcome}. Add smaller and larger "
            f"pairs, or give {option('exponent')} a value."
        )
    return replace(group, exponent=None if fitted else 1.0, warnings=tuple(warnings))


def _margin(group: Group) -> float:
    """Half the width of the exponent's interval, by one linear step from the fit with p = 1.

    The full fit would not do: where the data cannot fix p, it may end anywhere.
    """
    degrees_of_freedom = len(group.observed) - group.unknowns - 1
    if degrees_of_freedom < _FEWEST_DEGREES_OF_FREEDOM:
        return np.inf
    weighted = with_noise_weights(group)
    fitted = least_squares(weighted)
    design = linearised(replace(weighted, exponent=None), fitted)
    errors = np.sqrt(weighted.n) * (group.observed - fitted.expected)
    # The last two entries of R's diagonal are what is left of the exponent's column beside the
    # coefficients', and of the errors beside them all.
    *_, information, scatter = np.abs(np.diag(np.linalg.qr(np.c_[design, errors], mode="r")))
    if information < 1e-6 * np.linalg.norm(design[:, -1]):
        return np.inf
    standard_error = scatter / np.sqrt(degrees_of_freedom) / information
    return float(student_critical_value(LEVEL, degrees_of_freedom) * standard_error)


def _extrapolation_warnings(group: Group) -> list[str]:
    low, high = np.quantile(group.observed[group.observed > 0], [_FEW, 1 - _FEW])
    if low <= _FAR and high >= 1 / _FAR:
        return []
    return [
        f"Nearly every ΔV is far {'above' if low > _FAR else 'below'} 1, so the ellipsoid of "
        f"{EXTRAPOLATED}, and its size depends on the exponent. Its shape does not. "
        "Divide dv by the value whose ellipsoid you want, such as that of your reference pair."
    ]
