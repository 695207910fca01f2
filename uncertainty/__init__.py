"""The uncertainty of colour matches that are made by mixing two filters."""

from .analysis import Mismatch, mismatch

__all__ = ["Mismatch", "mismatch"]
