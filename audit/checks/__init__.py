"""The checks that an audit can run. Within one stage, they run in the order of this list."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ...core.registry import Plugins
from . import (
    arithmetic,
    blocks,
    colours,
    columns,
    coverage,
    decisions,
    duplicates,
    filled,
    fuzzy,
    gross,
    judgements,
    local,
    meaning,
    observers,
    samples,
    scale,
    slides,
    slips,
    stability,
    strays,
    units,
)
from .base import Check, Outcome
from .plugin import as_check

_RETIRED = (
    "The check 'exchanges' is retired, for it could not tell two swapped values from chance. "
    "The checks 'gross' and 'local' judge each value."
)
_EXCHANGES = Check(_RETIRED, lambda context: Outcome(warnings=[_RETIRED]), by_default=False)

CHECKS = Plugins(
    "check",
    {
        "fuzzy": fuzzy.CHECK,
        "meaning": meaning.CHECK,
        "judgements": judgements.CHECK,
        "filled": filled.CHECK,
        "units": units.CHECK,
        "columns": columns.CHECK,
        "blocks": blocks.CHECK,
        "slides": slides.CHECK,
        "strays": strays.CHECK,
        "arithmetic": arithmetic.CHECK,
        "exchanges": _EXCHANGES,
        "gross": gross.CHECK,
        "local": local.CHECK,
        "decisions": decisions.CHECK,
        "duplicates": duplicates.CHECK,
        "colours": colours.CHECK,
        "slips": slips.CHECK,
        "samples": samples.CHECK,
        "scale": scale.CHECK,
        "observers": observers.CHECK,
        "coverage": coverage.CHECK,
        "stability": stability.CHECK,
    },
    as_check,
)


def register_check(name: str, function: Callable[[pd.DataFrame], Any]) -> None:
    """Add a check to every later audit in this process.

    Its findings are reported and make a pair suspect, but drop nothing.

    Parameters
    ----------
    name : str
        In lower-case letters, digits and hyphens. A second check of that name replaces the first.
    function : callable
        Takes the pairs table, with ``de`` and ``dv_scaled``. Gives dicts or a DataFrame with
        ``message``, and optionally ``row`` (a position), ``kind``, ``severity`` and ``value``.

    Examples
    --------
    >>> def large_differences(pairs):
    ...     rows = pairs.index[pairs["de"] > 500]
    ...     return [{"row": row, "message": "Too large to scale."} for row in rows]
    >>> register_check("large-differences", large_differences)
    """
    CHECKS.register(name, function)


__all__: list[str] = []
