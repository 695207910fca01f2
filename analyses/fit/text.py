"""Fitted ellipsoids in words and tables."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...colorimetry.formulas import FORMULAS
from ...core.naming import option
from ...core.tables import records
from ...core.types import Json
from ...core.wording import listed, plural, sentence_list, were
from ...fitting import Fits
from ...fitting.ellipsoids.contrasts import SAME_PLACE
from ...fitting.ellipsoids.diagnostics import FROM_THE_PRIOR
from ...fitting.ellipsoids.ellipsoid import SIZES
from ...fitting.ellipsoids.exponent import EXTRAPOLATED, UNDETERMINED
from ...fitting.ellipsoids.geometry import COEFFICIENTS, FREE
from ...fitting.ellipsoids.ratios import PARAMETERS
from ...fitting.ellipsoids.summary import CentreSummary, FitSummary, Statistics
from ...fitting.resampling import scope
from ...reports.bibliography import cite
from ...reports.contrasts import contrast_sentence, contrast_table
from ...reports.document import DATA, Action, Methods, Opening, Table
from ...reports.kind import Content, tables_of
from ...reports.methods import gap, groups_in_words, screening_in_words
from ...reports.wording import audit_the_errors, cell, figure

# --- Fitted ellipsoids in words and tables.

FILES = (
    "parameters.csv",
    "ellipses.csv",
    "contrasts.csv",
    "tolerances.csv",
    "observations.parquet",
    "draws.parquet",
)
FORMS = {
    "3d": "ellipsoid",
    "four": "four-coefficient ellipsoid",
    "2d": "ellipse",
    "1d": "threshold",
}
SPACES = {"lab": "CIELAB", "xyy": "xyY"}
_QUANTITIES = {
    "size_ratio": "ratio of sizes K",
    "elongation_ratio": "ratio of a/b",
    "tilt_difference": "difference of tilts, °",
}
_NO_ANGLE = " A dash marks an angle that the data do not determine."
_ANGLES = ("theta", "tilt")
# An open axis is cut off at a million times the shortest one. Real ones are nowhere near this.
_OPEN_RATIO = 300


def files(result: Fits) -> dict[str, Content]:
    return {**tables_of(result, FILES)}


def sheets(result: Fits) -> dict[str, pd.DataFrame]:
    names = ("parameters", "ellipses", "contrasts", "tolerances", "observations")
    tables = {name.title(): getattr(result, name) for name in names}
    return {name: table for name, table in tables.items() if table is not None and len(table)}


def how_fitted(summary: FitSummary) -> str:
    if summary["method"] == "bayes":
        return "Bayesian inference"
    if summary["method"] == "t50" and summary["table"].startswith("strips"):
        return "least squares on T50"
    return "maximum likelihood" if summary["fits"][0]["link"] else "least squares"


def span(low: float | None, high: float | None) -> str:
    if low is None:
        return "-"
    return (
        f"{cell(low)} to {cell(high)}" if high is not None else f"{cell(low)} or more, not bounded"
    )


def estimate_of(parameters: Mapping[str, Statistics], name: str) -> str:
    if name not in parameters:
        return "-"
    if name in SIZES and _is_open(parameters) and name in ("a", "K", "K_xy"):
        return "not bounded"
    estimate = parameters[name]["estimate"]
    return figure(estimate) if name in _ANGLES else cell(estimate)


def _is_open(parameters: Mapping[str, Statistics]) -> bool:
    if "b" not in parameters:
        return False
    return (parameters["a"]["estimate"] or 0) > _OPEN_RATIO * (parameters["b"]["estimate"] or 0)


def axes_note(entry: CentreSummary) -> str:
    if entry["form"] == "1d":
        return "a and K are both the threshold: the length of the step at which half see it."
    if entry["coordinates"] == "xyy" and entry["form"] != "2d":
        return (
            "a, b, theta and K_xy are those of the chromaticity ellipse at the centre's Y, and c "
            "is the threshold of Y alone. K is of the whole ellipsoid, and so mixes units."
        )
    return "a, b and c are semi-axes, theta is the major one's angle in degrees, and K the size."


def overview(summary: FitSummary) -> Table:
    fits = summary["fits"]
    names = ["a", "b", "c", "theta", "tilt", "K"]
    names = [name for name in names if any(name in each["parameters"] for each in fits)]
    rows = []
    for each in fits:
        estimates = [estimate_of(each["parameters"], name) for name in names]
        size = each["parameters"]["K"]
        interval = span(size["low"], size["high"])
        rows.append([each["group"], f"{each['observations']:,}", *estimates, interval])
    note = axes_note(fits[0]) + _NO_ANGLE * any("-" in row[2:-1] for row in rows)
    header = ["Centre", "Rows", *names, "95% interval of K"]
    return Table(header, rows, note, title="Ellipsoid parameters")


def ellipses(result: Fits, in_full: bool = True) -> list[Table]:
    """The table of A, A/B and θ that papers print. The terminal has no room for all of it."""
    if result.ellipses.empty:
        return []
    is_lab = result.ellipses["coordinates"].iloc[0] == "lab"
    # Chromaticity ellipses are printed in units of 0.0001 in x and y.
    unit, mark, digits = (1, "", 2) if is_lab else (10_000, " ×10⁴", 1)
    places = {"L*": "L", "a*": "a", "b*": "b", "C*ab": "C", "hab": "h"}
    places = places if is_lab else {name: name for name in "xyY"}
    is_placed = (
        in_full and result.ellipses[f"centre_{places['L*' if is_lab else 'x']}"].notna().any()
    )
    quantities = {
        f"A{mark}": ("semi_major", unit, digits),
        f"B{mark}": ("semi_minor", unit, digits),
        "A/B": ("axis_ratio", 1, 2),
        "θ (°)": ("theta", 1, 1),
        f"√(πAB){mark}": ("size", unit, digits),
    }

    def shown(row: Json, name: str, factor: int, decimals: int) -> str:
        if name in ("semi_major", "axis_ratio", "size") and row["axis_ratio"] > _OPEN_RATIO:
            return "not bounded"
        estimate, low, high = (
            figure(row[key] and factor * row[key], decimals)
            for key in (name, f"{name}_low", f"{name}_high")
        )
        if low == "-" or not (in_full or high == "-"):
            return estimate
        return f"{estimate} ({low} or more)" if high == "-" else f"{estimate} ({low} to {high})"

    rows = [
        [
            row["centre"],
            *(
                figure(row[f"centre_{k}"], 4 if k in "xy" else 1)
                for k in places.values()
                if is_placed
            ),
            *(shown(row, *each) for each in quantities.values()),
        ]
        for row in records(result.ellipses)
    ]
    plane, axis, held = ("a*b*", "a*", "L*") if is_lab else ("xy", "x", "Y")
    note = (
        f"The {plane} ellipse at constant {held}. A and B are its semi-axes, and θ is the angle of "
        f"A from +{axis}."
    )
    if in_full and result.ellipses["semi_minor_low"].notna().any():
        note += " 95% intervals are in brackets."
    note += _NO_ANGLE * bool(result.ellipses["theta"].hasnans)
    header = ["Centre", *(places if is_placed else []), *quantities]
    return [
        Table(
            header, rows, note, title=f"Ellipses in {plane}", key=f"In {plane}, at constant {held}."
        )
    ]


def exponents(summary: FitSummary) -> list[Table]:
    if not any(each["exponent_fitted"] for each in summary["fits"]):
        return []
    rows = []
    for each in summary["fits"]:
        if p := each["parameters"].get("exponent"):
            rows.append([each["group"], cell(p["estimate"]), span(p["low"], p["high"])])
        else:
            rows.append([each["group"], "held at 1", "-"])
    note = "The visual difference is ΔE to this power, where ΔE is 1 on the ellipsoid."
    return [Table(["Centre", "Exponent", "95% interval"], rows, note, title="Exponents")]


def coefficients(summary: FitSummary) -> Table:
    """Every centre's coefficients, as papers print them."""
    fits = summary["fits"]
    names = [f"g{k}" for k in range(1, 7) if any(f"g{k}" in each["parameters"] for each in fits)]
    rows = [[e["group"], *(estimate_of(e["parameters"], name) for name in names)] for e in fits]
    note = "g1, g2 and g3 multiply the squared differences of a*, b* and L*, or of x, y and Y."
    return Table(["Centre", *names], rows, note, title="Ellipsoid coefficients")


def parameters(
    statistics: Mapping[str, Statistics], with_chains: bool, note: str = "", title: str = ""
) -> Table:
    header = ["Parameter", "Estimate", "95% interval", "Mean", "SD"]
    if with_chains:
        header += ["Median", "MC error", "R-hat", "ESS"]
    rows = []
    for name, each in statistics.items():
        row = [name, estimate_of(statistics, name), span(each["low"], each["high"])]
        # Without a bound, the mean and sd are those of a few extreme draws.
        row += ["-", "-"] if each["bounded"] is False else [cell(each["mean"]), cell(each["sd"])]
        if with_chains:
            row += [cell(each["median"]), cell(each["mcse"])]
            row += [figure(each["rhat"], 3), figure(each["ess"], 0)]
        rows.append(row)
    return Table(header, rows, note, title=title)


def goodness(summary: FitSummary) -> Table:
    counted = summary["fits"][0]["link"] is not None
    rows = []
    for each in summary["fits"]:
        fit = each["goodness_of_fit"]
        if counted:
            scores = [figure(fit["chi_squared"], 1), figure(fit["dispersion"]), _p(fit["p_value"])]
        else:
            scores = [figure(fit["stress"], 1), cell(fit["rms_residual"])]
        rows.append([each["group"], f"{fit['degrees_of_freedom']:,}", *scores])
    if counted:
        header = ["χ²", "χ²/df", "p"]
        note = "Pearson’s χ² is about 1 for each degree of freedom where the model fits the counts."
    else:
        header = ["STRESS", "Residual SD"]
        note = "Between each ΔV, or 1 for a tolerance, and the value that the fit gives it."
    return Table(["Centre", "Degrees of freedom", *header], rows, note, title="Goodness of fit")


def _p(value: float | None) -> str:
    return "below 0.001" if value is not None and value < 0.001 else figure(value, 3)


def pooling(summary: FitSummary) -> list[Table]:
    rows = [
        [
            each["subset"] or "all",
            each["formula"],
            str(each["centres"]),
            figure(each["size_ratio"]),
            figure(each["size_spread"]),
            figure(each["shape_spread"]),
        ]
        for each in summary["pooling"]
    ]
    header = ["Subset", "Formula", "Centres", "Size ratio", "Spread of size", "Spread of shape"]
    note = "The centres’ common size over the formula’s, and the SD of their log radii about that."
    return [Table(header, rows, note, left=2, title="Partial pooling")] if rows else []


def extras(entry: CentreSummary) -> list[Table]:
    """What a centre has beside its parameters, by the method and options."""
    tables = []
    if limits := entry.get("limits"):
        names = [name for name in ("a", "b", "c", "K") if name in limits["lower"]]
        rows = [[side, *(cell(limits[side][name]) for name in names)] for side in limits]
        note = "Thresholds taken at the pair before the one named, and at the one named."
        tables.append(Table(["Limit", *names], rows, note, title=f"Limits at {entry['group']}"))
    if links := entry.get("links"):
        rows = [
            [
                each["link"],
                figure(each["elpd"], 1),
                figure(each["difference"], 1),
                figure(each["difference_se"], 1),
                str(each["unreliable"]),
            ]
            for each in links
        ]
        tied = [k for k, e in enumerate(links) if -e["difference"] <= 2 * e["difference_se"]]
        note = (
            "Leave-one-out prediction, best first. The best link is highlighted, with any whose "
            "difference is within two standard errors."
        )
        header = ["Link", "elpd", "Difference", "Standard error", "Unreliable rows"]
        tables.append(
            Table(header, rows, note, highlighted=tied, title=f"Links at {entry['group']}")
        )
    return tables


def group_ratios(summary: FitSummary, overall: bool) -> list[Json]:
    """Those over all shared centres, or those at each, with a ``group`` that says which."""
    return [
        {
            **each,
            "group": ", ".join(filter(None, (each["group"], each["centre"], each["observer"]))),
        }
        for each in summary["contrasts"]
        if each["by"] and (each["centre"] is None) == overall
    ]


def shared_centres(summary: FitSummary) -> int:
    return len({each["centre"] for each in summary["contrasts"] if each["centre"]})


def groups_compared(summary: FitSummary) -> list[Table]:
    if not (ratios := group_ratios(summary, overall=True)):
        return []
    note = (
        "scale is the ratio of visual differences at the same steps. It, K and the axes can be "
        "compared only if the groups were judged on one scale."
    )
    if shared_centres(summary) > 1:
        note += " These are geometric means over the shared centres; contrasts.csv has each centre."
    return [contrast_table(ratios, note)]


def contrasts(summary: FitSummary) -> list[Table]:
    """Of centres with formulas, with earlier fits and with a reference centre."""
    every = [each for each in summary["contrasts"] if not each["by"]]
    rows = [
        [
            each["group"],
            each["against"],
            _QUANTITIES[each["quantity"]],
            cell(each["estimate"]),
            span(each["low"], each["high"]),
            figure(each["probability"], 3),
        ]
        for each in every
    ]
    header = ["Centre", "Against", "Quantity", "Estimate", "95% interval", "P(greater)"]
    note = "P(greater) is the share of draws in which the centre’s own value is the greater."
    return [Table(header, rows, note, left=3)] if rows else []


def brief(result: Fits) -> list[str | Table]:
    summary, (first, *others) = result.summary, result.summary["fits"]
    if not summary["dv_is_difference"]:
        return []
    if others:
        tables = [*ellipses(result, in_full=False), overview(summary)]
        tables += [*contrasts(summary), *exponents(summary), *pooling(summary)]
    else:
        # The axes before the coefficients, which the screen may have no room for.
        in_order = sorted(first["parameters"].items(), key=lambda item: item[0] in COEFFICIENTS)
        tables = [parameters(dict(in_order), with_chains=False, note=axes_note(first))]
        tables += [*ellipses(result, in_full=False), *contrasts(summary), goodness(summary)]
        tables += extras(first)
    return [*groups_compared(summary), *tables, *summary["notes"]]


# --- What a fit found, and what to do about it.

RESULTS, GOODNESS, COMPARISONS = "Results", "Goodness of fit", "Comparisons"
"""The titles of the sections that actions point to."""

# With fewer, one wrong record is hard to tell from the ellipsoid's shape.
_ROWS_TO_A_COEFFICIENT = 3
_FEWEST_TO_POOL = 3


def opening(result: Fits) -> Opening:
    if not result.summary["dv_is_difference"]:
        answer = "The ellipsoids are not valid, because the column dv holds no visual differences."
        return Opening(
            [answer], [Action("Check which column was read as dv, and fit again.", DATA)]
        )
    return Opening(_answer(result.summary), _actions(result))


def _answer(summary: FitSummary) -> list[str]:
    fits = summary["fits"]
    first = fits[0]
    fitted = f"fitted in {SPACES[first['coordinates']]} by {how_fitted(summary)}"
    if summary["table"] == "pairs":
        fitted += ", at a visual difference of ΔV = 1"
    if len(fits) == 1:
        sentences = [_one_centre(first), f"The {FORMS[first['form']]} was {fitted}."]
    else:
        sentences = [f"{plural(len(fits), FORMS[first['form']])} were {fitted}."]
        sizes = {e["parameters"]["K"]["estimate"] or 0.0: e["group"] for e in fits if _bounded(e)}
        if len(sizes) > 1:
            least, most = min(sizes), max(sizes)
            subject = "The size K" if all(map(_bounded, fits)) else "Where bounded, the size K"
            sentences.append(
                f"{subject} ranges from {cell(least)} ({sizes[least]}) to {cell(most)} "
                f"({sizes[most]})."
            )
    if ratios := group_ratios(summary, overall=True):
        # It names only the first few, so every group's scale comes before any axis.
        ratios.sort(key=lambda each: PARAMETERS.index(each["parameter"]))
        sentences.insert(0, contrast_sentence(ratios))
    return sentences + _against_others(summary) + _exponent(summary) + _scope(summary)


def _scope(summary: FitSummary) -> list[str]:
    if not (over := summary["generalises_over"]):
        return []
    if all(each["observer"] or each["observers"] == 1 for each in summary["fits"]):
        return ["Each interval holds for its one observer only, at its own colour centre."]
    return [f"The intervals hold for {scope(over)}."]


def _exponent(summary: FitSummary) -> list[str]:
    """What the fits took for p, where they have one."""
    if summary["table"] == "pairs" and (given := summary["settings"]["exponent"]) != "fit":
        return [f"The exponent p of ΔV = ΔE^p was fixed at {given:g}."]
    fitted = [e["parameters"]["exponent"] for e in summary["fits"] if e["exponent_fitted"]]
    if len(fitted) == 1:
        return [f"The exponent p of ΔV = ΔE^p is {_with_interval(fitted[0], 2)}."]
    if not fitted:
        return []
    least, *_, most = sorted(each["estimate"] or 0.0 for each in fitted)
    return [f"The exponent p of ΔV = ΔE^p ranges from {least:.2f} to {most:.2f}."]


def _with_interval(statistics: Statistics, decimals: int) -> str:
    estimate, low, high = (figure(statistics[key], decimals) for key in ("estimate", "low", "high"))
    return estimate if statistics["low"] is None else f"{estimate} (95% interval {low} to {high})"


def _one_centre(entry: CentreSummary) -> str:
    parameters = entry["parameters"]
    if entry["form"] == "1d":
        interval = span(parameters["a"]["low"], parameters["a"]["high"])
        within = "" if interval == "-" else f" (95% interval {interval})"
        return f"The threshold along this direction is {estimate_of(parameters, 'a')}{within}."
    theta = parameters["theta"]["estimate"]
    lies = "has no clear direction" if theta is None else f"lies at {theta:.1f}°"
    if entry["coordinates"] == "xyy":
        axes = sentence_list([estimate_of(parameters, name) for name in "ab"])
        return f"The chromaticity ellipse has semi-axes of {axes}, and the major one {lies}."
    axes = ", ".join(estimate_of(parameters, name) for name in "abc" if name in parameters)
    return f"The semi-axes are {axes}, and the major one {lies}."


def _against_others(summary: FitSummary) -> list[str]:
    ratios: dict[str, list[float]] = {}
    others = {"published": "the published ellipses", "earlier": "the earlier fit"}
    for each in summary["contrasts"]:
        if each["by"] is None and each["parameter"] == "K" and each["estimate"]:
            if each["against"] in summary["settings"]["formulas"]:
                ratios.setdefault(each["against"], []).append(each["estimate"])
            elif name := others.get(each["against"].partition(" ")[0]):
                ratios.setdefault(name, []).append(each["estimate"])
    unit = ", whose unit of ΔV may differ" * (summary["table"] == "pairs")
    return [
        f"The {'median ' * bool(own[1:])}size is {np.median(own):.3g} times that of {_title(name)}"
        f"{unit * (name == others['published'])}."
        for name, own in ratios.items()
    ]


def _bounded(entry: CentreSummary) -> bool:
    parameters = entry["parameters"]
    return parameters["K"]["bounded"] is not False and estimate_of(parameters, "K") != "not bounded"


def _is_sparse(entry: CentreSummary) -> bool:
    needed = _ROWS_TO_A_COEFFICIENT * len(FREE[entry["form"]])
    return entry["link"] is None and entry["observations"] < needed


def _actions(result: Fits) -> list[Action]:
    summary, fits, actions = result.summary, result.summary["fits"], []

    def where(test: Callable[[CentreSummary], object]) -> str | None:
        """' at red, blue', or '' for the only centre, or None where no centre passes the test."""
        names = [each["group"] for each in fits if test(each)]
        if not names:
            return None
        return f" at {listed(names, 3)}" if len(fits) > 1 else ""

    if summary["cleaning"] and summary["cleaning"]["errors"]:
        actions.append(audit_the_errors())
    if (place := where(lambda each: not _bounded(each))) is not None:
        text = f"Do not quote the major axis or the size{place}: the data do not bound them."
        actions.append(Action(text, RESULTS))
    place = where(_is_sparse)
    if place is not None and summary["settings"]["prior"] == "weak" and not summary["pooling"]:
        borrowing = "pool" if len(fits) >= _FEWEST_TO_POOL else "prior"
        text = (
            f"There are so few rows{place} that an error could not be found. Check them, and add "
            f"more, or take a prior from a formula with {option(borrowing, 'ciede2000')}."
        )
        actions.append(Action(text, RESULTS))
    return actions


# --- The paragraph that says how ellipsoids were fitted, and the works that it cites.

_MOST_CENTRES_NAMED = 12
_PRIORS = {
    "weak": "weak, and scaled to the data",
    "papers": "uniform, as in the original method",
}


def methods(summary: FitSummary) -> Methods:
    first, count = summary["fits"][0], len(summary["fits"])
    form, space = FORMS[first["form"]], SPACES[first["coordinates"]]
    fitted = f"{count:,} {form}s were" if count > 1 else f"One {form} was"
    sentences = [f"{fitted} fitted in {space} by {how_fitted(summary)}."]
    if first["form"] in ("3d", "four"):
        held = "L*" if first["coordinates"] == "lab" else "Y"
        sentences.append(f"Ellipses are the sections of the ellipsoids at constant {held}.")
    if summary["experiment"]["de_ab_quartiles"] and not summary["settings"]["centre"]:
        sentences.append(
            "A centre that the data did not locate was placed at the median of its pairs’ "
            "midpoints."
        )
    sentences += [*_model(summary), *_intervals(summary), *_limits(summary), *_comparisons(summary)]
    removed = [screening_in_words({"": summary["cleaning"]}, summary["table"])]
    if any(each["copies"] for each in summary["fits"]):
        removed.append("Exact, reversed and mirrored copies of a measurement were counted once.")
    if skipped := [each["group"] for each in summary["skipped"] if each["rows"]]:
        removed.append(f"There were too few data for a fit at {listed(skipped)}.")
    earlier = [line for lines in summary["earlier_references"].values() for line in lines]
    cited = [*summary["formula_references"], *earlier]
    return Methods(" ".join(sentences), " ".join(filter(None, removed)), references=cited)


def _limits(summary: FitSummary) -> list[str]:
    """The warnings that a reader of the paper needs too."""
    instead = "its prior shaped the result" if summary["method"] == "bayes" else "it was held at 1"
    limits = {
        UNDETERMINED: f"the data did not determine the power, so {instead}",
        EXTRAPOLATED: "ΔV = 1 lay outside most of the data, so the size is extrapolated",
        FROM_THE_PRIOR: "the data were weak, so the prior shaped the result",
    }
    sentences = []
    for words, limit in limits.items():
        if names := [k["group"] for k in summary["fits"] if words in " ".join(k["warnings"])]:
            place = listed(names, _MOST_CENTRES_NAMED) if summary["fits"][1:] else "this centre"
            sentences.append(f"At {place}, {limit}.")
    return sentences


def _model(summary: FitSummary) -> list[str]:
    link, models = summary["fits"][0]["link"], {each["strip_model"] for each in summary["fits"]}
    if not summary["table"].startswith("strips"):
        if link:
            return [f"Counts were binomial, with a {link} link (Brusola et al., 2015)."]
        sentences = []
        if any(each["exponent_fitted"] for each in summary["fits"]):
            sentences.append(
                "The visual difference was modelled as ΔE to a power, which was estimated together "
                "with the ellipsoid on which that difference is 1."
            )
        elif summary["table"] == "pairs":
            power = summary["fits"][0]["parameters"].get("exponent", {"estimate": 1})["estimate"]
            sentences.append(f"The visual difference was modelled as ΔE to the power {power:g}.")
        if any("proportional" in each["parameters"] for each in summary["fits"]):
            sentences.append("Errors of ΔV were normal, with a constant and a proportional part.")
        return sentences

    sentences = ["Thresholds were measured by the strip method (Brusola et al., 2020)."]
    if "density" in models:
        corrected = "with" if summary["settings"]["midpoint"] else "without"
        sentences.append(
            f"A strip’s counts were multinomial, with a {link} density, {corrected} the midpoint "
            "correction (Brusola et al., 2021)."
        )
        if summary["model_error_in_intervals"]:
            sentences.append("Intervals were widened by its difference from a sequential model.")
    if "sequential" in models:
        which = "Where differences were measured, each" if "density" in models else "Each"
        sentences.append(
            f"{which} answer was modelled as the first pair seen to differ, with a {link} curve of "
            "each pair’s own difference."
        )
    return sentences


def _intervals(summary: FitSummary) -> list[str]:
    settings, fits = summary["settings"], summary["fits"]
    sentences, has_intervals = [], bool(summary["generalises_over"])
    if summary["method"] == "bayes":
        priors = dict.fromkeys(each["prior"] or "weak" for each in fits)
        in_words = [_PRIORS.get(name, f"those of {name}") for name in priors]
        if summary["pooling"]:
            in_words = [f"found by partial pooling about {_title(settings['pool'])}"]
        elif len(priors) > 2:
            in_words = ["those of an earlier fit"]
        source = cite(summary["earlier_references"].get("prior", []))
        sentences += [
            f"The priors were {sentence_list(in_words)}{source}.",
            f"Four chains of {settings['draws']:,} draws came from the No-U-Turn sampler (Hoffman "
            "and Gelman, 2014) in nutpie, and were checked by R-hat (Vehtari et al., 2021).",
            "Axes, angles and sizes are those of the posterior mean of the coefficients"
            + (", with central 95% intervals." if has_intervals else "."),
        ]
    elif has_intervals:
        how = "parametric" if fits[0]["link"] else "wild"
        sentences.append(
            f"The 95% intervals came from {settings['bootstrap']:,} draws of a {how} bootstrap."
        )
    if any("observers" in each["generalises_over"] for each in fits):
        sentences.append("Observers were pooled, and a jackknife over them widened the intervals.")
    if summary["weights"]:
        sentences.append(f"Rows were weighted by '{summary['weights']}'.")
    if shared_centres(summary):
        sentences.append(
            f"{groups_in_words(settings['by'], [each['by_group'] or '' for each in fits])} were "
            "fitted separately, and compared by ratios at each shared centre and by their "
            "geometric means. The intervals allow for the pairs and observers that the groups "
            "share."
        )
    return sentences + _scope(summary)


def _title(formula: str) -> str:
    return FORMULAS.get(formula).title if formula in FORMULAS.built_in else formula


def _comparisons(summary: FitSummary) -> list[str]:
    sentences = []
    if names := summary["settings"]["formulas"]:
        titles = sentence_list(list(map(_title, names))) + cite(summary["formula_references"])
        sentences.append(f"Each result was compared with that of {titles} at its centre.")
    cited = summary["earlier_references"].get("against", [])
    others = {
        "published": f"a published ellipse{cite(cited) or ' ' + gap('its source')}",
        "earlier": f"that of an earlier fit {gap('its data')}",
    }
    for source, other in others.items():
        own = [
            k for k in summary["contrasts"] if not k["by"] and k["against"].startswith(f"{source} ")
        ]
        if count := len({each["group"] for each in own}):
            whose = "Each result was"
            if count < len(summary["fits"]):
                whose = f"Only {were(count, 'result')}"
            sentences.append(
                f"{whose} compared with {other}. Where there were several, centres were matched by "
                f"name, or else to the nearest within {SAME_PLACE:g} CIELAB units."
            )
    return sentences
