"""Judged lots as a colourist sees them: by name, around their standard, and held back."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.schema import LAB_1, LAB_2, ORIGIN, floats
from ...core.tables import lot_column, lot_header, short_name
from ...core.types import Floats, InputRecord, Integers
from ...loaders.tables.draft import INVALID
from ...loaders.tables.rows import NO_VALUES
from .batches import Batches, Verdicts
from .products import distinct

STEPS = ["dL", "da", "db"]
MOST_OUTLINES = 24
_TURN = np.linspace(0, 2 * np.pi, 73)
_RAYS = np.vstack(
    [np.column_stack([0 * _TURN, np.cos(_TURN), np.sin(_TURN)]), [[1, 0, 0], [-1, 0, 0]]]
)
_RADII = np.geomspace(0.02, 40, 16)
"""Between these, log ΔE is so nearly straight in the log of the step that it is interpolated."""


def lots_of(batches: Batches) -> pd.DataFrame:
    """Where the table names no product, the standard's colour does."""
    pairs, products = batches.pairs, batches.products
    lots = pairs.reindex(columns=[lot_column(pairs)]).iloc[:, 0].astype("str")
    if lots.hasnans:
        lots = lots.fillna("pair " + pairs["pair_id"].astype("str"))
    if products.hasnans and batches.is_placed:
        unnamed = products.isna().to_numpy()
        colours, codes = distinct(batches.standards[unnamed].round() + 0.0)
        names = pd.array(["L{:g} a{:g} b{:g}".format(*lab) for lab in colours], dtype="str")
        products = products.copy()
        products[unnamed] = names.take(codes)
    steps = dict(zip(STEPS, (batches.samples - batches.standards).T, strict=True))
    return pd.DataFrame({"lot": lots, "product": products.fillna("no product named"), **steps})


def outlines_of(batches: Batches, verdicts: Verdicts, lots: pd.DataFrame) -> pd.DataFrame:
    """Where each product's ΔE reaches its limit: around Δa*Δb* at ΔL* = 0, and both ways in ΔL*.

    Of many products, those with the most failures are taken.
    """
    table = verdicts.table
    failures = table["decision"].eq("fail").groupby(lots["product"], sort=False).sum()
    products = failures.index[failures.index.isin(failures.nlargest(MOST_OUTLINES).index)]
    # The strictest limit among a product's lots, at the standard of the first that has it.
    limits = table["limit"].fillna(np.inf).groupby(lots["product"], sort=False)
    rows = limits.idxmin()[products].to_numpy()
    steps = (_RAYS[:, None] * _RADII[:, None]).reshape(-1, 3)
    usual = batches.pairs.take(rows).assign(**table.take(rows).filter(["ellipsoid"]))
    probes = usual.select_dtypes("number").assign(**usual.filter(["surround", "ellipsoid"]))
    probes = probes.take(np.repeat(np.arange(len(rows)), len(steps))).reset_index(drop=True)
    probes[list(LAB_2)] = floats(probes, LAB_1) + np.tile(steps, (len(rows), 1))
    with np.errstate(all="ignore"):
        log_de = np.log(verdicts.differences(probes)).reshape(len(rows), len(_RAYS), len(_RADII))
        radii = _reached(log_de - np.log(table["limit"].to_numpy()[rows])[:, None, None])
    points = pd.DataFrame((radii[..., None] * _RAYS).reshape(-1, 3), columns=STEPS)
    return points.assign(product=np.repeat(products, len(_RAYS)))


def _reached(excess: Floats) -> Floats:
    """The first radius at which the excess is 0, along its last axis. NaN where there is none."""
    after = np.maximum((excess > 0).argmax(axis=-1), 1)[..., None]
    below, above = (np.take_along_axis(excess, k, -1)[..., 0] for k in (after - 1, after))
    radii = _RADII[after[..., 0] - 1] * (_RADII[1] / _RADII[0]) ** (below / (below - above))
    return np.where(above > 0, radii, np.nan)


def unread_count(inputs: list[InputRecord]) -> int:
    entries = (each for record in inputs if "role" not in record for each in record["skipped"])
    return sum(each["count"] for each in entries if each["reason"] in (INVALID, NO_VALUES))


def worst_first(verdicts: pd.DataFrame, wanted: ArrayLike) -> Integers:
    """By how far each is towards its own limit, with those that could not be judged first."""
    rows = np.flatnonzero(wanted)
    excess = (floats(verdicts, "de") / floats(verdicts, "limit"))[rows]
    return rows[np.argsort(-np.nan_to_num(excess, nan=np.inf), kind="stable")]


def hold_back(batches: Batches, verdicts: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """First the lots of which nothing is known, and then those farthest beyond their limit."""
    rows = worst_first(verdicts, verdicts["decision"].eq("fail"))
    held = pd.concat(
        [
            lots[["lot", "product"]].take(rows),
            verdicts[["de", "limit", "direction"]].take(rows),
            batches.pairs.filter(ORIGIN).take(rows),
        ],
        axis=1,
    )
    reasons = pd.Series(["above the limit", "no limit", "no dE", "standard in doubt"], dtype="str")
    causes = np.select(
        [held["de"].isna(), held["limit"].isna(), held["de"] <= held["limit"]], [2, 1, 3]
    )
    held.insert(2, "reason", reasons.take(causes).set_axis(held.index))
    if unread := _unread_lots(batches):
        held = pd.concat([pd.DataFrame(unread), held])[held.columns]
    return held.reset_index(drop=True)


def _unread_lots(batches: Batches) -> list[dict[str, object]]:
    lots: list[dict[str, object]] = []
    for record in batches.provenance["inputs"]:
        headers = record["columns"]
        product = headers.get(batches.product_column, batches.product_column)
        if "role" in record or "unread" not in record:
            continue
        lot = lot_column(batches.pairs)
        for each in record["unread"]:
            labels = each["labels"]
            name = labels.get(lot_header(labels) or headers.get(lot, lot))
            lots.append(
                {
                    "lot": name or f"row {each['row']}",
                    "product": labels.get(product),
                    "reason": "could not be read" if each["reason"] == INVALID else "not measured",
                    "source_file": short_name(record),
                    "source_row": each["row"],
                }
            )
    return lots
