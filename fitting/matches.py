"""Chromaticity ellipses from the one-sigma thresholds of colour matches."""

from dataclasses import replace

import pandas as pd

from ..core.errors import InputError
from ..core.tables import records
from ..core.types import Json, Progress
from ..uncertainty import Mismatch
from .ellipsoids.fits import fit
from .ellipsoids.groups import group_of, split
from .ellipsoids.identification import require_identified
from .ellipsoids.settings import FitSettings

_NAMES = ("a", "b", "theta", "K", "g1", "g2", "g4")


def with_ellipses(
    result: Mismatch,
    *,
    bootstrap: int = 500,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Mismatch:
    """Add a least-squares ellipse, with bootstrap intervals, at each centre that matches name."""
    fixed, skipped = [], []
    for name, rows in split(result.tolerances, "tolerances").items():
        try:
            require_identified(group_of(name, rows, "tolerances", FitSettings())[0])
            fixed.append(rows)
        except InputError:
            skipped.append(name)
    warnings = [f"The centre {name} has too few directions to fix an ellipse." for name in skipped]
    entries: list[Json] = []
    if fixed:
        table = pd.concat(fixed)
        # So that a warning about a row gives the number of its match.
        table = table.assign(source_row=table["match"])
        fits = fit(table, "t50", bootstrap=bootstrap, seed=seed, jobs=jobs, progress=progress)
        entries = fits.summary["fits"]
        warnings += [
            text.replace("explain row", "explain match") for text in fits.summary["warnings"]
        ]
    ellipses = pd.DataFrame(
        {"centre": each["group"], "x": each["centre"][0], "y": each["centre"][1]}
        | {"matches": each["observations"]}
        | {
            name + suffix: each["parameters"][name][key]
            for name in _NAMES
            for suffix, key in (("", "estimate"), ("_sd", "sd"), ("_low", "low"), ("_high", "high"))
        }
        for each in entries
    )
    summary = result.summary | {
        "ellipses": records(ellipses),
        "skipped_centres": skipped,
        "settings": result.summary["settings"] | {"bootstrap": bootstrap, "seed": seed},
        "warnings": result.summary["warnings"] + warnings,
    }
    return replace(result, ellipses=ellipses, summary=summary)
