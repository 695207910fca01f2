"""What a sound record looks like, and the slips that spoil one. docs/errors.md gives the models."""

__all__: list[str] = []
