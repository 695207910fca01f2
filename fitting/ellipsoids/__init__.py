"""Discrimination ellipsoids. Steps are in the order a, b, L, or x, y, Y."""

__all__: list[str] = []
