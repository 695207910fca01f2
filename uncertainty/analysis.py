"""Everything that a table of colour matches gives, with the audit of its records."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from ..colorimetry.conversions import xyz_to_xy
from ..colorimetry.whites import parse_white, whites_of
from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import FILTER_0, FILTER_90, floats
from ..core.settings import from_keywords, keywords_from
from ..core.tables import provenance_of, records, stamped, with_columns
from ..core.types import Floats, Mask, Progress
from ..core.version import summary_stamp
from ..fitting.matches import fit_ellipses
from ..loaders.sources import checked
from .cone_models import filter_groups, regression_table
from .distribution import Angle, Quantity, quantities_of
from .result import Mismatch, MismatchSummary, RegressionEntry, StoredSettings, SubsetEntry
from .settings import MismatchSettings
from .thresholds import (
    interval_table,
    pairs_table,
    q_ratios,
    sigma_steps,
    threshold_table,
    tolerance_table,
)

# --- Whether what was written down for each match agrees with its filters and angle.

COLUMNS = ["kind", "match", "subset", "filter_0", "filter_90", "message"]
_LEAST_ROWS = 3
"""Fewer wrong matches of one pair of filters could each be a slip of its own."""


def _recorded(matches: pd.DataFrame, *names: str) -> Floats:
    return floats(matches.reindex(columns=list(names)), names)


def _row_faults(
    matches: pd.DataFrame, settings: MismatchSettings
) -> Iterator[tuple[str, Mask, list[str]]]:
    """Each kind of fault, its rows, and what to say of each."""
    mean, ds = floats(matches, ("x_mean", "y_mean")), floats(matches, "ds_sigma")
    for kind, names, tolerance, what in (
        ("chromaticity", ("x", "y"), settings.xy_tolerance, "The recorded x, y are"),
        ("centre", ("centre_x", "centre_y"), settings.centre_tolerance, "Its centre lies at"),
    ):
        given = _recorded(matches, *names)
        off = np.asarray((np.abs(given - mean) > tolerance).any(axis=1))
        text = what + " {:.3f}, {:.3f}, but the filters and angle give {:.3f}, {:.3f}."
        yield kind, off, [text.format(*each) for each in np.hstack([given, mean])[off]]
    given = _recorded(matches, "ds")[:, 0]
    off = np.abs(given - ds) > settings.ds_tolerance * given
    text = "The recorded ds is {:.5f}, but the filters and the angle's sd give {:.5f}."
    yield "ds", off, [text.format(*each) for each in zip(given[off], ds[off], strict=True)]


def audit_matches(
    matches: pd.DataFrame, subsets: "pd.Series[str]", settings: MismatchSettings
) -> pd.DataFrame:
    """Findings about whole filters and pairs of them come first, and name no match."""
    keys = matches[["match", "filter_0", "filter_90"]].assign(subset=subsets)
    whole, single = _unlike_filters(matches), []
    for kind, off, messages in _row_faults(matches, settings):
        single.append(keys[off].assign(kind=kind, message=messages))
        if kind == "centre" or not off.any():
            continue
        what, columns = ("x, y", ("x", "y")) if kind == "chromaticity" else ("ds", ("ds",))
        checked = keys.assign(off=off)[np.isfinite(_recorded(matches, *columns)).any(axis=1)]
        for (first, second), rows in checked.groupby(["filter_0", "filter_90"], sort=False):
            if rows["off"].sum() >= _LEAST_ROWS and rows["off"].mean() > 0.5:
                message = (
                    f"Filters {first}/{second} may be wrong: the recorded {what} disagrees in "
                    f"{rows['off'].sum()} of {len(rows)} matches. Check their numbers and XYZ."
                )
                names = {"filter_0": str(first), "filter_90": str(second)}
                whole.append({"kind": "filter-pair", **names, "message": message})
    rows = pd.concat(single).sort_values("match", kind="stable")
    findings = pd.concat([pd.DataFrame(whole, columns=COLUMNS), rows], ignore_index=True)
    return findings.astype(dict.fromkeys(COLUMNS, "str") | {"match": "Int64"})


def _unlike_filters(matches: pd.DataFrame) -> list[dict[str, str]]:
    sides = [["filter_0", *FILTER_0], ["filter_90", *FILTER_90]]
    known = pd.concat([matches[side].set_axis(["name", *"XYZ"], axis=1) for side in sides])
    names = known.drop_duplicates()["name"]
    return [
        {"kind": "filter", "message": f"Filter {name} has more than one XYZ. Each row's is used."}
        for name in names[names.duplicated()].unique()
    ]


# --- Everything that a table of colour matches gives.

KEYS = ["match", "filter_0", "filter_90", "theta", "theta_sd"]
_USUAL_TROLANDS = 250.0
"""A round figure for the retinal illuminance of a matching field. It sets the model's k alone."""
_LEAST_MASS = 0.999
"""With more of the angle's distribution cut off, the conventional interval is visibly wrong."""
_MOST_FILTER_WARNINGS = 20


@keywords_from(MismatchSettings)
def mismatch(
    table: pd.DataFrame,
    *,
    options: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Mismatch:
    """Audit colour matches, and give their exact intervals, cone thresholds and ellipses.

    Parameters
    ----------
    table : DataFrame
        A row for each match: both filters' names and XYZ, and the mean ``theta`` and ``theta_sd``
        of the prism's angle, in degrees.
    **given
    options : mapping, optional
        Any of the keywords above, by name. Those given beside it win.
    jobs : int, optional
        Cores to use. By default all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Mismatch

    References
    ----------
    Carreño, Intervals of color mismatch in chromaticity coordinates and in cone-fundamental-based
    (LMS) space; on D. L. MacAdam, J. Opt. Soc. Am. 32, 247-274 (1942).

    Examples
    --------
    >>> from chromaudit.loaders import load
    >>> result = mismatch(load("macadam1942"), bootstrap=0)
    >>> result.summary["findings"]["chromaticity"], len(result.ellipses)
    (31, 25)
    """
    settings = from_keywords(MismatchSettings, given, options)
    return _analyse(table, settings, jobs, progress)


def _analyse(
    table: pd.DataFrame, settings: MismatchSettings, jobs: int | None, progress: Progress | None
) -> Mismatch:
    rows, kind = checked(table, "matches")
    rows = rows.reset_index(drop=True)
    quantities, alpha = quantities_of(rows, settings.cones), np.array(settings.alpha)
    white, white_notes = _white(rows, settings)
    steps = sigma_steps(quantities)
    subsets = rows.reindex(columns=["subset"])["subset"].astype("str").fillna("all")
    matches, findings, warnings = _matches(rows, subsets, quantities, steps, white, settings)

    keys = matches[KEYS]
    marks = matches[["filter_group", "suspect"]].assign(subset=subsets)
    intervals = interval_table(keys.join(marks["suspect"]), quantities, alpha, settings.method)
    thresholds = threshold_table(keys.join(marks), quantities, alpha, settings.method)

    trolands, troland_notes = _troland_scale(matches, settings)
    used = ~(matches["suspect"] & settings.drop_suspects).to_numpy()
    laws = regression_table(thresholds[np.repeat(used, len(alpha))], settings.s0 / trolands)
    measured = used & steps[:, :2].any(axis=1) & (matches["Y_mean"] > 0).to_numpy()
    pairs = pairs_table(matches[measured], steps[measured], white, settings.lightness)
    tolerances = tolerance_table(matches[measured], steps[measured], white)
    ellipses = fit_ellipses(tolerances, settings.bootstrap, settings.seed, jobs, progress)

    warnings += findings["message"][findings["match"].isna()].tolist()[:_MOST_FILTER_WARNINGS]
    warnings += _warnings(quantities["x"].u.mixture.angle, intervals, int((used & ~measured).sum()))
    summary: MismatchSummary = {
        **summary_stamp(),
        "notices": [],
        "kind": "mismatch",
        "matches": len(matches),
        "suspects": int(matches["suspect"].sum()),
        "findings": {str(k): int(v) for k, v in findings["kind"].value_counts(sort=False).items()},
        "subsets": _subsets(matches, subsets),
        "white": white.tolist(),
        "troland_scale": trolands,
        "laws": cast(list[RegressionEntry], records(laws)),
        "ellipses": ellipses.entries,
        "skipped_centres": ellipses.skipped,
        "ellipse_warnings": ellipses.warnings,
        "settings": cast(StoredSettings, settings.model_dump(mode="json")),
        "assumed": white_notes + troland_notes,
        **provenance_of(rows, kind, table),
        "warnings": warnings + ellipses.warnings,
    }
    return Mismatch(
        matches=stamped(matches, "matches", summary),
        intervals=stamped(intervals, "intervals", summary),
        thresholds=stamped(thresholds, "thresholds", summary),
        laws=laws,
        findings=stamped(findings, "match-findings", summary),
        pairs=stamped(pairs, "pairs", summary),
        tolerances=stamped(tolerances, "tolerances", summary),
        summary=summary,
        ellipses=ellipses.table,
    )


def _white(rows: pd.DataFrame, settings: MismatchSettings) -> tuple[Floats, list[str]]:
    whites, missing = whites_of(rows)
    notes = []
    if settings.white is not None:
        white = np.array(settings.white)
    elif missing.all():
        white = np.array(parse_white("C/2"))
        notes.append(f"The white is assumed to be C/2. See {option('white')}.")
    else:
        white = np.median(whites[~missing], axis=0)
    return 100 * white / white[1], notes


def _troland_scale(matches: pd.DataFrame, settings: MismatchSettings) -> tuple[float, list[str]]:
    median = float(matches["Y_mean"].median())
    if not median > 0:
        raise InputError("Most matches have no luminance. Check the filters' columns Y_0 and Y_90.")
    if settings.troland_scale is not None:
        return settings.troland_scale, []
    note = (
        f"The median match is taken to be {_USUAL_TROLANDS:g} trolands, which sets the model's k "
        f"and nothing else. See {option('troland_scale')}."
    )
    return _USUAL_TROLANDS / median, [note]


def _matches(
    rows: pd.DataFrame,
    subsets: "pd.Series[str]",
    quantities: dict[str, Quantity],
    steps: Floats,
    white: Floats,
    settings: MismatchSettings,
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Give the input with its added columns, the findings, and any warning of a renamed column."""
    xy_0, xy_90 = xyz_to_xy(floats(rows, FILTER_0)), xyz_to_xy(floats(rows, FILTER_90))
    white_xy = xyz_to_xy(white)
    means = {f"{name}_mean": quantities[name].mean[:, 0] for name in ("x", "y", "Y")}
    added = {
        "match": np.arange(1, len(rows) + 1),
        **means,
        "ds_sigma": np.hypot(steps[:, 0], steps[:, 1]),
        "from_white": np.hypot(means["x_mean"] - white_xy[0], means["y_mean"] - white_xy[1]),
        **q_ratios(quantities, settings.method),
        "filter_group": filter_groups(xy_0, xy_90, white_xy),
        "suspect": False,
        "reason": None,
    }
    matches, warnings = with_columns(rows, added)
    findings = audit_matches(matches, subsets, settings)
    reasons = findings.groupby("match")["message"].agg(" ".join)
    matches["reason"] = matches["match"].map(reasons).astype("str")
    matches["suspect"] = matches["reason"].notna()
    return matches, findings, warnings


def _subsets(matches: pd.DataFrame, subsets: "pd.Series[str]") -> dict[str, SubsetEntry]:
    return {
        str(name): {
            "matches": len(rows),
            "suspects": int(rows["suspect"].sum()),
            "mean_Y": float(rows["Y_mean"].mean()),
            "cv_Y": float(rows["Y_mean"].std(ddof=0) / (rows["Y_mean"].mean() or 1)),
        }
        for name, rows in matches.groupby(subsets, sort=False)
    }


def _warnings(angle: Angle, intervals: pd.DataFrame, unmeasured: int) -> list[str]:
    counts = {
        "the angle is so near 0° or 90° that its distribution is cut off, and the conventional "
        "interval is unreliable": int(((angle.mass < _LEAST_MASS) & (angle.sigma > 0)).sum()),
        "method 1 has no solution at some alpha, because too little lies on one side of the mean. "
        "Those limits are empty": intervals["match"][intervals["low_method1"].isna()].nunique(),
        "the sd is zero, so every interval is a point": int((angle.sigma == 0).sum()),
        "there is no chromatic threshold, so none is exported": unmeasured,
    }
    return [f"In {count:,} of the matches {text}." for text, count in counts.items() if count]
