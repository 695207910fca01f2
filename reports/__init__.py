"""Results, written as files that people read. Nothing here computes a figure."""

from .audit_folder import write_audit

__all__ = ["write_audit"]
