"""colour-science, kept apart from the global state that it sets and reads."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np


@cache
def _import_colour() -> Any:
    # The import changes NumPy's print options and warns about optional packages.
    with np.printoptions(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import colour
    return colour


@contextmanager
def colour_science() -> Iterator[Any]:
    """Give the ``colour`` module on its reference scales, whichever the user has set."""
    colour = _import_colour()
    with colour.domain_range_scale("reference"), np.errstate(all="ignore"):
        yield colour
