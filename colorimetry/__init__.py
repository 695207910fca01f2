"""Colour conversions and difference formulas."""

from .formulas import colour_difference

__all__ = ["colour_difference"]
