"""Chromaticity ellipses from the one-sigma thresholds of colour matches."""

import math
from dataclasses import dataclass, replace
from typing import Any, TypedDict, TypeVar, cast

import pandas as pd

from ..core.errors import InputError
from ..core.tables import records
from ..core.types import Progress
from .ellipsoids.fits import fit
from .ellipsoids.groups import group_of, require_identified, split
from .ellipsoids.settings import FitSettings

_PARAMETERS = ("a", "b", "theta", "K", "g1", "g2", "g4")
_SUFFIXES = {"estimate": "", "sd": "_sd", "low": "_low", "high": "_high"}

Matches = TypeVar("Matches")


class MatchEllipse(TypedDict):
    """The keys that reports read. Each of a, b, theta, K, g1, g2 and g4 has all four suffixes."""

    centre: str
    x: float
    y: float
    matches: int
    a: float | None
    a_low: float | None
    a_high: float | None
    """None beside a number in ``a_low`` where the matches do not bound the axis."""
    b: float | None
    b_low: float | None
    b_high: float | None
    theta: float | None
    theta_low: float | None
    theta_high: float | None


@dataclass(frozen=True)
class MatchEllipses:
    table: pd.DataFrame
    skipped: list[str]
    """The centres with too few directions."""
    warnings: list[str]

    @property
    def entries(self) -> list[MatchEllipse]:
        return cast(list[MatchEllipse], records(self.table))


def fit_ellipses(
    tolerances: pd.DataFrame, bootstrap: int, seed: int, jobs: int | None, progress: Progress | None
) -> MatchEllipses:
    """Fit a least-squares ellipse, with bootstrap intervals, at each centre that matches name."""
    identified, skipped = [], []
    for name, rows in split(tolerances, "tolerances").items():
        try:
            require_identified(group_of(name, rows, "tolerances", FitSettings())[0])
            identified.append(rows)
        except InputError:
            skipped.append(name)
    warnings = [
        f"The centre {name} has too few directions to determine an ellipse." for name in skipped
    ]
    if not identified:
        return MatchEllipses(pd.DataFrame(), skipped, warnings)

    table = pd.concat(identified)
    table["row_label"] = "match " + table["match"].astype("str")
    fits = fit(table, "t50", bootstrap=bootstrap, seed=seed, jobs=jobs, progress=progress)
    ellipses = pd.DataFrame(_flattened(entry) for entry in fits.summary["fits"])
    return MatchEllipses(ellipses, skipped, warnings + fits.summary["warnings"])


def _flattened(entry: Any) -> dict[str, object]:
    x, y, _ = entry["centre"]
    row = {"centre": entry["group"], "x": x, "y": y, "matches": entry["observations"]}
    for name in _PARAMETERS:
        for key, suffix in _SUFFIXES.items():
            row[name + suffix] = entry["parameters"][name][key]
        if not entry["parameters"][name].get("bounded", True):
            row[f"{name}_high"] = math.inf
    return row


def with_ellipses(
    result: Matches,
    *,
    bootstrap: int = 500,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Matches:
    """Fit the ellipses of a ``mismatch`` result again, with another bootstrap.

    ``mismatch`` gives its ellipses itself, and takes the same four options.

    Parameters
    ----------
    result : Mismatch
    bootstrap : int
        Draws for the intervals; 0 for none.
    seed : int
        Of the bootstrap.
    jobs : int, optional
        Cores to use. By default all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Mismatch
        A copy with the new ``ellipses`` and summary.

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> from chromaudit.uncertainty import mismatch
    >>> result = mismatch(load("macadam1942")[-20:], bootstrap=0)
    >>> with_ellipses(result, bootstrap=20).summary["settings"]["bootstrap"]
    20
    """
    old: Any = result  # Mismatch stands in the layer above, so it cannot be named here.
    settings = old.summary["settings"] | {"bootstrap": bootstrap, "seed": seed}
    if old.ellipses is not None and settings == old.summary["settings"]:
        return result
    ellipses = fit_ellipses(old.tolerances, bootstrap, seed, jobs, progress)
    outdated = old.summary.get("ellipse_warnings", [])
    warnings = [text for text in old.summary["warnings"] if text not in outdated]
    summary = old.summary | {
        "ellipses": ellipses.entries,
        "skipped_centres": ellipses.skipped,
        "ellipse_warnings": ellipses.warnings,
        "settings": settings,
        "warnings": warnings + ellipses.warnings,
    }
    return cast(Matches, replace(old, ellipses=ellipses.table, summary=summary))
