"""The reference white of each row. It comes from the file or the user, and is never guessed."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...colorimetry.conversions import xyy_to_xyz
from ...colorimetry.whites import (
    White,
    illuminant_named,
    is_plausible_white,
    name_of,
    observer_named,
    parse_white,
)
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import WHITE, floats
from ...core.types import Floats
from ..options import ReadOptions
from .draft import Draft
from .names import SPACES
from .statements import stated_observer, stated_white

# Tables of one illuminant differ in the fourth digit.
_SAME_WHITE = 1e-3
# The brightest of a set of surface colours, as a share of the white, lies between these.
_DARKEST_SET, _BRIGHTEST_SET = 0.015, 5.0


class WhiteConflictError(InputError):
    """The file's colours are under another white than the one that was asked for."""


def resolve_white(draft: Draft, options: ReadOptions, *, needed: bool) -> None:
    """Put the white in the draft's white columns, where there is one."""
    present = [name for name in WHITE if name in draft.table]
    if present == list(WHITE[:2]) and (floats(draft.table, WHITE[:2]).sum(axis=1) < 1).all():
        x, y = floats(draft.table, WHITE[:2]).T
        draft.table[list(WHITE)] = xyy_to_xyz(np.column_stack([x, y, np.full(len(x), 100.0)]))
        draft.note("The white is given by its chromaticity, and has Y = 100.")
    elif 0 < len(present) < 3:
        absent = ", ".join(name for name in WHITE if name not in present)
        problem = (
            f"gives part of a white: the columns {absent} are missing. "
            f"Add them, or map them with {option('columns')}."
        )
        if needed:
            raise InputError(f"{draft.grid.title} {problem}")
        draft.warn(f"It {problem}")
        return
    if present and draft.table[present].notna().any(axis=None):
        whites, origin = _from_columns(draft), "its columns"
    elif (stated := _stated_whites(draft, options, needed=needed)) is not None:
        whites, origin = stated, "the file"
    elif options.white is not None:
        whites, origin = np.tile(options.white, (len(draft.table), 1)), option("white")
        _warn_if_unusual(draft, options.white)
        if (usual := draft.grid.usual_white) is not None:  # A display's may be in cd/m².
            whites *= usual.xyz[1] / options.white[1]
    elif (usual := draft.grid.usual_white) is not None:
        whites, origin = np.tile(usual.xyz, (len(draft.table), 1)), usual.origin
    elif needed and draft.header.mapping.plan.space == "spectra":
        raise InputError(
            f"{draft.grid.title} gives spectra but no reference white. Name the illuminant and "
            f"observer under which the pairs were judged, as in {option('white', 'D65/10')}."
        )
    elif needed:
        raise InputError(
            f"{draft.grid.title} gives XYZ or xyY but no reference white. Give an illuminant and "
            f"observer, as in {option('white', 'D65/10')}, or the white's X, Y and Z, or add the "
            "columns X0, Y0 and Z0."
        )
    else:
        return

    if options.white is not None:
        if not _is_one_of_several(draft, whites, options.white):
            _require_agreement(draft, whites, options.white)
        whites[np.isnan(whites).all(axis=1)] = options.white
    if needed:
        incomplete = np.isnan(whites).any(axis=1)
        remedy = f"fill it in or give {option('white')}"
        draft.fault(WHITE[0], incomplete, f"the row's white is missing; {remedy}")
        draft.fault(
            WHITE[0],
            ~incomplete & ~is_plausible_white(whites),
            "the row's white is not the X, Y and Z of a white, on one scale",
        )
    draft.table[list(WHITE)] = whites
    draft.record["white_from"] = origin


def _from_columns(draft: Draft) -> Floats:
    whites = draft.table[list(WHITE)]
    given = whites.notna().any(axis=1).to_numpy()
    if given.all() or draft.grid.stored:
        return floats(whites, WHITE).copy()
    subset = draft.table.get("subset", pd.Series("", index=whites.index))
    starts = (subset != subset.shift()).to_numpy()
    if np.array_equal(given, starts) or (given[0] and given.sum() == 1 and starts.sum() == 1):
        draft.note("The white is on each group's first row alone, and was filled down.")
        return floats(whites.iloc[np.flatnonzero(given)[np.cumsum(given) - 1]], WHITE).copy()
    return floats(whites, WHITE).copy()


def _stated_whites(draft: Draft, options: ReadOptions, *, needed: bool) -> Floats | None:
    """Each row's white from a column of illuminants, the container's field, or a line above."""
    if "illuminant" in draft.table and draft.table["illuminant"].notna().any():
        texts = draft.table["illuminant"].astype("str")
        if texts.nunique() == 1:
            texts = texts.ffill()
    elif isinstance(draft.grid.stated_white, tuple):
        return np.tile(draft.grid.stated_white, (len(draft.table), 1))
    elif draft.grid.stated_white is not None:
        texts = pd.Series(draft.grid.stated_white, index=draft.table.index, dtype="str")
    elif (lines := _stated_beside(draft)) is not None:
        texts = lines
    elif (in_header := _stated_in_header(draft)) is not None:
        texts = pd.Series(in_header, index=draft.table.index, dtype="str")
    else:
        return None

    whites = np.full((len(texts), 3), np.nan)
    angles = _observer_angles(draft)
    for text, angle in dict.fromkeys(zip(texts.fillna(""), angles, strict=True)):
        if text and (white := _understand(draft, text, angle, options, needed=needed)):
            whites[((texts == text) & (angles == angle)).to_numpy()] = white
    return None if np.isnan(whites).all() else whites


def _stated_in_header(draft: Draft) -> str | None:
    """The illuminant of headers such as L*(D65), if every colour column has the same."""
    plan = draft.header.mapping.plan
    letters = SPACES.get(plan.space or "", {})
    headers = [draft.header_of(name) for name in plan.required if name.rstrip("12") in letters]
    brackets = {"".join(re.findall(r"[(\[]([^()\[\]]*)[)\]]", header)[-1:]) for header in headers}
    if len(brackets) != 1:
        return None
    text = brackets.pop()
    return text if text and illuminant_named(re.split("[/, ]", text)[0]) else None


def _asides(draft: Draft) -> dict[int, list[str]]:
    margin = {-k: [line] for k, line in enumerate(draft.grid.margin)}
    return dict(sorted((margin | draft.asides).items()))


def _stated_beside(draft: Draft) -> "pd.Series[str] | None":
    """A line holds for the rows below it. With none above a row, the first line below does."""
    lines = {row: text for row, cells in _asides(draft).items() if (text := stated_white(cells))}
    if not lines:
        return None
    nearest = np.maximum(np.searchsorted(list(lines), draft.cells.index) - 1, 0)
    texts = np.array(list(lines.values()), dtype=object)[nearest]
    if unused := [text for text in lines.values() if text not in set(texts)]:
        draft.warn(f"It also states the white '{unused[0]}', which holds for no row.")
    return pd.Series(texts, index=draft.table.index, dtype="str")


def _observer_angles(draft: Draft) -> "pd.Series[str]":
    """'2', '10' or '' for each row."""
    if "observer" in draft.table and "observer_angle" not in draft.table:
        # Beside an illuminant, one 'observer' called 10 or 2° is the CIE's and no person.
        texts = draft.table["observer"].astype("str")
        if texts.nunique() == 1 and re.fullmatch(r"(?i)(2|10)\W*(deg\w*)?", texts.dropna().iloc[0]):
            draft.table["observer_angle"] = draft.table.pop("observer")
    if "observer_angle" in draft.table:
        texts = draft.table["observer_angle"].astype("str").fillna("")
        return texts.map({text: observer_named(text) or "" for text in texts.unique()})
    stated = {observer_named(stated_observer(cells) or "") for cells in _asides(draft).values()}
    stated.discard(None)
    return pd.Series(stated.pop() if len(stated) == 1 else "", index=draft.table.index, dtype="str")


def _understand(
    draft: Draft, text: str, angle: str, options: ReadOptions, *, needed: bool
) -> White | None:
    """The white that a text names, with a warning or an error where it names none."""
    is_essential = needed and options.white is None
    illuminant = illuminant_named(text)
    if illuminant is None:
        try:
            return parse_white(text)
        except InputError:
            problem = f"its white '{text[:60]}' is not understood"
            remedy = f"Name it as in {option('white', 'D65/10')}, or give its X, Y and Z there."
            if is_essential:
                raise InputError(f"{draft.grid.title}: {problem}. {remedy}") from None
            if options.white is None:
                draft.warn(f"The {problem.removeprefix('its ')}, and was not used. {remedy}")
            else:
                draft.warn(f"The {problem.removeprefix('its ')}; {option('white')} was used.")
            return None

    if not angle and options.white is not None:
        asked = name_of(options.white)
        if asked is None:
            return options.white  # As measured under a lamp that only simulates the illuminant.
        angle = asked.observer
    if not angle:
        remedy = f"{option('white', f'{text}/10')} or {option('white', f'{text}/2')}"
        if is_essential:
            raise InputError(
                f"{draft.grid.title} names the illuminant {text} but no observer. Give {remedy}."
            )
        angle = "2"
        draft.warn(f"It names the illuminant {text} but no observer, so 2° is taken. See {remedy}.")
    return parse_white(f"{illuminant}/{angle}")


def _gaps(whites: Floats, given: White) -> Floats:
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(whites / whites[:, 1:2] - np.divide(given, given[1])).max(axis=1))


def _is_one_of_several(draft: Draft, whites: Floats, given: White) -> bool:
    """Beside a column of illuminants that name no observer, the option only supplies that."""
    if "illuminant" not in draft.table or WHITE[0] in draft.table:
        return False
    are_bare = all(illuminant_named(text) for text in draft.table["illuminant"].dropna().unique())
    return are_bare and bool((_gaps(whites, given) <= _SAME_WHITE).any())


def _require_agreement(draft: Draft, whites: Floats, given: White) -> None:
    if (differs := _gaps(whites, given) > _SAME_WHITE).any():
        row = int(differs.argmax())
        remedy = f"Leave out {option('white')}, or correct the file."
        if not differs.all() and draft.record.get("role") == "samples":
            remedy = f"Choose the rows under that white with {option('samples_where')}."
        raise WhiteConflictError(
            f"{draft.grid.title}, {draft.grid.place(draft.cells.index[row])}: the file gives the "
            f"white {show_white(whites[row])}, but {show_white(given)} was asked for. {remedy}"
        )


def _warn_if_unusual(draft: Draft, given: White) -> None:
    usual = draft.grid.usual_white
    if usual is not None and _gaps(np.array([usual.xyz]), given)[0] > _SAME_WHITE:
        draft.warn(
            f"The white that was asked for is used in place of {usual.origin} "
            f"({show_white(usual.xyz)}). The colours were not adapted to it."
        )


def white_on_scale_of(xyz: Floats, draft: Draft, xyz_scale: int | None) -> Floats:
    """Give each row's white on the scale of ``xyz``, which holds every sample of each row."""
    whites = floats(draft.table, WHITE)
    if xyz_scale is not None:
        return whites * (xyz_scale / whites[:, 1:2])
    share = pd.Series(xyz.max(axis=1) / whites[:, 1])
    groups: list[Any] = [np.round(np.log10(whites[:, 1]))]
    if "subset" in draft.table:
        groups.append(pd.factorize(draft.table["subset"])[0])
    grouped = share.groupby(groups)
    too_dark = grouped.transform("max").to_numpy() < _DARKEST_SET
    too_bright = grouped.transform("median").to_numpy() > _BRIGHTEST_SET
    if (suspect := too_dark | too_bright).any():
        row = int(suspect.argmax())
        likely, other = (1, 100) if too_dark[row] else (100, 1)
        raise InputError(
            f"{draft.grid.title}, from {draft.grid.place(draft.cells.index[row])}: the XYZ values "
            f"seem to be on 0..{likely}, but the white has Y = {whites[row, 1]:g}. Give "
            f"{option('xyz_scale', likely)} if all the file's values are on 0..{likely}, or "
            f"{option('xyz_scale', other)} if they are on 0..{other} after all."
        )
    return whites


def show_white(white: Floats | White) -> str:
    return ", ".join(f"{value:g}" for value in white)
