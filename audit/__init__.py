"""Audits of a pairs table: tables in, tables out."""

from typing import TYPE_CHECKING

from ..colorimetry.metrics import mse, scale_factor, stress
from ..core.lazy import on_first_use
from .checks import register_check
from .pipeline import audit
from .results.result import AuditResult
from .settings import Settings
from .simulation import plant_faults, simulate_pairs

if TYPE_CHECKING:
    from .estimator import ConsistencyFilter

__all__ = [
    "AuditResult",
    "ConsistencyFilter",
    "Settings",
    "audit",
    "mse",
    "plant_faults",
    "register_check",
    "scale_factor",
    "simulate_pairs",
    "stress",
]

# The filter needs scikit-learn, whose import would add a second to every audit.
__getattr__, __dir__ = on_first_use(__name__, {".estimator": ["ConsistencyFilter"]})
