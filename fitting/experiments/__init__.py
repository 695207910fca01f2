"""Threshold experiments before they are run: strips to print, simulations and studies."""

__all__: list[str] = []
