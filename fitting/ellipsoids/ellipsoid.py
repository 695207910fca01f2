"""One fitted ellipsoid with its draws, and the file in which draws are kept."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.conversions import lab_to_xyy, xyy_to_xyz, xyz_to_lab
from ...colorimetry.geometry import chroma, hue
from ...core.errors import InputError
from ...core.notebook import as_html
from ...core.tables import records
from ...core.types import Floats, Json
from ...loaders.stored import read_stored
from ..resampling import interval
from .derived import derive
from .geometry import COEFFICIENTS, Form, Space, jacobian, transformed
from .sampling import CHAINS, arviz, convergence

STATISTICS = ("estimate", "mean", "sd", "mcse", "median", "low", "high", "rhat", "ess")
_LEAST_CHROMA = 3


@dataclass(frozen=True, eq=False, repr=False)
class Ellipsoid:
    """The 50% ellipsoid at one centre, with posterior or bootstrap draws."""

    group: str
    method: str
    form: Form
    coordinates: Space
    centre: Floats | None
    """L*, a*, b* or x, y, Y, where it is known."""
    white: Floats
    values: pd.DataFrame
    """g1..g6 and whatever else was fitted: the estimate in the first row, then the draws."""

    @property
    def g(self) -> Floats:
        """The estimate of g1..g6."""
        return np.asarray(self.coefficients[0])

    @property
    def coefficients(self) -> Floats:
        return self.values[list(COEFFICIENTS)].to_numpy()

    @cached_property
    def quantities(self) -> pd.DataFrame:
        """As ``values``, with the axes, angles and size."""
        angle = None
        if self.coordinates == "lab" and self.centre is not None:
            angle = float(hue(self.centre)) if chroma(self.centre) >= _LEAST_CHROMA else None
        rest = self.values.drop(columns=list(COEFFICIENTS))
        return derive(self.coefficients, self.form, angle).join(rest)

    @property
    def draws(self) -> pd.DataFrame:
        return self.quantities[1:].reset_index(drop=True)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """A row for each quantity. A Bayesian estimate is the posterior mean."""
        rows = {}
        for name, column in self.quantities.items():
            point, draws = column.iloc[0], column.to_numpy()[1:]
            row = {"estimate": point}
            if len(draws) > 1 and not np.isnan(point):
                row |= {"mean": draws.mean(), "sd": draws.std(ddof=1), "median": np.median(draws)}
                row["low"], row["high"] = interval(draws)
                if self.method == "bayes":
                    row |= {"estimate": row["mean"], **convergence(draws)}
            rows[name] = row
        return pd.DataFrame.from_dict(rows, orient="index").reindex(columns=list(STATISTICS))

    def described(self) -> Json:
        return dict(zip(self.parameters.index, records(self.parameters), strict=True))

    def converted(self, coordinates: Space) -> "Ellipsoid":
        """This ellipsoid in 'lab' or 'xyy', by the Jacobian at its centre. White has Y = 100."""
        if coordinates not in ("lab", "xyy"):
            raise InputError(f"The coordinates are 'lab' or 'xyy', not {coordinates!r}.")
        if coordinates == self.coordinates:
            return self
        centre = self.require_centre()
        xyy = centre if coordinates == "lab" else lab_to_xyy(centre, self.white)
        if not (np.isfinite(xyy) & (xyy > 0)).all():
            raise InputError(f"The centre of '{self.group}' is no real colour. Check --centre.")
        change = jacobian(xyy, self.white)
        if coordinates == "lab":
            change = np.asarray(np.linalg.inv(change), np.float64)
        g = transformed(self.coefficients, change)
        # An ellipse lies at constant Y, and so at constant L*.
        g = g * np.array([1, 1, 0, 1, 0, 0] if self.form == "2d" else 1)
        return replace(
            self,
            form="2d" if self.form == "2d" else "3d",
            coordinates=coordinates,
            centre=xyz_to_lab(xyy_to_xyz(xyy), self.white) if coordinates == "lab" else xyy,
            values=self.values.assign(**dict(zip(COEFFICIENTS, g.T, strict=True))),
        )

    def require_centre(self) -> Floats:
        if self.centre is None:
            raise InputError(
                f"It is not known where '{self.group}' lies. Give --centre, or the columns "
                "centre_L, centre_a and centre_b (or centre_x, centre_y and centre_Y)."
            )
        return self.centre

    def to_arviz(self) -> Any:
        """The posterior as an ArviZ InferenceData."""
        if self.method != "bayes":
            raise InputError("Only a Bayesian fit has a posterior. Its draws are a bootstrap's.")
        draws = self.draws.dropna(axis=1)
        return arviz().from_dict({k: draws[k].to_numpy().reshape(CHAINS, -1) for k in draws})

    def __repr__(self) -> str:
        return f"<Ellipsoid '{self.group}': {self.form}, {self.coordinates}, {self.method}>"

    def _repr_html_(self) -> str:
        return as_html(repr(self).strip("<>"), self.parameters.reset_index(names=""), [])


def draws_table(ellipsoids: Iterable[Ellipsoid], provenance: Json) -> pd.DataFrame:
    """Every draw, with all that ``load_ellipsoids`` needs in the provenance."""
    parts, entries = [], []
    for each in ellipsoids:
        length = len(each.draws) // CHAINS if each.method == "bayes" else len(each.draws)
        chain, draw = np.divmod(np.arange(len(each.draws)), max(length, 1))
        places = pd.DataFrame({"group": each.group, "chain": chain, "draw": draw})
        parts.append(places.astype({"group": "str"}).join(each.draws))
        entries.append(
            {name: getattr(each, name) for name in ("group", "method", "form", "coordinates")}
            | {"centre": None if each.centre is None else each.centre.tolist()}
            | {"white": each.white.tolist(), "estimate": records(each.values[:1])[0]}
        )
    table = pd.concat(parts, ignore_index=True)
    table.attrs = {"kind": "ellipsoid-draws", "provenance": provenance | {"ellipsoids": entries}}
    return table


def load_ellipsoids(path: str | os.PathLike[str]) -> dict[str, Ellipsoid]:
    """Open the draws.parquet of a fit, or the folder that holds it."""
    file = Path(path) / "draws.parquet" if Path(path).is_dir() else Path(path)
    table, provenance = read_stored(file, "ellipsoid-draws")
    found = {}
    for entry in provenance["ellipsoids"]:
        first = pd.DataFrame([entry["estimate"]], dtype=float)
        draws = table[table["group"] == entry["group"]].reindex(columns=first.columns).fillna(0.0)
        found[entry["group"]] = Ellipsoid(
            **{name: entry[name] for name in ("group", "method", "form", "coordinates")},
            centre=None if entry["centre"] is None else np.array(entry["centre"]),
            white=np.array(entry["white"]),
            values=pd.concat([first, draws], ignore_index=True),
        )
    return found
