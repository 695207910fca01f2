"""Everything that a table of colour matches gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..colorimetry.conversions import xyz_to_xy
from ..colorimetry.whites import parse_white, whites_of
from ..core.errors import InputError
from ..core.notebook import as_html
from ..core.schema import FILTER_0, FILTER_90, floats
from ..core.settings import validated
from ..core.tables import provenance_of, records, stamped, with_columns
from ..core.types import Floats, Json
from ..core.version import stamp
from ..loaders.sources import checked
from . import exports, intervals
from .distribution import Quantity, quantities
from .groups import filter_groups
from .laws import law_table
from .records import audit_matches
from .settings import MismatchSettings

KEYS = ["match", "filter_0", "filter_90", "theta", "theta_sd"]
_USUAL_TROLANDS = 250.0
_LEAST_MASS = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class Mismatch:
    """docs/matching.md describes every column and key."""

    matches: pd.DataFrame
    intervals: pd.DataFrame
    thresholds: pd.DataFrame
    laws: pd.DataFrame
    findings: pd.DataFrame
    pairs: pd.DataFrame
    tolerances: pd.DataFrame
    summary: Json
    ellipses: pd.DataFrame | None = None
    """Filled in by ``chromaudit.fitting.with_ellipses``."""

    def density(self, match: int, quantity: str, values: ArrayLike) -> Floats:
        """The probability density of x, y, X, Y, Z, L, M or S. Matches count from 1."""
        if match not in range(1, len(self.matches) + 1) or quantity not in list("xyXYZLMS"):
            raise InputError(
                f"Give a match from 1 to {len(self.matches):,}, and one of x, y, X, Y, Z, L, M, S."
            )
        found = distributions(self.matches[match - 1 : match], self.summary["settings"]["cones"])
        at = np.asarray(values, dtype=np.float64)
        return found[quantity].density(at.reshape(1, -1)).reshape(at.shape)

    def __repr__(self) -> str:
        return f"<Mismatch: {len(self.matches):,} matches, {self.summary['suspects']:,} suspect>"

    def _repr_html_(self) -> str:
        return as_html(repr(self).strip("<>"), self.intervals, self.summary["warnings"])


def distributions(matches: pd.DataFrame, cones: ArrayLike) -> dict[str, Quantity]:
    columns = (floats(matches, each) for each in (FILTER_0, FILTER_90, "theta", "theta_sd"))
    first, second, theta, sd = columns
    return quantities(first, second, theta, sd, np.reshape(np.asarray(cones, np.float64), (3, 3)))


def mismatch(table: pd.DataFrame, **options: Any) -> Mismatch:
    """Give exact intervals, thresholds and their laws for a table of matches, and audit it.

    The ``options`` are the command's, such as ``alpha``, ``method`` and ``cones``;
    docs/matching.md lists them.

    >>> from chromaudit.loaders import load
    >>> mismatch(load("macadam1942")).summary["findings"]["chromaticity"]
    31
    """
    chosen = validated(MismatchSettings, options)
    rows, kind = checked(table, "matches")
    rows = rows.reset_index(drop=True)
    found, alpha = distributions(rows, chosen.cones), np.array(chosen.alpha)
    white, assumed = _white(rows, chosen)
    steps = exports.sigma_steps(found)
    subsets = rows.reindex(columns=["subset"])["subset"].astype("str").fillna("all")
    matches, findings, warnings = _matches(rows, subsets, found, steps, white, chosen)

    keys = matches[KEYS]
    marks = matches[["filter_group", "suspect"]].assign(subset=subsets)
    limits = intervals.interval_table(keys.join(marks["suspect"]), found, alpha, chosen.method)
    thresholds = intervals.threshold_table(keys.join(marks), found, alpha, chosen.method)
    if not (usual := float(matches["Y_mean"].median())) > 0:
        raise InputError("Most matches have no luminance. Check the filters' columns Y_0 and Y_90.")
    trolands = chosen.troland_scale or _USUAL_TROLANDS / usual
    if chosen.troland_scale is None:
        assumed.append(
            f"The median match is taken to be {_USUAL_TROLANDS:g} trolands, which sets the law's "
            "k and nothing else. See --troland-scale."
        )
    used = ~(matches["suspect"] & chosen.drop_suspects).to_numpy()
    laws = law_table(thresholds[np.repeat(used, len(alpha))], chosen.s0 / trolands)
    measured = used & steps[:, :2].any(axis=1) & (matches["Y_mean"] > 0).to_numpy()
    summary = {
        **stamp(),
        "kind": "mismatch",
        "matches": len(matches),
        "suspects": int(matches["suspect"].sum()),
        "findings": {str(k): int(v) for k, v in findings["kind"].value_counts(sort=False).items()},
        "subsets": _subsets(matches, subsets),
        "white": white.tolist(),
        "troland_scale": trolands,
        "laws": records(laws),
        "settings": chosen.model_dump(mode="json"),
        "assumed": assumed,
        **provenance_of(rows, kind, table),
        "warnings": warnings + _warnings(found, limits, findings, int((used & ~measured).sum())),
    }
    pairs = exports.pairs_table(matches[measured], steps[measured], white, chosen.lightness)
    tolerances = exports.tolerance_table(matches[measured], steps[measured], white)
    return Mismatch(
        stamped(matches, "matches", summary),
        stamped(limits, "intervals", summary),
        stamped(thresholds, "thresholds", summary),
        laws,
        stamped(findings, "match-findings", summary),
        stamped(pairs, "pairs", summary),
        stamped(tolerances, "tolerances", summary),
        summary,
    )


def _white(rows: pd.DataFrame, chosen: MismatchSettings) -> tuple[Floats, list[str]]:
    whites, missing = whites_of(rows)
    unknown = chosen.white is None and bool(missing.all())
    given = chosen.white or (parse_white("C/2") if unknown else np.median(whites[~missing], axis=0))
    note = "The white is assumed to be C/2. See --white."
    return 100 * np.array(given) / given[1], [note] * unknown


def _matches(
    rows: pd.DataFrame,
    subsets: "pd.Series[str]",
    found: dict[str, Quantity],
    steps: Floats,
    white: Floats,
    chosen: MismatchSettings,
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    first, second, neutral = (
        xyz_to_xy(xyz) for xyz in (floats(rows, FILTER_0), floats(rows, FILTER_90), white)
    )
    means = {f"{name}_mean": found[name].mean[:, 0] for name in "xyY"}
    added = {
        "match": np.arange(1, len(rows) + 1),
        **means,
        "ds_sigma": np.hypot(steps[:, 0], steps[:, 1]),
        "from_white": np.hypot(means["x_mean"] - neutral[0], means["y_mean"] - neutral[1]),
        **intervals.q_ratios(found, chosen.method),
        "filter_group": filter_groups(first, second, neutral),
        **{"suspect": False, "reason": None},
    }
    matches, warnings = with_columns(rows, added)
    findings = audit_matches(matches, subsets, chosen)
    reasons = findings.groupby("match")["message"].agg(" ".join)
    matches["reason"] = matches["match"].map(reasons).astype("str")
    matches["suspect"] = matches["reason"].notna()
    return matches, findings, warnings


def _subsets(matches: pd.DataFrame, subsets: "pd.Series[str]") -> Json:
    return {
        str(name): {
            "matches": len(rows),
            "suspects": int(rows["suspect"].sum()),
            "mean_Y": float(rows["Y_mean"].mean()),
            "cv_Y": float(rows["Y_mean"].std(ddof=0) / (rows["Y_mean"].mean() or 1)),
        }
        for name, rows in matches.groupby(subsets, sort=False)
    }


def _warnings(
    found: dict[str, Quantity], limits: pd.DataFrame, findings: pd.DataFrame, unmeasured: int
) -> list[str]:
    angle = found["x"].offset
    counts = {
        "the angle is so near 0° or 90° that its distribution is cut off, and the conventional "
        "interval is unreliable": int(((angle.mass < _LEAST_MASS) & (angle.sd > 0)).sum()),
        "method 1 has no solution at some alpha, because too little lies on one side of the mean. "
        "Those limits are empty": limits["match"][limits["low_method1"].isna()].nunique(),
        "the sd is zero, so every interval is a point": int((angle.sd == 0).sum()),
        "there is no chromatic threshold, so none is exported": unmeasured,
    }
    return findings["message"][findings["match"].isna()].tolist()[:20] + [
        f"In {count:,} of the matches {text}." for text, count in counts.items() if count
    ]
