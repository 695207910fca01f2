"""The HTTP service. Its routes are its public surface; ``chromaudit serve`` starts it."""

__all__: list[str] = []
