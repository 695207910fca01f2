"""A draft's colours as CIELAB, from any space and on any scale."""

import numpy as np
import pandas as pd

from ...colorimetry.conversions import (
    lch_to_lab,
    reflectance_to_xyz,
    srgb_to_xyz,
    xyy_to_xyz,
    xyz_to_lab,
)
from ...colorimetry.whites import name_of
from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import LAB_1, LAB_2, WHITE, floats
from ...core.types import Floats
from ...core.wording import listed
from ..options import LabScale, ReadOptions
from .draft import Draft
from .names import SPACES, STEPS, bands, wavelength_of
from .rows import is_blank
from .white import resolve_white, show_white, white_on_scale_of

# --- The scales on which CIELAB, sRGB and reflectance may be written. None is guessed.

_BYTE_OFFSET = 128
# No surface colour has both a* and b* this high, and in 8 bits a neutral has 128 in both.
_OFFSET_CHROMA = 90
# Fluorescent samples pass L* = 100, but not most of a table by this much.
_LIGHTER_THAN_WHITE = 115
# Fluorescence takes a reflectance factor up to about 2, and the deepest blacks reflect about 2%.
_HIGHEST_FACTOR = 2.0
_HIGHEST_PERCENTAGE = 400
# Noise takes a reading of black slightly below zero.
_LOWEST_FACTOR = -0.02


def rescale_lab(draft: Draft, sides: list[tuple[str, ...]], scale: LabScale | None) -> None:
    """Bring CIELAB or LCh columns to L* on 0..100, or stop if they seem to be on another scale."""
    is_lab = draft.header.mapping.plan.space == "lab"
    if scale is None and not draft.grid.loaded_as:
        _require_usual_lab(draft, sides, is_lab=is_lab)
    if scale in (None, 100):
        return
    factors = {1: (100, 100, 100), 255: (100 / 255, 1, 1), "encoded": (100, 255, 255)}[scale]
    offsets = (0, 0, 0) if scale == 1 else (0, _BYTE_OFFSET, _BYTE_OFFSET)
    if not is_lab:
        if scale != 1:
            raise InputError(f"{draft.grid.title} holds LCh. Leave out {option('lab_scale')}.")
        factors = (100, 100, 1)
    for names in sides:
        draft.table[list(names)] = floats(draft.table, names) * factors - offsets
    if STEPS[0] in draft.table:
        draft.table[list(STEPS)] = floats(draft.table, STEPS) * factors
    draft.note(f"The colours were brought to L* on 0..100, as {option('lab_scale', scale)} asks.")


def _require_usual_lab(draft: Draft, sides: list[tuple[str, ...]], *, is_lab: bool) -> None:
    lightness = draft.table[sides[0][0]]
    as_written = f"or {option('lab_scale', 100)} if it is ordinary CIELAB after all"
    if lightness.min() >= 0 and 0 < lightness.max() <= 1:
        raise InputError(
            f"{draft.grid.title}: no lightness is above 1, so the colours seem to be on 0..1. Give "
            f"{option('lab_scale', 1)} if all were divided by 100, "
            f"{option('lab_scale', 'encoded')} if a neutral has 0.5 in a* and b*, {as_written}. "
            "Oklab is not CIELAB, and is not read."
        )
    if not is_lab or any(draft.table[name].min() < 0 for name in sides[0]):
        if lightness.max() <= _LIGHTER_THAN_WHITE:
            return
        a = b = 0.0
    else:
        a, b = (draft.table[name].median() for name in sides[0][1:])
    if min(a, b) > _OFFSET_CHROMA or lightness.median() > _LIGHTER_THAN_WHITE:
        raise InputError(
            f"{draft.grid.title}: the colours seem to be in 8 bits, with L* on 0..255 and 128 "
            f"added to a* and b*. Give {option('lab_scale', 255)} if they are, {as_written}."
        )


def check_rgb(draft: Draft, names: list[str], scale: int | None) -> None:
    values = floats(draft.table, tuple(names))
    is_fraction = np.isfinite(values) & (values != np.round(values))
    if scale is None and is_fraction.any() and np.nanmax(values) <= 1:
        raise InputError(
            f"{draft.grid.title}: no R, G or B is above 1, so they seem to be on 0..1 and not on "
            f"0..255. Give {option('rgb_scale', 1)} if they are encoded sRGB on that scale."
        )
    remedy = "" if scale else f"; for another scale than 0..255, give {option('rgb_scale')}"
    for k, name in enumerate(names):
        too_high = values[:, k] > (scale or 255)
        draft.fault(name, too_high, f"{{}} is above the largest value, {scale or 255}{remedy}")
        if scale is None:
            draft.fault(name, is_fraction[:, k] & ~too_high, f"{{}} is not a whole number{remedy}")


def reflectance_factors(draft: Draft, bands: list[str], scale: float | None) -> Floats:
    """The spectra with the perfect diffuser at 1, and a fault for each impossible value."""
    values = floats(draft.table, tuple(bands))
    peaks = np.nan_to_num(values).max(axis=1)
    if scale is None:
        typical = np.median(peaks)
        if 1 < typical <= 2 * _HIGHEST_FACTOR and np.median(values[np.isfinite(values)]) > 1.1:
            raise InputError(
                f"{draft.grid.title}: its spectra peak near {typical:.2g}, which could be a "
                f"fraction or a percentage. Give {option('reflectance_scale', 1)} or "
                f"{option('reflectance_scale', 100)}."
            )
        scale = 100 if typical > _HIGHEST_FACTOR else 1
        if scale == 100:
            draft.fault(
                bands[0],
                (peaks <= 1) & (peaks > 0),
                "the spectrum stays below 1 among percentages; multiply it by 100, or give "
                f"{option('reflectance_scale', 100)} if it is that dark",
            )
    form = {100.0: "a percentage", 1.0: "a fraction"}.get(scale, f"a share of {scale:g}")
    draft.note(f"Reflectance is read as {form}.")
    factors = values / scale
    for k, band in enumerate(bands):
        impossible = (factors[:, k] < _LOWEST_FACTOR) | (factors[:, k] > _HIGHEST_PERCENTAGE / 100)
        draft.fault(band, impossible, f"{{}} is no reflectance, read as {form}")
    return factors


# --- A draft's reflectance spectra, as CIELAB.

# ASTM E308 asks for 400 to 700 nm in steps of at most 20 nm.
_NEEDED_RANGE, _WIDEST_STEP = (400, 700), 20


def check_spectra(draft: Draft, options: ReadOptions) -> None:
    """Bring the spectra to fractions, and settle the white. Any white suits a spectrum."""
    unmeasured = [name for name in bands(draft.table.columns) if draft.table[name].isna().all()]
    if unmeasured and len(bands(draft.table.columns)) - len(unmeasured) > 1:
        draft.note(f"No sample has a value at {listed([draft.header_of(k) for k in unmeasured])}.")
        draft.table = draft.table.drop(columns=unmeasured)
        draft.faults = [fault for fault in draft.faults if fault.column not in unmeasured]
        for name in unmeasured:
            del draft.record["columns"][name]
    names = bands(draft.table.columns)
    wavelengths = [wavelength_of(name) for name in names]
    first, last = _NEEDED_RANGE
    reaches = wavelengths[0] <= first + _WIDEST_STEP and wavelengths[-1] >= last - _WIDEST_STEP
    if not reaches or np.diff(wavelengths).max() > _WIDEST_STEP:
        raise InputError(
            f"{draft.grid.title}: its spectra run from {wavelengths[0]:g} to {wavelengths[-1]:g} "
            f"nm, in steps of up to {np.diff(wavelengths).max():g}. Colours need {first} to {last} "
            f"nm in steps of at most {_WIDEST_STEP}. Check the wavelengths in its header."
        )
    if wavelengths[0] > first or wavelengths[-1] < last:
        draft.warn(f"The spectra do not reach from {first} to {last} nm. Their ends are held flat.")
    _allow_own_ranges(draft, names)
    scale = options.reflectance_scale or draft.grid.reflectance_scale
    draft.table[names] = reflectance_factors(draft, names, scale)
    draft.table = draft.table.copy()  # In one piece again, or pandas warns.

    if options.white is not None:
        draft.table[list(WHITE)] = options.white
        draft.record["white_from"] = option("white")
    else:
        resolve_white(draft, options, needed=True)


def _allow_own_ranges(draft: Draft, names: list[str]) -> None:
    """Samples may differ in range and step. An empty band among evenly spaced ones is a fault."""
    wavelengths = np.array([wavelength_of(name) for name in names])
    positions = draft.header.mapping.positions
    is_filled = np.column_stack([~is_blank(draft.cells[positions[name]]) for name in names])
    is_whole = np.zeros(len(is_filled), dtype=bool)
    for pattern in np.unique(is_filled[~is_filled.all(axis=1)], axis=0):
        own = wavelengths[pattern]
        if len(own) > 1 and own[0] <= _NEEDED_RANGE[0] and own[-1] >= _NEEDED_RANGE[1]:
            is_even = np.ptp(np.diff(own)) < 0.1 and own[1] - own[0] <= _WIDEST_STEP
            is_whole |= is_even & (is_filled == pattern).all(axis=1)
    faults, draft.faults = draft.faults, []
    for fault in faults:
        rows = fault.rows
        if fault.column in names:
            rows = rows & ~(is_whole & ~is_filled[:, names.index(fault.column)])
        draft.fault(fault.column, rows, fault.message)


def convert_spectra(draft: Draft) -> None:
    names = bands(draft.table.columns)
    wavelengths = np.array([wavelength_of(name) for name in names])
    spectra, whites = floats(draft.table, tuple(names)), floats(draft.table, WHITE).copy()
    lab = np.empty_like(whites)
    stated = whites.copy()
    for x, y, z in np.unique(stated, axis=0):
        named = name_of((x, y, z))
        if named is None:
            raise InputError(
                f"{draft.grid.title} gives spectra, and the white {show_white((x, y, z))} is no "
                f"CIE illuminant's. Name the illuminant, as in {option('white', 'D65/10')}."
            )
        rows = (stated == (x, y, z)).all(axis=1)
        for has in np.unique(np.isfinite(spectra[rows]), axis=0):  # Samples may differ in range.
            own = rows & (np.isfinite(spectra) == has).all(axis=1)
            xyz, white = reflectance_to_xyz(wavelengths[has], spectra[own][:, has], named)
            lab[own], whites[rows] = xyz_to_lab(xyz, white), white
        draft.note(f"The spectra are integrated by ASTM E308 under {named}.")
    draft.table = draft.table.drop(columns=names).copy()
    draft.table[["L", "a", "b"]], draft.table[list(WHITE)] = lab, whites
    span = f"{wavelengths[0]:g} to {wavelengths[-1]:g} nm"
    draft.record["colour_space"] = f"reflectance at {len(names)} wavelengths, {span}"
    draft.record.setdefault("procedure", {})["spectra"] = draft.record["colour_space"]
    # One entry stands for all the bands, of which there may be hundreds.
    columns = draft.record["columns"]
    headers = [columns.pop(name) for name in names]
    columns["spectrum"] = f"{headers[0]} to {headers[-1]}"


# --- A draft's colours, in whichever space they come, as CIELAB.

_TITLES = {"lab": "CIELAB", "lch": "LCh", "xyz": "XYZ", "xyy": "xyY", "hex": "sRGB hex"}
_HEX = r"#[0-9a-fA-F]{3}|#?[0-9a-fA-F]{6}"
_LISTED_WHITES = 10
_ENOUGH_HUES = 10


def _sides(draft: Draft) -> dict[str, tuple[str, ...]]:
    """The columns of each sample that the file gives in full: '1' and '2', '1', or ''."""
    plan = draft.header.mapping.plan
    assert plan.space is not None
    columns = {side: tuple(name + side for name in SPACES[plan.space]) for side in ("", "1", "2")}
    return {side: names for side, names in columns.items() if names[0] in plan.required}


def check_colours(draft: Draft, options: ReadOptions) -> None:
    """Add the faults that would stop the conversion."""
    space = draft.header.mapping.plan.space
    if space == "spectra":
        check_spectra(draft, options)
        return
    if space in ("hex", "rgb"):
        if options.white is not None:
            raise InputError(
                f"{draft.grid.title} holds sRGB, whose white is fixed. Leave out {option('white')}."
            )
    else:
        resolve_white(draft, options, needed=space in ("xyz", "xyy"))
    if space == "rgb":
        check_rgb(draft, [k for names in _sides(draft).values() for k in names], options.rgb_scale)
    for names in _sides(draft).values():
        if space == "hex":
            text = draft.table[names[0]]
            unreadable = text.notna() & ~text.str.fullmatch(_HEX, na=False)
            draft.fault(names[0], unreadable, "{} is not a colour such as #1a2b3c")
        elif space == "xyy":
            draft.fault(names[1], draft.table[names[1]] == 0, "a chromaticity y of 0 gives no XYZ")


def convert_colours(draft: Draft, options: ReadOptions) -> None:
    """Give the draft CIELAB columns for every sample. The file's own columns stay beside them."""
    if draft.header.mapping.plan.space == "spectra":
        convert_spectra(draft)
    else:
        _convert_coordinates(draft, options)
    if all(name in draft.table for name in WHITE):
        whites = draft.table[list(WHITE)].dropna().drop_duplicates()
        draft.record["whites"] = whites.iloc[:_LISTED_WHITES].to_numpy().tolist()


def _convert_coordinates(draft: Draft, options: ReadOptions) -> None:
    plan = draft.header.mapping.plan
    space, sides = plan.space or "", _sides(draft)
    rgb_title = "8-bit sRGB" if options.rgb_scale is None else f"sRGB on 0..{options.rgb_scale}"
    draft.record["colour_space"] = _TITLES.get(space, rgb_title)
    if space in ("lab", "lch"):
        rescale_lab(draft, list(sides.values()), options.lab_scale)
    if space != "lab":
        read = _hex_to_bytes if space == "hex" else floats
        values = [read(draft.table, names) for names in sides.values()]
        for side, lab in zip(sides, _to_lab(draft, space, values, options), strict=True):
            draft.table[[letter + side for letter in "Lab"]] = lab
    if STEPS[0] in plan.required:
        steps = floats(draft.table, STEPS)
        if "2" in sides:
            steps = -steps if plan.has_reversed_steps else steps
            # Rounded, so that the lots of one standard give it alike to the last bit.
            draft.table[list(LAB_1)] = (floats(draft.table, LAB_2) - steps).round(10) + 0.0
        else:
            draft.table[list(LAB_2)] = floats(draft.table, LAB_1) + steps
        whose = "lot" if "2" in sides else "standard"
        draft.record["colour_space"] += f" {whose} with dL, da, db"


def _to_lab(draft: Draft, space: str, samples: list[Floats], options: ReadOptions) -> list[Floats]:
    title = draft.grid.title
    if space == "lch":
        if (
            len(samples[0]) >= _ENOUGH_HUES
            and max(np.abs(lch[:, 2]).max() for lch in samples) <= 2 * np.pi
        ):
            draft.warn("No hue angle is above 2π. They were read as degrees, not radians.")
        return [lch_to_lab(lch) for lch in samples]
    if space in ("hex", "rgb"):
        full = (options.rgb_scale or 255) if space == "rgb" else 255
        xyz = [srgb_to_xyz(rgb / full) for rgb in samples]
        whites = np.tile(srgb_to_xyz(np.ones(3)), (len(draft.table), 1))
        draft.record["white_from"] = "sRGB"
    else:
        if space == "xyz" and all(np.allclose(xyz.sum(axis=1), 1, atol=2e-3) for xyz in samples):
            raise InputError(
                f"{title}: x, y and z add up to 1 in every row, so they are chromaticities. "
                "Give X, Y and Z, or x, y and the luminance factor Y."
            )
        xyz = [xyy_to_xyz(xyy) for xyy in samples] if space == "xyy" else samples
        whites = white_on_scale_of(np.hstack(xyz), draft, options.xyz_scale)
    draft.table[list(WHITE)] = whites
    return [xyz_to_lab(sample, whites) for sample in xyz]


def _hex_to_bytes(table: pd.DataFrame, names: tuple[str, ...]) -> Floats:
    digits = (text.removeprefix("#") for text in table[names[0]])
    joined = "".join(text if len(text) == 6 else "".join(2 * c for c in text) for text in digits)
    return np.frombuffer(bytes.fromhex(joined), dtype=np.uint8).reshape(-1, 3).astype(np.float64)
