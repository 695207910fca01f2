"""The settings of a mismatch analysis, with the cone matrices that they can name."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from ..colorimetry.whites import USUAL_WHITES, White, parse_white
from ..core.settings import (
    Frozen,
    Option,
    Seed,
    as_share,
    split_commas,
)
from .distribution import Method

# --- Matrices from XYZ to the cone excitations L, M and S, by rows. In each, L + M is Y.


class Cones(NamedTuple):
    authors: str
    matrix: tuple[float, ...]


# Carreño's Equation 21, which misprints 0.54312 as 0.54321. It takes XYZ for Judd's.
SMITH_POKORNY = (0.15514, 0.54312, -0.03286, -0.15514, 0.45684, 0.03286, 0.0, 0.0, 0.00801)

# CIE 170-2's matrix from the 2° fundamentals to XYZ, as colour-science has it. Its inverse takes
# XYZ for that standard's. Its second row scales L and M to their shares of luminance.
_LMS_TO_XYZ = np.array(
    [[1.94735469, -1.41445123, 0.36476327], [0.68990272, 0.34832189, 0], [0, 0, 1.93485343]]
)
_SCALES = np.diag([*_LMS_TO_XYZ[1, :2], 1])
STOCKMAN_SHARPE = tuple((_SCALES @ np.linalg.inv(_LMS_TO_XYZ)).round(8).ravel().tolist())

CONES = {
    "smith-pokorny": Cones("Smith and Pokorny (1975)", SMITH_POKORNY),
    "stockman-sharpe": Cones("Stockman and Sharpe (2000)", STOCKMAN_SHARPE),
}


def named_cones(matrix: list[float]) -> Cones | None:
    return next((each for each in CONES.values() if each.matrix == tuple(matrix)), None)


# --- The settings of a mismatch analysis.

_Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
_Alpha = Annotated[float, Field(ge=1e-12, lt=1)]
_Entry = Annotated[float, Field(ge=-1e6, le=1e6)]


def _listed(value: object) -> object:
    if isinstance(value, str):
        return split_commas(value.replace(";", ","))
    return np.ravel(np.asarray(value, dtype=object)).tolist()


def _matrix(value: object) -> object:
    if not (isinstance(value, str) and value.strip()[:1].isalpha()):
        return _listed(value)
    if (name := value.strip().lower()) not in CONES:
        raise ValueError(f"give {' or '.join(CONES)}, or nine numbers")
    return CONES[name].matrix


def _distinct(alphas: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(dict.fromkeys(alphas))


def _invertible(matrix: tuple[float, ...]) -> tuple[float, ...]:
    if len(matrix) != 9 or np.linalg.matrix_rank(np.reshape(matrix, (3, 3))) < 3:
        raise ValueError("give nine numbers: three independent rows that take XYZ to L, M and S")
    return matrix


class MismatchSettings(Frozen):
    alpha: Annotated[
        tuple[_Alpha, ...],
        Field(min_length=1, max_length=20),
        BeforeValidator(_listed),
        AfterValidator(_distinct),
        Option(
            "The share of the settings that each interval leaves out.",
            accepts="float, str or sequence",
        ),
    ] = (0.32, 0.16, 0.05)
    method: Annotated[
        Method,
        BeforeValidator(str),
        Option(
            "Equal shares on each side of the mean (1), equal tails (2), or the conventional "
            "interval (linear)."
        ),
    ] = "2"
    cones: Annotated[
        tuple[_Entry, ...],
        BeforeValidator(_matrix),
        AfterValidator(_invertible),
        Option(
            "smith-pokorny, stockman-sharpe, or nine numbers that take XYZ to L, M and S.",
            "NAME",
            label="Cone matrix",
            default="smith-pokorny",
        ),
    ] = SMITH_POKORNY
    troland_scale: Annotated[
        _Positive | None,
        Option("Trolands for one unit of Y. By default the median match is 250.", "TD"),
    ] = None
    s0: Annotated[
        _Positive, Option("S0 of the S-cone thresholds C(S + k*S0), in trolands.", "TD", label="S0")
    ] = 44.5
    white: Annotated[
        Annotated[White, BeforeValidator(parse_white)] | None,
        Option(
            "For the groups of filters and the exported pairs. By default the table's, or C/2.",
            "WHITE",
            label="Reference white",
            suggestions=USUAL_WHITES,
        ),
    ] = None
    lightness: Annotated[
        float, Field(ge=1, le=100), Option("L* of the median exported pair.", "L*")
    ] = 50.0
    xy_tolerance: Annotated[
        _Positive,
        Option(
            "How far a recorded x or y may lie from what the filters and angle give.",
            "GAP",
            label="Tolerance in x and y",
        ),
    ] = 0.005
    ds_tolerance: Annotated[
        _Positive,
        BeforeValidator(as_share),
        Option(
            "How far a recorded ds may lie from ours, as a share of it.",
            "SHARE",
            label="Tolerance in ds",
        ),
    ] = 0.15
    centre_tolerance: Annotated[
        _Positive, Option("How far a match may lie from its centre, in x or y.", "GAP")
    ] = 0.03
    drop_suspects: Annotated[
        bool, Option("Keep matches beyond those tolerances out of the fits and the exported pairs.")
    ] = False
    bootstrap: Annotated[
        int,
        Field(ge=0, le=100_000),
        Option("Bootstrap draws for the ellipses; 0 for no intervals."),
    ] = 500
    seed: Seed = 0
