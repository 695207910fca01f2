"""A fitted limit, and the file in which it is kept."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...colorimetry.conditions import Conditions, Viewing, conditions_of
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import named_formula
from ...core.documents import explain, read_settings_file
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2, LARGEST_VALUE, floats
from ...core.settings import validated
from ...core.types import Floats, Integers, Json
from ...core.version import require_readable, stamp
from ..inference.psychometric import LINKS, LinkName
from ..rejection import PARAMETERS, Curves
from .batches import (
    FAR_FROM_A_LIMIT,
    UNDECIDED_KINDS,
    Batches,
    Verdicts,
    batches_of,
    decided,
    directions,
    far_colours,
    name_products,
    name_some,
    nearest,
    other_whites,
)
from .products import Identities, identities, is_near_one_of, matched
from .settings import JudgeSettings, Level
from .summaries import Estimate, JudgedBy, estimate_of

# --- A fitted limit: all that is needed to judge new batches, and nothing of the old ones.


@dataclass(frozen=True, eq=False, repr=False)
class Limit:
    """A limit in one formula's ΔE, with its curve. `threshold` and `load_threshold` make these.

    Attributes
    ----------
    formula : Formula
        What gives ΔE.
    level : float
        The probability of rejection at the limit.
    curves : Curves
        The posterior draws of the curve.
    standards : ndarray of shape (n, 3)
        CIELAB of the standards that it was fitted on, in whole units. Empty if they are unknown.
    whites : ndarray of shape (n, 3)
        The whites that the decisions stated, with Y = 100.
    viewing : dict
        The viewing conditions that were given in place of the table's.
    usual_conditions : dict
        The white and viewing conditions that all the decisions shared, by column. They stand in
        where new batches give none.
    own_curves : dict
        Of each product that needs a limit of its own. None where its decisions all agreed.
    other_curves : Curves or None
        Of the other products, where there are such.
    source : str or None
        The file that it was read from.
    generalises_over : list of str
        Of 'products' or 'centres', and 'observers': those of which its intervals hold for others.
    products : dict or None
        The standards of each product that was fitted. None in a file of release 0.2.
    names_products : bool
        Whether the decisions named their products. Otherwise their standards' colours do.
    never_accepted : list of str
        The products that need a limit of their own, and whose every batch was rejected.

    Examples
    --------
    >>> from chromaudit.fitting import threshold
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> limit = threshold(trials, draws=200).limit
    >>> round(limit.at()["estimate"], 1)
    1.0
    >>> limit.predict(pd.DataFrame({"dL": [0.4, -1.6], "da": 0, "db": 0}))["decision"].tolist()
    ['pass', 'fail']
    """

    formula: Formula
    level: float
    curves: Curves
    standards: Floats
    whites: Floats
    viewing: Viewing = field(default_factory=Viewing)
    usual_conditions: dict[str, float | str] = field(default_factory=dict)
    own_curves: dict[str, Curves | None] = field(default_factory=dict)
    other_curves: Curves | None = None
    source: str | None = None
    generalises_over: list[str] = field(default_factory=list)
    products: dict[str, Floats] | None = None
    names_products: bool = True
    never_accepted: list[str] = field(default_factory=list)

    def at(self, level: float | None = None) -> Estimate:
        """Give the ΔE at which a share of batches is rejected.

        Parameters
        ----------
        level : float, optional
            That share, between 0 and 1. By default, the limit's own.

        Returns
        -------
        dict
            ``estimate``, and the 95% interval from ``low`` to ``high``.
        """
        level = validated(JudgeSettings, {"level": level}).level or self.level
        return limit_at(self.curves, level)

    def predict(
        self, pairs: pd.DataFrame, level: float | None = None, *, own_limits: bool | None = None
    ) -> pd.DataFrame:
        """Judge new pairs. `judge` gives the same, with warnings and a report.

        Parameters
        ----------
        pairs : DataFrame
            Standards and batches, such as ``L1``, ``a1``, ``b1``, ``L2``, ``a2`` and ``b2``.
        level : float, optional
            Fail a batch above this probability of rejection. By default, the limit's own.
        own_limits : bool, optional
            False holds all products to the common limit. By default, each that has one gets its
            own.

        Returns
        -------
        DataFrame
            With the index of ``pairs``: ``de``; ``p_fail``, from ``p_fail_low`` to
            ``p_fail_high``; ``limit``; ``decision``, 'pass' or 'fail'; ``borderline``, within the
            limit's interval; ``direction``, such as 'darker'; and ``far`` from the fitted colours.
        """
        settings = validated(JudgeSettings, {"level": level, "own_limits": own_limits})
        batches = batches_of(pairs, UNDECIDED_KINDS, known=self.names)
        return self.verdicts(batches, settings).table.set_axis(batches.source.index)

    def verdicts(self, batches: Batches, settings: JudgeSettings) -> Verdicts:
        """The work of `predict` and `judge`, on a table that is already checked."""
        level, pairs = settings.level or self.level, batches.pairs
        conditions, notes = self._conditions(pairs)
        de = batches.differences(self.formula, conditions)
        own = self.own_curves if settings.uses_own_limits else {}
        others = self.other_curves if own and self.other_curves else self.curves
        # A new product is one of the whole population, unless the others are stricter than that.
        new = min(self.curves, others, key=lambda curves: curves.median.limits(level)[0])
        choices = [*(curves or new for curves in own.values()), others, new]
        estimates = [limit_at(curves, level) for curves in choices]
        limits = np.array([each["estimate"] for each in estimates])
        limits[[k for k, name in enumerate(own) if name in self.never_accepted]] = 0

        # A lot that could be of several products is held to the strictest of their limits.
        found = self._identities(batches, list(own))
        chosen = np.where(found.could_be, limits, np.inf).argmin(axis=1)
        table = _decided(de, chosen, choices, estimates, limits)
        table["direction"] = directions(
            self.formula, batches.standards, batches.samples, conditions
        )
        is_far = np.zeros(len(de), dtype=bool)
        if batches.is_placed and len(self.standards):
            is_far = nearest(batches.standards, self.standards)[0] > FAR_FROM_A_LIMIT

        over = [kind for kind in self.generalises_over if kind == "observers" or not own]
        judged_by: JudgedBy = {
            "kind": "threshold",
            "title": self.formula.title,
            "source": self.source,
            "level": level,
            "threshold": estimates[-2],
            "own_limits": {name: estimates[k] for k, name in enumerate(own) if own[name]},
            "generalises_over": over,
        }
        warnings = far_colours(pairs, is_far, "limit") + other_whites(pairs, self.whites, "limit")
        warnings += self._misgivings(batches, found, chosen if own else None, limits[-1])
        table = table.assign(far=is_far)
        return Verdicts(table, judged_by, warnings, notes, self._differences, self.formula)

    @property
    def names(self) -> list[str]:
        """Of the products that it knows."""
        return list(self.products or self.own_curves)

    def _identities(self, batches: Batches, own: list[str]) -> Identities:
        standards, fitted = batches.standards if batches.is_placed else None, self.products
        if fitted is None:
            # Release 0.2 listed no products. One that has a fitted standard is taken to be fitted.
            seen = batches.products
            if standards is not None and len(self.standards):
                seen = seen[is_near_one_of(standards, self.standards)]
            others = seen[matched(seen, self.own_curves) < 0].dropna().unique()
            fitted = dict.fromkeys([*self.own_curves, *others], np.empty((0, 3)))
        return identities(batches.products, standards, fitted, own, by_name=self.names_products)

    def _differences(self, pairs: pd.DataFrame) -> Floats:
        return self.formula(floats(pairs, LAB_1), floats(pairs, LAB_2), self._conditions(pairs)[0])

    def _conditions(self, pairs: pd.DataFrame) -> tuple[Conditions, list[str]]:
        stated = pairs.reindex(columns=list(dict.fromkeys([*pairs, *self.usual_conditions])))
        for name, usual in self.usual_conditions.items():
            stated[name] = stated[name].fillna(usual) if name in pairs else usual
        return conditions_of(stated, self.viewing, {self.formula.needs})

    def _misgivings(
        self, batches: Batches, found: Identities, chosen: Integers | None, of_new: float
    ) -> list[str]:
        """``chosen`` is each lot's limit, and None where all have the common one."""
        warnings = []
        if batches.is_placed != bool(len(self.standards)):
            which = "that the limit was fitted on" if batches.is_placed else "of these steps"
            warnings.append(
                f"The standard {which} is not known, so it cannot be checked that the limit "
                "suits these colours."
            )
        held = "the common limit"
        if chosen is not None:
            held = (
                f"{of_new:.3g}, or to the limit of a product with their standard if that is "
                "stricter"
            )
        if found.is_new.any():
            warnings.append(
                f"No decisions were fitted for {name_products(batches, found.is_new)}. Such lots "
                f"are held to {held}. Judge them by eye as well."
            )
        if found.has_another_standard.any():
            warnings.append(
                f"The limit was fitted with another standard for "
                f"{name_products(batches, found.has_another_standard)}. Such lots are held to "
                f"{held}. Check the product's name and its standard."
            )
        if chosen is not None and found.is_unknown.any():
            lots = name_some(batches.pairs, np.flatnonzero(found.is_unknown))
            warnings.append(
                f"Products have limits of their own, and the product of {lots} is not known. Such "
                f"lots are held to {held}. Name each lot's product in a column 'product'."
            )
        if chosen is not None and self.products is None:
            others = (chosen == len(self.own_curves)) & batches.products.notna().to_numpy()
            if others.any():
                warnings.append(
                    "This limit's file does not list the products that were fitted. Check that "
                    f"they include {name_products(batches, others)}, or run threshold again."
                )
        return warnings + self._unsuited(batches, chosen)

    def _unsuited(self, batches: Batches, chosen: Integers | None) -> list[str]:
        """Of products that need a limit of their own, and do not get one."""
        if chosen is not None and all(self.own_curves.values()):
            return []
        could_be = self._identities(batches, list(self.own_curves)).could_be
        warnings = []
        for k, (name, curves) in enumerate(self.own_curves.items()):
            if not could_be[:, k].any() or (curves and chosen is not None):
                continue
            remedy = "Its decisions all agreed, so collect more, and judge it by eye until then."
            if curves:
                remedy = f"To give it its own, leave out {option('common_limit', True)}."
            elif chosen is not None and name in self.never_accepted:
                remedy += " None was a pass, so its lots are not judged, and count as failed."
            warnings.append(f"The common limit does not suit the product '{name}'. {remedy}")
        return warnings

    def __repr__(self) -> str:
        limit = self.curves.median.limits(self.level)[0]
        return f"<Limit: {limit:.3g} in {self.formula.title}, at {self.level:.0%} rejected>"


def limit_at(curves: Curves, level: float) -> Estimate:
    estimate, low, high = curves.limit(level)
    if not 0 < estimate < np.inf:
        least, most = curves.probability(np.zeros(1))[0], 1 - curves.median.parameter("lapse")[0]
        raise InputError(
            f"No ΔE is rejected {100 * level:g}% of the time: the curve runs from {least:.1%} "
            f"at no difference to {most:.1%}. Give {option('level')} a value between those."
        )
    return estimate_of(estimate, low, high)


def _decided(
    de: Floats, chosen: Integers, choices: list[Curves], estimates: list[Estimate], limits: Floats
) -> pd.DataFrame:
    """Each lot by the one of the ``choices`` that was ``chosen`` for it. A limit of 0 is none."""
    own_limits = np.where(limits > 0, limits, np.nan)[chosen]
    p = np.full((3, len(de)), np.nan)
    for k, curves in enumerate(choices):
        if (rows := (chosen == k) & np.isfinite(de + own_limits)).any():
            p[:, rows] = curves.probability(de[rows]), *curves.band(de[rows])
    low, high = np.array([[each["low"], each["high"] or np.inf] for each in estimates])[chosen].T
    return pd.DataFrame(
        {
            "de": de,
            **dict(zip(("p_fail", "p_fail_low", "p_fail_high"), p, strict=True)),
            "limit": own_limits,
            "decision": decided(de, own_limits),
            "borderline": (de >= low) & (de <= high) & np.isfinite(own_limits),
        }
    )


# --- threshold.json, the file in which a limit is kept.

FILE_NAME = "threshold.json"
_KIND = "limit"
_CHECK_PAIR = (np.array([[44.0, 37.0, 23.0]]), np.array([[45.0, 35.5, 24.0]]))
"""Its ΔE is stored, to show if a formula's name has come to mean another function."""
_CHECK_TOLERANCE = 1e-3

_Number = Annotated[float, Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)]
_Positive = Annotated[float, Field(gt=0, le=LARGEST_VALUE)]
_Rate = Annotated[float, Field(ge=0, le=0.5)]
_Power = Annotated[float, Field(gt=0, le=1)]
_Colour = tuple[_Number, _Number, _Number]
_Draws = Annotated[list[tuple[_Positive, _Positive, _Rate, _Rate]], Field(min_length=1)]


class _UsualConditions(Viewing):
    white_X: _Positive | None = None
    white_Y: _Positive | None = None
    white_Z: _Positive | None = None


class _Threshold(BaseModel):
    estimate: _Positive


class _Stored(BaseModel):
    """The keys that are read back. The others are for people and other programs."""

    model_config = ConfigDict(extra="ignore")

    formula: str
    formula_check: _Number
    level: Level
    threshold: _Threshold
    link: LinkName
    viewing: Viewing
    usual_conditions: _UsualConditions
    whites: list[_Colour]
    standards: list[_Colour]
    draw_columns: tuple[
        Literal["midpoint"], Literal["alpha"], Literal["false_alarm"], Literal["lapse"]
    ]
    draws: _Draws
    own_draws: dict[str, _Draws | None]
    other_draws: _Draws | None
    generalises_over: list[Literal["products", "centres", "observers"]] = []
    """The draws in a file without it were not widened."""
    curve_power: _Power = 1.0
    own_curve_powers: dict[str, _Power] = {}
    other_curve_power: _Power = 1.0
    products: dict[str, list[_Colour]] | None = None
    names_products: bool = True
    never_accepted: list[str] = []


def limit_as_json(limit: Limit, about: Mapping[str, Any]) -> str:
    """One key to a line, with the long ones last. ``about`` is kept for the record."""
    document = {
        **stamp(),
        "kind": _KIND,
        "formula": limit.formula.stored_name,
        "formula_check": _check_value(limit.formula),
        "level": limit.level,
        "threshold": limit.at(),
        "generalises_over": limit.generalises_over,
        **about,
        "link": limit.curves.link.name,
        "curve_power": limit.curves.link.power,
        "own_curve_powers": {name: _power(curves) for name, curves in limit.own_curves.items()},
        "other_curve_power": _power(limit.other_curves),
        "viewing": limit.viewing.model_dump(exclude_none=True),
        "usual_conditions": limit.usual_conditions,
        "whites": limit.whites.tolist(),
        "standards": limit.standards.tolist(),
        "names_products": limit.names_products,
        "never_accepted": limit.never_accepted,
        "products": limit.products and {k: own.tolist() for k, own in limit.products.items()},
        "draw_columns": PARAMETERS,
        "draws": _rows(limit.curves),
        "own_draws": {name: _rows(curves) for name, curves in limit.own_curves.items()},
        "other_draws": _rows(limit.other_curves),
    }
    lines = [f'  "{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load_threshold(path: str | os.PathLike[str]) -> Limit:
    """Open a saved limit.

    Parameters
    ----------
    path : str or path
        The ``threshold.json`` that `threshold` wrote, or the folder that holds it.

    Returns
    -------
    Limit
        It judges exactly as it did before it was saved.

    Examples
    --------
    >>> import pandas as pd
    >>> from chromaudit.fitting import threshold
    >>> from chromaudit.reports import save
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> save(threshold(trials, draws=200), "limit", report=False)
    >>> round(load_threshold("limit").at()["estimate"], 1)
    1.0
    """
    file = Path(path).expanduser()
    if file.is_dir():
        file = file / FILE_NAME
    if file.exists() and file.suffix.lower() != ".json":
        raise _not_a_limit(str(file))
    return limit_from(read_settings_file(file), str(file))


def limit_from(document: Json, source: str) -> Limit:
    """From the parsed file. It opens no other file, and the service relies on that."""
    if document.get("kind") != _KIND:
        raise _not_a_limit(source)
    require_readable(document, source)
    try:
        stored = _Stored.model_validate(document)
    except ValidationError as error:
        raise InputError(
            f"{source} is damaged:\n{explain(error)}\nRun threshold again to write it anew."
        ) from None
    curves = Curves(LINKS[stored.link].skewed(stored.curve_power), np.array(stored.draws))
    fitted = curves.median.limits(stored.level)[0]
    if not np.isclose(fitted, stored.threshold.estimate, rtol=_CHECK_TOLERANCE):
        raise InputError(
            f"{source} was edited: it states a limit of {stored.threshold.estimate:g}, and its "
            f"curve gives {fitted:g}. Run threshold again. To be stricter or more lenient, judge "
            f"with another {option('level')}."
        )
    return Limit(
        formula=_formula_of(stored, source),
        level=stored.level,
        curves=curves,
        standards=np.array(stored.standards).reshape(-1, 3),
        whites=np.array(stored.whites).reshape(-1, 3),
        viewing=stored.viewing,
        usual_conditions=stored.usual_conditions.model_dump(exclude_none=True),
        own_curves={
            name: _curves(stored.link, stored.own_curve_powers.get(name, 1.0), draws)
            for name, draws in stored.own_draws.items()
        },
        other_curves=_curves(stored.link, stored.other_curve_power, stored.other_draws),
        source=source,
        generalises_over=list(stored.generalises_over),
        products=None if stored.products is None else _standards(stored.products),
        names_products=stored.names_products,
        never_accepted=stored.never_accepted,
    )


def _standards(products: dict[str, list[_Colour]]) -> dict[str, Floats]:
    return {name: np.array(colours).reshape(-1, 3) for name, colours in products.items()}


def _rows(curves: Curves | None) -> list[list[float]] | None:
    return None if curves is None else curves.values.tolist()


def _power(curves: Curves | None) -> float:
    return 1.0 if curves is None else curves.link.power


def _curves(link: str, power: float, draws: _Draws | None) -> Curves | None:
    return None if draws is None else Curves(LINKS[link].skewed(power), np.array(draws))


def _not_a_limit(source: str) -> InputError:
    return InputError(f"{source} is not a saved limit. Give the {FILE_NAME} that threshold wrote.")


def _check_value(formula: Formula) -> float:
    return float(np.nan_to_num(formula(*_CHECK_PAIR)[0]))


def _formula_of(stored: _Stored, source: str) -> Formula:
    try:
        formula = named_formula(stored.formula)
    except InputError as error:
        raise InputError(
            f"{source} needs the formula '{stored.formula}'. {error} If it is your own, install "
            "its plugin or register it first."
        ) from None
    if not np.isclose(_check_value(formula), stored.formula_check, rtol=_CHECK_TOLERANCE):
        raise InputError(
            f"{source} was fitted with another formula than '{stored.formula}' is here, so its "
            "limit does not apply. Run threshold again."
        )
    return formula
