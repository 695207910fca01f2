"""Models of a correct record, and of the mistakes that spoil one. See docs/errors.md."""

__all__: list[str] = []
