"""Formulas compared and tuned, and discrimination ellipsoids fitted."""

from .formulas.comparison import Comparison, compare
from .formulas.tuning import Tuning, tune

__all__ = ["Comparison", "Tuning", "compare", "tune"]
