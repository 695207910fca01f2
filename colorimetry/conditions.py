"""The white and the viewing conditions under which each pair was judged."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field

from ..core.errors import InputError
from ..core.naming import option
from ..core.schema import floats
from ..core.settings import (
    Frozen,
    Option,
)
from ..core.types import Floats, Integers, Mask
from ..core.wording import listed, plural, sentence_list
from .whites import D65, White, whites_of

Needs: TypeAlias = Literal["lab", "white", "luminance", "viewing"]
"""What a formula reads beside CIELAB: nothing, the white, its luminance too, or everything."""

SURROUNDS = ("average", "dim", "dark")
WHITE_OVER_ADAPTING = 5.0
"""The adapting luminance is by custom a fifth of the white's, whatever the background. COM's
conditions follow that: RIT-DuPont's 127.3 cd/m² is a fifth of a white under 2,000 lx."""

_USUAL: dict[str, Any] = {"adapting_luminance": 100.0, "background_Y": 20.0, "surround": "average"}
IN_WORDS = {
    "adapting_luminance": "an adapting luminance of {} cd/m²",
    "background_Y": "a background of Y = {}",
    "surround": "the {} surround",
    "white_luminance": "a white of {} cd/m²",
}
_READS: dict[Needs, tuple[str, ...]] = {
    "lab": (),
    "white": ("white",),
    "luminance": ("white", "white_luminance"),
    "viewing": ("white", *_USUAL),
}
_Positive = Annotated[float, Field(gt=0, le=1e6, allow_inf_nan=False)]


class Viewing(Frozen):
    adapting_luminance: Annotated[
        _Positive | None, Option("In cd/m², in place of the data's. Otherwise 100.", "CD/M2")
    ] = None
    background_Y: Annotated[
        _Positive | None,
        Option(
            "Where the white's is 100, in place of the data's. Otherwise 20.",
            "Y",
            label="Y of the background",
        ),
    ] = None
    surround: Annotated[
        Literal["average", "dim", "dark"] | None,
        Option("In place of the data's. Otherwise average."),
    ] = None
    white_luminance: Annotated[
        _Positive | None,
        Option("In cd/m², for Jzazbz and ICtCp. Otherwise 5 times the adapting one.", "CD/M2"),
    ] = None


@dataclass(frozen=True)
class Conditions:
    """Every array has one entry for each pair."""

    white: Floats
    """With Y = 100."""
    adapting_luminance: Floats
    background_Y: Floats
    surround: NDArray[np.str_]
    white_luminance: Floats

    def take(self, rows: Integers | slice) -> "Conditions":
        return Conditions(**{name: values[rows] for name, values in vars(self).items()})

    @classmethod
    def uniform(cls, count: int, white: White = D65, given: Viewing | None = None) -> "Conditions":
        """One set for every pair, with the usual values for what is not given."""
        values = _USUAL | (given.model_dump(exclude_none=True) if given else {})
        values.setdefault("white_luminance", WHITE_OVER_ADAPTING * values["adapting_luminance"])
        values["white"] = 100 * np.array(white) / white[1]
        return cls(**{k: np.broadcast_to(v, (count, *np.shape(v))) for k, v in values.items()})


def conditions_of(
    table: pd.DataFrame, given: Viewing, needs: set[Needs]
) -> tuple[Conditions, list[str]]:
    """Take what is given, else the table's, else the usual, with a note on each departure."""
    read = {name for each in needs for name in _READS[each]}
    values, notes = vars(Conditions.uniform(len(table))).copy(), []

    if "white" in read:
        whites, assumed = whites_of(table)
        values["white"] = 100 * whites / whites[:, 1:2]
        if assumed.any():
            whose = _whose(table, assumed)
            notes.append(f"The white is assumed to be D65/2 for {whose}. See {option('white')}.")
    stated: dict[str, str] = {}
    usual_for: dict[str, dict[str, str]] = {}
    for name in (*_USUAL, "white_luminance"):
        if name not in read:
            continue
        if (value := getattr(given, name)) is not None:
            values[name], stated[name] = np.full(len(table), value), _in_words(name, value)
            continue
        column = _column(table, name)
        missing = column.isna().to_numpy()
        if name == "white_luminance":
            usual, in_words = _usual_white_luminance(table, given)
            values[name] = np.where(missing, usual, column)
        else:
            in_words = _in_words(name, _USUAL[name])
            values[name] = column.fillna(_USUAL[name]).to_numpy(type(_USUAL[name]))
        if missing.any():
            usual_for.setdefault(_whose(table, missing), {})[name] = in_words
    if stated:
        what, options = sentence_list([*stated.values()]), sentence_list([*map(option, stated)])
        notes.append(f"Every pair is taken to have {what}. That was given by {options}.")
    for whose, own in usual_for.items():
        what, options = sentence_list([*own.values()]), ", ".join(map(option, own))
        notes.append(f"For {whose}, it is assumed that there was {what}. See {options}.")
    return Conditions(**values), notes


def _in_words(name: str, value: float | str) -> str:
    return IN_WORDS[name].format(value if isinstance(value, str) else f"{value:.4g}")


def _usual_white_luminance(table: pd.DataFrame, given: Viewing) -> tuple[Floats, str]:
    column = _column(table, "adapting_luminance").fillna(_USUAL["adapting_luminance"])
    adapting = np.asarray(given.adapting_luminance or column, dtype=np.float64)
    luminance = WHITE_OVER_ADAPTING * adapting
    in_words = f"a white of {WHITE_OVER_ADAPTING:g} times the adapting luminance"
    if luminance.size and np.ptp(luminance) == 0:
        in_words = _in_words("white_luminance", luminance.max())
    return luminance, in_words


def _whose(table: pd.DataFrame, rows: Mask) -> str:
    pairs = plural(int(rows.sum()), "pair")
    subsets = table["subset"][rows].dropna().unique() if "subset" in table else []
    if len(subsets) and not rows.all():
        return f"{pairs} of {listed([str(name) for name in subsets])}"
    return pairs


def _column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    table = table.reindex(columns=[name])
    column: pd.Series[Any]
    if name == "surround":
        column = table[name].astype("str").str.lower()
        wrong, wanted = column.notna() & ~column.isin(SURROUNDS), "average, dim or dark"
    else:
        column = pd.Series(floats(table, name), index=table.index)
        wrong, wanted = column <= 0, "a value above 0"
    if wrong.any():
        row = int(wrong.to_numpy().argmax())
        raise InputError(
            f"Row {table.index[row]}, column {name}: '{column.iloc[row]}' cannot be used. "
            f"Give {wanted}."
        )
    return column
