"""Comparing and tuning colour-difference formulas."""

__all__: list[str] = []
