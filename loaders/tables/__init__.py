"""Grids of cells, read as tables of a known kind."""

__all__: list[str] = []
