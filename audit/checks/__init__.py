"""The checks that an audit can run. Within one stage, they run in the order of this list."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ...core.registry import Plugins
from . import (
    arithmetic,
    blocks,
    colours,
    decisions,
    duplicates,
    fuzzy,
    local,
    observers,
    scale,
    shifts,
    values,
)
from .base import Check, Outcome, as_check

_RETIRED = (
    "The check 'exchanges' is retired, because it could not tell two swapped values from chance. "
    "The checks 'gross' and 'local' judge each value."
)
_EXCHANGES = Check(_RETIRED, lambda context: Outcome(warnings=[_RETIRED]), by_default=False)

CHECKS = Plugins(
    "check",
    {
        "fuzzy": fuzzy.FUZZY,
        "meaning": values.MEANING,
        "judgements": observers.JUDGEMENTS,
        "filled": shifts.FILLED,
        "units": blocks.UNITS,
        "columns": blocks.COLUMNS,
        "blocks": blocks.BLOCKS,
        "slides": shifts.SHIFTED_ROWS,
        "strays": colours.ISOLATED,
        "arithmetic": arithmetic.ARITHMETIC,
        "exchanges": _EXCHANGES,
        "gross": values.GROSS,
        "local": local.LOCAL,
        "decisions": decisions.DECISIONS,
        "duplicates": duplicates.DUPLICATES,
        "colours": colours.COLOURS,
        "slips": values.TYPING_ERRORS,
        "samples": values.SAMPLES,
        "scale": scale.SCALE,
        "observers": observers.OBSERVERS,
        "coverage": local.COVERAGE,
        "stability": fuzzy.STABILITY,
    },
    as_check,
)


def register_check(name: str, function: Callable[[pd.DataFrame], Any]) -> None:
    """Add a check to every later audit in this process.

    Its findings are reported and flag a pair, but remove nothing.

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
