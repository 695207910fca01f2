"""Ellipsoids from files: a fit's draws, or a published table."""

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...colorimetry.whites import whites_of
from ...core.schema import CENTRE_LAB, CENTRE_XYY, floats
from ...core.tables import records
from ...core.types import Json
from ...loaders.sources import checked
from ...loaders.writing import read_stored
from ..inference.sampling import CHAINS
from .ellipsoid import Ellipsoid
from .geometry import COEFFICIENTS, Space

# --- draws.parquet, the file in which fitted ellipsoids are kept.

_KIND = "ellipsoid-draws"


def draws_table(ellipsoids: Iterable[Ellipsoid], provenance: Json) -> pd.DataFrame:
    """Every draw, with all that ``load_ellipsoids`` needs in the provenance."""
    parts, entries = [], []
    for each in ellipsoids:
        draws = each.draws
        chain_length = len(draws) // CHAINS if each.method == "bayes" else len(draws)
        chain, draw = np.divmod(np.arange(len(draws)), max(chain_length, 1))
        places = pd.DataFrame({"group": each.group, "chain": chain, "draw": draw})
        parts.append(places.astype({"group": "str"}).join(draws))
        entries.append(
            {
                "group": each.group,
                "method": each.method,
                "form": each.form,
                "coordinates": each.coordinates,
                "centre": None if each.centre is None else each.centre.tolist(),
                "white": each.white.tolist(),
                "estimate": records(each.values[:1])[0],
                "link": each.link,
                "fixed_rates": each.fixed_rates,
            }
        )
    table = pd.concat(parts, ignore_index=True)
    table.attrs = {"kind": _KIND, "provenance": provenance | {"ellipsoids": entries}}
    return table


def load_ellipsoids(path: str | os.PathLike[str]) -> dict[str, Ellipsoid]:
    """Open the ellipsoids of a saved fit.

    Parameters
    ----------
    path : str or path
        The fit's ``draws.parquet``, or the folder that holds it.

    Returns
    -------
    dict of str to Ellipsoid
        By the name of the centre. Those that release 0.1 saved give the estimates that it gave:
        the posterior mean of each quantity.

    Examples
    --------
    >>> import tempfile
    >>> from chromaudit.fitting import fit, simulate_strips
    >>> from chromaudit.reports import save
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = save(fit(simulate_strips("blue"), "t50", bootstrap=20), folder, report=False)
    ...     load_ellipsoids(folder)
    {'blue': <Ellipsoid 'blue': 3d, lab, t50>}
    """
    file = Path(path) / "draws.parquet" if Path(path).is_dir() else Path(path)
    table, provenance = read_stored(file, _KIND)
    ellipsoids = {}
    for entry in provenance["ellipsoids"]:
        kind = Ellipsoid
        if "link" not in entry:
            kind, entry = _OfFirstRelease, entry | _curve_of(entry, provenance["settings"])
        estimate = pd.DataFrame([entry["estimate"]], dtype=float)
        draws = table[table["group"] == entry["group"]].reindex(columns=estimate.columns)
        ellipsoids[entry["group"]] = kind(
            group=entry["group"],
            method=entry["method"],
            form=entry["form"],
            coordinates=entry["coordinates"],
            centre=None if entry["centre"] is None else np.array(entry["centre"]),
            white=np.array(entry["white"]),
            values=pd.concat([estimate, draws.fillna(0.0)], ignore_index=True),
            link=entry["link"],
            fixed_rates=entry["fixed_rates"],
        )
    return ellipsoids


class _OfFirstRelease(Ellipsoid):
    """Its estimates are those in the summary that was saved with it."""

    @cached_property
    def parameters(self) -> pd.DataFrame:
        table = super().parameters
        return table.assign(estimate=table["mean"]) if self.method == "bayes" else table


def _curve_of(entry: Json, settings: Json) -> Json:
    """Release 0.1 stored only the link that was asked for. What was fitted shows the default."""
    link, fitted = settings.get("link"), entry["estimate"]
    if link is None and "alpha" in fitted:
        link = "logistic"
    elif link is None and entry["method"] == "bayes" and "sigma" not in fitted:
        link = "gaussian"
    rates = {name: settings.get(name, 0.0) for name in ("false_alarm", "lapse")}
    return {"link": link, "fixed_rates": {k: v for k, v in rates.items() if v != "fit"}}


# --- A table of published ellipses or ellipsoids, as ellipsoids without draws.


def published_ellipsoids(table: pd.DataFrame) -> dict[str, Ellipsoid]:
    """By the centre's name, which is numbered where several rows share it.

    A centre that is given without its lightness has no place, and can be matched only by name.
    """
    rows = checked(table, "ellipses")[0]
    g, whites = floats(rows, COEFFICIENTS), whites_of(rows)[0]
    names = rows["centre"].astype("str")
    numbers = (names.groupby(names).cumcount() + 1).astype("str")
    names = names.where(~names.duplicated(keep=False), names + " (" + numbers + ")")
    ellipsoids = {}
    for row, name in enumerate(names):
        space: Space = "xyy" if rows["coordinates"].iloc[row] == "xyy" else "lab"
        columns = CENTRE_XYY if space == "xyy" else CENTRE_LAB
        centre = floats(rows[row : row + 1].reindex(columns=list(columns)), columns)[0]
        ellipsoids[name] = Ellipsoid(
            group=name,
            method="published",
            form="2d" if np.isnan(g[row, 2]) else "3d",
            coordinates=space,
            centre=centre if np.isfinite(centre).all() else None,
            white=100 * whites[row] / whites[row, 1],
            values=pd.DataFrame([np.nan_to_num(g[row])], columns=list(COEFFICIENTS)),
        )
    return ellipsoids
