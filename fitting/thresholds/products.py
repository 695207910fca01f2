"""The product of each lot: which column names it, and which fitted limit is therefore its own."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...colorimetry.grouping import number_rows
from ...core.schema import LAB_1, LAB_2, ORIGIN, floats
from ...core.types import Floats, Integers, Mask
from ...loaders.tables.labels import folded
from ...loaders.tables.names import readings, spellings_of

SAME_STANDARD = 3.0
"""In CIELAB. A standard that is measured again, or is stored in whole units, moves by less."""
_MIXING = np.sqrt([2.0, 3.0, 5.0])
"""Makes one number of a colour, which is quicker to compare than three."""

# --- The column that names the products.

_HEADERS = spellings_of(["product", "sample_1"]) | dict.fromkeys(("colour", "colourname"), "")
_NO_PRODUCTS = (*ORIGIN, "observer", "subset", "surround", "coordinates")
_SAMPLED_ROWS = 2000
_LOTS_OF_A_PRODUCT = 3


def product_column(pairs: pd.DataFrame, known: Collection[str] | None) -> str | None:
    """``known`` are the names that have limits. It is None for a table that is to be fitted."""
    if "product" in pairs and not known:
        return "product"
    some = pairs.iloc[:: len(pairs) // _SAMPLED_ROWS + 1]
    labels = {
        name: some[name].astype("str")
        for name, dtype in some.dtypes.items()
        if isinstance(name, str) and name not in _NO_PRODUCTS and dtype.kind not in "fb"
    }
    headed = [name for name in labels if any(k.lower() in _HEADERS for k in readings(name))]
    headed.sort(key=lambda name: name != "product")
    words = [name for name in labels if some[name].dtype.kind not in "iu"]
    if known is None:
        if "centre" in pairs or _shares_its_samples(some):
            return None
        return next((k for k in [*headed, *words] if _names_the_standards(labels[k], some)), None)

    keys = set(map(folded, known))

    def matches(name: str) -> int:
        counts = labels[name].value_counts()
        return int(counts[[folded(label) in keys for label in counts.index]].sum())

    if headed and matches(headed[0]) == len(some):
        return headed[0]
    best = max([*headed, *words], key=matches, default=None)
    if best in headed or (best and 2 * matches(best) > len(some)):
        return best
    others = (name for name in words if _names_the_standards(labels[name], some, 1.1))
    return next(iter(headed), None) or next(others, None)


def _shares_its_samples(pairs: pd.DataFrame) -> bool:
    """As an experiment's pairs do. Its standards are then no products."""
    numbers = number_rows(np.vstack([floats(pairs, LAB_1), floats(pairs, LAB_2)]), 4)
    standards, lots = np.split(numbers, 2)
    return bool(np.mean(np.isin(lots, standards) & (lots != standards)) > 0.1)


def _names_the_standards(
    labels: "pd.Series[str]", pairs: pd.DataFrame, lots_of_each: float = _LOTS_OF_A_PRODUCT
) -> bool:
    """Each of several names has several lots and one standard, and the standards differ."""
    names = labels.map(folded, na_action="ignore").to_numpy()
    by_name = pairs[list(LAB_1)].groupby(names)
    if not 1 < by_name.ngroups <= labels.count() / lots_of_each:
        return False
    gaps = np.linalg.norm(floats(pairs, LAB_1) - by_name.transform("median"), axis=1)
    colours = len(by_name.median().round().drop_duplicates())
    return bool(np.mean(gaps < SAME_STANDARD) > 0.9 and 2 * colours > by_name.ngroups)


def one_spelling(labels: "pd.Series[str]") -> "pd.Series[str]":
    """Names that differ only in case or spacing, in the commonest of their spellings."""
    usual: dict[str, str] = {}
    counts = labels.value_counts()
    spellings = {label: usual.setdefault(folded(label), label) for label in counts.index}
    return labels if len(usual) == len(counts) else labels.map(spellings).astype("str")


def matched(products: "pd.Series[str]", names: Collection[str]) -> Integers:
    """Each lot's place among the names, or -1. Case and spacing count only to part two names."""
    exact = {name: place for place, name in enumerate(names)}
    alike: dict[str, list[int]] = {}
    for name, place in exact.items():
        alike.setdefault(folded(name), []).append(place)
    loose = {key: places[0] for key, places in alike.items() if len(places) == 1}
    codes, labels = pd.factorize(products)
    places = [exact.get(label, loose.get(folded(label), -1)) for label in labels]
    return np.array([*places, -1], dtype=np.int64)[codes]


# --- Which of the fitted products each lot could be.


@dataclass(frozen=True)
class Identities:
    could_be: Mask
    """For each lot, and each product with a limit of its own, then the others, then a new one."""
    is_new: Mask
    """Its name was not among those fitted."""
    has_another_standard: Mask
    """Its name was, but with another colour."""
    is_unknown: Mask
    """Neither a name nor its standard's colour tells its product."""


def identities(
    products: "pd.Series[str]",
    standards: Floats | None,
    fitted: Mapping[str, Floats],
    own: list[str],
    *,
    by_name: bool,
) -> Identities:
    """``fitted`` has the standards of every product, where they are known.

    Unless the decisions gave their products ``by_name``, a name that does not match means nothing.
    """
    options = np.array([own.index(name) if name in own else len(own) for name in fitted] + [-1])
    named = options[matched(products, fitted)]
    is_near = np.zeros((len(products), len(own) + 2), dtype=bool)
    is_unplaced = np.ones(len(own) + 2, dtype=bool)
    few, places = distinct(np.zeros((len(products), 3)) if standards is None else standards)
    for option in np.unique(options[:-1]):
        colours = np.vstack(list(compress(fitted.values(), options == option)))
        if standards is not None and len(colours):
            is_unplaced[option] = False
            is_near[:, option] = is_near_one_of(few, colours)[places]

    rows = np.arange(len(products))
    is_known = (named >= 0) & (is_near[rows, named] | is_unplaced[named])
    is_named = (named >= 0) | (products.notna().to_numpy() & by_name)
    is_unknown = ~is_named & ~is_near.any(axis=1)
    could_be = is_near & ~is_known[:, None]
    could_be[rows[named >= 0], named[named >= 0]] = True
    could_be[:, -1] = (is_named & ~is_known) | is_unknown
    could_be[~is_named, : len(own)] |= is_unplaced[: len(own)]
    return Identities(could_be, is_named & (named < 0), (named >= 0) & ~is_known, is_unknown)


def is_near_one_of(standards: Floats, colours: Floats) -> Mask:
    gaps, _ = cKDTree(colours).query(standards, distance_upper_bound=SAME_STANDARD)
    return np.asarray(np.isfinite(gaps))


def distinct(standards: Floats) -> tuple[Floats, Integers]:
    """The few standards of many lots, and each lot's place among them."""
    codes, found = pd.factorize(standards @ _MIXING)
    rows = np.empty(len(found), dtype=np.int64)
    rows[codes] = np.arange(len(codes))
    if not np.array_equal(standards[rows[codes]], standards):
        return standards, np.arange(len(standards))
    return standards[rows], np.asarray(codes, dtype=np.int64)
