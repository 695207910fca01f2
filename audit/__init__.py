"""Audits of a pairs table: tables in, tables out."""

from .metrics import mse, scale_factor, stress
from .pipeline import audit
from .result import AuditResult
from .settings import Settings

__all__ = ["AuditResult", "Settings", "audit", "mse", "scale_factor", "stress"]
