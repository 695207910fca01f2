"""Ellipses and ellipsoids as papers print them, brought to the coefficients g1 to g6.

ΔE² = g1·Δa² + g2·Δb² + g3·ΔL² + 2g4·ΔaΔb + 2g5·ΔaΔL + 2g6·ΔbΔL, or the same in x, y and Y.
"""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import (
    ANY,
    CENTRE_LAB,
    CENTRE_XYY,
    ELLIPSES,
    G_COEFFICIENTS,
    NOT_NEGATIVE,
    OPTIONAL,
    OPTIONAL_SIGNED,
    WHITE,
    Number,
    Rules,
    floats,
)
from ...core.types import Floats
from .draft import Draft
from .names import (
    Layout,
    Plan,
    centre_coordinate,
    coordinate,
    plain_plan,
    readings,
    spellings_of,
    squash,
)

_BY_INDICES = {"11": "g1", "22": "g2", "33": "g3", "12": "g4", "13": "g5", "23": "g6"}
_POWER_OF_TEN = re.compile(
    r"[x×*·]?\s*(?:(?:10\s*(?:\^|\*\*)\s*|1e)[-−+]?(?P<exponent>\d)|\b10(?P<zeros>0+)\b"
    r"|(?<=[x×*])10(?P<more_zeros>0+)\b)\s*[x×*·]?",
    re.IGNORECASE,
)
_AXIS_RATIO = Number(low=1)
# MacAdam's largest semi-axis is 0.01 in xy. One of 0.2 would span the whole diagram.
_LARGEST_IN_XY = 0.2
_ENOUGH_ANGLES = 5
_SHAPE = ("semi_major", "semi_minor", "semi_lightness", "axis_ratio", "theta")
# In L*. The smallest published tolerances, those of colour matching, are about 0.15.
_LEAST_LIGHTNESS_TOLERANCE = 0.05


def layout(further: Rules) -> Layout:
    shared = ("subset", "observer", "centre", "scale_factor", *WHITE)
    optional = {name: ELLIPSES.optional[name] for name in shared} | further
    names = [*optional, *_SHAPE]
    spellings = spellings_of(names) | dict.fromkeys(("name", "id", "label", "ellipse"), "centre")
    spellings = {word: name for word, name in spellings.items() if name not in WHITE}

    def patterned(squashed: str) -> str | None:
        white = coordinate(squashed)
        return centre_coordinate(squashed) or (white if white in WHITE else None)

    def verbatim(name: str) -> str | None:
        bare = _without_power(name)
        if re.search(r"(?i)\ba\s*/\s*b\b", bare):
            return "axis_ratio"
        if re.search(r"(?i)\bb\s*/\s*a\b", bare):
            return "inverse_ratio"
        if "*" in bare:
            return None
        for squashed in readings(bare):
            if squashed in [*"aAbBcCh"] or squashed.lower() in G_COEFFICIENTS:
                return squashed if len(squashed) == 1 else squashed.lower()
            if indexed := re.fullmatch(r"(?i)2?[gbk]([123]{2})", squashed):
                return _BY_INDICES.get("".join(sorted(indexed[1])))
            if bare != name and squashed.lower() in spellings:
                return spellings[squashed.lower()]
        # A name may stand beside its symbol, as in 'A_semimajor' and 'angle θ'.
        words = squash(re.sub(r"(?i)(?<![^\W_])[abcθ](?![^\W_])|\(.*\)", "", bare)).lower()
        return spellings[words] if spellings.get(words) in _SHAPE else None

    return Layout(
        "ellipses", lambda tokens, _: _plan(optional, tokens), spellings, patterned, verbatim
    )


def without_partial_centres(tokens: Collection[str]) -> list[str]:
    """A lightness or luminance places no centre without the two chromatic coordinates."""
    unplaced: list[str] = []
    if not {"centre_a", "centre_b"} <= set(tokens):
        unplaced += CENTRE_LAB
    if not {"centre_x", "centre_y"} <= set(tokens):
        unplaced += CENTRE_XYY
    return [token for token in tokens if token not in unplaced]


def _plan(optional: Rules, tokens: Collection[str]) -> Plan:
    """Bare a and b are the centre's a* and b* if nothing else places it, and else semi-axes."""
    letters = {}
    in_xy = {"centre_x", "centre_y"} <= set(tokens)
    if not in_xy and "centre_a" not in tokens:
        letters = {"centre_a": "a", "centre_b": "b"}
    spare = [each for each in "AaBbCc" if each in tokens and each not in letters.values()]
    for name, cases in (("semi_major", "Aa"), ("semi_minor", "Bb"), ("semi_lightness", "Cc")):
        is_chroma = name == "semi_lightness" and "h" in tokens
        letter = next((each for each in spare if each in cases), None)
        if name not in tokens and letter and not is_chroma:
            letters[name] = letter
    letters = {name: letter for name, letter in letters.items() if letter in tokens}
    names = {*tokens, *letters}

    centre = CENTRE_XYY if in_xy else CENTRE_LAB
    chromatic = CENTRE_XYY[:2] if in_xy else CENTRE_LAB[1:]
    required: Rules = dict.fromkeys(chromatic, Number(low=0, high=1) if in_xy else ANY)
    optional = dict.fromkeys(set(centre) - set(chromatic), OPTIONAL) | optional
    if len(names & set(ELLIPSES.required)) > 1:
        required |= ELLIPSES.required
        optional |= dict.fromkeys(("g3", "g5", "g6"), OPTIONAL_SIGNED)
    else:
        shapes = {"semi_minor": NOT_NEGATIVE, "axis_ratio": _AXIS_RATIO}
        shapes["inverse_ratio"] = Number(low=0, high=1)
        shape = next((name for name in shapes if name in names), "semi_minor")
        required |= {"semi_major": NOT_NEGATIVE, shape: shapes[shape], "theta": ANY}
        optional["semi_lightness"] = OPTIONAL
    plan = plain_plan(required, optional, names)
    plan.tokens.update({name: letter for name, letter in letters.items() if name in plan.tokens})
    return plan


def _with_plain_powers(name: str) -> str:
    return unicodedata.normalize("NFKC", re.sub("(?<=10)(?=[⁻²³⁴⁵⁶])", "^", name))


def _without_power(name: str) -> str:
    plain = _with_plain_powers(name)
    return _POWER_OF_TEN.sub(" ", plain).strip() if _POWER_OF_TEN.search(plain) else name


def _power_in_header(draft: Draft, column: str) -> float:
    """10,000 for 'a × 10⁴'. Papers write the exponent with either sign for the same thing."""
    power = _POWER_OF_TEN.search(_with_plain_powers(draft.all_headings_of(column)))
    if power is None:
        return 1.0
    if power["exponent"]:
        return 10.0 ** int(power["exponent"])
    return 10.0 ** (1 + len(power["zeros"] or power["more_zeros"]))


def complete_ellipses(draft: Draft, scale: float | None, axis: str | None) -> None:
    """Give each row its coefficients, and the semi-axes and angle of its chromatic section."""
    table = draft.table
    in_xy = "centre_x" in table
    with np.errstate(all="ignore"):
        if "g1" in table:
            given, g = "g1", _given_coefficients(draft, scale, in_xy=in_xy)
        else:
            given, g = "semi_major", _from_semi_axes(draft, scale)
        if axis == "log":
            g = _from_log_axis(draft, g)
        elif axis is None and in_xy and draft.grid.loaded_as is None:
            _require_a_linear_axis(draft, g[:, 2])
    g1, g2, g3, g4, g5, g6 = g.T
    is_solid = np.isfinite(g3)
    matrices = np.array([[g1, g4, g5], [g4, g2, g6], [g5, g6, g3]]).transpose(2, 0, 1)
    matrices[~is_solid, 2, :] = matrices[~is_solid, :, 2] = [0, 0, 1]
    is_closed = np.isfinite(matrices).all(axis=(1, 2))
    is_closed[is_closed] = np.linalg.eigvalsh(matrices[is_closed])[:, 0] > 0
    draft.fault(given, ~is_closed & ~draft.faulty_rows(), "the row gives no closed ellipse")

    matrices[~is_closed] = np.eye(3)
    eigenvalues, directions = np.linalg.eigh(matrices[:, :2, :2])
    for name in {"axis_ratio", "inverse_ratio", "semi_lightness"} & set(table):
        del table[name]
    table[list(G_COEFFICIENTS)] = g
    table[["semi_major", "semi_minor"]] = eigenvalues**-0.5
    table["theta"] = np.degrees(np.arctan2(directions[:, 1, 0], directions[:, 0, 0])) % 180
    table["coordinates"] = "xyy" if in_xy else "lab"
    if draft.grid.loaded_as == ELLIPSES.name:
        draft.carried = draft.carried.drop(columns=list(table), errors="ignore")
    if "centre" not in table:
        numbers = list(range(len(table)))
        if "observer" in table:  # Observers share the centres.
            place = [name for name in (*CENTRE_LAB, *CENTRE_XYY) if name in table]
            numbers = table.groupby(place, sort=False, dropna=False).ngroup().tolist()
        table["centre"] = pd.array([f"ellipse {k + 1}" for k in numbers], dtype="str")
    if in_xy and table["semi_major"][is_closed].median() > _LARGEST_IN_XY:
        raise InputError(
            f"{draft.grid.title}: its semi-axes would be about "
            f"{table['semi_major'].median():.3g} in x and y, wider than the diagram. Give the "
            f"power of ten with which they were printed, as in {option('ellipse_scale', 10000)}."
        )
    if "centre_Y" in table and table["centre_Y"].max() <= 1:
        draft.warn("No centre has Y above 1. Y is read on 0..100, so these are nearly black.")


def _from_log_axis(draft: Draft, g: Floats) -> Floats:
    """Coefficients in x, y and Y from those in x, y and l = 0.2 log10 Y, at each centre.

    Brown (1957) and Wyszecki and Fielder (1971) are printed so (Wyszecki and Stiles, 1982, §5.4).
    """
    if "centre_x" not in draft.table or "centre_Y" not in draft.table or np.isnan(g[:, 2]).all():
        raise InputError(
            f"{draft.grid.title}: {option('lightness_axis', 'log')} needs ellipsoids with a third "
            "axis, and each centre's x, y and Y. Add them, or leave the option out."
        )
    luminance = floats(draft.table, "centre_Y")
    draft.fault("centre_Y", ~(luminance > 0), "a logarithmic axis needs a Y above 0")
    slope = 0.2 / (np.log(10) * luminance)  # dl/dY
    draft.note("The third axis is 0.2 log10 Y, and was converted to Y at each centre.")
    return np.asarray(g * slope[:, None] ** np.array([0, 0, 2, 0, 1, 1]))


def _require_a_linear_axis(draft: Draft, g3: Floats) -> None:
    """Read as Y, a tolerance in log Y comes out some hundred times too small."""
    luminance = floats(draft.table.reindex(columns=["centre_Y"]).fillna(30.0), "centre_Y")
    slope = 116 / 3 / 100 * (np.maximum(luminance, 1) / 100) ** (-2 / 3)  # dL*/dY
    tolerances = (slope / np.sqrt(g3))[g3 > 0]
    if len(tolerances) and np.median(tolerances) < _LEAST_LIGHTNESS_TOLERANCE:
        raise InputError(
            f"{draft.grid.title}: if its third axis is Y, its lightness tolerances are about "
            f"{np.median(tolerances):.2g} in L*, which nobody could see. Give "
            f"{option('lightness_axis', 'log')} if the axis is 0.2 log10 Y, or "
            f"{option('lightness_axis', 'linear')} if it is Y on 0..100 after all.",
            guess={"lightness_axis": "log"},
        )


def _given_coefficients(draft: Draft, scale: float | None, *, in_xy: bool) -> Floats:
    """Coefficients are large in xy and small in CIELAB, which tells what a power of ten means."""
    g = floats(draft.table.reindex(columns=list(G_COEFFICIENTS)), G_COEFFICIENTS).copy()
    for k, name in enumerate(G_COEFFICIENTS):
        if name not in draft.table:
            continue
        power = _power_in_header(draft, name)
        g[:, k] *= scale or (power if in_xy else 1 / power)
        if _without_power(draft.header_of(name)).startswith("2"):
            g[:, k] /= 2
    is_solid = np.isfinite(g[:, 2:3])
    g[:, 4:] = np.where(is_solid, np.nan_to_num(g[:, 4:]), np.nan)
    if draft.grid.loaded_as is None:
        order = "x, y and Y" if in_xy else "a*, b* and L*"
        draft.note(f"The coefficients' indices 1, 2 and 3 are taken for {order}.")
    return g


def _from_semi_axes(draft: Draft, scale: float | None) -> Floats:
    table = draft.table

    def semi_axis(name: str) -> Floats:
        return floats(table, name) / (scale or _power_in_header(draft, name))

    major = semi_axis("semi_major")
    if "semi_minor" in table:
        minor = semi_axis("semi_minor")
    elif "axis_ratio" in table:
        minor = major / floats(table, "axis_ratio")
    else:
        minor = major * floats(table, "inverse_ratio")
    theta = floats(table, "theta")
    if not re.search(r"(?i)(?<!g)rad(?!i[ui])", draft.all_headings_of("theta")):
        if (len(theta) >= _ENOUGH_ANGLES or (theta % 1).any()) and 0 < np.abs(theta).max() <= np.pi:
            draft.warn("No angle is above π. They were read as degrees, not radians.")
        theta = np.radians(theta)

    cos, sin = np.cos(theta), np.sin(theta)
    g = np.full((len(table), 6), np.nan)
    g[:, 0] = (cos / major) ** 2 + (sin / minor) ** 2
    g[:, 1] = (sin / major) ** 2 + (cos / minor) ** 2
    g[:, 3] = sin * cos * (1 / major**2 - 1 / minor**2)
    if "semi_lightness" in table:
        third = floats(table, "semi_lightness") / _power_in_header(draft, "semi_lightness")
        draft.fault("semi_lightness", third == 0, "a semi-axis of 0 gives no ellipsoid")
        g[:, 2] = 1 / third**2
        g[np.isfinite(third), 4:] = 0
        draft.warn(
            f"'{draft.header_of('semi_lightness')}' is taken for the semi-axis along lightness, "
            "with no tilt. For a tilted ellipsoid, give its six coefficients."
        )
    return g
