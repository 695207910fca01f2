"""Predicting each pair's dv from its neighbours."""

__all__: list[str] = []
