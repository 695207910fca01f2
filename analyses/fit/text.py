"""Fitted ellipsoids in words and tables."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ...core import references
from ...core.naming import option
from ...core.types import Json
from ...core.wording import listed, plural, sentence_list
from ...fitting import Fits
from ...fitting.ellipsoids.diagnostics import LEAST_ESS, WORST_RHAT
from ...fitting.ellipsoids.ellipsoid import SIZES
from ...fitting.ellipsoids.geometry import FREE
from ...fitting.ellipsoids.ratios import PARAMETERS
from ...fitting.ellipsoids.summary import CentreSummary, FitSummary, Statistics
from ...fitting.inference.sampling import CHAINS, MOST_DIVERGENT_SHARE
from ...fitting.resampling import scope
from ...reports.contrasts import contrast_sentence, contrast_table
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content, tables_of
from ...reports.wording import cell, figure

# --- Fitted ellipsoids in words and tables.

FILES = (
    "parameters.csv",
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
_ANGLES = ("theta", "tilt")
# An open axis is cut off at a million times the shortest one. Real ones are nowhere near this.
_OPEN_RATIO = 300
# So many rows keep the terminal's summary to about a screen.
_BRIEF_ROWS = 24


def files(result: Fits) -> dict[str, Content]:
    return {**tables_of(result, FILES)}


def sheets(result: Fits) -> dict[str, pd.DataFrame]:
    names = ("parameters", "contrasts", "tolerances", "observations")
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
    return f"{cell(low)} to {cell(high)}" if high is not None else f"{cell(low)} up, not bounded"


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


def overview(summary: FitSummary, most: int | None = None) -> Table:
    fits = summary["fits"][:most]
    names = ["a", "b", "c", "theta", "tilt", "K"]
    names = [name for name in names if any(name in each["parameters"] for each in fits)]
    rows = []
    for each in fits:
        estimates = [estimate_of(each["parameters"], name) for name in names]
        size = each["parameters"]["K"]
        interval = span(size["low"], size["high"])
        rows.append([each["group"], f"{each['observations']:,}", *estimates, interval])
    note = f"{axes_note(fits[0])} A dash marks an angle that the data do not fix."
    if len(fits) < len(summary["fits"]):
        note += f" These are the first {len(fits)}; parameters.csv has all."
    header = ["Centre", "Rows", *names, "95% interval of K"]
    return Table(header, rows, note, title="Ellipsoid parameters")


def exponents(summary: FitSummary, most: int | None = None) -> list[Table]:
    if not any(each["exponent_fitted"] for each in summary["fits"]):
        return []
    rows = []
    for each in summary["fits"][:most]:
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
    header = ["Parameter", "Estimate", "95% interval", "Mean", "sd"]
    if with_chains:
        header += ["Median", "MC error", "R-hat", "ESS"]
    rows = []
    for name, each in statistics.items():
        row = [name, estimate_of(statistics, name), span(each["low"], each["high"])]
        # Without a bound, the mean and sd are those of a few wild draws.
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
        header = ["χ²", "χ² per degree", "p"]
        note = "Pearson’s χ² is about 1 for each degree of freedom where the model fits the counts."
    else:
        header = ["STRESS", "Residual sd"]
        note = "Between each dv, or 1 for a tolerance, and the value that the fit gives it."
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
    note = "The centres’ common size over the formula’s, and the sd of their log radii about that."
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
            "gap is within two errors."
        )
        header = ["Link", "elpd", "Gap", "Its error", "Unreliable rows"]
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


def contrasts(summary: FitSummary, most: int | None = None) -> list[Table]:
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
        for each in every[:most]
    ]
    header = ["Centre", "Against", "Quantity", "Estimate", "95% interval", "P(greater)"]
    note = "P(greater) is the share of draws in which the centre’s own value is the greater."
    if len(rows) < len(every):
        note += f" These are the first {len(rows)}; contrasts.csv has all."
    return [Table(header, rows, note, left=3)] if rows else []


def brief(result: Fits) -> list[str | Table]:
    summary, (first, *others) = result.summary, result.summary["fits"]
    if not summary["dv_is_difference"]:
        return []
    if others:
        tables = [
            overview(summary, _BRIEF_ROWS),
            *exponents(summary, _BRIEF_ROWS),
            *pooling(summary),
        ]
    else:
        alone = parameters(first["parameters"], with_chains=False, note=axes_note(first))
        tables = [alone, goodness(summary), *extras(first)]
    return [
        *tables,
        *groups_compared(summary),
        *contrasts(summary, _BRIEF_ROWS // 2),
        *summary["notes"],
    ]


# --- What a fit found, and what to do about it.

RESULTS, GOODNESS, COMPARISONS = "The ellipsoids", "Goodness of fit", "Comparisons"
"""The titles of the sections that actions point to."""

# With fewer, one wrong record is hard to tell from the ellipsoid's shape.
_ROWS_TO_A_COEFFICIENT = 3
_FEWEST_TO_POOL = 3


def opening(result: Fits) -> Opening:
    if not result.summary["dv_is_difference"]:
        answer = "No ellipsoid can be quoted, for dv is not a perceived difference in this table."
        return Opening(
            [answer], [Action("Check which column was read as dv, and fit again.", "Data")]
        )
    return Opening(_answer(result.summary), _actions(result))


def _answer(summary: FitSummary) -> list[str]:
    fits = summary["fits"]
    first = fits[0]
    fitted = f"fitted in {SPACES[first['coordinates']]} by {how_fitted(summary)}"
    if len(fits) == 1:
        sentences = [_one_centre(first), f"It was {fitted}."]
    else:
        sentences = [f"{plural(len(fits), FORMS[first['form']])} were {fitted}."]
        sizes = {e["parameters"]["K"]["estimate"] or 0.0: e["group"] for e in fits if _bounded(e)}
        if len(sizes) > 1:
            least, most = min(sizes), max(sizes)
            subject = "The size K" if all(map(_bounded, fits)) else "Where bounded, the size K"
            sentences.append(
                f"{subject} runs from {cell(least)} ({sizes[least]}) to {cell(most)} "
                f"({sizes[most]})."
            )
    if summary["table"] == "pairs":
        sentences.append("The surface is that of dv = 1, in the units of the data’s own dv.")
    sentences += _exponent(summary) + _against_others(summary)
    if ratios := group_ratios(summary, overall=True):
        # It names only the first few, so every group's scale comes before any axis.
        ratios.sort(key=lambda each: PARAMETERS.index(each["parameter"]))
        sentences.append(contrast_sentence(ratios))
    return sentences + _scope(summary)


def _scope(summary: FitSummary) -> list[str]:
    if not (over := summary["generalises_over"]):
        return []
    if all(each["observer"] or each["observers"] == 1 for each in summary["fits"]):
        return ["Each interval holds for its one observer only, at its own colour centre."]
    return [f"The intervals hold for {scope(over)}."]


def _exponent(summary: FitSummary) -> list[str]:
    """What the fits took for p, where they have one."""
    if summary["table"] == "pairs" and (given := summary["settings"]["exponent"]) != "fit":
        return [f"The exponent of dv = ΔE^p was fixed at {given:g}."]
    fitted = [e["parameters"]["exponent"] for e in summary["fits"] if e["exponent_fitted"]]
    if len(fitted) == 1:
        return [f"The exponent of dv = ΔE^p is {_with_interval(fitted[0], 2)}."]
    if not fitted:
        return []
    least, *_, most = sorted(each["estimate"] or 0.0 for each in fitted)
    return [f"The exponent of dv = ΔE^p runs from {least:.2f} to {most:.2f}."]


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
    sentences = []
    for formula in summary["settings"]["formulas"]:
        ratios = [
            each["estimate"]
            for each in summary["contrasts"]
            if (each["by"], each["against"], each["parameter"]) == (None, formula, "K")
            and each["estimate"]
        ]
        if ratios:
            which = "The size is" if len(ratios) == 1 else "The median size is"
            sentences.append(f"{which} {np.median(ratios):.3g} times that of {formula}.")
    return sentences


def _bounded(entry: CentreSummary) -> bool:
    parameters = entry["parameters"]
    return parameters["K"]["bounded"] is not False and estimate_of(parameters, "K") != "not bounded"


def _converged(entry: CentreSummary, summary: FitSummary) -> bool:
    if entry.get("divergences", 0) > MOST_DIVERGENT_SHARE * CHAINS * summary["settings"]["draws"]:
        return False
    return all(
        (each["rhat"] or 1) <= WORST_RHAT and (each["ess"] or LEAST_ESS) >= LEAST_ESS
        for each in entry["parameters"].values()
    )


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

    unexplained = result.observations[result.observations["unexplained"]].sort_values("p_value")
    if labels := [f"({text})" if "," in text else text for text in unexplained["label"]]:
        text = f"Check the records of {listed(labels, 4)}, which the fit cannot explain."
        actions.append(Action(text, "Warnings"))
    if (place := where(lambda each: not _converged(each, summary))) is not None:
        text = f"The chains{place} have not converged. Raise {option('draws')} and fit again."
        actions.append(Action(text, "Warnings"))
    if (place := where(lambda each: not _bounded(each))) is not None:
        text = f"Do not quote the major axis or the size{place}: the data do not bound them."
        actions.append(Action(text, RESULTS))
    if (place := where(lambda each: each["overdispersed"])) is not None:
        text = (
            f"Look for observers who differ, or try {option('compare_links', True)}: the "
            f"counts{place} vary by more than chance, so the intervals are too narrow."
        )
        actions.append(Action(text, GOODNESS))
    if any((each["observers"] or 0) > 1 for each in fits):
        text = f"See how far the pooled observers differ, with {option('by_observer', True)}."
        actions.append(Action(text, "Warnings"))
    place = where(_is_sparse)
    if place is not None and summary["settings"]["prior"] == "weak" and not summary["pooling"]:
        borrowing = "pool" if len(fits) >= _FEWEST_TO_POOL else "prior"
        text = (
            f"There are so few rows{place} that a wrong one could pass unseen. Check them, and add "
            f"more or borrow from a formula with {option(borrowing, 'ciede2000')}."
        )
        actions.append(Action(text, RESULTS))
    if not actions and summary["warnings"]:
        actions.append(Action("Read the warnings before quoting these numbers.", "Warnings"))
    return actions


# --- The paragraph that says how ellipsoids were fitted, and the works that it cites.

_PRIORS = {"weak": "weak and scaled to the data", "papers": "the papers’ uniform ones"}


def methods(summary: FitSummary) -> tuple[str, list[str]]:
    first = summary["fits"][0]
    sentences = [
        f"We fitted {plural(len(summary['fits']), FORMS[first['form']])} in "
        f"{SPACES[first['coordinates']]} by {how_fitted(summary)} with chromaudit "
        f"{summary['version']}."
    ]
    cited: list[str] = []
    for part in (_model, _cleaning, _intervals, _formulas):
        said, works = part(summary)
        sentences += said
        cited += works
    return " ".join(sentences), list(dict.fromkeys(cited))


def _model(summary: FitSummary) -> tuple[list[str], list[str]]:
    link, models = summary["fits"][0]["link"], {each["strip_model"] for each in summary["fits"]}
    if not summary["table"].startswith("strips"):
        if link:
            said = f"Counts were binomial, with a {link} link (Brusola et al., 2015)."
            return [said], [references.PASS_FAIL]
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
            sentences.append("Errors of dv were normal, with a constant and a proportional part.")
        return sentences, []

    sentences = ["Thresholds were measured by the strip method (Brusola et al., 2020)."]
    cited = [references.STRIPS]
    if "density" in models:
        corrected = "with" if summary["settings"]["midpoint"] else "without"
        sentences.append(
            f"A strip’s counts were multinomial, with a {link} density, {corrected} the midpoint "
            "correction (Brusola et al., 2021)."
        )
        cited.append(references.BAYESIAN_STRIPS)
        if summary["model_error_in_intervals"]:
            sentences.append("Intervals were widened by its gap from a sequential model.")
    if "sequential" in models:
        which = "Where differences were measured, each" if "density" in models else "Each"
        sentences.append(
            f"{which} answer was modelled as the first pair seen to differ, with a {link} curve of "
            "each pair’s own difference."
        )
    return sentences, cited


def _cleaning(summary: FitSummary) -> tuple[list[str], list[str]]:
    sentences, cited = [], []
    if cleaning := summary["cleaning"]:
        dropped = plural(cleaning["dropped"], "pair")
        if cleaning["policy"] == "calibrated":
            sentences.append(f"An audit for errors of record removed {dropped}.")
        else:
            sentences.append(
                f"Cleaning with the consistency filter (Morillas et al., 2016) under "
                f"{cleaning['title']} removed {dropped}."
            )
            cited.append(references.FUZZY)
    if any(each["copies"] for each in summary["fits"]):
        sentences.append("Exact, reversed and mirrored copies of a measurement were counted once.")
    return sentences, cited


def _intervals(summary: FitSummary) -> tuple[list[str], list[str]]:
    settings, fits = summary["settings"], summary["fits"]
    sentences, cited, has_intervals = [], [], bool(summary["generalises_over"])
    if summary["method"] == "bayes":
        priors = dict.fromkeys(each["prior"] or "weak" for each in fits)
        in_words = [_PRIORS.get(name, f"those of {name}") for name in priors]
        if summary["pooling"]:
            in_words = [f"found by partial pooling about {settings['pool']}"]
        elif len(priors) > 2:
            in_words = ["those of an earlier fit"]
        sentences += [
            f"The priors were {sentence_list(in_words)}.",
            f"Four chains of {settings['draws']:,} draws came from the No-U-Turn sampler (Hoffman "
            "and Gelman, 2014) in nutpie, and were checked by R-hat (Vehtari et al., 2021).",
            "Axes, angles and sizes are those of the posterior mean of the coefficients"
            + (", with central 95% intervals." if has_intervals else "."),
        ]
        cited += [references.NUTS, references.R_HAT]
    elif has_intervals:
        how = "parametric" if fits[0]["link"] else "wild"
        sentences.append(
            f"Intervals come from {settings['bootstrap']:,} draws of a {how} bootstrap."
        )
    if any("observers" in each["generalises_over"] for each in fits):
        sentences.append("Observers were pooled, and a jackknife over them widened the intervals.")
    if summary["weights"]:
        sentences.append(f"Rows were weighted by '{summary['weights']}'.")
    if shared_centres(summary):
        sentences.append(
            f"The groups of '{settings['by']}' were fitted apart, and compared by ratios at each "
            "shared centre and by their geometric means. The intervals allow for the pairs and "
            "observers that the groups share."
        )
    return sentences, cited


def _formulas(summary: FitSummary) -> tuple[list[str], list[str]]:
    sentences = []
    if names := summary["settings"]["formulas"]:
        sentences.append(f"Each was compared with that of {sentence_list(names)} at its centre.")
    return sentences, summary["formula_references"]
