"""The checks that an audit can run, in the order in which they run."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from ...core.registry import Plugins
from . import (
    colours,
    coverage,
    duplicates,
    fuzzy,
    local,
    observers,
    samples,
    scale,
    slips,
    stability,
)
from .plugin import as_check

CHECKS = Plugins(
    "check",
    {
        module.__name__.rpartition(".")[2]: module.CHECK
        for module in (
            fuzzy,
            local,
            duplicates,
            colours,
            slips,
            samples,
            scale,
            observers,
            coverage,
            stability,
        )
    },
    as_check,
)


def register_check(name: str, function: Callable[[pd.DataFrame], Any]) -> None:
    """Add a check to every later audit in this process.

    The function takes the pairs table, with ``de`` and ``dv_scaled``, and gives its findings: dicts
    or a DataFrame with ``message``, and optionally ``row``, ``kind``, ``severity`` and ``value``.
    """
    CHECKS.register(name, function)


__all__: list[str] = []
