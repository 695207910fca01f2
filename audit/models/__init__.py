"""Models of a correct record, and of the mistakes that spoil one. docs/errors.md gives them."""

__all__: list[str] = []
