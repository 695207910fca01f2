"""Colour conversions and difference formulas."""

from .formulas import colour_difference, register_formula

__all__ = ["colour_difference", "register_formula"]
