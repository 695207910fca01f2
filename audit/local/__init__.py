"""Predicting each pair's dv from its neighbours. docs/local-check.md gives the model."""

__all__: list[str] = []
