"""Steps 1 and 2 of the fuzzy method, on arrays: a neighbour index and compiled kernels."""

__all__: list[str] = []
