"""The HTML report of a precision study."""

from typing import Any

import altair as alt
import pandas as pd

from ...fitting import Study
from ...reports.document import Figure, Methods, Page, Section
from ...reports.style import INK, chart, colours_of, series
from ...reports.wording import table_of
from .text import EVERY_PARAMETER, PRECISION, opening, table, with_variants

_SIZES = ["a", "b", "c", "K"]
_NOISE = alt.X("noise:Q", title="Printing noise σ", axis={"tickCount": 3})


def report_page(result: Study) -> Page:
    rows = with_variants(result)
    sizes = rows[rows["parameter"].isin(_SIZES)]
    bias = sizes.assign(y=100 * sizes["bias"] / sizes["truth"])
    figures = [
        _by_parameter(bias, "bias", "Bias, %"),
        _by_parameter(sizes.assign(y=2 * sizes["sd"]), "precision", "2σ"),
        *_angles(rows[rows["parameter"] == "theta"].dropna(subset="bias")),
    ]
    every = table_of(result.precision, "Coverage is that of the 95% credible interval.")
    sections = [
        Section(PRECISION, [figures, table(result)], folded=False),
        Section(EVERY_PARAMETER, [every]),
    ]
    return Page(
        "Precision of the strip method", opening(result), sections, Methods(_methods(result))
    )


def _methods(result: Study) -> str:
    settings = result.summary["settings"]
    paragraph = (
        f"For each case, {settings['repeats']:,} strip experiments (Brusola et al., 2020) were "
        f"simulated, with {settings['answers']:,} answers "
        f"to a strip and {settings['formula']} for the true difference. Normal noise was added to "
        "each coordinate, and the fits used the differences as printed."
    )
    if "bayes" not in settings["methods"]:
        return paragraph
    models = {
        "density": "the density model (Brusola et al., 2021)",
        "sequential": "a sequential model, in place of the density of Brusola et al. (2021)",
        None: "the density model (Brusola et al., 2021) for even steps and with the papers’ "
        "priors, and otherwise a sequential model",
    }
    return f"{paragraph} Bayesian fits used {models[settings['strip_model']]}."


def _by_parameter(rows: pd.DataFrame, name: str, title: str) -> Figure:
    centres = rows["centre"].unique().tolist()
    colours: Any = {"domain": centres, "range": colours_of(centres)}
    lines = chart(rows[["centre", "noise", "variant", "parameter", "y"]])
    lines = lines.mark_line(point=rows["noise"].nunique() == 1).encode(
        _NOISE,
        alt.Y("y:Q", title=title),
        alt.Color("centre:N", scale=colours, legend={"columns": 5}),
        series("variant", rows["variant"].unique().tolist())["strokeDash"],
        tooltip=["centre:N", "variant:N", "y:Q"],
    )
    grid = lines.facet(alt.Facet("parameter:N", title=None, sort=_SIZES), columns=2)
    caption = f"The {name} of the semi-axes and of the size K, with the methods overlaid."
    return Figure(f"{name}-against-noise", grid, caption, "grid", 170, for_paper=True)


def _angles(rows: pd.DataFrame) -> list[Figure]:
    """Fig. 3 of Brusola et al. (2020) and Fig. 4 of 2021. A sphere has no angle to show."""
    if rows.empty:
        return []
    rows = rows.assign(low=rows["mean"] - 2 * rows["sd"], high=rows["mean"] + 2 * rows["sd"])
    shown = chart(rows[["centre", "noise", "variant", "truth", "mean", "low", "high"]])
    by_variant = series("variant", rows["variant"].unique().tolist())

    def angle(field: str) -> Any:
        return alt.Y(f"{field}:Q", title="θ, °", scale={"zero": False})

    one_noise = rows["noise"].nunique() == 1
    spread = (
        shown.mark_rule(strokeWidth=6, opacity=0.2) if one_noise else shown.mark_area(opacity=0.15)
    )
    layers = alt.layer(
        spread.encode(_NOISE, angle("low"), by_variant["color"], y2="high:Q"),
        shown.mark_rule(color=INK, strokeWidth=0.6).encode(angle("truth")),
        shown.mark_line(point=one_noise).encode(_NOISE, angle("mean"), **by_variant),
    )
    grid = layers.facet(alt.Facet("centre:N", title=None, sort=None), columns=4)
    caption = (
        "The mean angle of the major axis, with a band of ±2σ. The thin line is the true angle."
    )
    return [
        Figure("angle-against-noise", grid.resolve_scale(y="independent"), caption, "grid", 170)
    ]
