"""What a check is given, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...core.types import Integers, Json
from ..dataset import Dataset
from ..engine.runner import Runner
from ..settings import Settings


@dataclass(frozen=True)
class Outcome:
    findings: list[pd.DataFrame]
    columns: dict[str, Any] = field(default_factory=dict)
    """Added to the pairs table."""
    reasons: dict[int, str] = field(default_factory=dict)
    """The rows that this check would drop, and why."""
    figures: Callable[[Integers], Json] = lambda rows: {}
    """Summary entries for a set of rows: called for the whole table and for each subset."""
    totals: dict[str, Json] = field(default_factory=dict)
    """Entries for the whole table alone, added to the summary's sections of these names."""
    couples: pd.DataFrame | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Context:
    data: Dataset
    settings: Settings
    runner: Runner
    earlier: Mapping[str, Outcome]
    """The outcomes of the checks that have already run."""


@dataclass(frozen=True)
class Check:
    description: str
    run: Callable[[Context], Outcome]
