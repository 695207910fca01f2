"""Results, written as files that people read. Nothing here computes a figure."""

from .folder import save

__all__ = ["save"]
