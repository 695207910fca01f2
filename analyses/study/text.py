"""A precision study in words and tables."""

import pandas as pd

from ...core.naming import option
from ...core.tables import records
from ...fitting import Study
from ...fitting.experiments.study import ANALYSIS, CONDITIONS
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content
from ...reports.wording import figure

FILES = ("precision.csv", "runs.parquet")
PRECISION, EVERY_PARAMETER = "Bias and precision", "Every parameter"
_METHODS = {"t50": "T50", "bayes": "Bayes"}
_SETTINGS = {"pairs": "{:g} pairs", "largest": "up to {:g}", "alpha": "α = {:g}"}
# A bias of the size that the strip papers accept, and the coverage that an interval should keep.
_TOLERABLE_BIAS, _LEAST_COVERAGE = 0.03, 0.9
# With fewer experiments than this, a share as low as 90% often comes by chance.
_FEWEST_FOR_COVERAGE = 60


def files(result: Study) -> dict[str, Content]:
    return dict(zip(FILES, (result.precision, result.runs), strict=True))


def sheets(result: Study) -> dict[str, pd.DataFrame]:
    return {"Precision": result.precision, "Runs": result.runs}


def with_variants(result: Study) -> pd.DataFrame:
    """The precision, with a ``variant`` that names the method and whatever else was varied."""
    rows = result.precision
    variants = rows["method"].map(_METHODS)
    if len(result.summary["settings"]["prior"]) > 1:
        variants += (", prior " + rows["prior"]).where(rows["method"] == "bayes", "")
    for name, pattern in _SETTINGS.items():
        if rows[name].nunique() > 1:
            variants += ", " + rows[name].map(pattern.format)
    return rows.assign(variant=variants)


def table(result: Study) -> Table:
    precision = with_variants(result)
    names = [name for name in ("a", "b", "c", "theta") if name in set(precision["parameter"])]
    rows = []
    for _, case in precision.groupby([*CONDITIONS, *ANALYSIS], sort=False):
        by_name = {row["parameter"]: row for row in records(case)}
        size = by_name["K"]
        spreads = [by_name.get(name, {}).get("sd") for name in names]
        rows.append(
            [
                size["centre"],
                size["variant"],
                f"{size['noise']:g}",
                *(figure(None if sd is None else 2 * sd, 3) for sd in spreads),
                figure(size["mean"] / size["truth"], 3),
                "-" if size["coverage"] is None else f"{size['coverage']:.0%}",
                figure(by_name.get("S", {}).get("mean"), 3),
            ]
        )
    header = ["Centre", "Method", "Noise", *(f"2σ of {name}" for name in names)]
    header += ["K / true K", "K covered", "S"]
    note = (
        "σ is the spread of the estimates over repeated experiments. K is covered where its 95% "
        "interval contains the true value. S is the standard deviation of the fitted curve."
    )
    return Table(header, rows, note, left=2)


def opening(result: Study) -> Opening:
    sizes = with_variants(result).query("parameter == 'K'")
    noisiest = sizes[sizes["noise"] == sizes["noise"].max()]
    shares = (noisiest["mean"] / noisiest["truth"]).groupby(noisiest["variant"], sort=False).mean()
    ratios = "; ".join(f"{share:.3f} by {variant}" for variant, share in shares.items())
    noise = noisiest["noise"].iloc[0]
    answer = [
        f"At a printing noise of {noise:g}, the ratio of fitted to true size is {ratios}.",
        f"{result.summary['experiments']:,} simulated strip experiments were fitted.",
        "The true value is the simulated observer’s own 50% point.",
    ]

    actions = []
    for variant, rows in sizes.groupby("variant", sort=False):
        bias = (rows["bias"] / rows["truth"]).groupby(rows["noise"]).mean()
        if len(biased := bias[bias.abs() > _TOLERABLE_BIAS]):
            text = (
                f"Do not rely on {variant} at a printing noise of {biased.index.min():g}: its K is "
                f"off by {abs(biased.iloc[0]):.0%}."
            )
            actions.append(Action(text, PRECISION))
        by_noise = rows.groupby("noise").agg(coverage=("coverage", "mean"), n=("repeats", "sum"))
        narrow = by_noise[(by_noise["coverage"] < _LEAST_COVERAGE)]
        if len(narrow := narrow[narrow["n"] >= _FEWEST_FOR_COVERAGE]):
            text = (
                f"The intervals of {variant} contain the true K in only "
                f"{narrow['coverage'].iloc[0]:.0%} of experiments at a noise of "
                f"{narrow.index[0]:g}."
            )
            if result.summary["settings"]["strip_model"] != "sequential":
                text += f" Compare with {option('strip_model', 'sequential')}."
            actions.append(Action(text, EVERY_PARAMETER))
    return Opening(answer, actions)


def brief(result: Study) -> list[str | Table]:
    return [table(result)]
