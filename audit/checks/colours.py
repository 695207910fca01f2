"""Colours that cannot exist, or that no ordinary surface has."""

import numpy as np

from ...colorimetry.conversions import lab_to_xyz
from ...colorimetry.gamut import beyond_locus, beyond_surface_colours
from ...colorimetry.whites import whites_of
from ...core.types import Integers
from ...core.wording import show_lab
from ..errors import CERTAIN, Evidence
from ..kinds import KINDS
from .base import Check, Context, Outcome, Stage
from .findings import findings

# Room for measurement noise near black, and for a white that is not quite D65.
_NOISE, _LOCUS_MARGIN, _SOLID_MARGIN = 0.002, 0.02, 0.02
_BY_CHANCE = 1e-4
"""How many correct rows of a table are expected to be the first with an impossible colour."""
_SLIP = "Look for a lost sign, a misplaced decimal point, or columns in the wrong order."
_CAUSES = (
    ("impossible_colour", f"has a negative lightness. {_SLIP}"),
    ("impossible_colour", f"has a negative X or Z, which no light has. {_SLIP}"),
    ("impossible_colour", f"lies outside the spectral locus. {_SLIP}"),
    (
        "unusual_colour",
        "is lighter than the white. Unless it glows or fluoresces, check its scale and the white.",
    ),
    (
        "unusual_colour",
        "is more vivid than a surface of its lightness can be in daylight. Unless it glows or "
        "fluoresces, one of its values is wrong.",
    ),
)
_IMPOSSIBLE = [k for k, (kind, _) in enumerate(_CAUSES) if kind == "impossible_colour"]


def _causes(context: Context) -> Integers:
    """Shape (2, n): the first of _CAUSES that holds for each sample, or -1."""
    data = context.data
    whites, causes = whites_of(data.table)[0], []
    for lab in (data.first, data.second):
        relative = lab_to_xyz(lab, np.ones(3))
        tests = [
            lab[:, 0] < 0,
            relative.min(axis=1) < -_NOISE,
            (relative.sum(axis=1) > 10 * _NOISE)
            & (beyond_locus(relative * whites) > _LOCUS_MARGIN),
            relative[:, 1] > 1 + _SOLID_MARGIN,
            beyond_surface_colours(relative) > _SOLID_MARGIN,
        ]
        causes.append(np.select(tests, range(len(tests)), -1))
    return np.array(causes)


def weigh(context: Context) -> Evidence:
    """A table that has several impossible colours may hold extrapolated or simulated ones."""
    causes = context.once(_causes)
    impossible = np.isin(causes, _IMPOSSIBLE).any(axis=0)
    chance = (max(impossible.sum() - 1, 0) + _BY_CHANCE) / len(context.data)
    log_ratio = np.select(
        [(causes == 0).any(axis=0), impossible], [CERTAIN, -np.log(chance)], -CERTAIN
    )
    return Evidence(log_ratio, context.is_predicted & (causes != 0).all(axis=0))


def run(context: Context) -> Outcome:
    data, found, errors = context.data, [], context.decision.errors
    for side, causes in enumerate(context.once(_causes)):
        for number, (kind, cause) in enumerate(_CAUSES):
            rows = np.flatnonzero((causes == number) & (errors | ~context.in_runs))
            colours = (data.first, data.second)[side][rows]
            messages = [f"Sample {side + 1}, {show_lab(lab)}, {cause}" for lab in colours]
            is_cause = np.isin(rows, context.decision.errors_of("colours")) & (
                number in _IMPOSSIBLE
            )
            severities = np.where(is_cause, "error", "warning").tolist()
            if messages:
                found.append(findings(data, kind, severities, messages, rows=rows, value=side + 1))
    return Outcome(found)


CHECK = Check(
    "Colours that cannot exist, or that no ordinary surface has.", run, Stage.RECORDS, KINDS, weigh
)
